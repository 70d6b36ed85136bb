import io
import json

import pandas as pd
import pytest
from click.testing import CliRunner
from made_up import ngsim_scene, ngsim_track

from lcstudy.cli import main


def run(*arguments):
    return CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)


@pytest.fixture
def scene(tmp_path):
    flicker = ngsim_track(4, [4] * 20 + [5] * 2 + [4] * 20)
    pd.concat([ngsim_scene(), flicker, flicker[:3]]).to_csv(tmp_path / "scene.csv", index=False)
    return tmp_path / "scene.csv"


def test_events(scene, tmp_path):
    result = run("events", scene)
    (event,) = pd.read_csv(io.StringIO(result.stdout), dtype=str).to_dict("records")
    expected = {"recording": "us101-0750", "vehicle": "1", "time": "3.1", "from_lane": "2", "to_lane": "1"}
    expected |= {"speed": "12.192", "leader": "2", "follower": "3", "lead_gap": "24.384", "lag_gap": "10.668"}
    assert event.items() >= expected.items()
    assert "2 rejected: lane-id flicker" in result.stderr
    assert run("events", scene, "-o", tmp_path / "out.csv").stdout == ""
    assert (tmp_path / "out.csv").read_text() == result.stdout
    assert len(run("events", "--raw", scene).stdout.splitlines()) == 4


def test_info(scene):
    expected = {"rows": 222, "tracks": 4, "recordings": 1, "duplicates_dropped": 3}
    assert json.loads(run("info", "--json", scene).stdout).items() >= expected.items()
    assert "3 duplicates dropped" in run("info", scene).stdout


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["info", "absent.csv"], "absent.csv: no such file"),
        (["info", "scene.csv", "--plot", "read.doc"], "ends in .png"),
        (["info", "scene.csv", "--plot", "no/folder.png"], "cannot be written"),
        (["events", "scene.csv", "-o", "scene.csv"], "also an input"),
        (["events", "scene.csv", "-o", "no/folder.csv"], "cannot be written"),
        (["figures", "--data", "absent.csv"], "absent.csv: no such file"),
        (["figures", "--paper", "nobody1999"], "choose from .*delpiano2021"),
        (["figures", "--data", "scene.csv", "-p", "sede=1"], "'sede'.*seed"),
    ],
)
def test_bad_input_exits_with_two(scene, monkeypatch, arguments, message):
    monkeypatch.chdir(scene.parent)
    result = run(*arguments)
    assert (result.exit_code, result.stdout) == (2, "")
    assert pd.Series(result.stderr.splitlines()).str.contains(f"^lcstudy: .*{message}").sum() == 1
    assert [path.name for path in scene.parent.iterdir()] == ["scene.csv"]


@pytest.mark.parametrize(("name", "start"), [("read.png", b"\x89PNG"), ("read.PDF", b"%PDF")])
def test_info_draws_what_was_read(scene, tmp_path, name, start):
    assert json.loads(run("info", scene, "--json", "--plot", tmp_path / name).stdout)["untrusted_rows"] == 0
    assert (tmp_path / name).read_bytes().startswith(start)
