"""All the notebooks: a first and a second run on the excerpt beside release 0.2.0, and one at the official sizes."""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

import pandas as pd
from timing import report, timed, watched

from lcstudy.datasets import data_folder


def figures(name, folder, scratch, *, package=""):
    """Seconds and peak GB. Runs in one ``scratch`` folder share a cache."""
    places = {"LCSTUDY_DATA": folder, "LCSTUDY_CACHE": scratch / "cache", "PYTHONPATH": package}
    command = [sys.executable, "-P", "-m", "lcstudy", "figures", "--data", name, "--out", scratch / "out"]
    return watched(command, env=os.environ | places, stdout=subprocess.DEVNULL)


def on_the_excerpt(scratch):
    from releases import unpack_release

    old = unpack_release("0.2.0", scratch / "release")
    for number, package in enumerate([old, ""]):  # not counted: each compiles its loops
        figures("simulated", data_folder(), scratch / f"compiling{number}", package=package)
    theirs, _ = figures("excerpt", data_folder(), scratch / "theirs", package=old)
    (first, memory), (second, _) = (figures("excerpt", data_folder(), scratch / "ours") for _ in range(2))
    detail = f"{first:.0f} s against {theirs:.0f}"
    report("excerpt: a first run over release 0.2.0's", first / theirs, at_most=1.3, detail=detail)
    report("excerpt: a second run over the first", second / first, at_most=0.6, detail=f"{second:.0f} s")
    report("excerpt: peak memory, GB", memory, at_most=4)
    report("excerpt: cache, GB", gigabytes(scratch / "ours" / "cache"))


def at_the_official_sizes(scratch):
    subprocess.run(
        [sys.executable, Path(__file__).with_name("official_sizes.py"), scratch / "full"], check=True
    )
    _, bare = timed(lambda: [len(pd.read_csv(path)) for path in (scratch / "full").glob("*.csv")])
    seconds, memory = figures("full", scratch, scratch)
    report("official sizes: a first run over read_csv", seconds / bare, detail=f"{seconds:.0f} s")
    report("official sizes: peak memory, GB", memory, at_most=4)
    report("official sizes: cache, GB", gigabytes(scratch / "cache"))


def gigabytes(folder):
    return sum(path.stat().st_size for path in folder.iterdir()) / 1e9


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        if (data_folder() / "excerpt").is_dir():
            on_the_excerpt(Path(scratch))
        at_the_official_sizes(Path(scratch))
