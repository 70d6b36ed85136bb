"""The page to read and the record of provenance, made from whichever papers' results are in a folder."""

import json
from pathlib import Path

import jinja2
import pandas as pd

from lcstudy.cache import source_digest
from lcstudy.io.files import replacing
from lcstudy.published import read_paper
from lcstudy.report.claims import VERDICTS
from lcstudy.report.overview import draw_overview
from lcstudy.report.style import rounded
from lcstudy.trajectories import Trajectories

OVERVIEW = "data.png"
TITLE = "lcstudy: do the published results hold?"


def render(template: str, **values: object) -> str:
    templates = jinja2.Environment(loader=jinja2.PackageLoader("lcstudy.report"), autoescape=True)
    templates.filters["rounded"] = rounded
    return templates.get_template(template).render(values)


def write_report(out: Path, papers: list[str], data: Trajectories, data_name: str) -> Path:
    """Write ``index.html``, ``provenance.json`` and the picture of ``data``, and return the page's path."""
    with replacing(out / OVERVIEW) as partial:
        partial.write_bytes(draw_overview(data, partial))
    records = {
        name: json.loads(record.read_text(encoding="utf-8"))
        for name in papers
        if (record := out / name / "run.json").exists()
    }
    sections = [
        {
            "paper": read_paper(name),
            "run": record,
            "stale": record["source_sha256"] != source_digest(),
            "executed": (out / name / f"{name}.html").exists(),  # git keeps figures, but not pages
            "claims": pd.read_csv(out / name / "claims.csv").to_dict("records"),
        }
        for name, record in records.items()
    ]
    provenance = {
        name: {key: record[key] for key in record if key != "items"} for name, record in records.items()
    }
    _replace(out / "provenance.json", json.dumps(provenance, indent=1) + "\n")
    _replace(
        out / "index.html",
        render(
            "index.html",
            title=TITLE,
            sections=sections,
            verdicts=VERDICTS,
            data=data,
            data_name=data_name,
            overview=OVERVIEW,
        ),
    )
    return out / "index.html"


def _replace(path: Path, text: str) -> None:
    with replacing(path) as partial:
        partial.write_text(text, encoding="utf-8")
