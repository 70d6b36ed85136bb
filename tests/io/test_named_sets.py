"""A bad file or run is left out of a named data set, and refused anywhere else."""

import gzip

import pandas as pd
import pytest
from layouts import as_tgsim
from made_up import ngsim_scene, traffic

from lcstudy import InputError, load
from lcstudy.report.pages import portray, write_report

GOOD_RUN = as_tgsim(traffic({1: [1] * 50, 2: [2] * 50}).rows.assign(width=2.0))
BAD = {
    "cut short": (
        gzip.compress(GOOD_RUN.to_csv().encode())[:-40],
        "bad.csv: the compressed file is damaged",
        [],
    ),
    "an error page": (b"<html>Service unavailable</html>", "bad.csv: expected", []),
    "a bad cell": (
        ngsim_scene().assign(Local_X="left").to_csv().encode(),
        "bad.csv, line 2, column Local_X",
        [],
    ),
    "one bad run": (
        pd.concat([GOOD_RUN, GOOD_RUN.assign(run_index=3, speed_kf=36.0)]).to_csv().encode(),
        "i294-run3: bad.csv.* the speeds are 3.6",
        ["i294-run1"],
    ),
}


@pytest.fixture
def full(tmp_path, monkeypatch):
    monkeypatch.setenv("LCSTUDY_DATA", str(tmp_path))
    (tmp_path / "full").mkdir()
    return tmp_path / "full"


@pytest.mark.parametrize("fault", BAD)
def test_the_rest_is_read_and_the_report_says_what_is_missing(full, tmp_path, fault):
    content, message, saved = BAD[fault]
    ngsim_scene().to_csv(full / "us101.csv")
    (full / "bad.csv").write_bytes(content)
    data = load("full")
    assert list(data.recordings) == [*saved, "us101-0750"]
    assert pd.Series(data.left_out).str.contains(message).tolist() == [True]
    page = write_report(tmp_path, [], portray(data, "full")).read_text()
    assert '<p class="warning">Left out' in page
    assert str(tmp_path) not in page
    if fault != "an error page":  # in a user's folder, that is just some other file
        with pytest.raises(InputError, match=r"bad\.csv"):
            load(full)


def test_with_nothing_left_it_is_an_error(full):
    (full / "bad.csv").write_bytes(BAD["cut short"][0])
    with pytest.raises(InputError, match="damaged"):
        load("full")
