import os
import signal
import subprocess
import sys
import time

import nbformat
import psutil
import pytest
from made_up import ngsim_scene
from nbformat.v4 import new_code_cell, new_notebook, new_output

from lcstudy import InputError
from lcstudy.report import kernels
from lcstudy.report.runner import run_notebooks

WRITE = "from pathlib import Path\nPath(out, 'result.txt').write_text(str(seed))"


def notebook(path, *sources):
    parameters = new_code_cell("data = None\nout = None\nseed = 0", metadata={"tags": ["parameters"]})
    kernel = {"name": "unregistered", "display_name": "Python", "language": "python"}
    nbformat.write(
        new_notebook(cells=[parameters, *map(new_code_cell, sources)], metadata={"kernelspec": kernel}), path
    )
    return path


def test_a_failure_names_its_cell_and_leaves_earlier_results_whole(tmp_path):
    out = tmp_path / "odd {name}"
    notebooks = [
        notebook(tmp_path / "good.ipynb", WRITE),
        notebook(tmp_path / "raises.ipynb", WRITE, "ratio = 1 / 0"),
        notebook(tmp_path / "dies.ipynb", WRITE + "\nprint('seed', seed)", "import os\nos._exit(1)", "3"),
    ]
    committed = nbformat.read(notebooks[-1], 4)
    committed.cells[-1].outputs = [new_output("stream", text="the committed result")]
    nbformat.write(committed, notebooks[-1])
    for path in notebooks:
        (out / path.stem).mkdir(parents=True)
        (out / path.stem / "earlier.txt").touch()

    died, raised = sorted(run_notebooks(notebooks, data="simulated", out=out, parameters={"seed": 7}))
    assert "raises.ipynb, cell In [4] (ratio = 1 / 0): ZeroDivisionError" in raised
    assert died.startswith("dies.ipynb, cell In [4] (import os): the kernel died")
    kept = nbformat.read(out / "dies.failed.ipynb", 4).cells
    assert [output.text for cell in kept for output in cell.outputs] == ["seed 7\n"]
    assert (out / "good" / "result.txt").read_text() == "7"
    assert str(tmp_path) not in (out / "good" / "good.ipynb").read_text()
    assert sorted(str(path.relative_to(out)) for path in out.rglob("*") if path.is_file()) == [
        *["dies.failed.ipynb", "dies/earlier.txt", "good/good.html", "good/good.ipynb", "good/result.txt"],
        *["raises.failed.ipynb", "raises/earlier.txt"],
    ]


def test_thin_data_ends_a_notebook_cleanly_with_its_ledger_closed(tmp_path):
    start = "from lcstudy.study import Study\nstudy = Study('rahman2023', data=data, out=out)"
    path = notebook(tmp_path / "rahman2023.ipynb", start, "study.stop_unless([], 'Too thin.')", "1 / 0")
    assert run_notebooks([path], data="simulated", out=tmp_path) == []
    last = nbformat.read(tmp_path / "rahman2023" / path.name, as_version=4).cells[-1]
    assert {output.output_type for output in last.outputs} == {"display_data"}
    assert "stopped early.** Too thin." in last.outputs[0].data["text/markdown"]
    for table in ("claims.csv", "findings.csv"):
        assert "untested" in (text := (tmp_path / "rahman2023" / table).read_text()) and "Too thin." in text


def test_a_kernel_shows_a_plain_figure_and_shares_nothing_with_the_next(tmp_path):
    cell = "import numpy, matplotlib.pyplot as plt\nassert not hasattr(numpy, 'mark')\nnumpy.mark = plt.plot([1])"
    notebooks = [notebook(tmp_path / f"{name}.ipynb", cell) for name in "abc"]
    assert run_notebooks(notebooks, data="simulated", out=tmp_path) == []
    assert "image/png" in nbformat.read(tmp_path / "c" / "c.ipynb", as_version=4).cells[-1].outputs[-1].data


def test_an_unknown_parameter_is_refused_before_anything_runs(tmp_path):
    with pytest.raises(InputError, match="'sede'"):
        run_notebooks(
            [notebook(tmp_path / "a.ipynb")], data="simulated", out=tmp_path / "out", parameters={"sede": 1}
        )
    assert not (tmp_path / "out").exists()


def test_a_kernel_that_never_starts_leaves_no_notebook(tmp_path, monkeypatch):
    monkeypatch.setattr(kernels, "COMMAND", [sys.executable, "-c", "import absent"])
    (failure,) = run_notebooks(
        [notebook(tmp_path / "a.ipynb", WRITE)], data="simulated", out=tmp_path / "out"
    )
    assert failure == "a.ipynb, before its first cell: ModuleNotFoundError: No module named 'absent'"
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(("stop", "earlier"), [(signal.SIGINT, True), (signal.SIGHUP, False)])
def test_an_interrupt_gives_one_line_and_leaves_all_as_it_was(tmp_path, stop, earlier):
    marker, out, temporary = tmp_path / "started", tmp_path / "new" / "out", tmp_path / ("long" * 30)
    temporary.mkdir()
    if earlier:
        (out / "quick").mkdir(parents=True)
        (out / "quick" / "result.txt").write_text("earlier")
    ngsim_scene().to_csv(tmp_path / "scene.csv")
    notebooks = [
        str(notebook(tmp_path / "quick.ipynb", WRITE)),
        str(
            notebook(
                tmp_path / "slow.ipynb", WRITE, f"import time\nPath({str(marker)!r}).touch()\ntime.sleep(120)"
            )
        ),
    ]
    script = (
        "import sys, pathlib, signal, lcstudy.cli, lcstudy.report.runner as runner;"
        f"signal.signal({stop.value}, signal.SIG_DFL);"  # a background job may be ignoring it
        f"runner.choose_notebooks = lambda _: list(map(pathlib.Path, {notebooks}));"
        "lcstudy.cli.main(sys.argv[1:])"
    )
    with subprocess.Popen(
        [sys.executable, "-c", script, "figures", "--data", tmp_path / "scene.csv", "--out", out],
        env=os.environ | {"TMPDIR": str(temporary)},
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
    ) as run:
        assert any("quick finished" in line for line in run.stderr)
        while not marker.exists():
            assert run.poll() is None
            time.sleep(0.1)
        children = psutil.Process(run.pid).children(recursive=True)
        os.killpg(run.pid, stop)  # as a terminal does
        assert run.stderr.read() == "lcstudy: interrupted\n"
    assert run.returncode == 1
    _, left = psutil.wait_procs(children, timeout=10)
    assert [child for child in left if child.status() != psutil.STATUS_ZOMBIE] == []
    assert list(temporary.iterdir()) == []
    if earlier:
        assert sorted(out.rglob("*")) == [out / "quick", out / "quick" / "result.txt"]
        assert (out / "quick" / "result.txt").read_text() == "earlier"
    else:
        assert not out.parent.exists()
