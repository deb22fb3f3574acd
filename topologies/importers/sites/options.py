"""What a user may choose when importing sites. It is light, so the CLI can load it at start."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from topologies.errors import InputError
from topologies.geography import BoundingBox

MERGE_WITHIN_M = 1.0
GNBS_PER_CORE = 16
_BOX_FORM = "Write WEST,SOUTH,EAST,NORTH with decimal points, such as 11.10,46.05,11.14,46.09."


@dataclass(frozen=True)
class SiteOptions:
    """The options of `ctl import sites`. docs/import-sites.md explains them.

    `columns` and `user_columns` map `latitude`, `longitude`, `x`, `y`, `wkt`, `id`, `service`,
    `cores`, `rate`, `delay`, `length` and `tier` to the headers that the user named. `units` maps
    `rate`, `delay` and `length` to a unit.
    """

    users: Path | None = None
    bbox: BoundingBox | None = None
    limit: int | None = None
    encoding: str | None = None
    columns: Mapping[str, str] = field(default_factory=dict)
    user_columns: Mapping[str, str] = field(default_factory=dict)
    merge_within_m: float = MERGE_WITHIN_M
    keep_cells: bool = False
    gnbs_per_core: int = GNBS_PER_CORE
    xy: str | None = None
    decimal: str | None = None
    units: Mapping[str, str] = field(default_factory=dict)
    ignore: Sequence[str] = ()


def parse_bbox(text: str) -> BoundingBox:
    """The box that the text of `--bbox` gives."""
    try:
        sides = [float(part) for part in text.split(",")]
    except ValueError:
        sides = []
    if len(sides) != 4 or not all(map(math.isfinite, sides)):
        raise InputError(f"{text!r} is not four numbers", _BOX_FORM, place="--bbox")
    return BoundingBox(*sides)


def check_bbox(box: BoundingBox, geographic: bool) -> None:
    """Refuses a box that cannot be meant. Only the file tells whether it is in degrees."""
    cause = ""
    if geographic and max(abs(box.south), abs(box.north)) > 90:
        cause = "its latitudes, the second and fourth number, go beyond 90 degrees"
    elif box.south > box.north:
        cause = "its south side is north of its north side"
    elif box.west > box.east and not (geographic and box.west - box.east > 180):
        cause = "its west side is east of its east side"
    if cause:
        raise InputError(cause, _BOX_FORM, place="--bbox")
