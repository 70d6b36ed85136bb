"""Diagrams that stand in for the papers' drawings, one module per paper, and their shared strokes."""

from collections.abc import Mapping, Sequence
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Arc, Rectangle

Point = Sequence[float] | np.ndarray
OWN, OTHER, ACCENT = "#0072B2", "#999999", "#D55E00"


def canvas(width: float, height: float, *, inches: float = 7.0) -> tuple[Figure, Axes]:
    """Blank axes from (0, 0) to (width, height), with equal scales."""
    figure, axes = plt.subplots(figsize=(inches, inches * height / width))
    axes.set(xlim=(0, width), ylim=(0, height), aspect="equal")
    axes.axis("off")
    return figure, axes


def label(axes: Axes, at: Point, text: str, **style: Any) -> None:
    centred: dict[str, Any] = {"ha": "center", "va": "center"}
    axes.text(at[0], at[1], text, **centred | style)


def arrow(axes: Axes, start: Point, end: Point, *, style: str = "->", color: str = "black") -> None:
    properties = {"arrowstyle": style, "color": color, "shrinkA": 0, "shrinkB": 0, "lw": 1.2}
    axes.annotate("", (end[0], end[1]), (start[0], start[1]), arrowprops=properties)


def segment(axes: Axes, start: Point, end: Point, style: str = "k-", *, lw: float = 1, **more: Any) -> None:
    axes.plot([start[0], end[0]], [start[1], end[1]], style, lw=lw, **more)


def towards(degrees: float, length: float = 1.0) -> np.ndarray:
    return length * np.array([np.cos(np.radians(degrees)), np.sin(np.radians(degrees))])


def angle(axes: Axes, at: Point, radius: float, start: float, end: float, text: str) -> None:
    axes.add_patch(Arc((at[0], at[1]), 2 * radius, 2 * radius, theta1=start, theta2=end, color=ACCENT))
    label(axes, np.add(at, towards((start + end) / 2, radius + 0.45)), text, color=ACCENT)


def turn(axes: Axes, at: Point, radius: float, start: float, end: float, *, color: str = "black") -> None:
    """An arc from ``start`` to ``end`` degrees, with an arrowhead."""
    points = np.add(at, [towards(degrees, radius) for degrees in np.linspace(start, end, 30)])
    axes.plot(*points.T, color=color, lw=1.1)
    arrow(axes, points[-4], points[-1], color=color)


def car(axes: Axes, centre: Point, text: str = "", *, color: str = OTHER, degrees: float = 0.0) -> None:
    corner = (centre[0] - 2.25, centre[1] - 0.9)
    axes.add_patch(Rectangle(corner, 4.5, 1.8, angle=degrees, rotation_point="center", color=color, zorder=3))
    label(axes, centre, text, color="white", weight="bold", zorder=4)


def two_lanes(axes: Axes, bottom: float, names: Sequence[str] = ("", "")) -> None:
    """Two lanes of 3.6 units across the whole canvas, named from the lower one."""
    right = axes.get_xlim()[1]
    for line, style in enumerate(["k-", "k--", "k-"]):
        segment(axes, (0, bottom + 3.6 * line), (right, bottom + 3.6 * line), style)
    for lane, name in enumerate(names):
        label(axes, (0.2, bottom + 3.6 * lane + (0.4, 3.1)[lane]), name, ha="left", color="0.35", size=8)


def s_curve(start: Point, end: Point) -> tuple[np.ndarray, np.ndarray]:
    share = np.linspace(0, 1, 60)
    moved = (1 - np.cos(np.pi * share)) / 2
    return start[0] + (end[0] - start[0]) * share, start[1] + (end[1] - start[1]) * moved


def flowchart(boxes: Mapping[tuple[int, int], str], links: Sequence[tuple[int, int]]) -> Figure:
    """Boxes at (column, row) from the top left, joined by arrows between their places in ``boxes``."""
    columns, rows = np.max(list(boxes), axis=0) + 1
    figure, axes = canvas(5 * columns, 2.4 * rows, inches=2.6 * columns)
    centres = [np.array([5 * column + 2.5, 2.4 * (rows - row) - 1.2]) for column, row in boxes]
    half = np.array([2.1, 0.8])
    for centre, text in zip(centres, boxes.values(), strict=True):
        axes.add_patch(Rectangle(centre - half, 2 * half[0], 2 * half[1], facecolor="#E5F1F8", edgecolor=OWN))
        label(axes, centre, text)
    for start, end in links:
        step = centres[end] - centres[start]
        to_edge = step / np.abs(step / half).max()
        arrow(axes, centres[start] + to_edge, centres[end] - to_edge)
    return figure
