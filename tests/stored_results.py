"""Rewrite the results that the tests compare against: `make refresh [PAPER=name]`."""

import json
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import excerpt_content
import nbformat
import pandas as pd

from lcstudy.datasets import data_folder
from lcstudy.published import read_paper
from lcstudy.report.claims import VERDICTS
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


def scoreboard():
    """The README's table of verdicts, from the committed ledgers."""
    lines = ["| Notebook | Subject | " + " | ".join(VERDICTS) + " |", "|---|---|" + "--:|" * len(VERDICTS)]
    for notebook in choose_notebooks([]):
        verdicts = list(pd.read_csv(ROOT / "figures" / "excerpt" / notebook.stem / "claims.csv")["verdict"])
        counts = " | ".join(str(verdicts.count(verdict)) if verdicts else "" for verdict in VERDICTS)
        lines.append(
            f"| [{notebook.stem}](notebooks/{notebook.name}) | {read_paper(notebook.stem).title} | {counts} |"
        )
    return "\n".join(lines) + "\n"


def refresh(papers):
    content = excerpt_content.digests(data_folder() / "excerpt")
    if papers and excerpt_content.difference(data_folder() / "excerpt"):
        sys.exit("The excerpt is not the one behind the other papers' results, so refresh them all.")
    run_figures("excerpt", ROOT / "figures" / "excerpt", papers)
    with tempfile.TemporaryDirectory() as simulated:
        run_figures("simulated", simulated, papers)
        for notebook in choose_notebooks(papers):
            store_notebook(ROOT / "figures" / "excerpt" / notebook.stem / notebook.name, notebook)
            shutil.rmtree(EXPECTED / notebook.stem, ignore_errors=True)
            (EXPECTED / notebook.stem).mkdir(parents=True)
            for table in Path(simulated, notebook.stem).glob("*.csv"):
                shutil.copy(table, EXPECTED / notebook.stem)
    excerpt_content.STORED.write_text(json.dumps(content, indent=1) + "\n")
    readme = (ROOT / "README.md").read_text(encoding="utf-8")
    readme = re.sub(r"\| Notebook \|.*\n(\|.*\n)*", lambda _: scoreboard(), readme)
    (ROOT / "README.md").write_text(readme, encoding="utf-8")


if __name__ == "__main__":
    refresh(sys.argv[1:])
