"""No invented neighbours: each file's rows are vouched for separately."""

import numpy as np
import pandas as pd
import pytest
from made_up import US101_0820, ngsim_scene, ngsim_track

from lcstudy import find_lane_changes, from_dataframe, load

BARE = ["Vehicle_ID", "Frame_ID", "Global_Time", "Local_X", "Local_Y", "v_Length", "v_Vel", "Lane_ID"]
NEIGHBOURS = ["leader", "follower", "lead_gap", "lag_gap"]


def period(vehicles, *, every=4.7, **options):
    """Vehicles entering at the official rate of the 08:20 period, if their ids are consecutive."""
    tracks = [
        ngsim_track(
            int(vehicle),
            [1] * 30 + [1 + (vehicle % 7 == 0)] * 30,
            first_frame=int(every * vehicle),
            **options,
        )
        for vehicle in vehicles
    ]
    return pd.concat(tracks, ignore_index=True)


def save(folder, **tables):
    for name, table in tables.items():
        table.to_csv(folder / f"{name}.csv", index=False)
    return load(folder)


@pytest.mark.parametrize(
    ("vehicles", "every", "columns", "whole"),
    [
        (range(1, 200), 4.7, BARE, True),  # the first minutes
        (range(1, 600, 3), 4.7, BARE, False),  # a third of them
        (range(1, 100), 30, BARE, True),  # few, but none is missing
        (range(1, 200), 45, BARE, False),  # the whole period, thinned and renumbered
        (range(1, 600, 3), 4.7, [name for name in BARE if name != "Global_Time"], False),
    ],
)
def test_counts_and_ids_tell_a_sample_from_a_piece(vehicles, every, columns, whole):
    data = from_dataframe(period(vehicles, every=every, origin=US101_0820)[columns])
    assert [recording.every_vehicle for recording in data.recordings.values()] == [whole]
    assert whole or find_lane_changes(data).events[NEIGHBOURS].isna().all(axis=None)


@pytest.mark.parametrize("columns", [BARE, list(ngsim_scene())], ids=["other columns", "the same columns"])
def test_a_sample_beside_a_scene_does_not_merge_with_it(tmp_path, columns):
    sample = period(range(10, 400, 7), Preceding=9999)[columns]
    data = save(tmp_path, scene=ngsim_scene(), sample=sample)
    assert data.summary()["tracks"].to_dict() == {"us101-0750": 3, "us101-0750-selection": 56}
    assert find_lane_changes(data).events["leader"].dropna().tolist() == [2]


def test_a_vehicle_in_two_overlapping_files_is_one_track_with_gaps_only_where_the_traffic_is_whole(tmp_path):
    longer = ngsim_track(1, [2] * 30 + [1] * 90 + [2] * 40, start=1000.0, v_Acc=1.0)
    bystander = ngsim_track(9, [2] * 160, start=1200.0)
    bare = ["Vehicle_ID", "Frame_ID", "Global_Time", "Local_X", "Local_Y", "v_Acc"]
    scene = pd.concat([ngsim_scene(), ngsim_track(4, [2] * 160, start=1500.0)])
    scene = scene.drop(columns=["v_Acc", "Preceding", "Following"])
    data = save(tmp_path, scene=scene, selected=pd.concat([longer[40:], bystander])[bare])
    track = data.rows[data.rows["vehicle"] == 1]
    assert (len(track), track["track"].nunique(), data.duplicates_dropped) == (160, 1, 20)
    np.testing.assert_allclose(track["length"], 4.572)
    assert track["acceleration"].count() == 120
    np.testing.assert_array_equal(find_lane_changes(data).events["leader"].astype(float), [2, np.nan])


def test_the_real_samples_yield_no_neighbours(excerpt_folder):
    for name in ("us101-0750-sample.csv.gz", "us101-0820-sample.csv.gz"):
        events = find_lane_changes(load(excerpt_folder / name)).events
        assert len(events) > 100
        assert events[NEIGHBOURS].isna().all(axis=None)
