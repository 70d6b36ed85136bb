"""The released commits. `python tests/releases.py [DATA]` runs their notebooks, unchanged, on today's package."""

import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from lcstudy.datasets import best_on_disk
from lcstudy.report.runner import run_notebooks

COMMITS = {"0.1.0": "f52ff45", "0.2.0": "a3fe17d"}


def unpack_release(version, folder):
    """Its files, to put on PYTHONPATH. It needs a git checkout with history."""
    archive = folder.with_name(f"{folder.name}.tar")
    subprocess.run(["git", "archive", "--output", archive, COMMITS[version]], check=True)
    shutil.unpack_archive(archive, folder)
    return folder


if __name__ == "__main__":
    data, failures = sys.argv[1] if sys.argv[1:] else best_on_disk(), []
    for version in COMMITS:
        with tempfile.TemporaryDirectory() as scratch:
            notebooks = sorted(unpack_release(version, Path(scratch, "release")).glob("notebooks/*.ipynb"))
            failed = run_notebooks(notebooks, data=data, out=Path(scratch, "out"))
        print(f"{version}: {len(notebooks) - len(failed)} of {len(notebooks)} notebooks ran on {data}")
        failures += failed
    sys.exit("\n".join(failures) or None)
