"""Reads each row's position from two columns, or from one that holds both coordinates."""

import math
import re
from statistics import median

from topologies.errors import InputError
from topologies.formats.csv_reader import CsvRow, CsvTable
from topologies.formats.numbers import NumberError, parse_degrees, parse_number
from topologies.geography import Point
from topologies.scenario.traces.source import TraceSource
from topologies.scenario.traces.tables.axis_order import Convention, axis_order, fit_degrees
from topologies.scenario.traces.tables.cells import (
    BadCellError,
    cell_number,
    is_wkt,
    point_in,
    unit_scale,
)
from topologies.scenario.traces.tables.columns import NEEDED
from topologies.scenario.traces.tables.headings import PERSON_COLUMNS
from topologies.scenario.traces.tracks import Tracks

_METRES = {"km": 1000.0, "ft": 0.3048} | dict.fromkeys(("", "m", "metres", "meters"), 1.0)
_DEGREES = ("deg", "degrees", "dd", "°")
_WITH_ZONE = re.compile(r".*:\d\d(\.\d+)?[-+]\d\d")


class PositionColumns:
    """Chooses the columns, and sets the `coordinates` of `tracks` if the table tells them."""

    def __init__(self, source: TraceSource, table: CsvTable, tracks: Tracks) -> None:
        self._table, self._tracks = table, tracks
        self._scales = 1.0, 1.0
        self._is_latitude_first = False
        if table.has("point"):
            self.names: tuple[str, ...] = ("point",)
            self._choose_axes(source)
        else:
            self.names = self._choose_pair()
        self._indices = [table.indices[name] for name in self.names]
        self._is_planar = len(self.names) == 2 and tracks.coordinates != "degrees"

    def read(self, row: CsvRow, *, of_person: bool = False) -> Point:
        """East, then north."""
        if self._is_planar and not of_person:
            cells, marks, (x, y) = row.cells, self._table.marks, self._indices
            try:
                return (
                    parse_number(cells[x], marks) * self._scales[0],
                    parse_number(cells[y], marks) * self._scales[1],
                )
            except (IndexError, NumberError):
                pass  # `cell_number` below says what is wrong
        if self.names == ("point",):
            if (point := point_in(text := row.text("point"))) is None:
                fix = "Write one such as POINT(9.2 45.1), or remove the row."
                raise BadCellError(row.error("point", f"{text[:60]!r} is not a point", fix))
            return (point[1], point[0]) if self._is_latitude_first else point
        east, north = PERSON_COLUMNS[1:] if of_person else self.names
        if self._tracks.coordinates == "degrees":
            return _degrees(row, east, "longitude"), _degrees(row, north, "latitude")
        return cell_number(row, east) * self._scales[0], cell_number(row, north) * self._scales[1]

    def _choose_pair(self) -> tuple[str, str]:
        table, tracks = self._table, self._tracks
        planar = table.has("x") and table.has("y")
        geographic = table.has("latitude") and table.has("longitude")
        if planar and geographic and tracks.coordinates is None:
            cause = "both x and y, and latitude and longitude, could be the position"
            fix = "Set workload.trace_coordinates to metres or degrees."
            raise InputError(cause, fix, table.file, f"line {table.header_line}")
        if geographic and not (planar and tracks.coordinates == "metres"):
            if tracks.coordinates == "metres":
                raise table.missing("x", "For latitude and longitude, remove trace_coordinates.")
            tracks.coordinates = "degrees"
            return "longitude", "latitude"
        if not planar:
            partly = table.has("latitude") or table.has("longitude")
            pair = ("latitude", "longitude") if partly else ("x", "y")
            raise table.missing(next(name for name in pair if not table.has(name)), NEEDED)
        if tracks.coordinates == "degrees" or table.unit("x") in _DEGREES:
            tracks.coordinates = "degrees"
        else:
            tracks.coordinates = "metres" if table.unit("x") else tracks.coordinates
            self._scales = unit_scale(table, "x", _METRES), unit_scale(table, "y", _METRES)
        return "x", "y"

    def _choose_axes(self, source: TraceSource) -> None:
        tracks = self._tracks
        cells = [row.text("point") for row in self._table.sample]
        pairs = [pair for cell in cells if (pair := point_in(cell))]
        if tracks.coordinates is None:
            is_degrees = source.keys.trace_axes or _look_like_degrees(pairs)
            tracks.coordinates = "degrees" if is_degrees else "metres"
            tracks.notes.append(
                f"the points are read as {tracks.coordinates}. "
                "workload.trace_coordinates changes this."
            )
        if tracks.coordinates == "degrees":
            order = axis_order(pairs, source, self._usual_order(cells), tracks.notes)
            self._is_latitude_first = order == "latitude-first"

    def _usual_order(self, cells: list[str]) -> Convention | None:
        table = self._table
        heading = table.heading("point").lower()
        latitude, longitude = heading.find("lat"), max(heading.find("lon"), heading.find("lng"))
        if min(latitude, longitude) >= 0:
            return (
                "latitude-first" if latitude < longitude else "longitude-first",
                "as in the heading",
            )
        if not any(map(is_wkt, cells)):
            return None
        is_rome = table.indices == {"id": 0, "time": 1, "point": 2} and not table.has_header
        if is_rome and any(_WITH_ZONE.fullmatch(row.text("time")) for row in table.sample):
            return "latitude-first", "as in the Rome taxi trace, whose shape the table has"
        return "longitude-first", "as is usual in WKT"


def _look_like_degrees(pairs: list[Point]) -> bool:
    """Whether the points are in range, and either finer than centimetres or close together."""
    values = [value for pair in pairs for value in pair]
    if not fit_degrees(pairs) or all(value.is_integer() for value in values):
        return False
    is_close = median(math.dist(pair, pairs[len(pairs) // 2]) for pair in pairs) < 1
    return is_close or any(round(value, 2) != value for value in values)


def _degrees(row: CsvRow, name: str, axis: str) -> float:
    try:
        return parse_degrees(row.text(name), axis)
    except NumberError as error:
        raise BadCellError(row.error(name, error.cause, error.fix)) from None
