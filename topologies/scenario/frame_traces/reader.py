"""Reads a frame trace from a CSV file. Each assumption, and what is left out, is a notice."""

from decimal import Decimal
from itertools import pairwise
from pathlib import Path

from topologies.errors import InputError
from topologies.formats.csv_reader import CsvTable, open_table
from topologies.notices import notice
from topologies.scenario import limits
from topologies.scenario.frame_traces import columns
from topologies.scenario.frame_traces.rows import FrameRow, read_rows
from topologies.scenario.traffic import FrameTrace
from topologies.wording import counted, listed

_DIGITS = 6  # of a millisecond


def read_frame_trace(path: Path, lone_frame_ms: float) -> FrameTrace:
    """The file's frames, in order of time from 0. A lone frame repeats every `lone_frame_ms`."""
    with open_table(path, columns.COLUMNS, headerless=columns.header_for_numbers) as table:
        columns.check_columns(table)
        unit_ms = columns.ms_per_unit(table)
        rows = read_rows(table)
    rows = _in_order(table, rows)
    if (rows[-1].time - rows[0].time) * float(unit_ms) > limits.MAX_TRACE_MS:
        cause = f"this time is over the limit of {limits.MAX_TRACE_MS:,} ms after the first"
        fix = f"Check it against line {rows[0].line}, and check the times' unit."
        raise InputError(cause, fix, table.file, f"line {rows[-1].line}")
    # Decimal subtraction keeps the fractions of Unix times exact.
    start = Decimal(repr(rows[0].time))
    times_ms = [round(float((Decimal(repr(row.time)) - start) * unit_ms), _DIGITS) for row in rows]
    loop_ms = _loop_ms(table, rows, times_ms, lone_frame_ms)
    _note_columns(table)
    sizes = tuple(int(row.size) for row in rows)
    return FrameTrace(times_ms=tuple(times_ms), bytes=sizes, loop_ms=loop_ms)


def _in_order(table: CsvTable, rows: list[FrameRow]) -> list[FrameRow]:
    early = next((b for a, b in pairwise(rows) if b.time < a.time), None)
    if early is None:
        return rows
    if columns.is_ordered([row.time for row in rows]):
        notice(f"{table.file}: the newest frame is first, so the rows are read from the last.")
        return rows[::-1]
    if not table.has_header:
        cause = "there is no header, and the first column is not in order, so it may not be times"
        fix = "Add a header that names the columns time_ms and bytes."
        raise InputError(cause, fix, table.file, f"line {early.line}")
    notice(
        f"{table.file}: line {early.line} is earlier than the row above it, so the rows are sorted "
        "by time. They must be one user's sending times, not intervals."
    )
    return sorted(rows, key=lambda row: row.time)


def _loop_ms(table: CsvTable, rows: list[FrameRow], times_ms: list[float], lone_ms: float) -> float:
    """The span plus the mean interval. Frames with one time count once, as a burst."""
    if len(rows) == 1:
        notice(f"{table.file}: it has one frame, which is sent every {lone_ms:g} ms (frame_ms).")
        return lone_ms
    tied = [row for row, (a, b) in zip(rows[1:], pairwise(times_ms), strict=True) if a == b]
    intervals = len(rows) - 1 - len(tied)
    if not intervals:
        cause = f"all {len(rows):,} frames have the same time, so the trace has no rate"
        fix = "Give each frame's sending time, with all its digits."
        raise InputError(cause, fix, table.file, f"line {rows[1].line}")
    if tied:
        notice(
            f"{table.file}: the time of another row is repeated in {counted(len(tied), 'row')}, "
            f"such as line {tied[0].line}. Frames with one time are sent together."
        )
    return round(times_ms[-1] + times_ms[-1] / intervals, _DIGITS)


def _note_columns(table: CsvTable) -> None:
    read = set(table.indices.values())
    if not table.has_header:
        notice(f"{table.file}: it has no header, so its columns are read as time_ms and bytes.")
    elif unread := [repr(cell) for i, cell in enumerate(table.header) if cell and i not in read]:
        notice(f"{table.file}: columns not read: {listed(unread)}.")
