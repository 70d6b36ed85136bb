"""The look of every figure and displayed table."""

from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

SITE_COLOURS = {"US-101": "#0072B2", "I-80": "#D55E00", "Prototype": "#009E73", "I-294": "#CC79A7"}
OTHER_COLOURS = ["#7B5EA7", "#8C6D31", "#56B4E9", "#999933"]
STYLE_FILE = Path(__file__).with_name("lcstudy.mplstyle")
SIMULATED = "Simulated traffic"
POOLED = "#44546A"
PAPER: dict[str, Any] = {"color": "black", "linestyle": (0, (1, 1.5)), "linewidth": 1.3}  # a published value


def use_style() -> None:
    plt.style.use(STYLE_FILE)
    pd.set_option("display.max_rows", 200, "display.max_columns", 30, "display.width", 120)


def stamp_figure(figure: Figure, stamp: str) -> None:
    """Say on a figure's face that it is made from something other than real data."""
    figure.suptitle(stamp, x=0.99, ha="right", color="#B2182B", weight="bold", size=9)


def legend(figure: Figure, *, columns: int = 4) -> None:
    """One legend under the figure, off the data, with each label once."""
    entries = {
        label: handle
        for axes in figure.axes
        for handle, label in zip(*axes.get_legend_handles_labels(), strict=True)
    }
    if entries:
        figure.legend(entries.values(), entries, loc="outside lower center", ncols=min(columns, len(entries)))


def joint_axes(*, height: float = 4.8) -> tuple[Figure, Axes, Axes, Axes]:
    """A figure with main axes, and bare ones above and to the right for the marginal distributions."""
    figure, axes = plt.subplots(
        2, 2, figsize=(6.5, height), width_ratios=[5, 1], height_ratios=[1, 5], sharex="col", sharey="row"
    )
    for bare in (axes[0, 0], axes[0, 1], axes[1, 1]):
        bare.axis("off")
    return figure, axes[1, 0], axes[0, 0], axes[1, 1]


def rounded(value: object, digits: int = 3) -> str:
    """A value as text, to the significant digits that are the same on every machine.

    >>> [rounded(x) for x in (0.044891, 27113.0, 1234.56, 4e-18, float("nan"), "lane")]
    ['0.0449', '27,113', '1,235', '0', '', 'lane']
    """
    if pd.isna(value):
        return ""
    if isinstance(value, bool | np.bool_) or not isinstance(value, int | float | np.number):
        return str(value)
    number = round(float(value), 9) + 0.0
    return f"{number:,.0f}" if number.is_integer() or abs(number) >= 10**digits else f"{number:.{digits}g}"
