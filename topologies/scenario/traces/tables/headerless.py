"""Finds the rows of a table that has no header, and tells its columns apart by their values."""

import math
import re
from collections import Counter
from collections.abc import Sequence
from itertools import pairwise
from statistics import median

from topologies.formats.csv_header import HEADER_WITHIN_LINES, SPACES, TableLayout, split_line
from topologies.scenario.traces.source import TraceSource
from topologies.scenario.traces.tables.axis_order import Convention, axis_order, fit_degrees
from topologies.scenario.traces.tables.cells import (
    column_of,
    kind_of_cell,
    kind_of_column,
    number_in,
    numbers_in,
)
from topologies.scenario.traces.tables.time_forms import are_day_numbers
from topologies.scenario.traces.tracks import TraceError

# The comma comes late because it may be a decimal mark.
_DELIMITERS = (";", "\t", "|", ",", SPACES)
_UNIX_TIMES = (5e8, 5e18)
_FINE = re.compile(r"[-+]?\d+[.,]\d{3,}.*")
_NUMERIC = ("integer", "decimal")
_GEOLIFE = ["date", "clock"]

Rows = Sequence[Sequence[str]]


def find_rows(head: Sequence[str]) -> TableLayout | None:
    """The delimiter and the first row, by the values. Words right above them are a header."""
    for delimiter in _DELIMITERS:
        lines = [
            (number, cells)
            for number, line in enumerate(head[: 2 * HEADER_WITHIN_LINES], 1)
            if not line.startswith("#") and (cells := split_line(line, delimiter))
        ]
        widths = [
            len(cells) for _, cells in lines if _count_values(cells) >= max(2, len(cells) / 4)
        ]
        if not widths or len(widths) < (len(lines) - 6) / 2:
            continue
        width = Counter(reversed(widths)).most_common(1)[0][0]
        first = next(i for i, (_, c) in enumerate(lines) if len(c) == width and _count_values(c))
        if first and len(lines[first - 1][1]) >= width and not _count_values(lines[first - 1][1]):
            return TableLayout(delimiter, *lines[first - 1])
        header = [f"column {number}" for number in range(1, width + 1)]
        if lines[first][0] <= HEADER_WITHIN_LINES:
            return TableLayout(delimiter, lines[first][0], header, has_header=False)
    return None


def infer_columns(
    rows: Rows, above: Sequence[str], source: TraceSource, named: dict[str, int], notes: list[str]
) -> dict[str, int]:
    """The columns other than `named`. `above` is the line before the rows, in cells."""
    guess = _ColumnGuess(rows, named)
    if not named and _is_one_header(above) and len(rows[0]) in (4, 5):
        notes.append("the table has the shape of the ONE simulator's external movement.")
        return {"time": 0, "id": 1, "x": 2, "y": 3}
    guess.find_time()
    guess.find_position()
    usual = guess.published_order()
    guess.find_id(source)
    found = guess.found
    if "x" not in named and "x" in found and source.keys.trace_coordinates != "metres":
        cells = [(row[found["x"]], row[found["y"]]) for row in rows]
        pairs = [(n[0], n[1]) for pair in cells if len(n := numbers_in(pair)) == 2]
        is_stated = source.keys.trace_coordinates or source.keys.trace_axes
        if is_stated or (fit_degrees(pairs) and guess.looks_like_degrees(found["x"])):
            axes = found.pop("x"), found.pop("y")
            is_latitude_first = axis_order(pairs, source, usual, notes) == "latitude-first"
            found["latitude"], found["longitude"] = axes if is_latitude_first else axes[::-1]
    return found


