"""Whether an excerpt on disk has the rows that the committed results were made from."""

import hashlib
import json
import sys
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd

STORED = Path(__file__).parent / "expected" / "excerpt-content.json"


def digests(folder):
    """A checksum of each file's values. It ignores their order, letter case, quoting and compression."""
    return {path.name.split(".")[0]: _digest(path) for path in sorted(folder.glob("[!.]*")) if path.is_file()}


@cache
def difference(folder):
    """Why the committed results cannot be expected from ``folder``; empty if they can."""
    if not any(folder.glob("[!.]*")):
        return "the real excerpt is not in the data folder (see docs/data.md)"
    found, stored = digests(folder), json.loads(STORED.read_text())
    if missing := sorted(stored.keys() - found.keys()):
        return f"the excerpt lacks {', '.join(missing)}; `lcstudy download excerpt` tops it up"
    if other := sorted(name for name in found if found[name] != stored.get(name)):
        return (
            f"the rows of {', '.join(other)} are not those behind the committed results; "
            "the portal may serve another revision, which is no fault"
        )
    return ""


def _digest(path):
    try:
        table = pd.read_csv(path, thousands=",").rename(columns=str.lower)
    except (OSError, ValueError, EOFError):
        return "unreadable"
    columns = {
        name: column.astype(float).round(6) + 0.0
        if column.dtype.kind in "if"
        else column.astype(str).str.lower()
        for name, column in sorted(table.items())
    }
    rows = pd.util.hash_pandas_object(pd.DataFrame(columns), index=False)
    return hashlib.sha256(repr(list(columns)).encode() + np.sort(rows).tobytes()).hexdigest()


if __name__ == "__main__":
    reason = difference(Path(sys.argv[1]))
    print(reason)
    sys.exit(bool(reason))
