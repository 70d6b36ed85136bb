"""Release 0.1.0, as a peer."""

import shutil
import subprocess

RELEASE = "f52ff45"


def unpack_release(folder):
    """Its source, to put on PYTHONPATH. It needs a git checkout with history."""
    archive = folder.with_suffix(".tar")
    subprocess.run(["git", "archive", "--output", archive, RELEASE], check=True)
    shutil.unpack_archive(archive, folder)
    return folder
