"""The paper's I-80 numbers, on I-80 lane keepers that someone else selected from NGSIM.

The file is from the repository durraniu/R_workshop_materials_NGSIM_data. Its positions are rounded to a centimetre,
which spoils log speeds and the share of zero velocities, so those are left out.
"""

from functools import partial
from pathlib import Path

import pandas as pd
from matplotlib.figure import Figure

from lcstudy.io.files import find_files
from lcstudy.io.read import read_files
from lcstudy.numerics.stats import Resampling, bootstrap
from lcstudy.papers.delpiano2021 import checks, measures
from lcstudy.papers.delpiano2021 import lane_discipline as ld
from lcstudy.published import at_site, read_paper
from lcstudy.trajectories import FOOT, Trajectories

FILE = "layouts/i80_lane_keepers_metres.csv.gz"
LANE_WIDTH = 12 * FOOT
SLIDES = 19  # draws of the control
_intervals = partial(bootstrap, resamples=100)


def results(path: Path) -> dict[str, pd.DataFrame | Figure]:
    road = read_files(find_files([path]))
    original = ld.lane_keeping_samples(road)[0]
    # The file names no site, so its lanes were centred on its traffic. The notebook's are nominal.
    original["position"] += original["centre"] - LANE_WIDTH * (original["lane"] - 0.5)
    corrected = ld.remove_bias(original)

    spreads = pd.concat(
        [
            _intervals(original[["track", "lane", "along", "position", "velocity"]], _positions),
            _intervals(corrected, _corrected_spreads),
        ]
    )
    slopes = [_slopes(original, ""), _slopes(corrected, "_corrected"), _intervals(corrected, _residual)]
    accelerations = _beside_paper(pd.concat(slopes))
    chance = {"quantity": ["The same change with the tracks slid along the road"], "unit": "m"}
    chance_row = pd.DataFrame(chance).assign(**_change_by_chance(road), n=spreads["n"].iloc[0])
    table = _beside_paper(spreads).sort_index(key=lambda keys: keys == "bias_over_70m", kind="stable")
    return {
        "i80_factor_of_two.csv": accelerations.assign(
            ratio=accelerations["published"] / accelerations["ours"]
        ).reset_index(drop=True),
        "i80_lane_keepers.csv": pd.concat([table, chance_row], ignore_index=True),
        "i80_findings.csv": _findings(road),
    }


def _findings(road: Trajectories) -> pd.DataFrame:
    """The paper's conclusions but the one on log speed, each with one draw of its control and of its planting."""
    rows, resampling = [], Resampling()
    for key, finding in read_paper("delpiano2021").findings.items():
        if finding.asked_by != "paper" or key == "calm_and_sudden":
            continue
        measure = partial(getattr(measures, key), resampling=resampling)
        row = {"measure": finding.measure, "unit": finding.unit, "limit": finding.limit, **measure(road)}
        if "uncorrected" in finding.forks:
            row["uncorrected"] = measure(road, corrected=False)["value"]
        control, planted = (
            measure(getattr(checks, check.road)(road, 0, **check.options))
            for check in filter(None, (finding.control, finding.planted))
        )
        rows.append(
            row | {"control": control["value"], "planted": planted["value"], "planted_low": planted["low"]}
        )
    return pd.DataFrame(rows).rename(columns={"value": "ours"})


def _beside_paper(found: pd.DataFrame) -> pd.DataFrame:
    """``found`` is indexed by a claim's id, and after a comma by how ours was measured."""
    claims, rows = read_paper("delpiano2021").claims, []
    for key in found.index:
        name, comma, how = key.partition(",")
        claim = claims[at_site(name, "I-80")]
        rows.append([claim.description + comma + how, claim.unit, claim.published])
    printed = pd.DataFrame(rows, found.index, ["quantity", "unit", "published"])
    return printed.join(found.rename(columns={"value": "ours"}))


def _positions(samples: pd.DataFrame) -> dict[str, float]:
    found = ld.metrics(samples["position"], samples["velocity"])
    kept = {name: found[name] for name in ("mean_position", "sdlp", "sd_velocity")}
    return kept | {"bias_over_70m": _largest_change(samples)}


def _corrected_spreads(samples: pd.DataFrame) -> dict[str, float]:
    found = ld.metrics(samples["position"], samples["velocity"])
    return {f"{name}_corrected": found[name] for name in ("sdlp", "sd_velocity")}


def _slopes(samples: pd.DataFrame, suffix: str) -> pd.DataFrame:
    def slopes(rows: pd.DataFrame) -> dict[str, float]:
        return {f"velocity_slope{suffix}": _slope(rows, "velocity")} | {
            f"position_slope{suffix}, {scheme}": _slope(ld.with_difference(rows, scheme), "position")
            for scheme in ("backward", "forward")
        }

    table = samples[["track", "position", "velocity", "acceleration"]]
    return _intervals(table.sort_values("velocity", kind="stable"), slopes)


def _residual(samples: pd.DataFrame) -> dict[str, float]:
    explained = sum(_slope(samples, name) * samples[name] for name in ("position", "velocity"))
    return {"residual_sd": (samples["acceleration"] - explained).std()}


def _slope(samples: pd.DataFrame, against: str) -> float:
    return ld.acceleration_line(samples, against)["slope"]


def _largest_change(samples: pd.DataFrame) -> float:
    return ld.camera_bias(samples).diff(round(checks.BEND / ld.BIAS_SPACING)).abs().max(axis=None)


def _change_by_chance(road: Trajectories) -> dict[str, float]:
    """The median and the range. The largest of many noisy changes is well above zero with no bias at all."""
    slid = filter(None, (checks.slid_tracks(road, seed) for seed in range(SLIDES)))
    changes = pd.Series([_largest_change(ld.lane_keeping_samples(each)[0]) for each in slid])
    return {"ours": changes.median(), "low": changes.min(), "high": changes.max()}
