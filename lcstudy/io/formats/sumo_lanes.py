"""From SUMO's lanes, which each edge numbers afresh from its right, to lanes that run the length of the road.

No network file is needed: the vehicles that pass from one edge to the next show which lane leads into which.
"""

import numpy as np
import pandas as pd

RAMP_LANES = 100  # added to the id of a ramp's lane that leads straight into a main lane, or out of one
RARE = 0.03  # of the vehicles that pass between two edges


def through_lanes(rows: pd.DataFrame) -> tuple[pd.Series, pd.Series, set[int]]:
    """Each row's lane, whether it is on an edge of the main line, and the main lanes.

    ``rows`` has vehicle, edge and index, in track order. The ids are those of the main line's first edge.
    """
    vehicle, junction = rows["vehicle"], rows["edge"].str.startswith(":")
    if junction.all():
        return rows["index"], junction, set(rows["index"].tolist())
    passes = _passes(rows[~junction])
    main_line = _main_line(rows[~junction], passes)
    # An edge that no vehicle enters or leaves cannot be told to be a ramp.
    ramps = {*passes["before"], *passes["after"]} - set(main_line)
    edge = rows["edge"].mask(junction).groupby(vehicle)
    ramp = edge.ffill().isin(ramps) | edge.bfill().isin(ramps)  # with the junctions at its ends

    links = pd.concat([_links(passes, ramps), _links(_passes(rows[~ramp]), ramps)])
    offsets = _offsets(links, [*main_line, *rows["edge"].unique()])
    lane = (rows["index"] + rows["edge"].map(offsets)).mask(junction & ramp)
    lane = lane.groupby(vehicle).ffill().groupby(vehicle).bfill().astype(np.int64)
    # Two lanes may fork into one of an exit's, and taking either is no lane change.
    entering = (
        ramp
        & ~junction
        & (lane.groupby(vehicle).cumcount() > 0)
        & edge.ffill().groupby(vehicle).shift().isin(main_line)
    )
    lane -= lane.diff().where(entering).groupby(vehicle).ffill().where(ramp).fillna(0).astype(np.int64)

    main_lanes = set(lane[rows["edge"].isin([main_line[0], main_line[-1]])].unique().tolist())
    return lane.mask(ramp & lane.isin(main_lanes), lane + RAMP_LANES), ~ramp & ~junction, main_lanes


def carried_over(rows: pd.DataFrame) -> pd.Series:
    """The rows at which the road itself puts a vehicle in another ``lane``: at a fork, or where two lanes merge.

    Such a lane begins or ends in a junction: it is seen there, but not on one of the two edges beside it.
    """
    junction, lane = rows["edge"].str.startswith(":"), rows["lane"]
    edge = rows["edge"].mask(junction).groupby(rows["vehicle"])
    before, after = edge.ffill().groupby(rows["vehicle"]).shift(), edge.bfill()
    on_edge = set(rows[["edge", "lane"]].drop_duplicates().itertuples(index=False, name=None))
    between = set(zip(before[junction], after[junction], lane[junction], strict=True))
    previous, carried = lane.groupby(rows["vehicle"]).shift(), pd.Series(False, rows.index)
    for row in rows.index[(lane != previous) & previous.notna() & (rows["edge"] != rows["edge"].shift())]:
        first, second, old, new = before[row], after[row], previous[row], lane[row]
        forks = (first, second, new) in between and (first, new) not in on_edge
        carried[row] = forks or ((first, second, old) in between and (second, old) not in on_edge)
    return carried


def _passes(rows: pd.DataFrame) -> pd.DataFrame:
    """Each passage of a vehicle from one edge to another, and by how much its lane's index grows."""
    onward = (rows["vehicle"] == rows["vehicle"].shift()) & (rows["edge"] != rows["edge"].shift())
    outer = rows["index"] <= rows.groupby("edge")["index"].transform("max") / 2
    table = {
        "before": rows["edge"].shift(),
        "after": rows["edge"],
        "growth": rows["index"].diff(),
        "outer": outer,
    }
    return pd.DataFrame(table)[onward]


def _links(passes: pd.DataFrame, ramps: set[str]) -> pd.DataFrame:
    """For each two edges, busiest first, the growth of the index for a vehicle that keeps its lane."""
    links = []
    for (before, after), each in passes.groupby(["before", "after"]):
        shares = each["growth"].value_counts(normalize=True)
        growth = shares.index[0]
        # From a ramp, most may change lane in the very step in which they enter.
        if before in ramps and after not in ramps:
            usual = shares.index[shares > RARE]
            growth = usual.min() if each["outer"].mean() >= 0.5 else usual.max()
        links.append((before, after, len(each), int(growth)))
    table = pd.DataFrame(links, columns=["before", "after", "vehicles", "growth"])
    return table.sort_values("vehicles", ascending=False, kind="stable")


def _main_line(rows: pd.DataFrame, passes: pd.DataFrame) -> list[str]:
    """The edges in order: from the busiest, the way that most vehicles come and go."""
    pairs = passes[["before", "after"]].value_counts().index
    line = [rows.groupby("edge")["vehicle"].nunique().idxmax()]
    while found := [after for before, after in pairs if before == line[-1] and after not in line]:
        line.append(found[0])
    while found := [before for before, after in pairs if after == line[0] and before not in line]:
        line.insert(0, found[0])
    return line


def _offsets(links: pd.DataFrame, edges: list[str]) -> dict[str, int]:
    """What to add to each edge's indexes. It spreads from the first of ``edges``, over the earliest links first."""
    offsets: dict[str, int] = {}
    waiting = list(links.itertuples())
    for edge in edges:
        if edge in offsets:
            continue
        offsets[edge] = 0
        while link := next(
            (each for each in waiting if (each.before in offsets) != (each.after in offsets)), None
        ):
            if link.before in offsets:
                offsets[link.after] = offsets[link.before] - link.growth
            else:
                offsets[link.before] = offsets[link.after] + link.growth
    return offsets
