"""Small made-up data sets for the tests."""

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.ndimage import gaussian_filter1d

from lcstudy.io.formats.ngsim import ORIGINAL_ORDER
from lcstudy.numerics.stats import Resampling
from lcstudy.study import findings
from lcstudy.trajectories import Recording, Site, Trajectories, tabulate

US101_0750, US101_0820 = 1118846978900, 1118848757000
SITE = Site("road", {1: 1.8, 2: 5.4, 3: 9.0, 4: 12.6, 5: 12.6}, (1, 2, 3))  # 4 and 5 are one ramp lane


def ngsim_track(vehicle, lanes, *, start=100.0, first_frame=1, origin=US101_0750, **columns):
    """A vehicle at 40 ft/s, in the given lane at each frame, in NGSIM's columns and units."""
    lanes, steps = np.array(lanes), np.arange(len(lanes))
    frames = first_frame + steps
    values = {
        "Vehicle_ID": vehicle,
        "Frame_ID": frames,
        "Total_Frames": len(lanes),
        "Global_Time": origin + 100 * frames,
        "Local_X": 12.0 * lanes - 6.25,
        "Local_Y": start + 4.0 * steps,
        "v_Length": 15.0,
        "v_Width": 6.5,
        "v_Class": 2,
        "v_Vel": 40.0,
        "Lane_ID": lanes,
    }
    return pd.DataFrame(dict.fromkeys(ORIGINAL_ORDER, 0) | values | columns)


def ngsim_scene():
    """Vehicle 1 moves from lane 2 to lane 1 at frame 31, between vehicle 2 ahead and vehicle 3 behind."""
    inside = np.arange(60) >= 30
    tracks = [
        ngsim_track(1, 2 - inside, start=1000.0, Preceding=2 * inside, Following=3 * inside),
        ngsim_track(2, [1] * 60, start=1100.0, Following=np.where(inside, 1, 3), v_Length=20.0),
        ngsim_track(3, [1] * 60, start=950.0, Preceding=np.where(inside, 1, 2)),
    ]
    return pd.concat(tracks, ignore_index=True)


def traffic(lanes_by_vehicle, *, starts=None, time_step=0.1, every_vehicle=True):
    """Vehicles 5 m long at 10 m/s on SITE."""
    tracks = [
        pd.DataFrame({"vehicle": vehicle, "frame": range(len(lanes)), "lane": lanes}).assign(
            along=(starts or {}).get(vehicle, 0.0) + 10 * time_step * np.arange(len(lanes))
        )
        for vehicle, lanes in lanes_by_vehicle.items()
    ]
    samples = pd.concat(tracks).assign(recording="test", speed=10.0, length=5.0)
    recording = Recording("test", SITE, time_step, every_vehicle)
    rows = tabulate(samples.assign(across=samples["lane"].map(SITE.lane_centres)), recording)
    return Trajectories(rows, {"test": recording})


def road_of(along, across, lanes, *, speed=np.nan, time_step=0.1, name="test"):
    """A road that passes for US-101, from arrays with one row per vehicle."""
    vehicle, frame = np.indices(along.shape)
    columns = {
        "vehicle": vehicle,
        "frame": frame,
        "along": along,
        "across": across,
        "lane": lanes.astype(int),
    }
    samples = pd.DataFrame({key: values.ravel() for key, values in columns.items()})
    site = Site("US-101", {lane: 3.6 * (lane - 0.5) for lane in range(1, 7)}, (1, 2, 3, 4, 5))
    recording = Recording(name, site, time_step, True)
    samples = samples.assign(speed=np.broadcast_to(speed, along.shape).ravel(), length=5.0)
    return Trajectories(tabulate(samples, recording), {name: recording})


def outcome(finding, measure, road):
    """What the finding's own forks and rules make of a road, were its checks in order."""
    finding = replace(finding, incomparable={})  # a made-up road has nobody's filter
    analyses = findings.run_forks(finding, measure, road, Resampling())
    print(analyses.drop(columns="choice"))  # shown if the test fails
    checks = pd.DataFrame({"check": ["control", "planted"], "result": ["disagrees", "agrees"]})
    return findings.outcome_of(finding, analyses, checks)[0]


def changing_road(paths, speeds, *, wander=0.02, keepers=0, seed=0):
    """Vehicles that follow ``paths`` (m still to go, at 10 Hz) from lane 2 to lane 1, far apart, and lane keepers."""
    rng = np.random.default_rng(seed)
    across = 1.8 + np.vstack([paths, np.zeros((keepers, paths.shape[1]))])
    speeds = np.resize(speeds, len(across))[:, None]
    noise = gaussian_filter1d(rng.normal(size=across.shape), 8, mode="wrap")
    along = 5000 * np.arange(len(across))[:, None] + speeds * np.arange(across.shape[1]) / 10
    return road_of(along, across + wander * noise / noise.std(), 1 + (across > 3.6), speed=speeds)


def road_of_paths(*paths, **options):
    """Traffic with these lateral positions (m), in lanes of 3.6 m."""
    data = traffic({n: (path // 3.6 + 1).astype(int) for n, path in enumerate(paths)}, **options)
    data.rows["across"] = np.concatenate(paths)
    return data


def ramp_left(start, end):
    """30 s of lateral position, which crosses from lane 2 to lane 1 between these times."""
    return np.interp(np.arange(300) / 10, [start, end], [5.4, 1.8])
