"""Checks on one recording's samples, whatever format they came from."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from lcstudy.errors import InputError
from lcstudy.trajectories import SELECTION, STATED, Recording, in_order

MEASURED = ["along", "across", "speed", "lane", "length", "width"]


def drop_duplicates(parts: Sequence[pd.DataFrame], files: Sequence[str]) -> tuple[pd.DataFrame, int]:
    """Join and sort samples, keeping the first of each vehicle and frame, and count the rest.

    What the first leaves empty is taken from the others. Two rows that disagree are an error, since nothing
    says which is right. The columns ``file`` (a position in ``files``) and ``line`` say where a row came from.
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
    if not len(repeats):
        return samples, 0
    copies = np.union1d(repeats, repeats - 1)
    same_row = np.cumsum(~np.isin(copies, repeats))
    for name in samples.columns.difference(STATED):  # an empty neighbour means "nobody"
        if (values := samples[name].iloc[copies]).isna().any():
            samples.loc[copies, name] = values.groupby(same_row).bfill()
    return samples.drop(index=repeats), len(repeats)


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
