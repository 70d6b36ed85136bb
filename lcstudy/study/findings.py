"""From a finding's measure, run through its forks, to an outcome."""

from collections.abc import Callable, Mapping
from dataclasses import asdict
from math import isfinite, nan
from pathlib import Path
from typing import Any

import pandas as pd

from lcstudy.numerics.stats import Resampling
from lcstudy.published import Finding, Fork, Paper
from lcstudy.study.claims import FEWEST_VEHICLES, Estimate
from lcstudy.style import rounded
from lcstudy.trajectories import Trajectories

COLUMNS = [
    *["id", "finding", "published", "ours", "low", "high", "unit", "n", "site", "outcome"],
    *["forks_held", "forks_tried", "because", "role", "measure", "relation", "limit"],
]
FORK_COLUMNS = ["id", "site", "fork", "choice", "ours", "low", "high", "unit", "n", "result"]
AGREES, DISAGREES, UNCLEAR, THIN = "agrees", "disagrees", "unclear", "too thin"
# Called as measure(road, resampling, **choices). It gives value, low, high and n, or None for a fork that
# changes nothing on this road.
Measure = Callable[..., Mapping[str, float] | None]


def published_at(finding: Finding, site: str) -> float:
    """The paper's value at that site. For another road, its first value is the one to carry over."""
    return finding.published.get(site, next(iter(finding.published.values()), nan))


def result_of(finding: Finding, ours: Estimate, published: float) -> str:
    """What one analysis says. Only an interval that is wholly on one side of the limit says anything."""
    if not (isfinite(ours.value) and ours.n >= FEWEST_VEHICLES):
        return THIN
    low, high = (end if isfinite(end) else ours.value for end in (ours.low, ours.high))
    limit = finding.limit
    if finding.relation == "equal":
        if high < published - limit or low > published + limit:
            return DISAGREES
        return AGREES if abs(ours.value - published) <= limit and high - low < abs(published) else UNCLEAR
    if finding.relation == "below":
        low, high, limit = -high, -low, -limit
    elif finding.relation == "beyond":
        low, high = max(low, -high, 0), max(high, -low)
    return AGREES if low > limit else DISAGREES if high <= limit else UNCLEAR


def run_forks(finding: Finding, measure: Measure, road: Trajectories, resampling: Resampling) -> pd.DataFrame:
    """One site's primary analysis, then each fork that applies to it."""
    (site,), rows = road.sites, []
    for key, fork in ({"primary": Fork(finding.primary, {})} | finding.forks).items():
        if (found := measure(road, resampling, **fork.choices)) is not None:
            ours = Estimate(**found)
            result = result_of(finding, ours, published_at(finding, site))
            rows.append({"site": site, "fork": key, "choice": fork.label, **asdict(ours), "result": result})
    table = pd.DataFrame(rows).rename(columns={"value": "ours"}).assign(unit=finding.unit)
    if road.simulated:
        table["choice"] += " (simulated traffic)"
    return table


def outcome_of(finding: Finding, analyses: pd.DataFrame) -> tuple[str, str]:
    """The outcome of what `run_forks` gives, and the reason."""
    primary, tried = analyses.iloc[0], analyses[analyses["result"] != THIN]
    if reason := finding.incomparable.get(primary["site"]):
        return "untested", reason
    if primary["result"] == THIN:
        return "untested", f"Too thin: {primary['n']:.0f} vehicle(s). {finding.needs}"
    held = tried["result"] == AGREES
    thin = "".join(f" Too few vehicles to try {choice}." for choice in analyses["choice"].drop(tried.index))
    scope = finding.primary + (f" and {len(tried) - 1} fork(s)" if len(tried) > 1 else "")
    goal = _goal(finding, primary["site"])
    if held.all():
        return "holds", f"It is {goal} with {scope}.{thin} {finding.caveat}".strip()
    if held.any():
        phrases = {DISAGREES: "It is not so", UNCLEAR: "It is too uncertain to tell"}
        if not held.iloc[0]:  # then the choices that decide are those that rescue it
            phrases = {AGREES: "It is so"} | phrases
        told = " ".join(
            f"{phrase} with {_listed(tried[tried['result'] == result], finding.unit)}."
            for result, phrase in phrases.items()
            if (tried["result"] == result).any()
        )
        return "fragile", f"It must be {goal}. {told}{thin} {finding.why}".strip()
    if primary["result"] == UNCLEAR:
        return "untested", f"Our interval leaves open whether it is {goal}. {finding.needs}"
    undecided = tried[tried["result"] == UNCLEAR]
    doubt = f" It is left open with {_listed(undecided, finding.unit)}." if len(undecided) else ""
    return (
        "fails",
        f"It must be {goal}, which none of {len(tried)} analyses shows.{doubt}{thin} {finding.why}".strip(),
    )


