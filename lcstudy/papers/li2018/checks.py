"""The roads on which the findings are checked: the real lane changes, made again by drivers whom we know."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from lcstudy import controls
from lcstudy.controls import CLOCK
from lcstudy.memo import in_memory
from lcstudy.numerics.s_curves import quintic
from lcstudy.papers.li2018.bicycle import SLOWEST
from lcstudy.papers.li2018.measures import published_line
from lcstudy.papers.li2018.preview import AT_ONCE, Factors
from lcstudy.papers.li2018.smoothing import FASTEST
from lcstudy.papers.li2018.steered import WIDTH, PreviewLaw, drive, steady_driver
from lcstudy.trajectories import Trajectories

SCATTER = 0.2  # of the preview about the line; the paper's D of 0.118 leaves room for about that


def preview_drivers(road: Trajectories, seed: int, **manner: Any) -> Trajectories:
    """Every lane change is steered by the paper's law, on its line unless the ``manner`` says otherwise."""
    return controls.replaced_moves(road, seed, move=partial(driven_shares, **manner))


def driven_shares(
    events: pd.DataFrame,
    rng: np.random.Generator,
    *,
    one_distance: bool = False,
    constant_gain: bool = False,
    gain_power: float = 0.0,
) -> np.ndarray:
    """A `controls.Move`. The gain takes 1 to 9 s to rise, where the paper's example takes 1 s or 4.7 s.

    With ``one_distance`` all look as far as the line has it at the median speed. The gain and its rate go as the
    speed to the ``gain_power``.
    """
    speeds, (slope, intercept) = events["speed"].clip(SLOWEST, FASTEST).round(1), published_line()
    law, usual = PreviewLaw(intercept, slope, SCATTER), speeds.median()

    def draw(preview: float, speed: float) -> Factors:
        drawn, growth = law.draw(speed, rng), (speed / usual) ** gain_power
        rate = AT_ONCE if constant_gain else growth * drawn.gain_rate
        return Factors(preview, rate, growth * drawn.gain, drawn.delay)

    # Where no driver drawn can hold the car, the change is a plain curve.
    shares = np.tile(quintic(CLOCK / 6 + 0.5), (len(events), 1))
    for share, speed in zip(shares, speeds, strict=True):
        # The preview is drawn once. Drawn until steady, it would be longer at high speed, and so have a slope.
        gains = partial(draw, law.draw(usual if one_distance else speed, rng).preview)
        if driver := steady_driver(speed, gains) or steady_driver(speed, gains, swing=0.5):
            share[:] = 1 - drive(speed, driver, times=CLOCK)[0] / WIDTH
    return shares


@in_memory
def one_curve(road: Trajectories, seed: int) -> Trajectories:
    """Every lane change is one symmetric curve of 6 s. Two findings and a figure share the road, and its fits."""
    return controls.replaced_moves(road, seed, move="quintic", seconds=6)


def pausing_drivers(road: Trajectories, seed: int, *, half: float, pause: float) -> Trajectories:
    """Every lane change is two moves of ``half`` seconds each, with a ``pause`` on the line between them."""
    shares = (quintic((CLOCK + pause / 2) / half + 1) + quintic((CLOCK - pause / 2) / half)) / 2
    return controls.replaced_moves(road, seed, move=lambda events, _: np.tile(shares, (len(events), 1)))


def sped_up(road: Trajectories, seed: int, *, times: float) -> Trajectories:
    """The same sideways motion at so many ``times`` the speed, where cars that handle differently part company."""
    columns = {name: times * road.rows[name].to_numpy() for name in ("along", "speed")}
    return controls.without_neighbours(controls.with_columns(road, **columns))
