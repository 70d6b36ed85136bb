"""What the benchmarks share. Every figure is a ratio to a peer that ran in the same process or run."""

import sys
import time
from contextlib import suppress
from pathlib import Path

import psutil

from lcstudy import cache

sys.path.insert(0, str(Path(__file__).parents[1]))  # for the tests' helpers
cache.fingerprint = lambda call: (
    None
)  # what is timed in this process is computed, and never read from the cache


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


def watched(command, **options):
    """Run a command. Returns its seconds, and the peak memory in GB of it and all that it starts."""
    started, peak = time.perf_counter(), 0
    with psutil.Popen(command, **options) as process:
        while process.poll() is None:
            with suppress(psutil.Error):
                # The proportional size counts a shared library once, where it is known.
                sizes = [each.memory_full_info() for each in [process, *process.children(recursive=True)]]
                peak = max(peak, sum(getattr(size, "pss", size.rss) for size in sizes))
            time.sleep(1.5)  # reading the sizes takes time from what is measured
    if process.returncode:
        raise SystemExit(f"failed: {command}")
    return time.perf_counter() - started, peak / 1e9
