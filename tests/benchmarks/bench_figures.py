"""All the notebooks, from an empty cache: on the excerpt, and on simulated traffic of the official size."""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

import pandas as pd
from timing import report, timed, watched

from lcstudy.datasets import data_folder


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
    report(f"{name}: peak memory, GB", memory, at_most=6)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        if (data_folder() / "excerpt").is_dir():
            run("excerpt", data_folder(), Path(scratch), minutes=2)
        subprocess.run(
            [sys.executable, Path(__file__).with_name("official_sizes.py"), Path(scratch, "full")], check=True
        )
        run("full", Path(scratch), Path(scratch), minutes=5)
