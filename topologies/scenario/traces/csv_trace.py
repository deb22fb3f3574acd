"""Reads a trace from a CSV table of times, ids and positions."""

from collections.abc import Collection
from functools import cache
from pathlib import Path

from topologies.errors import InputError, suggest
from topologies.formats.csv_reader import CsvRow, CsvTable, open_table
from topologies.scenario.trace_schema import DateOrder
from topologies.scenario.traces.times import (
    from_seconds,
    implied_date_order,
    is_clock_or_date,
    read_time,
)
from topologies.scenario.traces.tracks import SECOND, TraceError, Tracks

_USER_NOUNS = ("user", "ue", "vehicle", "person", "device", "node", "taxi")
_COLUMNS = {
    "time": ("time", "t", "timestamp", "datetime", "timestep_time", "timestep", "seconds"),
    "date": ("date", "day"),
    "id": ("id", *(f"{noun}_id" for noun in _USER_NOUNS), *_USER_NOUNS),
    "x": ("x", "pos_x", "position_x", "vehicle_x", "person_x", "easting"),
    "y": ("y", "pos_y", "position_y", "vehicle_y", "person_y", "northing"),
    "latitude": ("latitude", "lat"),
    "longitude": ("longitude", "lon", "lng", "long"),
    "service": ("service",),
}
_SECONDS = {"ms": 1e-3, "min": 60.0, "h": 3600.0} | dict.fromkeys(("", "s", "sec", "seconds"), 1.0)
_METRES = {"km": 1000.0, "ft": 0.3048} | dict.fromkeys(("", "m", "metres", "meters"), 1.0)
_DEGREES = ("deg", "degrees", "dd", "°")
# As seconds these would be after the year 5000; as Unix milliseconds they start in 1973.
_UNIX_MILLISECONDS = 1e11
# The years 1982 to 2064, as spreadsheets count days.
_DAY_NUMBERS = range(30_000 * SECOND, 60_000 * SECOND)
_NEEDED = "A trace needs time, id, and either x and y or latitude and longitude."


def read_csv_trace(
    path: Path, tracks: Tracks, services: Collection[str], dates: DateOrder | None
) -> None:
    """Adds the file's rows to `tracks`. `dates` is the order of day and month, if it is given."""
    with open_table(path, _COLUMNS) as table:
        times = _TimeColumn(path, table, tracks, dates)
        east, north, scales = _position_columns(table, tracks)
        if not table.has("id"):
            raise table.missing("id", _NEEDED)
        degrees = tracks.coordinates == "degrees"
        by_folded = {name.casefold(): name for name in services}
        for row in table:
            time, name, service = times.read(row), row.text("id"), row.text("service")
            tracks.observe_time(time)
            if not name:
                if row.text(east) or row.text(north):
                    raise row.error("id", "the cell is empty", "Name the user, or remove the row.")
                continue  # SUMO's xml2csv writes an empty timestep so
            if service and service not in services:
                if service.casefold() not in by_folded:
                    cause = f"unknown service {service[:60]!r}"
                    raise row.error("service", cause, suggest(service, services))
                service = by_folded[service.casefold()]
            x = row.number(east, below_thousand=degrees) * scales[0]
            y = row.number(north, below_thousand=degrees) * scales[1]
            try:
                x = tracks.unwrap_longitude(x, y) if degrees else x
                tracks.add(name, "", (time, x, y, 0), service)
            except TraceError as error:
                raise InputError(error.cause, error.fix, table.file, f"line {row.line}") from None
        times.refuse_day_numbers()
        _note_unread_columns(table, tracks)


