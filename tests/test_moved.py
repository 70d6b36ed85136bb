import importlib
import subprocess
import sys

import pytest
from stored_results import ROOT

from lcstudy.moved import MOVED


def test_old_paths_work_in_a_fresh_interpreter_and_in_silence():
    script = """
import lcstudy.report.schematics.li2018, lcstudy.methods.dtw
from lcstudy.report import claims, schematics
from lcstudy.manoeuvres import *
assert lcstudy.methods.dtw.warp([1], [3])[0] == 2
assert Motion and delimit and is_car and claims.judge and schematics.li2018.bicycle and schematics.canvas
"""
    run = subprocess.run(
        [sys.executable, "-W", "error::DeprecationWarning:__main__", "-c", script], capture_output=True
    )
    assert (run.returncode, run.stdout, run.stderr) == (0, b"", b"")


@pytest.mark.parametrize(
    ("old", "new", "name"),
    [("methods.preview", "papers.li2018.preview", "BATCH"), ("manoeuvres", "lane_changes", "LONGEST_CAR")],
)
def test_a_setting_made_under_the_old_name_takes_effect(monkeypatch, old, new, name):
    monkeypatch.setattr(importlib.import_module(f"lcstudy.{old}"), name, 9)
    home = importlib.import_module(f"lcstudy.{new}")
    assert (getattr(home, name), home.__spec__.name) == (9, f"lcstudy.{new}")


def test_a_mistyped_path_is_still_an_error():
    with pytest.raises(ImportError):
        from lcstudy.methods import nothing
    with pytest.raises(ImportError):
        from lcstudy.methods.stats import nothing  # noqa: F401


def test_no_old_path_hides_a_module():
    places = [ROOT.joinpath("lcstudy", *old.split(".")) for old in MOVED]
    assert [
        each for each in places if each.with_suffix(".py").exists() or (each / "__init__.py").exists()
    ] == []
