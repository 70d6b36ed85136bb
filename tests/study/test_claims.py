from dataclasses import replace
from math import nan

import pytest

from lcstudy.published import Published
from lcstudy.study.claims import Estimate, judge

NUMBER = Published("Table 1", "a number", 10.0, "m", tolerance=0.5, why="Known cause.")
ABOVE = replace(NUMBER, relation="above")


@pytest.mark.parametrize(
    ("claim", "ours", "data", "verdict"),
    [
        (NUMBER, Estimate(10.5, n=50), "complete", "reproduced"),
        (NUMBER, Estimate(10.5, n=50), "partial", "consistent"),
        (NUMBER, Estimate(12, 9, 15, 50), "partial", "consistent"),
        (NUMBER, Estimate(12, 9, 15, 50), "complete", "differs"),
        (NUMBER, Estimate(12, 11, 13, 50), "partial", "differs"),
        (NUMBER, Estimate(10, 9, 11, 19), "partial", "untested"),
        (NUMBER, Estimate(10, 9, 11, 500), "simulated", "untested"),
        (NUMBER, Estimate(nan, n=50), "partial", "untested"),
        (replace(NUMBER, own_input=True), Estimate(10), "simulated", "reproduced"),
        (replace(NUMBER, own_input=True), Estimate(10.6), "simulated", "differs"),
        (replace(NUMBER, whole=True), Estimate(10, n=50), "partial", "untested"),
        (ABOVE, Estimate(12, 11, 13, 50), "partial", "consistent"),
        (ABOVE, Estimate(12, 9, 15, 50), "partial", "untested"),
        (ABOVE, Estimate(8, 7, 9, 50), "partial", "differs"),
        (replace(NUMBER, relation="below"), Estimate(8, 7, 9, 50), "complete", "reproduced"),
    ],
)
def test_verdicts(claim, ours, data, verdict):
    found, note = judge(claim, ours, simulated=data == "simulated", complete=data == "complete")
    assert found == verdict
    assert ("Known cause." in note) == (verdict == "differs")
