"""Join the readers' parts into one table: duplicates, whole traffic or selection, lanes and sites."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np
import pandas as pd

from lcstudy.errors import InputError
from lcstudy.io.checks import check_units, drop_duplicates, holds_every_vehicle
from lcstudy.io.part import Part
from lcstudy.trajectories import SELECTION, Recording, Site, Trajectories, join, tabulate


def assemble(parts: list[Part], notes: list[str]) -> Trajectories:
    """Files may split a recording or overlap. ``parts`` is emptied on the way, to free its memory."""
    by_recording: dict[str, list[Part]] = defaultdict(list)
    while parts:
        by_recording[parts[-1].recording].insert(0, parts.pop())
    recordings, tables, duplicates = {}, {}, 0
    for name in sorted(by_recording):
        pieces = by_recording.pop(name)
        samples, dropped = _join_parts(pieces, notes)
        duplicates += dropped
        # Whether it is all the traffic is a fact about a recording, so a selection beside it is another one.
        for selection in np.unique(samples["selection"]):
            rows = (
                samples if samples["selection"].nunique() == 1 else samples[samples["selection"] == selection]
            )
            recording, table = _finish(pieces[rows["file"].iloc[0]], rows, bool(selection), notes)
            recordings[recording.name], tables[recording.name] = recording, table
    rows = join(tables)
    return Trajectories(
        rows, dict(sorted(recordings.items())), duplicates_dropped=duplicates, notes=tuple(notes)
    )


def _join_parts(parts: Sequence[Part], notes: list[str]) -> tuple[pd.DataFrame, int]:
    first, files = parts[0], [part.file.name for part in parts]
    for part in parts:
        if abs(part.time_step / first.time_step - 1) > 1e-3 or _simulated(part) != _simulated(first):
            raise InputError(
                f"{part.file.name}: it holds {first.recording}, as does {first.file.name}, but at another frame "
                "rate or as simulated traffic; read them apart"
            )
    text_ids = not all(pd.api.types.is_numeric_dtype(part.samples["vehicle"]) for part in parts)
    alike = defaultdict(list)  # files with the same columns may be pieces of one whole
    for number, part in enumerate(parts):
        samples = part.samples.rename_axis("line").reset_index().assign(file=np.int32(number))
        part.samples = part.samples.iloc[:0].copy()
        alike[tuple(samples.columns), part.file.description.every_vehicle].append(
            samples.astype({"vehicle": str}) if text_ids else samples
        )

    groups, duplicates = [], 0
    for (_, stated), pieces in alike.items():
        samples, dropped = drop_duplicates(pieces, files)
        pieces.clear()
        if not parts[samples["file"].iloc[0]].simultaneous:
            whole, evidence = False, "its vehicles are not sampled at the same instants, so it yields no gaps"
        elif stated is not None:
            whole, evidence = stated, f"its description says every_vehicle = {str(stated).lower()}"
        else:
            whole, evidence = holds_every_vehicle(samples)
        notes.append(f"{first.recording}{SELECTION * (not whole)}: {evidence}")
        groups.append(samples.assign(selection=not whole))
        duplicates += dropped
    # A row held both by the whole traffic and by a selection stays with the whole.
    groups.sort(key=lambda group: (group["selection"].iloc[0], -group.shape[1]))
    samples, dropped = drop_duplicates(groups, files) if len(groups) > 1 else (groups[0], 0)
    return samples, duplicates + dropped


def _finish(
    part: Part, samples: pd.DataFrame, selection: bool, notes: list[str]
) -> tuple[Recording, pd.DataFrame]:
    name, given = part.recording + SELECTION * selection, part.file.description
    lanes = samples.get("lane", pd.Series(np.nan, samples.index))
    if inferred := bool(lanes.isna().any() and part.infer_lanes):
        assert part.infer_lanes
        lanes = lanes.where(
            lanes.notna(), part.infer_lanes(samples["along"].to_numpy(), samples["across"].to_numpy())
        )
        notes.append(f"{name}: no lane ids, so lanes are inferred from lateral position")
    samples = samples.assign(lane=lanes.astype(np.int64))
    if given.vehicle_length:
        samples["length"] = samples.get("length", lanes * np.nan).fillna(given.vehicle_length)
    for column in ("speed", "length"):
        empty = int(samples[column].isna().sum()) if column in samples else len(samples)
        if empty and not (selection and column == "length"):
            outcome = "it is taken from positions" if column == "speed" else "their gaps are unknown"
            notes.append(f"{name}: {empty:,} row(s) have no {column}, so {outcome}")

    recording = Recording(
        name, _site(part, samples), part.time_step, not selection, inferred, _simulated(part)
    )
    rows = tabulate(samples, recording)
    check_units(rows, recording, part.file.name)
    if jumps := rows["track"].iloc[-1] + 1 - rows["vehicle"].nunique():
        notes.append(f"{name}: tracks are cut at {jumps:,} jump(s) in time")
    return recording, rows


def _site(part: Part, samples: pd.DataFrame) -> Site:
    centres = dict(part.lane_centres or {})
    if unknown := set(samples["lane"].unique()) - set(centres):
        medians = samples.groupby("lane")["across"].median()
        centres |= {int(lane): float(medians[lane]) for lane in unknown}
    main = part.file.description.main_lanes or part.main_lanes or centres
    left_to_right = sorted(centres, key=lambda lane: (centres[lane], lane))
    return Site(
        part.site,
        {lane: centres[lane] for lane in left_to_right},
        tuple(lane for lane in left_to_right if lane in main),
    )


def _simulated(part: Part) -> bool:
    return part.simulated or part.file.description.simulated
