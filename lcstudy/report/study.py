"""A notebook's link to the outside: its data, its figures and tables, and its ledger of claims."""

import io
import json
import platform
import re
from collections.abc import Mapping
from dataclasses import asdict
from importlib import metadata
from math import nan
from pathlib import Path

import matplotlib.pyplot as plt
import pandas as pd
from IPython.display import HTML, DisplayHandle, Image, Markdown, display
from matplotlib.figure import Figure

from lcstudy import datasets
from lcstudy.cache import source_digest
from lcstudy.io.files import as_text
from lcstudy.io.official import official_recordings
from lcstudy.methods import stats
from lcstudy.published import read_paper
from lcstudy.report import claims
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
        loaded = datasets.load(data)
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
        self._scoreboard: DisplayHandle | None = None
        if self._out:
            self._out.mkdir(parents=True, exist_ok=True)

    def colour(self, site: str | None = None) -> str:
        """A site's colour. With no site, that of the whole data set, which is grey if it pools several."""
        sites = list(self.trajectories.sites)
        if site is None and len(sites) > 1:
            return POOLED
        site, others = site or sites[0], [name for name in sites if name not in SITE_COLOURS]
        return SITE_COLOURS.get(site) or OTHER_COLOURS[others.index(site) % len(OTHER_COLOURS)]

    def interval(self, table: pd.DataFrame, statistic: stats.Statistics) -> pd.DataFrame:
        """`stats.bootstrap` by vehicle, with this run's seed and number of resamples."""
        return stats.bootstrap(table, statistic, resamples=self.resamples, seed=self.seed)

    def say(self, text: str) -> None:
        display(Markdown(text.replace("<", "&lt;")))  # ids from the data must stay text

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

    def require(self, enough: object, otherwise: str) -> bool:
        """Whether the data supports a step. If not, say so, and give that reason for claims left open."""
        if not enough:
            self._missing = self._missing or otherwise
            self.say(f"*{otherwise}*")
        return bool(enough)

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
        stamp = stamp if stamp is not None else self.stamp
        if stamp:
            stamp_figure(figure, stamp)
        image = io.BytesIO()
        figure.savefig(image, format="png", metadata={"Software": None})
        figure.set_layout_engine("none")  # the PDF reuses the layout, which is half the cost of drawing
        stem = f"fig{number:02}_{name}" if number else f"extra_{name}"
        if self._out:
            (self._out / f"{stem}.png").write_bytes(image.getvalue())
            figure.savefig(self._out / f"{stem}.pdf", metadata={"CreationDate": None})
        display(Image(image.getvalue(), alt=caption))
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
        """The paper's value; NaN if it gives none for that site."""
        if site is None:
            return self.paper.claims[key].published
        claim = self.paper.claims.get(_at_site(key, site))
        return claim.published if claim else nan

    def claim(
        self,
        key: str,
        ours: float | Mapping[str, float],
        *,
        site: str | None = None,
        simulated: bool = False,
        note: str = "",
    ) -> None:
        """Enter our result, a number or a row of `bootstrap`, against the paper's.

        Give ``site`` for a number that the paper prints once per site, and ``simulated`` for a result
        that comes from made-up data whatever the data set is.
        """
        if site is not None:
            key = _at_site(key, site)
            if key not in self.paper.claims:  # a mistyped key still shows: `finish` misses the right one
                return
        claim = self.paper.claims[key]
        estimate = Estimate(**dict(ours)) if isinstance(ours, Mapping | pd.Series) else Estimate(float(ours))
        complete = (
            self._official
            >= ({claim.site} if claim.site else set(self.paper.periods or self.paper.sites))
            > set()
        )
        verdict, reason = claims.judge(
            claim, estimate, simulated=simulated or self.trajectories.simulated, complete=complete
        )
        data = "paper's own input" if claim.own_input else "simulated" if simulated else self.data_name
        self._claims[key] = estimate, data, verdict, f"{reason} {note}".strip()

    def untested(self, key: str, reason: str) -> None:
        self._claims[key] = Estimate(nan), self.data_name, "untested", reason

    def within_tolerance(self, key: str, ours: float) -> bool:
        return abs(ours - self.published(key)) <= self.paper.claims[key].tolerance

    def claim_each(self, results: pd.DataFrame) -> None:
        """Enter every row of a `bootstrap` result whose index holds the claims' ids."""
        for key, result in results.iterrows():
            self.claim(key, result)

    def scoreboard(self) -> None:
        """Reserve a place for the count of verdicts, which `finish` fills in."""
        self._scoreboard = display(
            Markdown("*The outcome appears here when the last cell has run.*"), display_id=True
        )

    def finish(self, remark: str = "") -> None:
        """Close the ledger, show it with any ``remark`` on this run, and save it with a record of the run."""
        ledger = self._ledger()
        self._save(ledger, "claims.csv")
        counts = ledger["verdict"].value_counts()
        tally = ", ".join(f"**{counts.get(verdict, 0)} {verdict}**" for verdict in claims.VERDICTS)
        summary = f"On **{self.data_name}**, of {len(ledger)} published numbers and findings: {tally}. "
        summary = summary * bool(len(ledger)) + remark
        if self._scoreboard:
            self._scoreboard.update(Markdown(summary))
        self.say(summary)
        if len(ledger):
            self._show_verdicts(ledger)
        if self._out:
            record = json.dumps(self._record(), indent=1)
            (self._out / "run.json").write_text(record + "\n", encoding="utf-8")

    def _show_verdicts(self, ledger: pd.DataFrame) -> None:
        measured, shown = (
            ledger["ours"].notna(),
            ["id", "published", "ours", "low", "high", "unit", "n", "verdict"],
        )
        printed = ledger["published"].map(lambda value: rounded(value, 6))
        self.show(ledger.assign(published=printed).loc[measured, shown].reset_index(drop=True))
        doubts = ledger[ledger["verdict"].isin(["differs", "untested"])]
        reasons = doubts["note"].str.replace(r"^(Tolerance|Holds if) .*?\. ", "", regex=True)
        for (verdict, reason), keys in doubts["id"].groupby([doubts["verdict"], reasons]):
            listed = ", ".join(f"`{key}`" for key in keys) if len(keys) <= 8 else f"{len(keys)} claims"
            self.say(f"**{verdict.capitalize()}** ({listed}). {reason}")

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
            rows.append([key, claim.source, description, *numbers, claim.unit, ours.n, data, verdict, note])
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
            "seed": self.seed,
            "source_sha256": source_digest(),
            "versions": {"python": platform.python_version()}
            | {name: metadata.version(name) for name in ["lcstudy", *needs]},
            "items": self._items,
        }

    def _caption(self, file: str, title: str, caption: str) -> None:
        self._items.append({"file": file, "title": title, "caption": caption})
        self.say(f"**{title}.** {caption}")

    def _save(self, table: pd.DataFrame, file: str) -> None:
        if self._out:
            table = table.reset_index(drop=isinstance(table.index, pd.RangeIndex)).infer_objects()
            as_text(table.round(12)).to_csv(self._out / file, index=False, float_format="%.7g")


def _at_site(key: str, site: str) -> str:
    return f"{key}_{site.lower().replace('-', '')}"
