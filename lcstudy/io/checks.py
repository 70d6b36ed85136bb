"""Checks on one recording's samples, whatever format they came from."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from lcstudy.errors import InputError
from lcstudy.trajectories import SELECTION, Recording, in_order

MEASURED = ["along", "across", "speed", "lane", "length", "width"]
PRESENT_SHARE = 0.9  # of the neighbours that a source names, for it to count as the whole traffic
SPACING_TOLERANCE = 0.1  # m


def drop_duplicates(parts: Sequence[pd.DataFrame], files: Sequence[str]) -> tuple[pd.DataFrame, int]:
    """Join and sort samples, keeping the first of each vehicle and frame, and count the rest.

    Two rows that disagree are an error, since nothing says which is right. The columns ``file``
    (a position in ``files``) and ``line`` say where a row came from.
    """
    samples = in_order(pd.concat(parts, ignore_index=True))
    vehicle, frame = samples["vehicle"].to_numpy(), samples["frame"].to_numpy()
    repeats = np.flatnonzero((vehicle[1:] == vehicle[:-1]) & (frame[1:] == frame[:-1])) + 1
    for name in samples.columns.intersection(MEASURED):
        values = samples[name].to_numpy()
        if len(conflicts := repeats[np.abs(values[repeats] - values[repeats - 1]) > 1e-6]):
            pair = samples[["file", "line", "vehicle", "frame"]].iloc[[conflicts[0] - 1, conflicts[0]]]
            first, second = pair.itertuples()
            raise InputError(
                f"{files[second.file]}, line {second.line}: vehicle {second.vehicle} at frame {second.frame} "
                f"is also at {files[first.file]}, line {first.line}, with another value of {name!r}; "
                "the rows may come from different recordings or from a smoothed copy"
            )
    return samples.drop(index=repeats) if len(repeats) else samples, len(repeats)


def check_units(rows: pd.DataFrame, recording: Recording, file: str) -> None:
    """Refuse a table whose speeds contradict its positions and times, or whose lanes no road could have."""
    some = rows.iloc[:200_000]
    joined = np.diff(some["track"]) == 0
    travelled = np.diff(some["along"])[joined].sum()
    expected = some["speed"].to_numpy()[1:][joined].sum() * recording.time_step
    where = f"{file}, recording {recording.name}"
    if min(travelled, expected) > 5 and not 0.75 < expected / travelled < 1.33:
        raise InputError(
            f"{where}: the speeds are {expected / travelled:.2f} times what the positions and times give; "
            "a unit or the frame rate is wrong"
        )
    pace = travelled / max(1, joined.sum()) / recording.time_step
    if pace > 70:
        raise InputError(
            f"{where}: vehicles move at {pace:.0f} m/s on average; a unit or the frame rate is wrong"
        )
    if (width := rows["width"].median()) < 0.65 or width > 3.3:
        raise InputError(
            f"{where}: the typical vehicle is {width:.1f} m wide; its size may be in another unit"
        )
    if recording.site.lane_width > 8:
        raise InputError(
            f"{where}: the lanes are {recording.site.lane_width:.1f} m apart; the positions may be in feet"
        )


def refuse_overlap(rows: pd.DataFrame, guessed: Mapping[str, str]) -> None:
    """Refuse rows that stand in two recordings, if one is named only after its file (``guessed``: name -> file)."""
    if not guessed or rows["recording"].nunique() == 1:
        return
    key = ["vehicle", "frame", "along", "across"]
    some = rows.loc[rows["frame"] % 10 == 0, ["recording", *key]]
    for _, copies in some[some.duplicated(key, keep=False)].groupby(key):
        names = [name.removesuffix(SELECTION) for name in copies["recording"]]
        if files := [guessed[name] for name in names if name in guessed]:
            raise InputError(
                f"{files[0]}: vehicle {copies['vehicle'].iloc[0]} has the same rows in {' and '.join(names)}, "
                "so it would count twice; read one copy, or give the files a column that names their recording"
            )


def holds_every_vehicle(samples: pd.DataFrame) -> tuple[bool, str]:
    """Whether the samples are the whole traffic and not a selection, and the evidence in words."""
    stated = [name for name in samples if samples[name].first_valid_index() is not None]
    if named := [name for name in ("stated_leader", "stated_follower") if name in stated]:
        share = _share_of_ids_present(samples, named)
    elif "stated_spacing" in stated:
        share = _share_of_spacings_matched(samples)
    elif "lane" not in stated:
        return (
            False,
            "no lanes and no neighbours are recorded, so it is taken as a selection and yields no gaps",
        )
    else:
        changed = samples.groupby("vehicle")["lane"].nunique() > 1
        if len(changed) >= 20 and changed.mean() > 0.9:
            return (
                False,
                "nearly every vehicle changes lane, so it is taken as a selection and yields no gaps",
            )
        return True, "no neighbours are recorded to check against, so it is assumed to hold every vehicle"
    whole = share >= PRESENT_SHARE
    verdict = "it counts as the whole traffic" if whole else "it is a selection and yields no gaps"
    return whole, f"{share:.0%} of the neighbours that it records are present, so {verdict}"


def _share_of_ids_present(samples: pd.DataFrame, columns: Sequence[str]) -> float:
    seen = samples.groupby("vehicle")["frame"].agg(["min", "max"])
    present = []
    for name in columns:
        naming = samples[[name, "frame"]].iloc[:: 1 + len(samples) // 200_000].dropna()
        span, frame = seen.reindex(naming[name].astype(np.int64)), naming["frame"].to_numpy()
        present.append((span["min"].to_numpy() <= frame) & (frame <= span["max"].to_numpy()))
    return float(np.concatenate(present).mean()) if sum(map(len, present)) else 1.0


def _share_of_spacings_matched(samples: pd.DataFrame) -> float:
    expected = samples[["frame"]].assign(along=samples["along"] + samples["stated_spacing"]).dropna()
    found = pd.merge_asof(
        expected.sort_values("along"),
        samples[["frame", "along", "vehicle"]].sort_values("along"),
        on="along",
        by="frame",
        direction="nearest",
        tolerance=SPACING_TOLERANCE,
    )
    return float(found["vehicle"].notna().mean())
