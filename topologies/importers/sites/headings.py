"""The headings under which files of sites and users have their columns, and how they are found."""

import re
import unicodedata
from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

from topologies.importers.sites.table import PositionTable

Headings = Mapping[str, Sequence[str]]

POSITION: Headings = {
    "latitude": (
        *("latitude", "lat", "site latitude", "site lat", "breitengrad", "latitud", "latitudine"),
        *("широта", "纬度", "緯度"),
    ),
    "longitude": (
        *("longitude", "lon", "lng", "long", "site longitude", "site lon", "längengrad"),
        *("longitud", "longitudine", "долгота", "经度", "経度"),
    ),
    "x": ("x", "easting", "pos x", "position x", "x coord"),
    "y": ("y", "northing", "pos y", "position y", "y coord"),
}
WKT = (
    *("wkt", "geometry", "geom", "the geom", "wkt geom", "point"),
    *("position", "location", "coordinates", "shape"),
)
FEATURE_ID = "feature id"
SITE: Headings = {
    "id": ("site id", "id", "site", "gnb", "gnb id", "site name", "name", "label", FEATURE_ID),
    "radio": ("radio",),
    "mcc": ("mcc",),
    "net": ("net", "mnc"),
    "area": ("area", "tac", "lac"),
    "cell": ("cell", "cell id", "cid"),
}
USER: Headings = {
    "id": ("user id", "id", "user", "ue", "ue id", "name", FEATURE_ID),
    "service": ("service",),
}
CELL = ("radio", "mcc", "net", "area", "cell")
_OPTIONS = {"latitude": "lat", "longitude": "lon"}
_BRACKETS = re.compile(r"(.*?)\s*[(\[](.*)[)\]]\s*", re.DOTALL)
_LAST_LETTER = re.compile(r"[\W_][a-zA-Z]\W*$")


class TableColumn(NamedTuple):
    """A column's place in the header, and the key of the unit that the header gives it."""

    number: int
    unit: str


def key_of(text: str) -> str:
    """`text` without case, accents, spaces and punctuation. A % sign counts as a word."""
    text = text.replace("%", "percent")
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKD", text).casefold()))


def unit_key(text: str) -> str:
    """The key of a unit. Only case tells bytes from bits, so MB/s becomes `mbytes`."""
    return key_of(re.sub(r"(?<=[kKMGT])B(ps|/s)\b", "bytes", text))


def columns_called(
    table: PositionTable, headings: Sequence[str], units: Collection[str] = ()
) -> list[TableColumn]:
    """The columns with one of `headings`, in their order.

    A heading may end in one of `units`, or in any unit within brackets.
    """
    ranks = {key_of(heading): rank for rank, heading in reversed(list(enumerate(headings)))}
    found = []
    for index, heading in enumerate(table.header):
        readings = _readings(unicodedata.normalize("NFKC", heading[:200]), units)
        for stem, unit in readings:
            if stem in ranks:
                found.append((ranks[stem], TableColumn(index, unit)))
                break
    return [column for _, column in sorted(found)]


def named_column(
    table: PositionTable, heading: str, option: str, units: Collection[str] = ()
) -> TableColumn:
    """The column that the user named with `option`."""
    columns = columns_called(table, [heading], units)
    exact = [column for column in columns if table.header[column.number] == heading]
    if not columns:
        raise table.missing(heading, f"Give one of them to {option}.")
    column = (exact or columns)[0]
    readings = _readings(unicodedata.normalize("NFKC", table.header[column.number][:200]), units)
    return column._replace(unit=column.unit or next((unit for _, unit in readings if unit), ""))


def option_for(name: str, prefix: str) -> str:
    """The option that names the column `name`. `prefix` is "--" or "--user-"."""
    return prefix + _OPTIONS.get(name, name)


def _readings(heading: str, units: Collection[str]) -> list[tuple[str, str]]:
    """The ways to read a heading as the keys of a name and of a unit."""
    readings = [(key_of(heading), "")]
    if found := _BRACKETS.fullmatch(heading):
        unit = unit_key(found[2].removeprefix("in "))
        return [*readings, *((stem, unit) for stem, _ in _readings(found[1], units))]
    key = unit_key(heading)
    for unit in sorted(units, key=len, reverse=True):
        # One letter needs a separator: "delays" is no delay in seconds.
        if unit and key.endswith(unit) and (len(unit) > 1 or _LAST_LETTER.search(heading)):
            stem = key.removesuffix(unit)
            readings += [(stem, unit), (stem.removesuffix("in"), unit)]
    return readings
