"""Findings and their outcomes in words."""

from collections.abc import Mapping
from math import isfinite
from typing import Any

import pandas as pd

from lcstudy.published import Finding
from lcstudy.style import rounded

AGREES, DISAGREES, UNCLEAR, THIN = "agrees", "disagrees", "unclear", "too thin"
HEADINGS = {"paper": "The paper's conclusions", "us": "Our own questions"}
ANSWERS = {"holds": "yes", "fragile": "it depends", "fails": "no"}
ELSEWHERE = {"holds": "carries over", "fragile": "fragile", "fails": "does not carry over"}


def outcome_word(row: Mapping[str, Any]) -> str:
    """An outcome as a reader sees it. Neither a question of ours nor another road can make a paper fail."""
    if row["outcome"] == "untested":
        return "untested" if row["reason"] in ("", "no data") else "can't tell"
    if row["asked_by"] == "us":
        return ANSWERS[row["outcome"]]
    return ELSEWHERE[row["outcome"]] if row["asked_by"] and row["role"] == "transfer" else row["outcome"]


def because(finding: Finding, row: Mapping[str, Any], analyses: pd.DataFrame, checks: pd.DataFrame) -> str:
    """Why a row has its outcome. ``analyses`` has a column for whether each estimate is ``against`` the finding."""
    if reason := finding.incomparable.get(row["site"]):
        return reason
    primary, tried = analyses.iloc[0], analyses[analyses["result"] != THIN]
    if primary["result"] == THIN:
        count = (
            f"There are too few vehicles ({primary['n']:.0f})."
            if primary["n"]
            else "No vehicle here can be used."
        )
        return f"{count} {finding.needs}"
    goal, forks = _goal(finding, row["published"]), len(tried) - 1
    others = {0: "", 1: " and in the one fork", 2: " and in both forks"}.get(
        forks, f" and in all {forks} forks"
    )
    if unsure := (tried["result"] != AGREES).sum():
        others = f". No fork's estimate is on the other side, but the interval spans the limit in {unsure} of {forks}"
    control, planted = (_check(checks, kind) for kind in ("control", "planted"))
    agreeing, against = (_listed(tried[which]) for which in (tried["result"] == AGREES, tried["against"]))
    if row["outcome"] == "holds":
        sentences = [f"It is {goal} with {finding.primary}{others}.", control, finding.caveat]
    elif row["outcome"] == "fragile":
        told = f"It is {goal} with {finding.primary}, but not with {against}."
        if primary["result"] != AGREES:
            told = f"It is {goal} with {agreeing}, but not with {against}."
        sentences = [told, control, finding.why]
    elif row["reason"] == "imprecise":
        sentences = [f"Our interval leaves open whether it is {goal}.", finding.needs]
    elif agreeing:
        told = f"It is {goal} with {finding.primary if primary['result'] == AGREES else agreeing}."
        if row["reason"] == "control passes":
            control = f"But t{control[1:-1]}, and so passes too."
        sentences = [told, control or "It has no control.", finding.caveat]
    else:
        blind = "" if row["outcome"] == "fails" else ", but the test misses a planted effect too"
        sentences = [f"No analysis shows it to be {goal}{blind}.", planted, "" if blind else finding.why]
    if len(thin := analyses["choice"].drop(tried.index)):
        sentences.append(f"Too few vehicles are left with {', or '.join(thin)}.")
    return " ".join(filter(None, sentences))


def in_words(table: pd.DataFrame, *, numbers: list[str]) -> str:
    """Rows of ``findings.csv`` as Markdown, numbered by the place of their id in ``numbers``."""
    paragraphs = []
    for key, rows in table.groupby("id", sort=False):
        first = rows.iloc[0]
        kind, source = (
            ("Our question", "") if first["asked_by"] == "us" else ("Finding", f" ({first['source']})")
        )
        paragraphs.append(
            f"\n**{kind} {numbers.index(key) + 1}. {first['finding']}**{source} *{first['measure']}.*\n"
        )
        for row in rows.to_dict("records"):
            sentences = [f"- {row['site'][0].upper()}{row['site'][1:]}: **{outcome_word(row)}**."]
            if isfinite(row["published"]) and row["role"] == "replication":
                sentences.append(f"The paper's numbers give {with_unit(row['published'], row['unit'])}.")
            if isfinite(row["ours"]):
                sentences.append(f"We find {_with_interval(row)}.")
            paragraphs.append(" ".join([*sentences, row["because"]]))
    return "\n".join(paragraphs)


def with_unit(value: float, unit: str) -> str:
    """
    >>> with_unit(41.62, "%"), with_unit(0.9312, "ft"), with_unit(float("nan"), "ft")
    ('42%', '0.93 ft', '')
    """
    number = rounded(value, 3 if 1 <= abs(value) < 3 else 2)
    return number and number + _suffix(unit)


def span(low: float, high: float) -> str:
    """An interval, with as many decimals at one end as at the other.

    >>> span(2.24, 20.7), span(-1.103, -1.07), span(-0.034, 0.0054), span(float("nan"), float("nan"))
    ('2 to 21', '-1.10 to -1.07', '-0.034 to 0.005', '')
    """
    decimals = _decimals(low, high)
    return f"{low:z.{decimals}f} to {high:z.{decimals}f}" if low <= high else ""


def _decimals(low: float, high: float) -> int:
    size = max(abs(low), abs(high))
    return 3 if size < 0.1 else 2 if size < 3 else 1 if size < 10 else 0


def _suffix(unit: str) -> str:
    return unit if unit in ("", "%", "×") else f" {unit}"


def _with_interval(row: Mapping[str, Any]) -> str:
    low, high = row["low"], row["high"]
    if not low < high:
        return with_unit(row["ours"], row["unit"])
    return f"{row['ours']:z.{_decimals(low, high)}f}{_suffix(row['unit'])} ({span(low, high)})"


def _check(checks: pd.DataFrame, kind: str) -> str:
    name = "The control" if kind == "control" else "The planted effect"
    for row in checks[checks["check"] == kind].to_dict("records"):
        told = "has too few vehicles" if row["result"] == THIN else f"gives {_with_interval(row)}"
        doubt = ", whose interval spans the limit" if row["result"] == UNCLEAR else ""
        return f"{name}, {row['what']}, {told}{doubt}."
    return ""


def _goal(finding: Finding, published: float) -> str:
    limit = with_unit(finding.limit, finding.unit)
    if finding.relation == "equal":
        return f"within {limit} of {with_unit(published, finding.unit)}"
    return f"over {limit} either way" if finding.relation == "beyond" else f"{finding.relation} {limit}"


def _listed(analyses: pd.DataFrame) -> str:
    return ", or ".join(f"{row.choice} ({with_unit(row.ours, row.unit)})" for row in analyses.itertuples())