def _position_columns(table: CsvTable, tracks: Tracks) -> tuple[str, str, tuple[float, float]]:
    """The columns for east and north, and the metres in a unit of each."""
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
        return "longitude", "latitude", (1, 1)
    if not planar:
        partly = table.has("latitude") or table.has("longitude")
        pair = ("latitude", "longitude") if partly else ("x", "y")
        raise table.missing(next(name for name in pair if not table.has(name)), _NEEDED)
    if tracks.coordinates == "degrees" or table.unit("x") in _DEGREES:
        tracks.coordinates = "degrees"
        return "x", "y", (1, 1)
    if table.unit("x"):
        tracks.coordinates = "metres"
    return "x", "y", (_scale(table, "x", _METRES), _scale(table, "y", _METRES))


def _scale(table: CsvTable, name: str, units: dict[str, float]) -> float:
    if (unit := table.unit(name)) not in units:
        place = f"line {table.header_line}, column {table.heading(name)!r}"
        fix = suggest(unit, filter(None, units))
        raise InputError(f"unknown unit {unit!r}", fix, table.file, place)
    return units[unit]


def _note_unread_columns(table: CsvTable, tracks: Tracks) -> None:
    # A misspelt service column would otherwise go unnoticed.
    read = set(table.indices.values())
    if unread := [cell for i, cell in enumerate(table.header) if cell and i not in read]:
        tracks.notes.append(f"columns not read: {', '.join(map(repr, unread[:20]))}.")


class _TimeColumn:
    """Reads each row's time. All must have the first one's form, to be comparable."""

    def __init__(
        self, path: Path, table: CsvTable, tracks: Tracks, dates: DateOrder | None
    ) -> None:
        if not table.has("time") and not table.has("date"):
            raise table.missing("time", _NEEDED)
        self._table, self._tracks = table, tracks
        self._column = "time" if table.has("time") else "date"
        self._order = cache(lambda: dates or _date_order(path))
        self._form = ""
        self._unit_s = 0.0
        self._last: tuple[str, int] | None = None

    def read(self, row: CsvRow) -> int:
        text = _time_text(row)
        if self._last and self._last[0] == text:
            return self._last[1]
        try:
            if is_clock_or_date(text):
                time, form = read_time(text, self._order)
            else:
                time, form = self._number(row), "a number"
        except TraceError as error:
            raise row.error(self._column, error.cause, error.fix) from None
        self._form = self._form or form
        if form != self._form:
            cause = f"{text[:60]!r} is {form}, but the first time is {self._form}"
            raise row.error(self._column, cause, "Write all times in one form.")
        self._last = text, time
        return time

    def refuse_day_numbers(self) -> None:
        """Refuses what may be a spreadsheet's dates: as seconds, they would not fill a slot."""
        first, last = self._tracks.earliest, self._tracks.latest
        bare = self._form == "a number" and not self._table.unit(self._column)
        brief = 0 < last - first < self._tracks.slot_s * SECOND
        if bare and brief and first in _DAY_NUMBERS and (first % SECOND or last % SECOND):
            heading = self._table.heading(self._column)
            cause = f"times such as {first / SECOND} may be seconds or a spreadsheet's day numbers"
            fix = f"Format them as 2024-03-31 08:15:00, or name the column '{heading} (s)'."
            raise InputError(cause, fix, self._table.file, f"column {heading!r}")

    def _number(self, row: CsvRow) -> int:
        number = row.number(self._column)
        if not self._unit_s:
            self._unit_s = _scale(self._table, self._column, _SECONDS)
            if number >= _UNIX_MILLISECONDS and not self._table.unit(self._column):
                self._unit_s = _SECONDS["ms"]
                self._tracks.notes.append("times this large are read as Unix milliseconds.")
        return from_seconds(number * self._unit_s)


def _time_text(row: CsvRow) -> str:
    time, day = row.text("time"), row.text("date")
    if not row.table.has("time"):
        return day
    return f"{day} {time}" if day and ":" in time[:3] else time


def _date_order(path: Path) -> DateOrder | None:
    """The order of day and month. A single 31/03 anywhere in the file settles it."""
    with open_table(path, _COLUMNS) as table:
        return next(filter(None, (implied_date_order(_time_text(row)) for row in table)), None)
