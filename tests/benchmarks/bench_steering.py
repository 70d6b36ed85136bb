"""The four-factor fit: the compiled loop against the same search on solve_ivp."""

import numpy as np
from timing import report, timed

from lcstudy.methods import preview, steering
from lcstudy.methods.bicycle import VEHICLE_SETS
from lcstudy.simulate import PREVIEW_LAW
from lcstudy.simulate.steered import steered_window


def manoeuvres(count, cars):
    rng = np.random.default_rng(0)
    speeds = rng.uniform(5, 20, count)
    paths = [steered_window(v, PREVIEW_LAW.draw(v, rng)) + rng.normal(0, 0.01, 201).cumsum() for v in speeds]
    paths = steering.to_target_lane(np.array(paths), np.zeros(count, bool))
    found = [
        steering.recover(*each, car, knot_spacing=2)
        for car in cars
        for each in zip(paths, speeds, strict=True)
    ]
    return [each for each in found if each]


if __name__ == "__main__":
    from peers import errors_by_solve_ivp

    few = manoeuvres(4, [VEHICLE_SETS["SET1"]])
    ours, fast = timed(lambda: [preview.fit(each)["cost"] for each in few], repeats=2)
    theirs, slow = timed(lambda: [preview.fit(each, errors=errors_by_solve_ivp)["cost"] for each in few])
    report(
        "steering fit: times faster than on solve_ivp", slow / fast, at_least=50, detail=f"{len(few)} events"
    )
    report(
        "steering fit: largest difference in cost, %",
        100 * np.abs(np.divide(ours, theirs) - 1).max(),
        at_most=1,
    )
    fits, seconds = timed(lambda: preview.fit_all(manoeuvres(1027, VEHICLE_SETS.values())))
    detail = f"{len(fits)} fits in {seconds:.0f} s"
    report("1,027 events by 3 vehicles, in single solve_ivp fits", seconds / (slow / len(few)), detail=detail)
