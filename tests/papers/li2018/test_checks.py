"""Each made road holds what it says, by a measure other than the one that it checks."""

from functools import cache

import numpy as np
import pandas as pd
import pytest
from made_up import changing_road

from lcstudy.controls import CLOCK
from lcstudy.lane_changes import WINDOW, find_lane_changes
from lcstudy.papers.li2018 import checks, measures, smoothing, steering

TIME = np.linspace(-15, 15, 301)


@cache
def road(count=30):
    paths = np.tile(1.8 * (1 - np.tanh(TIME / 1.5)), (count, 1))
    made = changing_road(paths, np.linspace(7, 17, count), wander=0.002, keepers=count)
    made.rows.loc[made.rows["track"] >= 1.5 * count, ["across", "lane"]] += [
        3.6,
        1,
    ]  # both lanes have traffic
    return made


def sample_of(made):
    return measures.paths_of(made, find_lane_changes(made).events)[0]


def test_drivers_on_the_line_and_at_one_distance_are_fitted_the_papers_slope_apart(monkeypatch):
    monkeypatch.setattr(checks, "SCATTER", 0)
    made = [checks.preview_drivers(road(), 0, one_distance=level) for level in (False, True)]
    lines = np.array([measures.Steered(sample_of(each), {"cutoff": 1.0}).line for each in made])
    assert lines[0, 0] - lines[1, 0] == pytest.approx(measures.published_line()[0], abs=0.3)
    np.testing.assert_allclose(lines @ [12, 1], measures.published_line() @ [12, 1], rtol=0.1)


@pytest.mark.parametrize(("level", "slope"), [(True, 0), (False, measures.published_line()[0])])
def test_the_slope_is_as_declared_even_where_short_previews_are_unsteady(monkeypatch, level, slope):
    driven, drive = [], checks.drive

    def noted(speed, factors, **options):
        driven.append((speed, factors.preview))
        return drive(speed, factors, **options)

    monkeypatch.setattr(checks, "drive", noted)
    events = pd.DataFrame({"speed": np.repeat([10.0, 27.0, 35.0], 100)})
    checks.driven_shares(events, np.random.default_rng(0), one_distance=level)
    assert np.polyfit(*np.transpose(driven), 1)[0] == pytest.approx(slope, abs=0.2)


def test_a_higher_gain_gets_under_way_sooner():
    events = pd.DataFrame({"speed": np.repeat([6.0, 12.0, 18.0], 20)})

    def lead(**manner):
        """The seconds from the first movement to the crossing, at each speed."""
        shares = checks.driven_shares(events, np.random.default_rng(0), **manner)
        return -np.median(CLOCK[(shares > 1e-9).argmax(axis=1)].reshape(3, -1), axis=1)

    assert (lead(constant_gain=True) < lead() - 0.5).all()
    slow, _, fast = lead(gain_power=1.5) - lead()
    assert fast < 0 < slow


def test_a_pause_is_on_the_line_and_lasts_as_long_as_asked():
    paths = sample_of(checks.pausing_drivers(road(), 0, half=3, pause=2)).paths
    still = (np.abs(paths - 1.8) < 0.2) & (np.abs(np.gradient(paths, WINDOW, axis=1)) < 0.1)
    assert np.median(still.sum(axis=1)) / 10 == pytest.approx(2.5, abs=0.5)


def test_speeding_up_leaves_the_sideways_motion_and_the_road_given():
    before, fast = road().rows.copy(), checks.sped_up(road(), 0, times=2).rows
    pd.testing.assert_frame_equal(road().rows, before)
    assert fast["across"].equals(before["across"])
    np.testing.assert_allclose(np.diff(fast["along"][:50]) / 0.1, 2 * before["speed"][:49])


def test_a_road_with_no_lane_change_is_left_as_it_is():
    keepers = changing_road(np.zeros((3, 301)), [12])
    assert checks.preview_drivers(keepers, 0).rows.equals(keepers.rows)


# Copies are matched above 0.5 Hz and fall short below it. Lane keeping alone has about half the roughness.
@pytest.mark.parametrize(("made_by", "within"), [("planting", 0.15), ("copying", 0.3)])
def test_made_changes_are_as_rough_as_the_real_ones(excerpt, made_by, within):
    def roughness(paths):
        missed = paths - steering.smooth(paths.T, cutoff=0.35)[0, ::2].T
        return np.median(missed[:, np.abs(WINDOW) <= 5].std(axis=1))

    def whole(site):
        sample, kept = measures.paths_of(site, smoothing.events_of(site))
        return sample.where(kept)

    real = whole(site := excerpt.at_sites("US-101"))
    if made_by == "planting":
        made = whole(checks.preview_drivers(site, 0)).paths
    else:
        made = smoothing.as_recorded(0 * real.paths, real.crossing_speeds, site, like=real.paths)
    assert roughness(made) == pytest.approx(roughness(real.paths), rel=within)
