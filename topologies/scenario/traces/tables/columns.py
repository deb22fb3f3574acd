"""Decides which column of a table holds what: by `trace_columns`, the headings, or the values."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import pairwise

from topologies.errors import InputError, suggest
from topologies.formats.csv_header import TableLayout, find_header, matching, split_line
from topologies.formats.csv_reader import open_table
from topologies.scenario.trace_schema import NO_COLUMN
from topologies.scenario.traces.source import TraceSource
from topologies.scenario.traces.tables.cells import column_of, kind_of_column
from topologies.scenario.traces.tables.headerless import Rows, find_rows, infer_columns
from topologies.scenario.traces.tables.headings import (
    HEADINGS,
    IDS_OF_CELLS,
    LESS_USUAL,
    PERSON_COLUMNS,
)
from topologies.wording import listed

NEEDED = (
    "A trace needs a time, and either x and y or latitude and longitude. "
    "workload.trace_columns names them, as in {time: HEADING, x: HEADING, y: HEADING}."
)
_POSITIONS = ({"x", "y"}, {"latitude", "longitude"}, {"point"})
_PARTS_OF_A_TIME = ("hour", "hours", "minute", "minutes", "second")
_ROWS_FOR_KINDS = 200


def choose_columns(source: TraceSource, notes: list[str]) -> TableLayout:
    """The table's layout with its `indices`. What had to be inferred goes in `notes`."""
    keys = source.keys.trace_columns
    named: dict[str, int | str] = keys.model_dump() if keys else {}
    layout = _find_layout(source, named)
    with open_table(source.path, {}, layout=layout) as table:
        rows = [row.cells for row in table.sample]
    found = {
        name: _named_index(source, layout, name, column)
        for name, column in named.items()
        if str(column).lower() != NO_COLUMN
    }
    if len(set(found.values())) < len(found):
        cause = "workload.trace_columns names one column twice"
        raise InputError(cause, "Give each its own.", source.file)
    if layout.has_header:
        _HeadedColumns(source, layout, rows, found, notes).find(named)
    else:
        above = split_line(source.head[layout.line - 2], layout.delimiter) * (layout.line > 1)
        rows = [row for row in rows if len(row) == len(layout.header)]
        if not rows:
            cause, fix = "no row of the table can be read", "Check that its quotes are closed."
            raise InputError(cause, fix, source.file, f"line {layout.line}")
        inferred = infer_columns(rows, above, source, found, notes)
        if inferred != found:
            order = sorted(inferred, key=inferred.__getitem__)
            columns = ", ".join(f"{name}: {inferred[name] + 1}" for name in order)
            notes.append(f"it has no header, so it is read with `trace_columns: {{{columns}}}`.")
        if layout.line > 1:
            notes.append(f"the table starts on line {layout.line}.")
        found = inferred
    return replace(layout, indices=found)


def _find_layout(source: TraceSource, named: Mapping[str, int | str]) -> TableLayout:
    if "".join(source.head[:5]).lstrip().startswith(("{", "[{", "[\n", "[\r")):
        raise InputError("JSON is not a trace format", "Export it as CSV or GPX.", source.file)
    wanted = {name: (*HEADINGS.get(name, ()), *LESS_USUAL.get(name, ())) for name in LESS_USUAL}
    wanted |= {name: (column,) for name, column in named.items() if isinstance(column, str)}
    layout = find_header(source.head, wanted)
    found = [
        name
        for name, aliases in wanted.items()
        if layout and any(matching(layout.header, alias) for alias in aliases)
    ]
    # A row can hold two words that are headings, such as `taxi` and `start`, but not three.
    if len(found) < 3:
        layout = find_rows(source.head) or layout
    if layout is None:
        raise InputError("the file holds no table", "Give a trace with rows.", source.file)
    return layout


def _named_index(source: TraceSource, layout: TableLayout, name: str, column: int | str) -> int:
    header, key = layout.header, f"workload.trace_columns.{name}"
    if isinstance(column, int):
        found = [column - 1] * (column <= len(header))
        fix = f"The table has {len(header)} columns, counted from 1."
    else:
        found = [i for i, cell in enumerate(header) if cell == column] or matching(header, column)
        fix = suggest(column, header) if layout.has_header and not found else "Give its number."
    if len(found) != 1:
        cause = (
            f"{key} is {column!r}, but {'several columns are' if found else 'no column is'} that"
        )
        raise InputError(cause, fix, source.file, f"line {layout.line}")
    return found[0]


