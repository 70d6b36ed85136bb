"""Getting the official data sets into the data folder. Nothing else in the package touches the network."""

import logging
import shutil
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from lcstudy.errors import InputError
from lcstudy.io import excerpt
from lcstudy.io.files import InputFile, find_files
from lcstudy.io.official import I294_ROWS
from lcstudy.io.portal import Portal, PortalError


class Release(NamedTuple):
    resource: str
    where: str
    column: str  # one that its header must have
    rows: int  # as documented, with the portal's duplicates
    by_hand: str  # what the file is called if it was downloaded in a browser
    credit: str


NGSIM = "NGSIM, US Federal Highway Administration, doi:10.21949/1504477, CC BY-SA"
RELEASES = {
    "us101": Release("8ect-6jqj", "location = 'us-101'", "vehicle_id", 4_802_933, "US-101*.zip", NGSIM),
    "i80": Release("8ect-6jqj", "location = 'i-80'", "vehicle_id", 4_566_387, "I-80*.zip", NGSIM),
    "i294": Release(
        "7zjf-a4zf",
        "",
        "xloc_kf",
        I294_ROWS,
        "*I-294_L1*.csv",
        "TGSIM, US Department of Transportation, public domain",
    ),
}
log = logging.getLogger(__name__)


def download_data(names: Sequence[str], folder: Path) -> None:
    """Fetch what is missing. Files reach ``full/`` and ``excerpt/`` only when all that was asked for is whole."""
    known = ["full", "excerpt", *RELEASES]
    if unknown := [name for name in names if name not in known]:
        raise InputError(f"download {unknown[0]}: no such data set; choose from {', '.join(known)}")
    full, partial = folder / "full", folder / ".partial"
    wanted = [name for name in RELEASES if name in names or "full" in names]
    try:
        _fetch_releases([name for name in wanted if not _on_disk(name, full)], full, partial)
        if ("excerpt" in names or "us101" in wanted) and not any((folder / "excerpt").glob("*.csv*")):
            _make_excerpt(folder / "excerpt", _on_disk("us101", full), partial)
    except PortalError as error:
        raise InputError(
            f"{error}. To place the files by hand, download US-101-LosAngeles-CA.zip and I-80-Emeryville-CA.zip "
            f"from the portal's data set 8ect-6jqj and the CSV export of 7zjf-a4zf, put them in {full} as they "
            "are, and run this again to cut the excerpt."
        ) from error
    except OSError as error:
        raise InputError(
            f"{folder}: cannot write there ({error.strerror}); set LCSTUDY_DATA to another folder"
        ) from error
    if partial.is_dir() and not any(partial.iterdir()):
        partial.rmdir()
    log.info("The data is in %s.", folder)


def _on_disk(name: str, full: Path) -> list[Path]:
    return [*full.glob(f"{name}.csv*"), *full.glob(RELEASES[name].by_hand)]


def _fetch_releases(names: Sequence[str], full: Path, partial: Path) -> None:
    portal, fetched = Portal(), {}
    for name in names:
        release = RELEASES[name]
        (partial / name).mkdir(parents=True, exist_ok=True)
        log.info("%s: %s", name, release.credit)
        fetched[name] = portal.fetch(
            release.resource, release.where, partial / name, column=release.column, title=name
        )
        with fetched[name].open("rb") as file:
            if (rows := sum(1 for _ in file) - 1) != release.rows:
                log.warning(
                    "%s: the portal has %s rows, not the documented %s.",
                    name,
                    f"{rows:,}",
                    f"{release.rows:,}",
                )
    for name, path in fetched.items():
        full.mkdir(exist_ok=True)
        path.replace(full / f"{name}.csv")
        shutil.rmtree(partial / name)


def _make_excerpt(target: Path, us101: Sequence[Path], partial: Path) -> None:
    if us101:
        log.info("Cutting the excerpt from %s", us101[0])
        excerpt.cut_excerpt(find_files(us101[:1]), target)
        return
    portal, release, pieces = Portal(), RELEASES["us101"], partial / "excerpt"
    pieces.mkdir(parents=True, exist_ok=True)
    log.info("excerpt: %s", release.credit)
    paths = [
        portal.fetch(release.resource, where, pieces, column=release.column, title=f"excerpt-{number}")
        for number, where in enumerate(excerpt.queries(), 1)
    ]
    excerpt.cut_excerpt([InputFile(path, portal.address) for path in paths], target)
    shutil.rmtree(pieces)
