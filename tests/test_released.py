"""What each release wrote and exposed still works. The files in released/<version>/ were made from that release."""

import csv
import importlib
import pkgutil
import shutil
from pathlib import Path

import pandas as pd
import pytest
from stored_results import COMMITTED, EXPECTED, run_figures

from lcstudy import find_lane_changes, load
from lcstudy.published import read_paper

RELEASED = Path(__file__).with_name("released")
FIRST_EXCERPT = ["us101-0750-scene", "us101-0750-lane-changers", "us101-0820-lane-changers"]
each_release = pytest.mark.parametrize("release", ["0.1.0", "0.2.0"])


@each_release
def test_every_name_that_its_notebooks_and_manual_use_is_there(release):
    names = (RELEASED / release / "names.txt").read_text().split()
    assert len([pkgutil.resolve_name(name) for name in names]) > 100


@each_release
def test_every_module_can_be_imported(release):
    modules = (RELEASED / release / "modules.txt").read_text().split()
    assert len([importlib.import_module(name) for name in modules]) > 50


@pytest.mark.parametrize(
    "ids", sorted(RELEASED.glob("*/claims.txt")) + sorted(RELEASED.glob("*/findings.txt"))
)
def test_every_claim_and_finding_keeps_its_id(ids):
    pairs = [line.split() for line in ids.read_text().splitlines()]
    assert pairs
    assert [key for paper, key in pairs if key not in getattr(read_paper(paper), ids.stem)] == []


@each_release
def test_every_table_keeps_its_name_and_its_columns(release):
    lost = {}
    with (RELEASED / release / "columns.csv").open(encoding="utf-8") as file:
        released = list(csv.reader(file))
    for place, *columns in released:
        data, name = place.split("/", 1)
        found = list(pd.read_csv({"excerpt": COMMITTED, "simulated": EXPECTED}[data] / name))
        # 0.2.0 put a first column before some of 0.1.0's, so only its own order can be kept.
        kept = set(columns) <= set(found) if release == "0.1.0" else found[: len(columns)] == columns
        if not kept:
            lost[place] = found
    assert released
    assert lost == {}


@pytest.mark.parametrize(
    ("release", "shown"),
    [("0.1.0", "The middle state is the moving one"), ("0.2.0", "&nbsp;fragile&nbsp;</b> on another road")],
)
def test_its_results_are_kept_and_shown_when_another_paper_is_rerun(tmp_path, release, shown):
    out = shutil.copytree(RELEASED / release / "results", tmp_path / "results")
    before = {path: path.read_bytes() for path in out.glob("*/*")}
    (tmp_path / "thin.csv").write_text(
        "vehicle,time,along,across,lane\n1,0,0,2,1\n1,0.1,2,2,1\n1,0.2,4,2,1\n"
    )
    run_figures(tmp_path / "thin.csv", out, ["comparison"])
    assert {path: path.read_bytes() for path in before} == before
    assert 'href="nishiwaki2008/index.html"' in (out / "index.html").read_text()
    page = (out / "nishiwaki2008" / "index.html").read_text()
    assert "made by another version" in page
    assert shown in page
    assert "checks.csv" not in page
    for text in (page, (out / "index.html").read_text()):
        assert ("made without controls" in text) == (release == "0.2.0")


@pytest.mark.parametrize("by_name", [True, False])
def test_the_first_releases_three_file_excerpt_opens_whole(excerpt_folder, tmp_path, monkeypatch, by_name):
    (tmp_path / "excerpt").mkdir()
    for name in FIRST_EXCERPT:
        shutil.copy(excerpt_folder / f"{name}.csv.gz", tmp_path / "excerpt")
    monkeypatch.setenv("LCSTUDY_DATA", str(tmp_path))
    data = load("excerpt" if by_name else tmp_path / "excerpt")
    assert (len(data.rows), data.tracks, data.left_out) == (221_200, 427, [])
    assert find_lane_changes(data, raw=True).events.eval("recording == 'us101-0750'").sum() == 92
