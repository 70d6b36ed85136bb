"""Rewrite the results that the tests compare against: `make refresh [PAPER=name]`."""

import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import nbformat

from lcstudy.report.runner import choose_notebooks

ROOT = Path(__file__).parents[1]
EXPECTED = ROOT / "tests" / "expected"  # every table of the run on simulated traffic


def run_figures(data, out, papers=()):
    chosen = [f"--paper={paper}" for paper in papers]
    subprocess.run(
        [sys.executable, "-m", "lcstudy", "figures", "--data", data, "--out", out, *chosen], check=True
    )


def store_notebook(executed, target):
    notebook = nbformat.read(executed, as_version=4)
    notebook.cells = [
        cell for cell in notebook.cells if "injected-parameters" not in cell.metadata.get("tags", [])
    ]
    for count, cell in enumerate((cell for cell in notebook.cells if cell.cell_type == "code"), 1):
        cell.execution_count = count
    nbformat.write(notebook, target)


def refresh(papers):
    run_figures("excerpt", ROOT / "figures" / "excerpt", papers)
    with tempfile.TemporaryDirectory() as simulated:
        run_figures("simulated", simulated, papers)
        for notebook in choose_notebooks(papers):
            store_notebook(ROOT / "figures" / "excerpt" / notebook.stem / notebook.name, notebook)
            shutil.rmtree(EXPECTED / notebook.stem, ignore_errors=True)
            (EXPECTED / notebook.stem).mkdir(parents=True)
            for table in Path(simulated, notebook.stem).glob("*.csv"):
                shutil.copy(table, EXPECTED / notebook.stem)


if __name__ == "__main__":
    refresh(sys.argv[1:])
