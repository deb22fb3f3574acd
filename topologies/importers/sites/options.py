"""What a user may choose when importing sites. It is light, so the CLI can load it at start."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal

from topologies.errors import InputError, suggest
from topologies.geography import BoundingBox

MERGE_WITHIN_M = 1.0
GNBS_PER_CORE = 16
SitePositionUnit = Literal["degrees", "m", "km", "ft"]
DecimalMark = Literal["point", "comma"]
UNITS = {
    "rate": ("bps", "kbps", "mbps", "gbps"),
    "delay": ("us", "ms", "s"),
    "length": ("m", "km", "mi"),
}
_POSITION_COLUMNS = "latitude", "longitude", "x", "y", "wkt", "id"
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
    limit: int | None = field(default=None, metadata={"ge": 1})
    encoding: str | None = None
    columns: Mapping[str, str] = field(default_factory=dict)
    user_columns: Mapping[str, str] = field(default_factory=dict)
    merge_within_m: float = field(default=MERGE_WITHIN_M, metadata={"ge": 0})
    keep_cells: bool = False
    gnbs_per_core: int = field(default=GNBS_PER_CORE, metadata={"ge": 1})
    xy: SitePositionUnit | None = None
    decimal: DecimalMark | None = None
    units: Mapping[str, str] = field(default_factory=dict)
    ignore: Sequence[str] = ()

    def __post_init__(self) -> None:
        if self.user_columns and self.users is None:
            cause = "a column of users is named, but no file of users"
            raise InputError(cause, "Add --users FILE.")
        if not math.isfinite(self.merge_within_m):
            cause = f"{self.merge_within_m} is no distance"
            raise InputError(cause, "Give metres.", place="--merge-within")
        for place, words, known in (
            ("columns", self.columns, (*_POSITION_COLUMNS, *UNITS, "cores", "tier")),
            ("user_columns", self.user_columns, (*_POSITION_COLUMNS, "service")),
            ("units", self.units, UNITS),
            *((f"--{k}-unit", [unit], UNITS.get(k, ())) for k, unit in self.units.items()),
        ):
            for word in words:
                if word not in known:
                    raise InputError(f"{word!r} is not known", suggest(word, known), place=place)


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
