import matplotlib.pyplot as plt
import pandas as pd
import pytest
from made_up import ngsim_scene

from lcstudy.report.study import Study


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
