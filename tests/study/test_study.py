import json

import matplotlib.pyplot as plt
import pandas as pd
import pytest
from layouts import as_tgsim
from made_up import ngsim_scene, traffic

from lcstudy.study import Study


def test_a_claim_cannot_be_forgotten_or_invented(tmp_path):
    ngsim_scene().to_csv(tmp_path / "scene.csv")
    study = Study("delpiano2021", data=str(tmp_path / "scene.csv"))
    with pytest.raises(KeyError):
        study.claim("made_up", 1.0)
    with pytest.raises(RuntimeError, match="neither tested"):
        study.finish()


def test_simulated_output_is_stamped_and_an_empty_figure_is_left_out(tmp_path):
    study = Study("delpiano2021", data="simulated", out=str(tmp_path))
    study.figure(plt.subplots()[0], 1, "empty", "Nothing.")
    figure, axes = plt.subplots()
    axes.plot([1, 2])
    study.figure(figure, 2, "line", "A line.")
    study.table(pd.DataFrame({"a": [1.0]}), None, "one", "One number.")
    assert sorted(path.name for path in tmp_path.iterdir()) == [
        "extra_one.csv",
        "fig02_line.pdf",
        "fig02_line.png",
    ]
    assert [text.get_text() for text in figure.texts] == ["Simulated traffic"]
    assert "Simulated traffic" in (tmp_path / "extra_one.csv").read_text()


def passing(road, resampling, **choices):
    return {"value": 1.0, "low": 0.9, "high": 1.1, "n": 50}


def test_another_road_gives_a_transfer_row_and_no_verdict(tmp_path):
    traffic({1: [1] * 9}).rows.dropna(axis=1).to_csv(tmp_path / "mine.csv")
    study = Study("rahman2023", data=str(tmp_path / "mine.csv"), out=str(tmp_path / "out"))
    study.claim("lateral_rmse_calibrated", {"value": 0.93, "n": 500})
    assert study.verdict("lateral_rmse_calibrated") == "untested"
    study.finding("lateral_fit", passing)
    with pytest.raises(SystemExit):
        study.stop_unless(False, "No more.")
    rows = pd.read_csv(tmp_path / "out" / "findings.csv").query("id == 'lateral_fit'")
    expected = [["US-101", "replication", "no data"], ["other", "transfer", "control passes"]]
    assert rows[["site", "role", "reason"]].to_numpy().tolist() == expected
    assert list(pd.read_csv(tmp_path / "out" / "checks.csv")["check"]) == ["control", "planted"]


def test_simulated_traffic_gives_no_outcome_and_no_news(tmp_path):
    study = Study("rahman2023", data="simulated", out=str(tmp_path))
    study.finding("lateral_fit", passing)
    study.news("Something new.")
    with pytest.raises(SystemExit):
        study.stop_unless(False, "No more.")
    assert set(pd.read_csv(tmp_path / "findings.csv")["outcome"]) == {"untested"}
    assert json.loads((tmp_path / "run.json").read_text())["news"] == []


def test_a_statement_about_all_sites_is_reproduced_on_one_complete_site(tmp_path, monkeypatch):
    ngsim_scene().to_csv(tmp_path / "scene.csv")
    monkeypatch.setattr("lcstudy.study.ledger.official_recordings", lambda _: {"US-101"})
    study = Study("delpiano2021", data=str(tmp_path / "scene.csv"))
    study.claim("sdlp_grows", passing(None, None), measured_at="US-101")
    assert study.verdict("sdlp_grows") == "reproduced"
    for value in (study.published("calibrated_k2"), 0.5):  # not identified, so neither counts
        study.claim("calibrated_k2", value)
        assert study.verdict("calibrated_k2") == "untested"


@pytest.mark.parametrize(
    ("values", "verdict"),
    [((5, 5), "reproduced"), ((4, 6), "differs"), ((5, 4), "untested"), ((float("nan"), 5), "reproduced")],
)
def test_equally_good_values_must_earn_the_same_verdict(tmp_path, monkeypatch, values, verdict):
    as_tgsim(traffic({1: [1] * 30}).rows.assign(width=2.0)).to_csv(tmp_path / "i294.csv")
    monkeypatch.setattr("lcstudy.study.ledger.official_recordings", lambda _: {"I-294"})
    study = Study("zhang2025", data=str(tmp_path / "i294.csv"))
    study.claim_across("gaps_dtw_clusters", dict(zip("ab", values, strict=True)), site="I-294", n=400)
    assert study.verdict("gaps_dtw_clusters_i294") == verdict


@pytest.mark.parametrize(("p", "verdict"), [(0.3, "consistent"), (0.001, "differs")])
def test_the_parts_of_a_line_share_the_verdict_of_their_joint_test(tmp_path, p, verdict):
    ngsim_scene().to_csv(tmp_path / "scene.csv")
    study = Study("li2018", data=str(tmp_path / "scene.csv"))
    parts = {
        "value": [2.5, 15],
        "low": [1, 0],
        "high": [4, 30],
        "n": 100,
    }  # each interval holds the paper's value
    study.claim_together(pd.DataFrame(parts, ["preview_slope", "preview_intercept"]), p=p, what="the line")
    assert {study.verdict("preview_slope"), study.verdict("preview_intercept")} == {verdict}
