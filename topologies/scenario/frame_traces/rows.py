"""Reads a frame trace's rows as numbers. Totals and a few bad rows are skipped and counted."""

import math
import re
from typing import NamedTuple

from topologies.errors import InputError
from topologies.formats.csv_reader import CsvRow, CsvTable, NumberColumn
from topologies.formats.skipped_rows import SkippedRows
from topologies.notices import notice
from topologies.scenario import limits
from topologies.scenario.frame_traces import columns

_SUMMARY_LABEL = re.compile(
    r"(?:grand |sub)?(?:totals?|totale|sum|summe|gesamt|mean|average):?", re.IGNORECASE
)
_OF_TOTALS = "of totals"
_MIN_ROWS_FOR_A_SUM = 5  # among fewer, a frame may equal the others' sum by chance
# From here on, spreadsheets write six digits and an exponent.
_ROUNDED_FROM = 1e11


class FrameRow(NamedTuple):
    """A frame in the file's own unit of time."""

    time: float
    size: float
    line: int


def read_rows(table: CsvTable) -> list[FrameRow]:
    """The frames in the file's order. A notice locates the rows that are left out."""
    times, sizes, skipped = NumberColumn("time"), NumberColumn("size"), SkippedRows(table.file)
    unit_ms = columns.ms_per_unit(table)
    lines: list[int] = []
    previous, count = None, 0
    for row in table:
        if row.cells[0].startswith("# ") and 0 in table.indices.values():
            continue
        if any(map(_SUMMARY_LABEL.fullmatch, row.cells)):
            skipped.skip(row.line, _OF_TOTALS)
            continue
        if len(lines) == limits.MAX_TRACE_FRAMES:
            cause = f"the trace has more than the limit of {limits.MAX_TRACE_FRAMES:,} frames"
            raise InputError(cause, "Cut it; it is looped.", table.file, f"line {row.line}")
        count += 1
        columns.remove_units(row, unit_ms)
        if error := _row_error(row):
            skipped.skip_bad(row.line, "without a valid time and size", error)
            continue
        time = times.add(row)
        if time == previous and time >= _ROUNDED_FROM and "e" in row.text("time").lower():
            cause = f"{row.text('time')[:60]!r} has lost digits, and equals the time above it"
            raise row.error("time", cause, "Export the times again, with all their digits.")
        sizes.add(row)
        lines.append(row.line)
        previous = time
    skipped.require_few(count)
    if not lines:
        fix = "Add a row for each frame."
        raise InputError("the trace has no frames", fix, table.file, f"line {table.header_line}")
    rows = list(map(FrameRow, *columns.settled_values(table, times, sizes), lines))
    if _ends_in_a_sum(rows):
        skipped.skip(rows.pop().line, _OF_TOTALS)
    _check_sizes(table, rows)
    for note in skipped.notes():
        notice(f"{table.file}: {note}")
    return rows


def _row_error(row: CsvRow) -> InputError | None:
    """Why the row is no frame, whichever decimal mark the file has."""
    try:
        time, size = (row.number(name, below_thousand=True) for name in ("time", "size"))
    except InputError as error:
        return error
    if time < 0:
        fix = "Count times from 0 or later, or remove the row."
        return row.error("time", f"the time {row.text('time')[:60]} is negative", fix)
    if size <= 0:
        cause = f"a frame cannot have {row.text('size')[:60]} bytes"
        return row.error("size", cause, "Correct it, or remove the row.")
    return None


def _ends_in_a_sum(rows: list[FrameRow]) -> bool:
    *others, last = rows
    return (
        len(rows) >= _MIN_ROWS_FOR_A_SUM
        and last.size == sum(row.size for row in others)
        and math.isclose(last.time, sum(row.time for row in others), rel_tol=1e-4)
    )


def _check_sizes(table: CsvTable, rows: list[FrameRow]) -> None:
    """These sizes are not skipped: they suggest that the whole column has another unit."""
    for _, size, line in rows:
        if size > limits.MAX_FRAME_BYTES:
            cause = f"{size:,.15g} bytes are over a frame's limit of {limits.MAX_FRAME_BYTES:,}"
            fix = "Check the sizes' unit, or split the frame."
        elif size % 1:
            cause = f"{size:.15g} is not a whole number of bytes"
            fix = "Write whole bytes, without thousands separators."
        else:
            continue
        raise InputError(cause, fix, table.file, f"line {line}, column {table.heading('size')!r}")
