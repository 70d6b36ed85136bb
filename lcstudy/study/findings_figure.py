"""The figure of every finding across its forks and sites."""

import textwrap
from collections.abc import Callable
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from lcstudy.study.findings import AGREES, THIN
from lcstudy.style import PAPER, legend

CAPTION = (
    "Every finding in its primary analysis (top row) and in each fork, with 95% intervals. A filled dot "
    "agrees with the finding: its whole interval is in the green range. A hollow one does not, or not surely. "
    "Crosses belong to a row that is untested."
)


def draw_findings(findings: pd.DataFrame, forks: pd.DataFrame, colour: Callable[[str], str]) -> Figure:
    """One panel per finding that has a value, from the rows of ``findings.csv`` and ``forks.csv``."""
    numbers = {key: number for number, key in enumerate(findings["id"].unique(), 1)}
    forks = forks[forks["result"] != THIN]
    heights = (
        forks.groupby("id", sort=False)["fork"]
        .nunique()
        .sort_index(key=lambda keys: keys.map(numbers), kind="stable")
        + 0.3
    )
    size = (8.2, 0.5 + 0.26 * heights.sum() + 0.82 * len(heights))
    figure, panels = plt.subplots(len(heights), figsize=size, height_ratios=heights, squeeze=False)
    for axes, key in zip(panels[:, 0], heights.index, strict=True):
        rows = findings[findings["id"] == key]
        _draw_panel(axes, rows, forks[forks["id"] == key], colour)
        outcomes = ";  ".join(f"{row.site}: {row.outcome}" for row in rows.itertuples())
        axes.set_title(
            textwrap.fill(f"{numbers[key]}. {rows['finding'].iloc[0]}", 80) + f"\n{outcomes}", size=8.5
        )
    legend(figure, columns=5)
    return figure


def _draw_panel(axes: Axes, rows: pd.DataFrame, forks: pd.DataFrame, colour: Callable[[str], str]) -> None:
    first, choices = rows.iloc[0], forks.drop_duplicates("fork").set_index("fork")["choice"]
    choices = choices.sort_index(key=lambda keys: keys != "primary", kind="stable")
    sites = forks["site"].unique()
    for place, site in enumerate(sites):
        here, row = forks[forks["site"] == site], rows[rows["site"] == site].iloc[0]
        y = choices.index.get_indexer(here["fork"]) + 0.3 * (place - (len(sites) - 1) / 2)
        silent = pd.Series(row["outcome"] == "untested", here.index)
        agrees = (here["result"] == AGREES) & ~silent
        axes.hlines(y, here["low"], here["high"], color=colour(site), lw=1.4)
        axes.plot(here["ours"][agrees], y[agrees], "o", color=colour(site), ms=5, label=site)
        axes.plot(
            here["ours"][~agrees & ~silent], y[~agrees & ~silent], "o", color=colour(site), mfc="white", ms=5
        )
        axes.plot(here["ours"][silent], y[silent], "x", color=colour(site), ms=5)
    printed = rows.dropna(subset="published").drop_duplicates("published")
    for row in printed.itertuples():
        shade: dict[str, Any] = {"color": colour(row.site)} if len(printed) > 1 else {}
        axes.axvline(row.published, **PAPER | shade, label=f"published, {row.site}" if shade else "published")
    limit, published = first["limit"], first["published"]
    ranges = {
        "above": [(limit, np.inf)],
        "below": [(-np.inf, limit)],
        "beyond": [(-np.inf, -limit), (limit, np.inf)],
        "equal": [(published - limit, published + limit)],
    }[first["relation"]]
    axes.update_datalim([(end, 0) for span in ranges for end in span if np.isfinite(end)])
    axes.margins(x=0.1)
    left, right = axes.get_xlim()
    for span in ranges:
        axes.axvspan(
            *np.clip(span, left, right), color="#DDF0E4", lw=0, zorder=0, label="what the finding needs"
        )
    axes.set_yticks(range(len(choices)), choices.str.removesuffix(" (simulated traffic)"), size=8)
    unit = f" ({first['unit']})" if first["unit"] else ""
    axes.set(xlim=(left, right), ylim=(len(choices) - 0.4, -0.6))
    axes.set_xlabel(textwrap.fill(first["measure"] + unit, 95), size=8)
    axes.grid(False)
