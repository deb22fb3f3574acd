"""Reads a row's position from two columns, or from one of WKT points."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from topologies.errors import InputError
from topologies.formats.numbers import NumberError, is_missing, parse_degrees, split_unit
from topologies.geography import Point, from_web_mercator
from topologies.importers.sites.coordinate_systems import WEB_MERCATOR
from topologies.importers.sites.headings import unit_key
from topologies.importers.sites.table import (
    AmbiguousNumberError,
    NumberStyle,
    PositionTable,
    TableRow,
)

_MAX_COORDINATE_M = 1e9
_METRES_PER = {"m": 1.0, "km": 1000.0, "ft": 0.3048}
POSITION_UNITS = (
    dict.fromkeys(("m", "metre", "metres", "meter", "meters"), "m")
    | dict.fromkeys(("deg", "degree", "degrees", "dd"), "degrees")
    | {"km": "km", "ft": "ft", "feet": "ft"}
)
DEGREES, PLANE = ("longitude", "latitude"), ("x", "y")
_SRID = r"(?:(SRID=\d+); ?)?"
WKT_POINT = re.compile(
    rf"{_SRID}(?:MULTI)?POINT ?(?:ZM?|M)? ?\(+ ?"
    r"([^\s()]+?),? ([^\s()]+?)(?:,? [^\s(),]+){0,2} ?\)+",
    re.IGNORECASE,
)
_OTHER_SHAPE = re.compile(rf"{_SRID}((MULTI)?(LINESTRING|POLYGON)|GEOMETRYCOLLECTION)\b", re.I)


class NoPositionError(Exception):
    """A row gives no position. `reason` completes "Dropped 2 rows ..."; `error` explains it."""

    def __init__(self, reason: str, error: InputError) -> None:
        super().__init__(reason, error)
        self.reason, self.error = reason, error


EMPTY = "without a position"
OTHER_SHAPE = "with a line or an area in place of a point"
OUT_OF_RANGE = "with a position out of range"


@dataclass(frozen=True)
class PositionReader:
    """Reads positions from the columns at `indices`: east and north, or one of WKT twice.

    Attributes:
        units: For each, "degrees", "m", "km", "ft" or Web Mercator.
        is_stated: Whether the file or the user said what the coordinates count.
        prefix: "--" or "--user-", the start of the options that name the columns.
    """

    table: PositionTable
    indices: tuple[int, int]
    units: tuple[str, str]
    is_stated: bool
    prefix: str

    @property
    def geographic(self) -> bool:
        return self.units[0] not in _METRES_PER

    @property
    def is_wkt(self) -> bool:
        return self.indices[0] == self.indices[1]

    @property
    def headings(self) -> tuple[str, str]:
        return self.table.header[self.indices[0]], self.table.header[self.indices[1]]

    def described(self) -> str:
        east, north = self.headings
        unit = " and ".join(dict.fromkeys(self.units))
        if self.is_wkt:
            order = ", longitude first" if unit == "degrees" else ""
            system = f", as {self.table.crs!r} says" if self.table.crs else ""
            return f"points from {east!r} ({unit}{order}{system})"
        axes = DEGREES if self.geographic else PLANE
        assumed = "" if self.is_stated or self.geographic else ", assumed"
        return f"{axes[0]} from {east!r}, {axes[1]} from {north!r} ({unit}{assumed})"

    def option_for(self, unit: str) -> str:
        """The options that make these columns count `unit`: "degrees" or "m"."""
        if self.is_wkt:
            return f"--xy {unit}"
        flags = ("lon", "lat") if unit == "degrees" else PLANE
        words = (repr(name) if re.search(r"\W", name) else name for name in self.headings)
        return " ".join(f"{self.prefix}{f} {word}" for f, word in zip(flags, words, strict=True))

    def read(self, row: TableRow, style: NumberStyle) -> Point:
        """The row's position in degrees or metres. Raises `NoPositionError` if it has none."""
        texts = [row.cells.get(index, "") for index in self.indices]
        if self.is_wkt:
            texts = self._wkt_coordinates(row.line, texts[0])
        east, north = (self._coordinate(row.line, side, texts, style) for side in (0, 1))
        return from_web_mercator(east, north) if self.units[0] == WEB_MERCATOR else (east, north)

    def _wkt_coordinates(self, line: int, text: str) -> list[str]:
        if found := WKT_POINT.fullmatch(" ".join(text[:1000].split())):
            return [found[2], found[3]]
        if is_missing(text) or text.upper().endswith("EMPTY"):
            return ["", ""]
        reason = OTHER_SHAPE if _OTHER_SHAPE.match(text) else "with an unreadable position"
        fix = "Give one point with two numbers, east before north."
        raise self._none(line, 0, reason, f"{text[:60]!r} is not a point", fix)

    def _coordinate(self, line: int, side: int, texts: Sequence[str], style: NumberStyle) -> float:
        text, unit = texts[side], self.units[side]
        try:
            if unit == "degrees":
                value, limit = parse_degrees(text, DEGREES[side]), (180.0, 90.0)[side]
            else:
                value, limit = _metres(text, unit, style), _MAX_COORDINATE_M
        except AmbiguousNumberError as error:
            raise self.table.error(line, self.indices[side], error.cause, error.fix) from None
        except NumberError as error:
            if not any(texts):
                fix = "Fill in the positions, or remove those rows."
                raise self._none(line, side, EMPTY, "the position is empty", fix) from None
            what = "a missing coordinate" if is_missing(text) else "an unreadable position"
            raise self._none(line, side, f"with {what}", error.cause, error.fix) from None
        if abs(value) <= limit:
            return value
        if unit != "degrees":
            cause = f"{text!r} is no place on Earth"
            raise self._none(line, side, OUT_OF_RANGE, cause, "Give metres.")
        fix = (
            "Check that latitude and longitude are not swapped. If the positions are metres on a "
            f"plane, add {self.option_for('m')}."
        )
        cause = f"{text!r} is not between -{limit:g} and {limit:g}"
        raise self._none(line, side, OUT_OF_RANGE, cause, fix)

    def _none(self, line: int, side: int, reason: str, cause: str, fix: str) -> NoPositionError:
        return NoPositionError(reason, self.table.error(line, self.indices[side], cause, fix))


def _metres(text: str, unit: str, style: NumberStyle) -> float:
    number, own = split_unit(text)
    if own and (unit := POSITION_UNITS.get(unit_key(own), "")) not in _METRES_PER:
        raise NumberError(f"{text[:60]!r} is not in m, km or ft", "Write a plain number.")
    return style.parse(number) * _METRES_PER.get(unit, 1.0)
