"""All the notebooks, from an empty cache: against release 0.1.0, on the excerpt, and at the official sizes."""

import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import pandas as pd
from released import unpack_release
from timing import report, timed, watched

from lcstudy.datasets import data_folder

FIRST_EXCERPT = ["us101-0750-scene", "us101-0750-lane-changers", "us101-0820-lane-changers"]


def against_release(excerpt, scratch):
    """They take turns on the release's three files. The first turn does not count, since it compiles."""
    (scratch / "excerpt").mkdir(parents=True)
    for name in FIRST_EXCERPT:
        shutil.copy(excerpt / f"{name}.csv.gz", scratch / "excerpt")
    command = [
        sys.executable,
        "-P",
        "-m",
        "lcstudy",
        "figures",
        "--data",
        "excerpt",
        "--out",
        scratch / "out",
    ]

    def seconds(package):
        places = {
            "LCSTUDY_DATA": scratch,
            "LCSTUDY_CACHE": tempfile.mkdtemp(dir=scratch),
            "PYTHONPATH": package,
        }
        return timed(
            lambda: subprocess.run(command, env=os.environ | places, check=True, capture_output=True)
        )[1]

    old = unpack_release(scratch / "old")
    for turn in range(3):
        theirs, ours = seconds(old), seconds("")
        if turn:
            detail = f"{ours:.0f} s against {theirs:.0f}"
            report(
                "first excerpt: time over that of release 0.1.0", ours / theirs, at_most=0.5, detail=detail
            )


def run(name, folder, scratch, *, minutes):
    _, bare = timed(lambda: [len(pd.read_csv(path)) for path in (folder / name).glob("*.csv*")])
    environment = os.environ | {"LCSTUDY_DATA": str(folder), "LCSTUDY_CACHE": str(scratch / "cache")}
    command = [
        sys.executable,
        "-m",
        "lcstudy",
        "figures",
        "--data",
        name,
        "--out",
        scratch / "figures" / name,
    ]
    seconds, memory = watched(command, env=environment, stdout=subprocess.DEVNULL)
    report(
        f"{name}: minutes for all notebooks",
        seconds / 60,
        at_most=minutes,
        detail=f"{seconds / bare:.0f} times read_csv",
    )
    report(f"{name}: peak memory, GB", memory, at_most=4)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        if (data_folder() / "excerpt").is_dir():
            against_release(data_folder() / "excerpt", Path(scratch, "first"))
            run("excerpt", data_folder(), Path(scratch), minutes=None)
        subprocess.run(
            [sys.executable, Path(__file__).with_name("official_sizes.py"), Path(scratch, "full")], check=True
        )
        run("full", Path(scratch), Path(scratch), minutes=5)
