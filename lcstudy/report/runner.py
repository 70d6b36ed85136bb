"""Run the notebooks side by side with papermill, and put each one's results in place when it succeeds."""

import json
import logging
import re
import shutil
import sys
import tempfile
import time
from collections.abc import Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from pathlib import Path

import joblib
import nbformat
import papermill
from papermill.exceptions import PapermillExecutionError
from tqdm import tqdm

from lcstudy.errors import InputError
from lcstudy.report.kernels import Kernels
from lcstudy.report.notebook_page import write_notebook_page
from lcstudy.resources import bundled

KERNEL = "lcstudy"
# Longest first, so that no core idles at the end.
RUNNING_ORDER = ("li2018", "zhang2025", "delpiano2021", "nishiwaki2008", "rahman2023", "comparison")
RESERVED = ("data", "out")  # parameters that the runner itself sets
log = logging.getLogger(__name__)


def choose_notebooks(papers: Sequence[str]) -> list[Path]:
    known = {
        path.stem: path
        for path in sorted(
            bundled("notebooks").glob("*.ipynb"), key=lambda path: (path.stem == "comparison", path.stem)
        )
    }
    if unknown := [paper for paper in papers if paper not in known]:
        raise InputError(f"--paper {unknown[0]}: no such notebook; choose from {', '.join(known)}")
    return [known[paper] for paper in dict.fromkeys(papers or known)]


def kernels_for(notebooks: Sequence[Path]) -> Kernels:
    """With the cores shared out among those that run at once."""
    cores = joblib.cpu_count()
    return Kernels(cores // min(cores, len(notebooks)))


def run_notebooks(
    notebooks: Sequence[Path], *, data: str, out: Path, parameters: Mapping[str, object] | None = None
) -> list[str]:
    """Write each notebook's results to ``out/<paper>``, and return one message per notebook that failed."""
    parameters = parameters or {}
    accepted = {path: papermill.inspect_notebook(str(path)).keys() - set(RESERVED) for path in notebooks}
    known = sorted(set().union(*accepted.values()))
    if unknown := [name for name in parameters if name not in known]:
        raise InputError(
            f"parameter {unknown[0]!r}: no chosen notebook takes it; they take {', '.join(known)}"
        )
    try:
        out.mkdir(parents=True, exist_ok=True)
        workspace = tempfile.TemporaryDirectory(dir=out, prefix=".running-")
    except OSError as error:
        raise InputError(f"{out}: cannot write results there ({error.strerror})") from error

    failures, kernels = [], kernels_for(notebooks)
    logging.getLogger("papermill").setLevel(logging.ERROR)
    log.info("Running %s", ", ".join(path.stem for path in notebooks))
    with workspace as folder, ThreadPoolExecutor(joblib.cpu_count()) as pool:
        staging, jobs = Path(folder).resolve(), []
        try:
            for row, path in enumerate(sorted(notebooks, key=_place_in_order)):
                own = {name: parameters[name] for name in accepted[path] & parameters.keys()}
                jobs.append(pool.submit(_execute, path, staging, {"data": data} | own, kernels, row))
            for done, job in enumerate(as_completed(jobs), 1):
                paper, seconds, failure = job.result()
                kept = out / f"{paper}.failed.ipynb"
                if failure:
                    (staging / paper / f"{paper}.ipynb").replace(kept)
                    failures.append(f"{paper}.ipynb, {failure}\nThe run up to there is in {kept}")
                else:
                    _swap(staging / paper, out / paper)
                    kept.unlink(missing_ok=True)
                outcome = "failed" if failure else "finished"
                tqdm.write(f"[{done}/{len(jobs)}] {paper} {outcome} in {seconds:.0f} s", file=sys.stderr)
        finally:
            pool.shutdown(wait=False, cancel_futures=True)
            while not all(job.done() for job in jobs):  # interrupted; a kernel may still be starting
                kernels.kill()
                time.sleep(0.2)
    return failures


def _place_in_order(notebook: Path) -> int:
    return RUNNING_ORDER.index(notebook.stem) if notebook.stem in RUNNING_ORDER else len(RUNNING_ORDER)


def _execute(
    notebook: Path, staging: Path, parameters: dict[str, object], kernels: Kernels, row: int
) -> tuple[str, float, str]:
    started, paper = time.monotonic(), notebook.stem
    executed = staging / paper / notebook.name
    executed.parent.mkdir()
    try:
        papermill.execute_notebook(
            _literal(notebook),
            _literal(executed),
            parameters | {"out": str(executed.parent)},
            kernel_name=KERNEL,
            kernel_manager_class=kernels.manager_class(),
            request_save_on_cell_execute=False,
            progress_bar={"desc": paper, "position": row, "leave": False, "disable": None},
        )
    except PapermillExecutionError as error:
        first_line = error.source.strip().splitlines()[0]
        cause = re.sub(r"\x1b\[[\d;]*m", "", f"{error.ename}: {error.evalue}")
        return paper, time.monotonic() - started, f"cell In [{error.exec_count}] ({first_line}): {cause}"
    except RuntimeError as error:  # the kernel died, most often for want of memory
        if not executed.exists():
            shutil.copy(notebook, executed)
        cells = nbformat.read(executed, as_version=4).cells
        count = sum(bool(cell.get("execution_count")) for cell in cells)
        return paper, time.monotonic() - started, f"at or after cell In [{count}]: {error}"
    _tidy(executed, nbformat.read(notebook, as_version=4).metadata)
    write_notebook_page(executed)
    if (record := executed.with_name("run.json")).exists():
        defaults = {name: each["default"] for name, each in papermill.inspect_notebook(str(notebook)).items()}
        used = {
            name: str(parameters.get(name, value)) for name, value in defaults.items() if name not in RESERVED
        }
        record.write_text(json.dumps(json.loads(record.read_text()) | {"parameters": used}, indent=1) + "\n")
    return paper, time.monotonic() - started, ""


def _literal(path: Path) -> str:
    """Papermill treats a path as a format string."""
    return str(path).replace("{", "{{").replace("}", "}}")


def _tidy(executed: Path, metadata: Mapping[str, object]) -> None:
    """Drop the timings and the temporary kernel and folder, so that the notebook reruns anywhere."""
    notebook = nbformat.read(executed, as_version=4)
    notebook.metadata = metadata
    # After a clean stop, the text would describe absent results.
    for place, cell in enumerate(notebook.cells):
        if cell.get("outputs") and cell.outputs[-1].get("ename") == "SystemExit":
            del cell.outputs[-1], notebook.cells[place + 1 :]
            break
    for cell in notebook.cells:
        tags = cell.metadata.get("tags")
        cell.metadata = {"tags": tags} if tags else {}
        if "injected-parameters" in (tags or []):
            cell.source = re.sub(r"(?m)^out = .*\n?", "", cell.source)
    nbformat.write(notebook, executed)


def _swap(new: Path, target: Path) -> None:
    old = new.with_name(new.name + ".old")
    try:
        if target.exists():
            target.replace(old)
        new.replace(target)
    finally:
        if old.exists() and not target.exists():
            old.replace(target)
