"""No result may depend on the order of ties or rows. numpy's default sort orders ties by the processor."""

import ast

import nbformat
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from stored_results import ROOT

from lcstudy.numerics.stats import Resampling, bootstrap, sums_by_vehicle
from lcstudy.papers.delpiano2021.lane_discipline import moving_average
from lcstudy.papers.li2018.inference import jackknife


def unstable_sorts(source):
    for call in ast.walk(ast.parse(source)):
        if isinstance(call, ast.Call) and isinstance(call.func, ast.Attribute):
            given = {each.arg: getattr(each.value, "value", None) for each in call.keywords}
            orders_ties = call.func.attr in ("sort_values", "argsort", "argpartition") or (
                call.func.attr == "sort_index" and "key" in given
            )
            if orders_ties and given.get("kind") != "stable":
                yield ast.unparse(call)


def test_every_sort_that_can_meet_ties_is_stable():
    assert list(unstable_sorts("a.argsort(); b.sort_values('x', kind='stable')")) == ["a.argsort()"]
    sources = [path.read_text(encoding="utf-8") for path in ROOT.glob("lcstudy/**/*.py")]
    for path in ROOT.glob("notebooks/*.ipynb"):
        sources += [cell.source for cell in nbformat.read(path, 4).cells if cell.cell_type == "code"]
    assert len(sources) > 200
    assert [call for source in sources for call in unstable_sorts(source)] == []


def intervals(table):
    resampling, sums = Resampling(resamples=20), sums_by_vehicle(table["track"], [table["y"]])
    found = [
        bootstrap(
            table, lambda s: {"": moving_average(s["x"], s["y"], share=0.1)[1].std()}, resamples=20
        ).iloc[0],
        jackknife(table, lambda s: s["y"].mean(), blocks=5),
        resampling.of_values(table["track"], table["y"]),
        resampling.of_sums(sums, lambda total: total[1] / total[0]),
    ]
    return [each[end] for each in found for end in ("value", "low", "high")]


@given(st.integers(0, 1000))
def test_intervals_do_not_depend_on_the_order_of_rows(seed):
    rng = np.random.default_rng(seed)
    table = pd.DataFrame(
        {"track": rng.integers(12, size=80), "x": rng.integers(6, size=80), "y": rng.random(80)}
    )
    assert intervals(table.sample(frac=1, random_state=seed)) == pytest.approx(intervals(table))
