import re
import tomllib

from packaging.requirements import Requirement
from stored_results import ROOT, renewed_readme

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


def test_the_readme_shows_the_committed_findings_and_verdicts():
    assert renewed_readme() == (ROOT / "README.md").read_text(encoding="utf-8"), "run `make refresh`"


def test_links_in_the_manual_lead_to_files():
    pages = [ROOT / "README.md", *ROOT.glob("docs/*.md"), ROOT / "data" / "README.md"]
    target = re.compile(r"\]\((?!https:|#)([^)#]+)")
    links = [(page, link) for page in pages for link in target.findall(page.read_text("utf-8"))]
    assert links
    assert [link for page, link in links if not (page.parent / link).exists()] == []
