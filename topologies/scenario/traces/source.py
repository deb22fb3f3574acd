"""A trace's file, as a format's reader gets it."""

from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path

from topologies.geography import Point
from topologies.scenario.trace_schema import TraceKeys

HEAD_CHARACTERS = 1 << 18


@dataclass(frozen=True)
class TraceSource:
    """The file, and what the scenario says about it.

    Attributes:
        encoding: The code page that the file declares, if any.
        head: The first lines, without one that `HEAD_CHARACTERS` cuts, unless that is the first.
        is_whole: Whether `head` is the whole file.
        origin: The longitude and latitude of the scenario's origin.
    """

    path: Path
    encoding: str | None
    head: list[str]
    is_whole: bool
    keys: TraceKeys
    services: Collection[str]
    origin: Point | None

    @property
    def file(self) -> str:
        return str(self.path)
