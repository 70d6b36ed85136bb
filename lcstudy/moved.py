"""Every import path that a release had and this one has not, and the importer that keeps them working.

New code uses the new paths. A module that moved whole is the same object under both names. One that was split, and a
folder that is gone, become a stand-in; where two new homes have a name, the first counts.
"""

import sys
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

# Old module -> new modules, all within lcstudy.
MOVED: dict[str, list[str]] = {
    # Up to 0.1.0
    "io.download": ["io.fetch.download"],
    "io.excerpt": ["io.fetch.excerpt"],
    "io.highd": ["io.formats.highd"],
    "io.ngsim": ["io.formats.ngsim"],
    "io.ngsim_sites": ["io.formats.ngsim_sites"],
    "io.own_table": ["io.formats.own_table"],
    "io.portal": ["io.fetch.portal"],
    "io.sumo": ["io.formats.sumo", "io.formats.sumo_xml"],
    "io.text": ["io.tables.text", "io.tables.layout", "io.tables.cells"],
    "io.tgsim": ["io.formats.tgsim"],
    "io.unpack": ["io.tables.unpack"],
    # Up to 0.2.0
    "gaps": ["papers.zhang2025.gaps"],
    "manoeuvres": ["timing", "lane_changes", "papers.rahman2023.motion"],
    "measures": [],
    "measures.comparison": ["papers.comparison.measures"],
    "measures.contests": ["papers.comparison.contests"],
    "measures.delpiano2021": ["papers.delpiano2021.measures"],
    "measures.li2018": ["papers.li2018.measures"],
    "measures.nishiwaki2008": ["papers.nishiwaki2008.measures"],
    "measures.rahman2023": ["papers.rahman2023.measures"],
    "measures.smoothing": ["papers.li2018.smoothing", "papers.li2018.steered", "numerics.road_noise"],
    "measures.zhang2025": ["papers.zhang2025.measures"],
    "methods": [],
    "methods.affinity": ["papers.zhang2025.affinity"],
    "methods.baum_welch": ["papers.nishiwaki2008.baum_welch"],
    "methods.bicycle": ["papers.li2018.bicycle"],
    "methods.clustering": ["papers.zhang2025.clustering"],
    "methods.dtw": ["numerics.dtw"],
    "methods.heavy_tails": ["papers.zhang2025.heavy_tails"],
    "methods.hmm": ["papers.nishiwaki2008.hmm"],
    "methods.hmm_experiment": ["papers.nishiwaki2008.hmm_experiment"],
    "methods.hoeffding": ["papers.li2018.hoeffding"],
    "methods.jit": ["numerics.jit"],
    "methods.lane_discipline": ["papers.delpiano2021.lane_discipline"],
    "methods.preview": ["papers.li2018.preview"],
    "methods.preview_loop": ["papers.li2018.preview_loop"],
    "methods.quintic": ["numerics.s_curves"],
    "methods.random_walk": ["papers.delpiano2021.random_walk"],
    "methods.s_curves": ["numerics.s_curves"],
    "methods.selection": ["papers.nishiwaki2008.selection"],
    "methods.simplex": ["papers.li2018.simplex"],
    "methods.stats": ["numerics.stats", "papers.li2018.inference", "papers.delpiano2021.lane_discipline"],
    "methods.steering": ["papers.li2018.steering"],
    "methods.tanh_path": ["papers.rahman2023.tanh_path"],
    "report.claims": ["study.claims"],
    "report.exhibits": ["study.exhibits"],
    "report.findings": ["study.findings"],
    "report.findings_figure": ["study.findings_figure"],
    "report.ledger": ["study.ledger"],
    "report.schematics": ["schematics"],
    "report.schematics.li2018": ["papers.li2018.diagrams"],
    "report.schematics.nishiwaki2008": ["papers.nishiwaki2008.diagrams"],
    "report.schematics.rahman2023": ["papers.rahman2023.diagrams"],
    "report.schematics.zhang2025": ["papers.zhang2025.diagrams"],
    "report.study": ["study"],
    "report.style": ["style"],
    "simulate.gap_styles": ["papers.zhang2025.gap_styles"],
    "simulate.passing_trials": ["papers.nishiwaki2008.passing_trials"],
    "simulate.reference_vehicle": ["papers.li2018.reference_vehicle"],
    "simulate.steered": ["papers.li2018.steered"],
    "trials": ["papers.nishiwaki2008.trials"],
}


class StandIn(ModuleType):
    """Holds the names of its new homes, and passes on any that is set."""

    def __setattr__(self, name: str, value: Any) -> None:
        if name in vars(self) and not name.startswith("__"):
            for home in _homes(self.__name__):
                if hasattr(home, name) and getattr(home, name) is getattr(self, name):
                    setattr(home, name, value)
        super().__setattr__(name, value)


class OldPaths(MetaPathFinder, Loader):
    def find_spec(self, name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        package, _, old = name.partition(".")
        if package != __package__ or old not in MOVED:
            return None
        return ModuleSpec(name, self, is_package=any(other.startswith(f"{old}.") for other in MOVED))

    def create_module(self, spec: ModuleSpec) -> ModuleType:
        return StandIn(spec.name)

    def exec_module(self, module: ModuleType) -> None:
        homes = _homes(module.__name__)
        if len(homes) == 1 and not hasattr(module, "__path__"):
            sys.modules[module.__name__] = homes[0]  # an import gives whatever it then finds here
        for home in reversed(homes):
            vars(module).update(
                {name: each for name, each in vars(home).items() if not name.startswith("__")}
            )


def _homes(name: str) -> list[ModuleType]:
    return [import_module(f"{__package__}.{new}") for new in MOVED[name.partition(".")[2]]]