class _ColumnGuess:
    """The columns found so far, and the kinds of all columns."""

    def __init__(self, rows: Rows, named: dict[str, int]) -> None:
        self.found = dict(named)
        self._rows = rows
        self._columns = [column_of(rows, index) for index in range(len(rows[0]))]
        self._kinds = [kind_of_column(column) for column in self._columns]
        if {"datetime", "date", "clock"}.isdisjoint(self._kinds):
            for index in self._free("decimal"):
                self._kinds[index] = (
                    "datetime" if are_day_numbers(self._columns[index]) else "decimal"
                )
        if self._kinds[0] == "decimal" and "datetime" in self._kinds:
            is_whole = all(number.is_integer() for number in numbers_in(self._columns[0]))
            self._kinds[0] = "integer" if is_whole else "decimal"  # an id of 7, saved as 7.0

    def find_time(self) -> None:
        if "time" in self.found:
            return
        dates, clocks, both = self._free("date"), self._free("clock"), self._free("datetime")
        unix = [
            i for i in self._free(*_NUMERIC) if _UNIX_TIMES[0] < self._median(i) < _UNIX_TIMES[1]
        ]
        if len(dates) == 1 and len(clocks) == 1 and not both:
            self.found |= {"date": dates[0], "time": clocks[0]}
        elif len(times := both or clocks or unix or dates or self._plain_times()) == 1:
            self.found["time"] = times[0]
        else:
            raise self._unclear("the time")

    def find_position(self) -> None:
        if not self.found.keys().isdisjoint(("x", "y", "latitude", "longitude", "point")):
            return
        if len(points := self._free("point")) == 1:
            self.found["point"] = points[0]
            return
        numeric, decimals = self._free(*_NUMERIC), self._free("decimal")
        pairs = [index for index in numeric if index + 1 in numeric]
        choices = (
            [0] if self._is_geolife() else [],
            pairs,
            [
                index
                for index in pairs
                if {index, index + 1}.issubset(decimals) and self.looks_like_degrees(index)
            ],
            decimals[:1] if len(decimals) == 2 and decimals[0] + 1 == decimals[1] else [],
            [2] if self._is_cologne() else [],
        )
        if not (unique := [choice[0] for choice in choices if len(choice) == 1]):
            raise self._unclear("the position")
        self.found |= {"x": unique[0], "y": unique[0] + 1}

    def find_id(self, source: TraceSource) -> None:
        """A column before the position, of words or whole numbers, or a later one of words."""
        keys = source.keys.trace_columns
        if (keys and keys.id) or self._is_geolife() or self._is_cabspotting():
            return
        position = min(i for name, i in self.found.items() if name not in ("time", "date", "end"))
        free = [i for i in self._free("text", "integer") if any(self._columns[i])]
        before = [index for index in free if index < position]
        choices = before or [index for index in free if len(set(self._columns[index])) > 1]
        if not choices and not any(index < position for index in self._free("decimal")):
            return
        if len(choices) != 1 or (not before and self._kinds[choices[0]] != "text"):
            raise self._unclear("the id")
        values = self._columns[choices[0]]
        if len(values) > 2 and self._kinds[choices[0]] == "integer" and self._counts_rows(values):
            raise self._unclear("the id (one may only count the rows)")
        self.found["id"] = choices[0]

    def published_order(self) -> Convention | None:
        """The order of the axes in the well-known data set of this shape, if there is one."""
        if self._is_geolife():
            return "latitude-first", "as in GeoLife, whose shape the table has"
        if self._is_cabspotting():
            return "latitude-first", "as in cabspotting, whose shape the table has"
        if self._kinds == ["integer", "datetime", "decimal", "decimal"]:
            return "longitude-first", "as in T-Drive, whose shape the table has"
        return None

    def looks_like_degrees(self, index: int) -> bool:
        """Whether this column and the next are in range, and show two more signs of degrees."""
        columns = self._columns[index : index + 2]
        is_narrow = True
        for numbers in map(sorted, map(numbers_in, columns)):
            middle = numbers[len(numbers) // 4 : len(numbers) - len(numbers) // 4]
            if not middle or max(map(abs, middle)) > 180:
                return False
            is_narrow &= middle[-1] - middle[0] < 2
        is_fine = any(_FINE.fullmatch(cell) for column in columns for cell in column)
        has_decimals = "decimal" in self._kinds[index : index + 2]
        return has_decimals and is_narrow + is_fine + self._is_absolute() >= 2

    def _is_absolute(self) -> bool:
        time = self.found["time"]
        return self._kinds[time] not in _NUMERIC or self._median(time) > _UNIX_TIMES[0]

    def _plain_times(self) -> list[int]:
        """The column of seconds: the number among the first two, if the other must be the id."""
        if self._is_cologne():
            return [0]
        if len(self._kinds) < 4:
            return []
        kinds = self._kinds[:2]
        if "text" in kinds or "id" in self.found:
            return [index for index in self._free(*_NUMERIC) if index < 2]
        return [0] if kinds == ["decimal", "integer"] else []

    def _is_geolife(self) -> bool:
        return len(self._kinds) == 7 and self._kinds[5:] == _GEOLIFE and self._kinds[0] == "decimal"

    def _is_cabspotting(self) -> bool:
        shape = ["decimal", "decimal", "integer", "integer"]
        return self._kinds == shape and set(self._columns[2]) <= {"0", "1"}

    def _is_cologne(self) -> bool:
        """Whether the rows are `time id x y speed`: the speeds then fit the moves."""
        if len(self._kinds) != 5 or any(self._kinds[i] not in _NUMERIC for i in (0, 2, 3, 4)):
            return False
        last: dict[str, list[float]] = {}
        fits = []
        for row in self._rows:
            if len(now := numbers_in((row[0], *row[2:]))) == 4:
                if (before := last.get(row[1])) and now[0] > before[0]:
                    speed = math.dist(now[1:3], before[1:3]) / (now[0] - before[0])
                    if speed or now[3]:
                        fits.append(abs(speed - now[3]) <= 0.5 * max(speed, now[3]))
                last[row[1]] = now
        return 2 * sum(fits) > len(fits) or (self._kinds[1] == "text" and self._median(2) > 180)

    def _counts_rows(self, values: Sequence[str]) -> bool:
        """Whether the values go up by 1 in each row, while no two rows have the same time."""
        times = self._columns[self.found["time"]]
        steps = {after - before for before, after in pairwise(numbers_in(values))}
        return steps == {1} and len(set(times)) == len(times)

    def _free(self, *kinds: str) -> list[int]:
        taken = self.found.values()
        return [i for i, kind in enumerate(self._kinds) if kind in kinds and i not in taken]

    def _median(self, index: int) -> float:
        return median(numbers_in(self._columns[index]) or [0])

    def _unclear(self, what: str) -> TraceError:
        shown = ", ".join(f"{cell!r:.40}" for cell in self._rows[0][:12])
        fix = (
            f"Its first row is {shown}. Give the columns' numbers under workload, as in "
            "`trace_columns: {time: 1, id: 2, x: 3, y: 4}`. Degrees are `latitude` and "
            "`longitude`, and `id: none` makes all rows one user."
        )
        return TraceError(f"the table has no header, and its values do not tell {what}", fix)


def _count_values(cells: Sequence[str]) -> int:
    return sum(kind_of_cell(cell) != "text" for cell in cells[:100])


def _is_one_header(cells: Sequence[str]) -> bool:
    """Whether this is `minTime maxTime minX maxX minY maxY`, with or without those of z."""
    bounds = [number for cell in cells if (number := number_in(cell)) is not None]
    is_numeric = len(bounds) == len(cells) and len(cells) in (6, 8)
    return is_numeric and all(
        low <= high for low, high in zip(bounds[::2], bounds[1::2], strict=True)
    )
