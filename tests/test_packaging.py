import re
import tomllib

from packaging.requirements import Requirement
from stored_results import ROOT

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
NEEDS = PROJECT["dependencies"] + PROJECT["optional-dependencies"]["dev"]


def test_the_conda_environment_lists_the_same_dependencies():
    listed = re.findall(r"(?m)^ +- (\S+>=\S+)$", (ROOT / "environment.yml").read_text())
    assert sorted(listed) == sorted([*NEEDS, "python" + PROJECT["requires-python"]])


def test_the_lock_pins_every_dependency_and_names_no_index():
    lock = (ROOT / "requirements.lock").read_text()
    pins = dict(re.findall(r"(?m)^([\w.-]+)==(\S+)", lock))
    assert [need for need in map(Requirement, NEEDS) if pins[need.name] not in need.specifier] == []
    assert "://" not in lock
