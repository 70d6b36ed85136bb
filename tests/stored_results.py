"""Rewrite the results that the tests compare against: `make refresh [PAPER=name]`."""

import importlib
import json
import os
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import excerpt_content
import nbformat
import pandas as pd

from lcstudy.datasets import data_folder, load
from lcstudy.published import folder_of, read_paper
from lcstudy.report import likeness
from lcstudy.report.runner import choose_notebooks
from lcstudy.study.claims import VERDICTS, counts
from lcstudy.study.findings import read_findings
from lcstudy.study.wording import outcome_word
from lcstudy.style import use_style

ROOT = Path(__file__).parents[1]
COMMITTED = ROOT / "figures" / "excerpt"
EXPECTED = ROOT / "tests" / "expected"  # every table of the run on simulated traffic
WITH_OUTSIDE_DATA = sorted(path.parent.name for path in ROOT.glob("lcstudy/papers/*/outside.py"))


def run_figures(data, out, papers=(), **environment):
    command = [sys.executable, "-m", "lcstudy", "figures", "--data", data, "--out", out]
    with tempfile.TemporaryDirectory() as empty:  # so that every result is computed
        environment = os.environ | environment | {"LCSTUDY_CACHE": empty}
        subprocess.run(command + [f"--paper={paper}" for paper in papers], check=True, env=environment)


def store_notebook(executed, target):
    notebook = nbformat.read(executed, as_version=4)
    notebook.cells = [
        cell for cell in notebook.cells if "injected-parameters" not in cell.metadata.get("tags", [])
    ]
    for count, cell in enumerate((cell for cell in notebook.cells if cell.cell_type == "code"), 1):
        cell.execution_count = count
    nbformat.write(notebook, target)


def outcomes(rows):
    """Each site's outcome, without the sites that have no data if another says something."""
    words = [(outcome_word(row), row) for row in rows if row["reason"] != "no data"]
    told = [f"{word if row['reason'] else f'**{word}**'} on {row['site']}" for word, row in words]
    return ", ".join(told) or ("untested" if rows else "")


def conclusions():
    """The README's tables of conclusions and of questions, and what is new, from the committed results."""
    papers = ["| Paper | Conclusion | On its own road | On another road |", "|---|---|---|---|"]
    ours, news = ["| Notebook | Question | Answer |", "|---|---|---|"], []
    for name in (notebook.stem for notebook in choose_notebooks([])):
        findings = read_findings(COMMITTED / name)
        for asker, lines in (("paper", papers), ("us", ours)):
            for number, rows in enumerate(rows for rows in findings if rows[0]["asked_by"] == asker):
                by_road = [
                    [row for row in rows if (row["role"] == "transfer") == far] for far in (False, True)
                ]
                cells = " | ".join(map(outcomes, by_road if asker == "paper" else [rows]))
                paper = "" if number else f"[{name}](notebooks/{name}.ipynb)"
                lines.append(f"| {paper} | {rows[0]['finding']} | {cells} |")
        news += [
            f"- {name}: {text}" for text in json.loads((COMMITTED / name / "run.json").read_text())["news"]
        ]
    return ["\n".join(lines) + "\n" for lines in (papers, ours, news)]


def scoreboard():
    """The README's table of verdicts, from the committed ledgers."""
    lines = ["| Notebook | Subject | " + " | ".join(VERDICTS) + " |", "|---|---|" + "--:|" * len(VERDICTS)]
    for notebook in choose_notebooks([]):
        found = counts(pd.read_csv(COMMITTED / notebook.stem / "claims.csv")).values()
        cells = " | ".join(str(count) if any(found) else "" for count in found)
        lines.append(
            f"| [{notebook.stem}](notebooks/{notebook.name}) | {read_paper(notebook.stem).title} | {cells} |"
        )
    return "\n".join(lines) + "\n"


def renewed_readme():
    readme = (ROOT / "README.md").read_text(encoding="utf-8")
    table, questions, news = conclusions()
    for pattern, text in [
        (r"\| Paper \| Conclusion \|.*\n(\|.*\n)*", table),
        (r"\| Notebook \| Question \|.*\n(\|.*\n)*", questions),
        (r"(?<=## What is new here\n\n)(- .*\n)*", news),
        (r"\| Notebook \| Subject \|.*\n(\|.*\n)*", scoreboard()),
    ]:
        found = re.search(pattern, readme)
        readme = readme[: found.start()] + text + readme[found.end() :]
    return readme


def outside_results(paper):
    """By file name, the tables and figures from the data that a paper's outside.py names; None if that is absent."""
    outside = importlib.import_module(f"lcstudy.papers.{paper}.outside")
    source = data_folder() / outside.FILE
    return outside.results(source) if source.exists() else None


def store_outside_results(paper):
    use_style()
    (folder := folder_of(paper) / "stored").mkdir(exist_ok=True)
    for file, result in (outside_results(paper) or {}).items():
        if isinstance(result, pd.DataFrame):
            result.to_csv(folder / file, index=False, float_format="%.5g")
        else:
            result.savefig(folder / file, metadata={"Software": None})


def refresh(papers):
    content = excerpt_content.digests(data_folder() / "excerpt")
    if papers and excerpt_content.difference(data_folder() / "excerpt"):
        sys.exit("The excerpt is not the one behind the other papers' results, so refresh them all.")
    likeness.summarise(load("excerpt")).to_csv(likeness.REAL_ROADS, index=False, float_format="%.4g")
    for paper in set(WITH_OUTSIDE_DATA) & set(papers or WITH_OUTSIDE_DATA):
        store_outside_results(paper)
    run_figures("excerpt", COMMITTED, papers)
    with tempfile.TemporaryDirectory() as simulated:
        run_figures("simulated", simulated, papers)
        for notebook in choose_notebooks(papers):
            store_notebook(COMMITTED / notebook.stem / notebook.name, notebook)
            shutil.rmtree(EXPECTED / notebook.stem, ignore_errors=True)
            (EXPECTED / notebook.stem).mkdir(parents=True)
            for table in Path(simulated, notebook.stem).glob("*.csv"):
                shutil.copy(table, EXPECTED / notebook.stem)
    excerpt_content.STORED.write_text(json.dumps(content, indent=1) + "\n")
    (ROOT / "README.md").write_text(renewed_readme(), encoding="utf-8")


if __name__ == "__main__":
    refresh(sys.argv[1:])