def row_of(
    finding: Finding, site: str, analyses: pd.DataFrame | None = None, *, untested: str = ""
) -> dict[str, Any]:
    """A row of ``findings.csv``. The counts of forks include the primary analysis."""
    row = {name: getattr(finding, name) for name in ("finding", "unit", "measure", "relation", "limit")}
    row |= {"site": site, "published": published_at(finding, site), "forks_held": 0, "forks_tried": 0}
    if analyses is not None:
        primary = analyses.iloc[0]
        row |= primary[["n"] if primary["result"] == THIN else ["ours", "low", "high", "n"]].to_dict()
    if analyses is None or untested:
        return row | {"outcome": "untested", "because": untested}
    outcome, because = outcome_of(finding, analyses)
    if outcome != "untested":
        row |= {
            "forks_held": (analyses["result"] == AGREES).sum(),
            "forks_tried": (analyses["result"] != THIN).sum(),
        }
    return row | {"outcome": outcome, "because": because}


def table_of(
    paper: Paper, keys: list[str], tested: Mapping[str, list[dict[str, Any]]], sites: list[str], missing: str
) -> pd.DataFrame:
    """The rows of ``findings.csv`` for these ``keys``. ``missing`` says why a finding is not among the ``tested``."""
    rows = []
    for key in keys:
        finding = paper.findings[key]
        own = finding.sites or paper.sites
        if key not in tested and tested and not missing:
            raise RuntimeError(f"{paper.name}: the notebook neither tested {key!r} nor said why not")
        reason = missing or "This notebook does not test it."
        found = tested.get(key) or [row_of(finding, site, untested=reason) for site in sites]
        if own and not set(own) & set(sites):
            found = [row_of(finding, own[0], untested=f"Needs trajectories from {own[0]}."), *found]
        for row in found:
            role = "original" if not own else "replication" if row["site"] in own else "transfer"
            # The value at one of the paper's sites is no value for its others.
            unprinted = role == "replication" and row["site"] not in finding.published
            rows.append(row | {"id": key, "role": role, "published": nan if unprinted else row["published"]})
    numbers = dict.fromkeys(["ours", "low", "high"], float) | {"n": "Int64"}
    return pd.DataFrame(rows, columns=COLUMNS).astype(numbers)


def with_unit(value: float, unit: str) -> str:
    """
    >>> with_unit(41.62, "%"), with_unit(0.9312, "ft"), with_unit(float("nan"), "ft")
    ('42%', '0.93 ft', '')
    """
    number = rounded(value, 3 if 1 <= abs(value) < 3 else 2)
    return number and number + (unit if unit in ("", "%", "×") else f" {unit}")


def in_words(table: pd.DataFrame, *, numbers: list[str]) -> str:
    """Rows of ``findings.csv`` as Markdown, numbered by the place of their id in ``numbers``."""
    paragraphs = []
    for key, rows in table.groupby("id", sort=False):
        first = rows.iloc[0]
        paragraphs.append(
            f"\n**Finding {numbers.index(key) + 1}. {first['finding']}** *{first['measure']}.*\n"
        )
        for row in rows.itertuples():
            place = (
                f"Carried over to {row.site}"
                if row.role == "transfer"
                else row.site[0].upper() + row.site[1:]
            )
            sentences = [f"- {place}: **{row.outcome}**."]
            if isfinite(row.published) and row.role == "replication":
                sentences.append(f"The paper's numbers give {with_unit(row.published, row.unit)}.")
            if isfinite(row.ours):
                spread = f" ({span(row.low, row.high)})" if row.low < row.high else ""
                sentences.append(f"We find {with_unit(row.ours, row.unit)}{spread}.")
            paragraphs.append(" ".join([*sentences, row.because]))
    return "\n".join(paragraphs)


def read_findings(folder: Path) -> list[list[dict[str, Any]]]:
    """The rows of a paper's ``findings.csv``, if it has one, grouped by finding."""
    if not (folder / "findings.csv").exists():
        return []
    table = pd.read_csv(folder / "findings.csv").astype({"unit": object}).fillna({"unit": ""})
    return [rows.to_dict("records") for _, rows in table.groupby("id", sort=False)]


def span(low: float, high: float) -> str:
    """An interval, with as many decimals at one end as at the other.

    >>> span(2.24, 20.7), span(-1.103, -1.07), span(-0.034, 0.0054), span(float("nan"), float("nan"))
    ('2 to 21', '-1.10 to -1.07', '-0.034 to 0.005', '')
    """
    size = max(abs(low), abs(high))
    decimals = 3 if size < 0.1 else 2 if size < 3 else 1 if size < 10 else 0
    return f"{low:z.{decimals}f} to {high:z.{decimals}f}" if low <= high else ""


def _goal(finding: Finding, site: str) -> str:
    limit = with_unit(finding.limit, finding.unit)
    if finding.relation == "equal":
        return f"within {limit} of {with_unit(published_at(finding, site), finding.unit)}"
    return f"over {limit} either way" if finding.relation == "beyond" else f"{finding.relation} {limit}"


def _listed(analyses: pd.DataFrame, unit: str) -> str:
    return ", or ".join(f"{row.choice} ({with_unit(row.ours, unit)})" for row in analyses.itertuples())
