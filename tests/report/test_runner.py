import subprocess
import sys
import time

import nbformat
import psutil
import pytest
from nbformat.v4 import new_code_cell, new_notebook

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


@pytest.mark.parametrize("forks", {False, kernels.FORKS})
def test_a_failure_names_its_cell_and_leaves_earlier_results_whole(tmp_path, monkeypatch, forks):
    monkeypatch.setattr(kernels, "FORKS", forks)
    out = tmp_path / "odd {name}"
    notebooks = [
        notebook(tmp_path / "good.ipynb", WRITE),
        notebook(tmp_path / "raises.ipynb", WRITE, "ratio = 1 / 0"),
        notebook(tmp_path / "dies.ipynb", WRITE, "import os\nos._exit(1)"),
    ]
    for path in notebooks:
        (out / path.stem).mkdir(parents=True)
        (out / path.stem / "earlier.txt").touch()

    died, raised = sorted(run_notebooks(notebooks, data="simulated", out=out, parameters={"seed": 7}))
    assert "raises.ipynb, cell In [4] (ratio = 1 / 0): ZeroDivisionError" in raised
    assert died.startswith("dies.ipynb")
    assert (out / "good" / "result.txt").read_text() == "7"
    assert str(tmp_path) not in (out / "good" / "good.ipynb").read_text()
    assert sorted(str(path.relative_to(out)) for path in out.rglob("*") if path.is_file()) == [
        *["dies.failed.ipynb", "dies/earlier.txt", "good/good.html", "good/good.ipynb", "good/result.txt"],
        *["raises.failed.ipynb", "raises/earlier.txt"],
    ]


def test_thin_data_ends_a_notebook_cleanly_with_its_ledger_closed(tmp_path):
    start = "from lcstudy.report.study import Study\nstudy = Study('rahman2023', data=data, out=out)"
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


def test_an_interrupted_run_leaves_no_output_and_no_kernel(tmp_path):
    marker = tmp_path / "started"
    slow = notebook(
        tmp_path / "slow.ipynb", WRITE, f"import time\nPath({str(marker)!r}).touch()\ntime.sleep(120)"
    )
    script = (
        "import sys, pathlib, lcstudy.cli, lcstudy.report.runner as runner;"
        f"runner.choose_notebooks = lambda _: [pathlib.Path({str(slow)!r})];"
        "lcstudy.cli.main(sys.argv[1:])"
    )
    with subprocess.Popen(
        [sys.executable, "-c", script, "figures", "--data", "simulated", "--out", tmp_path / "out"]
    ) as run:
        while not marker.exists():
            assert run.poll() is None
            time.sleep(0.1)
        children = psutil.Process(run.pid).children(recursive=True)
        run.terminate()
    assert run.returncode == 1
    _, left = psutil.wait_procs(children, timeout=10)
    assert [child for child in left if child.status() != psutil.STATUS_ZOMBIE] == []
    assert list((tmp_path / "out").iterdir()) == []
