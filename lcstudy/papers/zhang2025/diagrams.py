"""Diagrams for Zhang, Talebpour, Mahmassani and Hamdar (2025)."""

from matplotlib.figure import Figure

from lcstudy import schematics as draw
from lcstudy.schematics import ACCENT, OWN


def decision() -> Figure:
    figure, axes = draw.canvas(44, 10.5)
    draw.two_lanes(axes, 0.4, ["initial lane", "target lane"])
    draw.car(axes, (8, 5.6), "FV")
    draw.car(axes, (39, 5.6), "LV")
    draw.car(axes, (22, 2.2), "LCV", color=OWN)
    axes.plot(*draw.s_curve((24.3, 2.2), (35, 5.6)), color=OWN)
    for start, end, name in [(10.25, 19.75, "lag gap"), (24.25, 36.75, "lead gap")]:
        draw.arrow(axes, (start, 8.5), (end, 8.5), style="<->", color=ACCENT)
        draw.label(axes, ((start + end) / 2, 9.5), name, color=ACCENT)
    for along, across in [(10.25, 5.6), (19.75, 2.2), (24.25, 2.2), (36.75, 5.6)]:
        draw.segment(axes, (along, across), (along, 8.9), ":", color=ACCENT)
    return figure


def overview() -> Figure:
    boxes = {
        (0, 0): "Lead and lag series\nof each lane change",
        (1, 0): "DTW distance\nfor every pair",
        (2, 0): "Similarity matrix, with the\npreference on its diagonal",
        (2, 1): "Affinity propagation\nuntil it converges",
        (1, 1): "Score the clusters,\nthen try the next preference",
        (0, 1): "Keep and name\nthe best clustering",
    }
    return draw.flowchart(boxes, [(0, 1), (1, 2), (2, 3), (3, 4), (4, 2), (4, 5)])
