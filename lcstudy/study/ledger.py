"""One run's entries against the numbers that a paper prints."""

from collections.abc import Mapping
from math import isnan, nan

import pandas as pd

from lcstudy.io.official import official_recordings
from lcstudy.published import Paper, at_site
from lcstudy.study import claims
from lcstudy.study.claims import Estimate
from lcstudy.style import rounded
from lcstudy.trajectories import Trajectories


class Ledger:
    def __init__(self, paper: Paper, roads: Mapping[str, Trajectories], data_name: str) -> None:
        self.paper, self._sites, self.data_name = paper, list(roads), data_name
        self._simulated = any(road.simulated for road in roads.values())
        self._official = {name for road in roads.values() for name in official_recordings(road)}
        self._claims: dict[str, tuple[Estimate, str, str, str]] = {}  # ours, data, verdict, note

    def published(self, key: str, site: str | None = None) -> float:
        """The paper's value, or the limit that stands in for it; NaN if it gives none for that site."""
        if site is None:
            return self.paper.claims[key].bound
        claim = self.paper.claims.get(at_site(key, site))
        return claim.bound if claim else nan

    def claim(
        self,
        key: str,
        ours: float | Mapping[str, float],
        *,
        site: str | None = None,
        measured_at: str | None = None,
        simulated: bool = False,
        note: str = "",
    ) -> None:
        """Enter our result, a number or a row of `bootstrap`, against the paper's.

        Give ``site`` for a number that the paper prints once per site, ``measured_at`` for a statement about
        all its sites that one is used to test, and ``simulated`` for a result that comes from made-up data
        whatever the data set is.
        """
        if site is not None:
            key = at_site(key, site)
            if key not in self.paper.claims:  # a mistyped key still shows: `finish` misses the right one
                return
        claim = self.paper.claims[key]
        estimate = Estimate(**dict(ours)) if isinstance(ours, Mapping | pd.Series) else Estimate(float(ours))
        place = claim.site or measured_at
        needed = {place} if place else set(self.paper.periods or self.paper.sites)
        verdict, reason = claims.judge(
            claim,
            estimate,
            simulated=simulated or self._simulated,
            complete=bool(needed) and needed <= self._official,
        )
        own = [claim.site] if claim.site else self.paper.sites
        elsewhere = own and not set(own) & set([measured_at] if measured_at else self._sites)
        if elsewhere and verdict != "untested" and not claim.own_input:
            verdict = "untested"
            reason = f"Ours is from another road; needs trajectories from {' or '.join(own)}."
        data = "paper's own input" if claim.own_input else "simulated" if simulated else self.data_name
        self._claims[key] = estimate, data, verdict, f"{reason} {note}".strip()

    def claim_across(
        self, key: str, values: Mapping[str, float], *, site: str, n: int, note: str = ""
    ) -> None:
        """Enter the first of several equally good ``values``, and give no verdict unless they all earn the same."""
        if at_site(key, site) not in self.paper.claims:
            return
        values, verdicts = {way: value for way, value in values.items() if not isnan(value)}, set()
        listed = "; ".join(f"{rounded(value)} {way}" for way, value in values.items())
        self.claim(key, nan, site=site)
        for value in reversed(values.values()):
            self.claim(key, {"value": value, "n": n}, site=site)
            verdicts.add(self.verdict(at_site(key, site)))
        if verdicts & {"differs", "reproduced", "consistent"}:
            ours, data, verdict, reason = self._claims[at_site(key, site)]
            self._claims[at_site(key, site)] = (
                ours,
                data,
                verdict,
                f"{reason} Ours is {listed}. {note}".strip(),
            )
        if len(verdicts) > 1:
            self.untested(
                at_site(key, site),
                f"The verdict would turn on a choice or on chance: {listed}. {note}".strip(),
            )

    def claim_together(self, results: pd.DataFrame, *, p: float, what: str) -> None:
        """Enter rows as `claim_each` does, for the parts of one thing, ``what``. They share one verdict.

        Their separate intervals do not count: ``p`` is the joint test of the published values against ours.
        """
        close = all(self.within_tolerance(key, value) for key, value in results["value"].items())
        self.claim_each(results)
        for key in results.index:
            ours, data, verdict, _ = self._claims[key]
            if verdict == "untested":
                continue
            complete = set(self.paper.periods or self.paper.sites) <= self._official
            note = f"Judged with the rest of {what}: p {'< 0.001' if p < 0.001 else f'= {p:.3f}'} in a joint test."
            if close or (p >= 0.05 and not complete):
                self._claims[key] = ours, data, "reproduced" if complete else "consistent", note
            else:
                self._claims[key] = ours, data, "differs", f"{note} {self.paper.claims[key].why}".strip()

    def untested(self, key: str, reason: str) -> None:
        """Give no verdict on a claim. A value that was entered for it stays in the ledger."""
        ours = self._claims[key][0] if key in self._claims else Estimate(nan)
        self._claims[key] = ours, self.data_name, "untested", reason

    def verdict(self, key: str) -> str:
        """The verdict on a claim that has been entered."""
        return self._claims[key][2]

    def within_tolerance(self, key: str, ours: float) -> bool:
        return abs(ours - self.published(key)) <= self.paper.claims[key].tolerance

    def claim_each(self, results: pd.DataFrame, *, measured_at: str | None = None) -> None:
        """Enter every row of a `bootstrap` result whose index holds the claims' ids."""
        for key, result in results.iterrows():
            self.claim(key, result, measured_at=measured_at)

    def table(self, missing: str) -> pd.DataFrame:
        """The rows of ``claims.csv``. ``missing`` says why claims were left open, which is an error without it."""
        rows = []
        for key, claim in self.paper.claims.items():
            if key in self._claims:
                ours, data, verdict, note = self._claims[key]
            else:
                absent = claim.site and claim.site not in self._sites
                note = claim.untestable or (f"Needs trajectories from {claim.site}." if absent else missing)
                if not note:
                    raise RuntimeError(
                        f"{self.paper.name}: the notebook neither tested {key!r} nor said why not"
                    )
                ours, data, verdict = Estimate(nan), self.data_name, "untested"
            description = claim.description + (f" ({claim.site})" if claim.site else "")
            row = {"id": key, "description": description, "data": data, "verdict": verdict, "note": note}
            rows.append(vars(claim) | vars(ours) | row | {"ours": ours.value})
        return pd.DataFrame(rows, columns=claims.COLUMNS).astype({"n": "Int64"})
