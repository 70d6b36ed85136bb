"""What version 0.1.0 (commit f52ff45) wrote and exposed still works. The files in released/ were made by it."""

import csv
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


def test_every_name_that_its_notebooks_use_is_there():
    names = (RELEASED / "names.txt").read_text().split()
    assert len([pkgutil.resolve_name(name) for name in names]) > 100


def test_every_claim_keeps_its_id():
    pairs = [line.split() for line in (RELEASED / "claims.txt").read_text().splitlines()]
    papers = {paper: read_paper(paper) for paper in dict(pairs)}
    assert pairs
    assert [key for paper, key in pairs if key not in papers[paper].claims] == []


def test_every_table_keeps_its_name_and_its_columns():
    lost = {}
    with (RELEASED / "columns.csv").open(encoding="utf-8") as file:
        released = list(csv.reader(file))
    for place, *columns in released:
        data, name = place.split("/", 1)
        table = pd.read_csv({"excerpt": COMMITTED, "simulated": EXPECTED}[data] / name)
        if missing := set(columns) - set(table):
            lost[place] = missing
    assert released
    assert lost == {}


def test_its_results_are_kept_and_shown_when_another_paper_is_rerun(tmp_path):
    out = shutil.copytree(RELEASED / "results", tmp_path / "results")
    before = {path: path.read_bytes() for path in out.glob("*/*")}
    (tmp_path / "thin.csv").write_text(
        "vehicle,time,along,across,lane\n1,0,0,2,1\n1,0.1,2,2,1\n1,0.2,4,2,1\n"
    )
    run_figures(tmp_path / "thin.csv", out, ["comparison"])
    assert {path: path.read_bytes() for path in before} == before
    assert 'href="nishiwaki2008/index.html"' in (out / "index.html").read_text()
    page = (out / "nishiwaki2008" / "index.html").read_text()
    assert "made by another version" in page
    assert "The middle state is the moving one" in page


@pytest.mark.parametrize("by_name", [True, False])
def test_its_three_file_excerpt_opens_whole(excerpt_folder, tmp_path, monkeypatch, by_name):
    (tmp_path / "excerpt").mkdir()
    for name in FIRST_EXCERPT:
        shutil.copy(excerpt_folder / f"{name}.csv.gz", tmp_path / "excerpt")
    monkeypatch.setenv("LCSTUDY_DATA", str(tmp_path))
    data = load("excerpt" if by_name else tmp_path / "excerpt")
    assert (len(data.rows), data.tracks, data.left_out) == (221_200, 427, [])
    assert find_lane_changes(data, raw=True).events.eval("recording == 'us101-0750'").sum() == 92
