"""A notebook's link to the outside: its data, its figures and tables, its findings and its ledger of claims."""

import io
import json
import platform
import re
from collections.abc import Mapping
from dataclasses import asdict
from functools import cached_property
from importlib import metadata
from math import isnan, nan
from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt
import pandas as pd
from IPython.core.getipython import get_ipython
from IPython.display import HTML, DisplayHandle, Image, Markdown, display
from matplotlib.figure import Figure

from lcstudy import datasets
from lcstudy.cache import source_digest
from lcstudy.io.files import as_text
from lcstudy.io.official import official_recordings
from lcstudy.methods import stats
from lcstudy.published import at_site, read_paper
from lcstudy.report import claims, findings, findings_figure
from lcstudy.report.claims import Estimate
from lcstudy.report.style import (
    OTHER_COLOURS,
    POOLED,
    SIMULATED,
    SITE_COLOURS,
    rounded,
    stamp_figure,
    use_style,
)
from lcstudy.trajectories import Trajectories

# IPython prints a warning for the real SystemExit. This has the name that papermill takes for a clean stop, and
# a sentence for a traceback, so that in JupyterLab it only halts the cells below.
_QuietStop: type[BaseException] = type(
    "SystemExit", (Exception,), {"_render_traceback_": lambda _: ["The notebook stops here."]}
)


