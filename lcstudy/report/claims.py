"""The rules that turn a published number and ours into a verdict."""

from dataclasses import dataclass
from math import isfinite, nan

from lcstudy.published import Published

COLUMNS = [
    "id",
    "source",
    "description",
    "published",
    "ours",
    "low",
    "high",
    "unit",
    "n",
    "data",
    "verdict",
    "note",
]
VERDICTS = ["reproduced", "consistent", "differs", "untested"]
FEWEST_VEHICLES = 20  # below this, an interval resampled by vehicle is itself unreliable


@dataclass(frozen=True)
class Estimate:
    """Our value, its 95% interval, and the number of vehicles behind it."""

    value: float
    low: float = nan
    high: float = nan
    n: float = nan


def judge(claim: Published, ours: Estimate, *, simulated: bool, complete: bool) -> tuple[str, str]:
    """The verdict and its note. ``complete`` says that the data is the paper's whole input."""
    if not isfinite(ours.value):
        return "untested", "The data gave no value; more vehicles are needed."
    if not claim.own_input:
        if simulated:
            return (
                "untested",
                "Simulated traffic cannot test an empirical claim; real trajectories are needed.",
            )
        if ours.n < FEWEST_VEHICLES:
            return "untested", f"Only {ours.n:.0f} vehicle(s); at least {FEWEST_VEHICLES} are needed."
        if claim.whole and not complete:
            return "untested", "Only the paper's complete data set can test this."

    exact = claim.own_input or complete
    inside = ours.low <= claim.published <= ours.high
    if claim.relation == "equal":
        close = abs(ours.value - claim.published) <= claim.tolerance * (1 + 1e-9)
        holds = close or (inside and not exact)
        note = "Inside our interval." if holds and not close else f"Tolerance {claim.tolerance:g}."
    else:
        note = f"Holds if ours is {claim.relation} {claim.published:g}."
        if inside:
            return "untested", f"{note} Our interval lies on both sides; more vehicles are needed."
        holds = ours.value > claim.published if claim.relation == "above" else ours.value < claim.published
    if holds:
        return "reproduced" if exact else "consistent", note
    partial = "" if exact else " The data is not the paper's complete input."
    return "differs", f"{note}{partial} {claim.why or 'The cause is not known.'}"
