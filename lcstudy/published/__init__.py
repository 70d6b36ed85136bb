"""What each paper prints: one TOML file per paper, and nowhere else."""

import tomllib
from dataclasses import dataclass
from importlib import resources
from typing import Literal


@dataclass(frozen=True)
class Published:
    """One number or finding. A finding is a ``relation`` that our value must have to ``published``."""

    source: str
    description: str
    published: float
    unit: str
    tolerance: float = 0.0
    relation: Literal["equal", "above", "below"] = "equal"
    site: str | None = None  # the only site that can test it
    own_input: bool = False  # follows from a worked example or parameters that the paper prints
    whole: bool = False  # a count or a total, which only the paper's complete data can test
    why: str = ""  # what is known about why ours may differ
    untestable: str = ""  # why no data can test it


@dataclass(frozen=True)
class Paper:
    name: str
    title: str
    citation: str
    doi: str
    sites: list[str]
    errata: list[str]
    claims: dict[str, Published]
    periods: list[str] | None = None  # its complete input, if that is less than whole sites


def read_paper(name: str) -> Paper:
    fields = tomllib.loads((resources.files(__name__) / f"{name}.toml").read_text(encoding="utf-8"))
    reasons = {"": "", **fields.pop("why", {})}
    claims = {
        key: Published(**claim | {"why": reasons[claim.get("why", "")]})
        for key, claim in fields.pop("claims").items()
    }
    return Paper(name, claims=claims, **fields)