class Study:
    """One run of one paper's notebook. With no ``out`` folder, results are shown and not saved."""

    def __init__(
        self,
        paper: str,
        *,
        data: str | None = None,
        out: str | None = None,
        seed: int = 0,
        resamples: int = 200,
    ) -> None:
        use_style()
        self.paper, self.seed, self.resamples = read_paper(paper), seed, resamples
        data = data or datasets.best_on_disk()
        loaded = self._loaded = datasets.load(data)
        # The paper's own sites if any is present, else whatever there is.
        own = [site for site in self.paper.sites if site in loaded.sites]
        self.trajectories = loaded.at_sites(*own) if own else loaded
        self.data_name = datasets.short_name(data)
        if self.trajectories.simulated and self.data_name != "simulated":
            self.data_name += " (simulated)"
        self.stamp = SIMULATED * self.trajectories.simulated
        self._official = official_recordings(self.trajectories)
        self._out = Path(out) if out else None
        self._items: list[dict[str, str]] = []
        self._claims: dict[str, tuple[Estimate, str, str, str]] = {}
        self._missing = ""
        self._findings: dict[str, list[dict[str, Any]]] = {}
        self._forks: dict[str, pd.DataFrame] = {}
        self._news: list[str] = []
        self._scoreboard: list[DisplayHandle] = []
        self.resampling = stats.Resampling(seed, resamples)
        if self._out:
            self._out.mkdir(parents=True, exist_ok=True)

    @cached_property
    def roads(self) -> dict[str, Trajectories]:
        """Every site in the data, the paper's own first. The others can only show whether a result carries over."""
        sites = sorted(self._loaded.sites, key=lambda site: site not in self.paper.sites)
        return {site: self._loaded.at_sites(site) for site in sites}

    def colour(self, site: str | None = None) -> str:
        """A site's colour. With no site, that of the whole data set, which is grey if it pools several."""
        sites = list(self.trajectories.sites)
        if site is None and len(sites) > 1:
            return POOLED
        site, others = site or sites[0], [name for name in self._loaded.sites if name not in SITE_COLOURS]
        return SITE_COLOURS.get(site) or OTHER_COLOURS[others.index(site) % len(OTHER_COLOURS)]

    def interval(self, table: pd.DataFrame, statistic: stats.Statistics) -> pd.DataFrame:
        """`stats.bootstrap` by vehicle, with this run's seed and number of resamples."""
        return stats.bootstrap(table, statistic, resamples=self.resamples, seed=self.seed)

    def say(self, text: str) -> None:
        display(_markdown(text))

    def show(self, table: pd.DataFrame, *, digits: int = 3) -> None:
        """Display a table, rounded, without saving it."""
        text = table.astype(object).map(rounded, digits=digits)
        named = not isinstance(table.index, pd.RangeIndex)
        display(HTML(re.sub(r">\s+<", "><", text.to_html(index=named, border=0))))

    def describe_data(self) -> None:
        """Say what was loaded, and which of the paper's sites are absent."""
        data = self.trajectories
        absent = [site for site in self.paper.sites if site not in data.sites]
        self.say(
            f"This run uses **{self.data_name}**: {len(data.rows):,} rows of {data.tracks:,} tracks. "
            + ("**The traffic is simulated**, so it tests no empirical claim. " if data.simulated else "")
            + (f"Of the paper's sites, these are absent: {', '.join(absent)}." if absent else "")
        )
        for note in data.left_out:
            self.say(f"**{note}**")
        self.show(data.summary())
        if self.paper.findings and (
            others := [site for site in self._loaded.sites if site not in data.sites]
        ):
            self.say(f"The findings are also tried on {' and '.join(others)}, which the paper did not use.")

    def require(self, enough: object, otherwise: str) -> bool:
        """Whether the data supports a step. If not, say so, and give that reason for claims left open."""
        if not enough:
            self._missing = self._missing or otherwise
            self.say(f"*{otherwise}*")
        return bool(enough)

    def stop_unless(self, enough: object, otherwise: str) -> None:
        """End the notebook here if the data is too thin, leaving what is still open ``untested`` for that reason."""
        if not enough:
            self._missing = otherwise
            self.finish(f"**The notebook stopped early.** {otherwise}")
            raise (_QuietStop if get_ipython() else SystemExit)

    def figure(
        self, figure: Figure, number: int | None, name: str, caption: str, *, stamp: str | None = None
    ) -> None:
        """Show and save the paper's figure ``number``, or one of our own if that is None.

        ``stamp`` names what the figure is made from, if not from the data set.
        """
        plt.close(figure)
        title = f"Figure {number}" if number else "Extra figure"
        if not any(axes.has_data() or axes.texts for axes in figure.axes):
            self.say(f"*{title} is left out: the data cannot support it.*")
            return
        stem = f"fig{number:02}_{name}" if number else f"extra_{name}"
        display(Image(self._draw(figure, stem, self.stamp if stamp is None else stamp), alt=caption))
        self._caption(f"{stem}.png", title, caption)

    def table(
        self, table: pd.DataFrame, number: int | None, name: str, caption: str, *, stamp: str | None = None
    ) -> None:
        """Show and save the paper's table ``number``, or one of our own. ``stamp`` is as for a figure."""
        title = f"Table {number}" if number else "Extra table"
        if table.empty:
            self.say(f"*{title} is left out: the data cannot support it.*")
            return
        stamp = stamp if stamp is not None else self.stamp
        file = f"table{number:02}_{name}.csv" if number else f"extra_{name}.csv"
        self._save(table.assign(made_from=stamp) if stamp else table, file)
        self._caption(file, title, f"{caption} ({stamp}.)" if stamp else caption)
        self.show(table)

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
            simulated=simulated or self.trajectories.simulated,
            complete=bool(needed) and needed <= self._official,
        )
        own = [claim.site] if claim.site else self.paper.sites
        elsewhere = own and not set(own) & set([measured_at] if measured_at else self.trajectories.sites)
        if elsewhere and verdict != "untested" and not claim.own_input:
            verdict, reason = (
                "untested",
                f"Ours is from another road; needs trajectories from {' or '.join(own)}.",
            )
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

    def finding(self, key: str, measure: findings.Measure) -> pd.DataFrame:
        """Run a finding's ``measure`` on every road and through every fork, and say what comes of it.

        Returns the analyses, indexed by site and fork.
        """
        finding = self.paper.findings[key]
        runs = {
            site: findings.run_forks(finding, measure, road, self.resampling)
            for site, road in self.roads.items()
        }
        self._forks[key] = pd.concat(runs.values(), ignore_index=True).assign(id=key)
        self._findings[key] = [
            findings.row_of(
                finding, site, each, untested=claims.NOT_EMPIRICAL if self.roads[site].simulated else ""
            )
            for site, each in runs.items()
        ]
        self.say(findings.in_words(self._findings_table([key]), numbers=list(self.paper.findings)))
        return self._forks[key].set_index(["site", "fork"])

    def news(self, text: str) -> None:
        """Say something that the paper does not, and repeat it at the top and in the report if the data is real."""
        self.say(text)
        if not self.trajectories.simulated:
            self._news.append(text)

    def scoreboard(self) -> None:
        """Reserve a place for the findings and the count of verdicts, which `finish` fills in."""
        waiting = ["*The outcome appears here when the last cell has run.*"] + [""] * bool(
            self.paper.findings
        )
        places = [display(Markdown(text), display_id=True) for text in waiting]
        self._scoreboard = [place for place in places if place]  # a plain script has none

    def finish(self, remark: str = "") -> None:
        """Close the findings and the ledger, show them with any ``remark``, and save them with a record of the run."""
        ledger, found = self._ledger(), self._findings_table(list(self.paper.findings))
        forks = pd.concat([pd.DataFrame(), *self._forks.values()], ignore_index=True).reindex(
            columns=findings.FORK_COLUMNS
        )
        self._save(ledger, "claims.csv")
        summary = " ".join(filter(None, [claims.tally(ledger, self.data_name), remark]))
        opening: list[Markdown | Image] = [_markdown(summary)]
        if self.paper.findings:
            self._save(found, "findings.csv")
            self._save(forks.astype({"n": "Int64"}), "forks.csv")
            news = "\n- ".join(["**New here**\n", *self._news]) if self._news else ""
            words = findings.in_words(found, numbers=list(self.paper.findings))
            opening = [_markdown("\n\n".join([news, words, summary]))]
        if (forks["result"] != findings.THIN).any():
            figure = findings_figure.draw_findings(found, forks, self.colour)
            plt.close(figure)
            image = self._draw(figure, "extra_findings", SIMULATED if self._loaded.simulated else "")
            self._items.append(
                {"file": "extra_findings.png", "title": "Findings", "caption": findings_figure.CAPTION}
            )
            opening = [
                _markdown(f"{opening[0].data}\n\n*{findings_figure.CAPTION}*"),
                Image(image, alt=findings_figure.CAPTION),
            ]
        for place, content in zip(self._scoreboard, opening, strict=False):
            place.update(content)
        self.say(summary)
        if (measured := ledger["ours"].notna()).any():
            self.show(claims.for_reading(ledger[measured]))
        for doubt in claims.doubts(ledger):
            self.say(doubt)
        if self._out:
            record = json.dumps(self._record(), indent=1)
            (self._out / "run.json").write_text(record + "\n", encoding="utf-8")

    def _findings_table(self, keys: list[str]) -> pd.DataFrame:
        rows = []
        for key in keys:
            finding, found = self.paper.findings[key], self._findings.get(key)
            own = finding.sites or self.paper.sites
            if found is None:
                if self._findings and not self._missing:
                    raise RuntimeError(
                        f"{self.paper.name}: the notebook neither tested {key!r} nor said why not"
                    )
                reason = self._missing or "This notebook does not test it."
                found = [findings.row_of(finding, site, untested=reason) for site in self._loaded.sites]
            if own and not set(own) & set(self._loaded.sites):
                found = [
                    findings.row_of(finding, own[0], untested=f"Needs trajectories from {own[0]}."),
                    *found,
                ]
            rows += [
                row | {"id": key, "role": "replication" if row["site"] in own else "transfer"}
                for row in found
            ]
            for row in rows[
                -len(found) :
            ]:  # the value at one of the paper's sites is no value for its others
                if row["site"] in own and row["site"] not in finding.published:
                    row["published"] = nan
        numbers = dict.fromkeys(["ours", "low", "high"], float) | {"n": "Int64"}
        return pd.DataFrame(rows, columns=findings.COLUMNS).astype(numbers)

    def _ledger(self) -> pd.DataFrame:
        rows = []
        for key, claim in self.paper.claims.items():
            if key in self._claims:
                ours, data, verdict, note = self._claims[key]
            else:
                absent = claim.site and claim.site not in self.trajectories.sites
                note = claim.untestable or (
                    f"Needs trajectories from {claim.site}." if absent else self._missing
                )
                if not note:
                    raise RuntimeError(
                        f"{self.paper.name}: the notebook neither tested {key!r} nor said why not"
                    )
                ours, data, verdict = Estimate(nan), self.data_name, "untested"
            description = claim.description + (f" ({claim.site})" if claim.site else "")
            numbers = [claim.published, ours.value, ours.low, ours.high]
            rows.append(
                [
                    key,
                    claim.source,
                    description,
                    *numbers,
                    claim.unit,
                    ours.n,
                    data,
                    verdict,
                    note,
                    claim.limit,
                    claim.aside,
                ]
            )
        return pd.DataFrame(rows, columns=claims.COLUMNS).astype({"n": "Int64"})

    def _record(self) -> dict[str, object]:
        needs = [
            re.split(r"[^\w-]", need)[0] for need in metadata.requires("lcstudy") or [] if ";" not in need
        ]
        return {
            "data": self.data_name,
            "simulated": self.trajectories.simulated,
            "rows": len(self.trajectories.rows),
            "tracks": self.trajectories.tracks,
            "inputs": [asdict(source) for source in self.trajectories.sources],
            "left_out": self.trajectories.left_out,
            "news": self._news,
            "seed": self.seed,
            "source_sha256": source_digest(),
            "versions": {"python": platform.python_version()}
            | {name: metadata.version(name) for name in ["lcstudy", *needs]},
            "items": self._items,
        }

    def _draw(self, figure: Figure, stem: str, stamp: str) -> bytes:
        if stamp:
            stamp_figure(figure, stamp)
        image = io.BytesIO()
        figure.savefig(image, format="png", metadata={"Software": None})
        figure.set_layout_engine("none")  # the PDF reuses the layout, which is half the cost of drawing
        if self._out:
            (self._out / f"{stem}.png").write_bytes(image.getvalue())
            figure.savefig(self._out / f"{stem}.pdf", metadata={"CreationDate": None})
        return image.getvalue()

    def _caption(self, file: str, title: str, caption: str) -> None:
        self._items.append({"file": file, "title": title, "caption": caption})
        self.say(f"**{title}.** {caption}")

    def _save(self, table: pd.DataFrame, file: str) -> None:
        if self._out:
            table = table.reset_index(drop=isinstance(table.index, pd.RangeIndex)).infer_objects()
            as_text(table.round(12)).to_csv(self._out / file, index=False, float_format="%.7g")


def _markdown(text: str) -> Markdown:
    return Markdown(text.replace("<", "&lt;"))  # ids from the data must stay text
