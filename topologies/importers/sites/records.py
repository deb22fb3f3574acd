"""What is read from a file of sites or of users."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from topologies.geography import Point
from topologies.wording import listed

_MAX_NAMED = 10
_Rule = Callable[[Iterable[float]], float]


class SiteValues(NamedTuple):
    """A site's server and its link towards the cloud. None is a value that the file lacks."""

    cores: float | None = None
    rate_mbps: float | None = None
    delay_ms: float | None = None
    length_km: float | None = None


NO_VALUES = SiteValues()


@dataclass(slots=True)
class PositionRecord:
    """One row of a file of sites or of users. The points of a MultiPoint share their `line`.

    `cell` is (radio, mcc, net, area, cell) in a table of cells, and otherwise empty.
    """

    line: int
    point: Point
    id: str
    service: str
    cell: tuple[str, ...]
    values: SiteValues = NO_VALUES


@dataclass(slots=True)
class UpperNode:
    """A row whose tier is `core` or `cloud`. It is no gNB, so it needs no position."""

    line: int
    point: Point | None
    id: str
    tier: str
    values: SiteValues = NO_VALUES


@dataclass
class PositionFile:
    """What was read from one file. `records` are its gNBs or users inside the bounding box.

    `noun` is what the file calls a row, and `place` what locates one.
    """

    file: str
    geographic: bool
    noun: str
    place: str
    records: list[PositionRecord] = field(default_factory=list)
    upper_nodes: list[UpperNode] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


def combined(values: Sequence[SiteValues], capacity: _Rule = max) -> SiteValues:
    """The values of several rows as one: the `capacity` of cores and rates, the longest link."""
    if len(values) == 1:
        return values[0]
    given = ([value for value in same if value is not None] for same in zip(*values, strict=True))
    rules: tuple[_Rule, ...] = capacity, capacity, max, max
    return SiteValues(*(rule(of) if of else None for rule, of in zip(rules, given, strict=True)))


def listed_briefly(items: Sequence[str]) -> str:
    return listed(items, _MAX_NAMED)
