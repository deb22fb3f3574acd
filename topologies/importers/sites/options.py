"""What a user may choose when importing sites. It is light, so the CLI can load it at start."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

from topologies.errors import InputError

Point = tuple[float, float]
"""East, then north: (longitude, latitude) in degrees, or (x, y) in metres."""

MERGE_WITHIN_M = 1.0
GNBS_PER_CORE = 16
_BOX_FORM = "Write WEST,SOUTH,EAST,NORTH with decimal points, such as 11.10,46.05,11.14,46.09."


@dataclass(frozen=True)
class Box:
    west: float
    south: float
    east: float
    north: float

    @classmethod
    def parse(cls, text: str) -> "Box":
        try:
            sides = [float(part) for part in text.split(",")]
        except ValueError:
            sides = []
        if len(sides) != 4 or not all(map(math.isfinite, sides)):
            raise InputError(f"{text!r} is not four numbers", _BOX_FORM, place="--bbox")
        return cls(*sides)

    def check(self, geographic: bool) -> None:
        cause = ""
        if geographic and max(abs(self.south), abs(self.north)) > 90:
            cause = "its latitudes, the second and fourth number, go beyond 90 degrees"
        elif self.south > self.north:
            cause = "its south side is north of its north side"
        elif self.west > self.east and not (geographic and self.west - self.east > 180):
            cause = "its west side is east of its east side"
        if cause:
            raise InputError(cause, _BOX_FORM, place="--bbox")

    def holds(self, point: Point) -> bool:
        east, north = point
        if self.west > self.east:  # across the date line
            return self.south <= north <= self.north and not self.east < east < self.west
        return self.south <= north <= self.north and self.west <= east <= self.east


@dataclass(frozen=True)
class SiteOptions:
    """The two mappings lead from `latitude`, `longitude`, `x`, `y`, `id`, `service` to headers."""

    users: Path | None = None
    bbox: Box | None = None
    limit: int | None = None
    encoding: str | None = None
    columns: Mapping[str, str] = field(default_factory=dict)
    user_columns: Mapping[str, str] = field(default_factory=dict)
    merge_within_m: float = MERGE_WITHIN_M
    keep_cells: bool = False
    gnbs_per_core: int = GNBS_PER_CORE