class _HeadedColumns:
    """Fills `found` for a table with a header."""

    def __init__(
        self,
        source: TraceSource,
        layout: TableLayout,
        rows: Rows,
        found: dict[str, int],
        notes: list[str],
    ) -> None:
        self._source, self._layout, self._rows = source, layout, rows
        self._header, self._found, self._notes = layout.header, found, notes

    def find(self, named: Mapping[str, object]) -> None:
        found = self._found
        stated = [kind for kind in _POSITIONS if not kind.isdisjoint(found)]
        others = {name for kind in _POSITIONS if stated and kind not in stated for name in kind}
        wanted = [name for name in LESS_USUAL if name not in named and name not in others]
        if {"id", "x", "y"}.issubset(wanted):
            self._find_persons()
        for name in wanted:
            self._take(name, self._headed(HEADINGS.get(name, ())))
        has_time, has_position = "time" in found, self._has_position()
        for name in wanted:
            is_position = any(name in kind for kind in _POSITIONS)
            if not (is_position and has_position) and not (
                name == "end" and has_time and "time" in wanted
            ):
                self._take_less_usual(name)
        is_dated = "date" in found and self._kind(found["date"]) == "datetime"
        if "time" in wanted and "time" not in found and not is_dated:
            self._take_by_values("time", "datetime", "clock")
        if "time" not in found and not is_dated and (parts := self._headed(_PARTS_OF_A_TIME)):
            cause = f"the time is spread over columns such as {self._header[parts[0]]!r}"
            raise self._error(cause, "Join them into one, as in 2024-03-31 08:15:00.")
        if not self._has_position() and "point" in wanted:
            self._take_by_values("point", "point")
        if "id" in wanted and "id" not in found and "time" in found:
            self._refuse_unnamed_id()
        elif "id" in wanted and {"id", "time"}.issubset(found) and "end" not in found:
            self._check_row_numbers()

    def _has_position(self) -> bool:
        return any(kind.issubset(self._found) for kind in _POSITIONS)

    def _find_persons(self) -> None:
        """SUMO's xml2csv gives persons their own columns, beside those of vehicles."""
        persons = {name: self._headed([name]) for name in PERSON_COLUMNS}
        if all(persons.values()) and self._headed(["vehicle_x"]):
            self._found |= {name: indices[0] for name, indices in persons.items()}

    def _headed(self, aliases: Sequence[str]) -> list[int]:
        indices = {index for alias in aliases for index in matching(self._header, alias)}
        return sorted(indices.difference(self._found.values()))

    def _take(self, name: str, indices: Sequence[int]) -> None:
        if len(indices) > 1:
            both = " and ".join(f"{self._header[i]!r} (column {i + 1})" for i in indices)
            raise self._error(f"{both} could each be the {name}", self._key_for(name, indices[0]))
        if indices:
            self._found[name] = indices[0]

    def _take_less_usual(self, name: str) -> None:
        indices = [] if name in self._found else self._headed(LESS_USUAL[name])
        if name == "point":  # a column called location may hold a place's name
            indices = [index for index in indices if self._kind(index) == "point"]
        elif name in ("time", "end"):  # and one called stop, that of a bus stop
            indices = [index for index in indices if self._kind(index) not in ("text", "point")]
        self._take_and_note(name, indices)

    def _take_by_values(self, name: str, *kinds: str) -> None:
        self._take_and_note(name, [i for i in self._unread() if self._kind(i) in kinds])

    def _take_and_note(self, name: str, indices: Sequence[int]) -> None:
        self._take(name, indices)
        if indices:
            self._notes.append(f"the column {self._header[indices[0]]!r} is read as the {name}.")

    def _refuse_unnamed_id(self) -> None:
        """Refuses to make all rows one user if some column seems to tell users apart."""
        times = column_of(self._rows, self._found["time"])
        if "date" in self._found:
            days = column_of(self._rows, self._found["date"])
            times = [f"{day} {time}" for day, time in zip(days, times, strict=True)]
        ranks = [(len(time), time) for time in times]
        for index in self._unread():
            by_value = defaultdict(list)
            for value, rank in zip(column_of(self._rows, index), ranks, strict=True):
                by_value[value].append(rank)
            is_id = self._is_headed_as_id(index) and len(by_value) > 1
            parts_users = not _is_monotonic(ranks) and all(map(_is_monotonic, by_value.values()))
            repeats = 2 * len(by_value) <= len(ranks) or self._kind(index) == "text"
            if (is_id or parts_users) and repeats and self._kind(index) != "decimal":
                cause = f"no heading is a known id, but {self._header[index]!r} may name the users"
                fix = f"{self._key_for('id', index)} With `id: none`, all rows are one user."
                raise self._error(cause, fix)

    def _check_row_numbers(self) -> None:
        """A database's export has an `id` that counts the rows, and so names no users."""
        ids, times = (column_of(self._rows, self._found[name]) for name in ("id", "time"))
        if len(ids) < 3 or len(set(times)) < 3:
            return
        if not all(i.isdecimal() and len(i) < 20 for i in ids):
            return
        if any(int(b) - int(a) != 1 for a, b in pairwise(ids)):
            return
        cause = f"{self._header[self._found['id']]!r} counts the rows"
        for index in self._unread():
            if self._is_headed_as_id(index) and len(set(column_of(self._rows, index))) < len(ids):
                cause += f", and {self._header[index]!r} may name the users"
                raise self._error(cause, self._key_for("id", index))
        self._notes.append(
            f"{cause}, so each row is a user of its own. "
            "With `trace_columns: {id: none}` under workload, all rows are one user."
        )

    def _is_headed_as_id(self, index: int) -> bool:
        heading = self._header[index]
        is_of_cell = any(matching([heading], alias) for alias in IDS_OF_CELLS)
        return bool(matching([heading[-2:]], "id")) and not is_of_cell

    def _unread(self) -> list[int]:
        return [index for index in range(len(self._header)) if index not in self._found.values()]

    def _kind(self, index: int) -> str:
        return kind_of_column(column_of(self._rows[:_ROWS_FOR_KINDS], index))

    def _key_for(self, name: str, index: int) -> str:
        return f"Name it under workload, as in `trace_columns: {{{name}: {index + 1}}}`."

    def _error(self, cause: str, fix: str) -> InputError:
        return InputError(cause, fix, self._source.file, f"line {self._layout.line}")


def unread_columns_note(layout: TableLayout) -> list[str]:
    # A misspelt service column would otherwise go unnoticed.
    read = (layout.indices or {}).values()
    unread = [repr(cell) for index, cell in enumerate(layout.header) if cell and index not in read]
    return [f"columns not read: {listed(unread, 20)}."] if unread else []


def _is_monotonic(values: Sequence[tuple[int, str]]) -> bool:
    return all(a < b for a, b in pairwise(values)) or all(a > b for a, b in pairwise(values))
