"""Each made road has what it should, lacks what it should, and leaves the real one alone."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from made_up import changing_road, traffic

from lcstudy import controls, find_lane_changes
from lcstudy.lane_changes import WINDOW, windows
from lcstudy.numerics import road_noise, s_curves

TIME = np.arange(-200, 201) / 10
CHANGES = 30
MAKERS = [
    controls.shuffled_speeds,
    controls.replaced_moves,
    controls.moved_lane_keepers,
]


@pytest.fixture(scope="module")
def road():
    """Changes that start abruptly and end slowly, and keepers of both lanes."""
    paths = np.tile(3.6 * np.exp(-np.maximum(TIME + 1, 0) / 1.5), (CHANGES, 1))
    keepers = np.full((2 * CHANGES, len(TIME)), 3.6)
    return changing_road(np.vstack([paths, keepers]), np.linspace(10, 30, CHANGES), keepers=CHANGES)


def paths_of(road):
    events = find_lane_changes(road).events
    return events, windows(road, events["row"], "across", WINDOW)


@pytest.mark.parametrize("make", MAKERS)
def test_a_made_road_is_seeded_keeps_the_count_of_changes_and_spares_the_real_one(road, make):
    before = road.rows.copy()
    made = make(road, 3)
    pd.testing.assert_frame_equal(road.rows, before)
    pd.testing.assert_frame_equal(made.rows, make(road, 3).rows)
    assert not made.rows.equals(before)
    assert len(find_lane_changes(made).events) == CHANGES


@pytest.mark.parametrize("make", MAKERS)
@settings(max_examples=8)
@given(st.lists(st.lists(st.sampled_from([1, 2]), min_size=1, max_size=4), min_size=1, max_size=3))
def test_any_thin_road_gives_a_road(make, stays):
    road = traffic({number: np.repeat(lanes, 60) for number, lanes in enumerate(stays)}, time_step=0.04)
    rows = make(road, 0).rows
    assert np.isfinite(rows[["along", "across", "speed"]]).all(axis=None)
    assert rows["track"].is_monotonic_increasing
    assert (rows.groupby("track")["frame"].diff().dropna() == 1).all()


def test_shuffling_keeps_the_paths_and_the_set_of_speeds(road):
    made = controls.shuffled_speeds(road, 0)
    ours, theirs = (each.rows.groupby("track")["speed"].mean() for each in (made, road))
    assert made.rows["across"].equals(road.rows["across"])
    assert sorted(ours) == pytest.approx(sorted(theirs))
    assert abs(ours.corr(theirs)) < 0.3
    assert (10 * made.rows.groupby("track")["along"].diff()).dropna().to_numpy() == pytest.approx(
        np.repeat(ours.to_numpy(), len(TIME) - 1)
    )


@pytest.mark.parametrize("make", [controls.replaced_moves, controls.moved_lane_keepers])
@pytest.mark.parametrize(("move", "seconds"), [("quintic", 5), ("ramp", 8)])
def test_the_planted_move_is_recovered_at_the_real_speeds(road, make, move, seconds):
    events, paths = paths_of(make(road, 0, move=move, seconds=seconds))
    fits = [s_curves.fit(getattr(s_curves, move), WINDOW, path) for path in paths]
    assert np.median([fit.duration for fit in fits]) == pytest.approx(seconds, rel=0.03)
    assert np.median([fit.first - fit.last for fit in fits]) == pytest.approx(3.6, rel=0.03)
    assert paths[:, 100] == pytest.approx(3.6, abs=0.2)  # it is at the line when its lane id switches
    assert events["speed"].mean() == pytest.approx(20, abs=1)


def test_lane_keepers_take_the_place_of_the_real_changers(road):
    assert find_lane_changes(controls.moved_lane_keepers(road, 0)).events["vehicle"].min() >= CHANGES


def test_a_planted_move_goes_through_the_roads_own_filter(excerpt):
    def peak_speed(site):
        made = controls.moved_lane_keepers(excerpt.at_sites(site), 0, move="ramp", seconds=0.5)
        events, paths = paths_of(made)
        widths = np.abs(paths[:, 105] - paths[:, 95]) / events["lane_width"]
        return np.nanmedian(widths)  # lanes a second, about the crossing

    assert road_noise.moving_average_of(excerpt.at_sites("I-294")) == 3.5
    assert peak_speed("I-294") == pytest.approx(1 / 3.5, rel=0.1)
    assert peak_speed("US-101") == pytest.approx(1, rel=0.1)
