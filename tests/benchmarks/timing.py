"""What the benchmarks share. Every figure is a ratio to a peer that ran in the same process or run."""

import sys
import time
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1]))  # for the tests' helpers


def timed(function, *, repeats=1):
    """The last result, and the least time in seconds."""
    times = []
    for _ in range(repeats):
        started = time.perf_counter()
        result = function()
        times.append(time.perf_counter() - started)
    return result, min(times)


def report(what, value, *, at_least=None, at_most=None, detail=""):
    met = (at_least is None or value >= at_least) and (at_most is None or value <= at_most)
    goal = (
        f"goal >= {at_least}" if at_least is not None else f"goal <= {at_most}" if at_most is not None else ""
    )
    print(f"{what:<68} {value:>9.3g}  {goal:<13} {'' if met else 'MISSED':<6} {detail}", flush=True)
