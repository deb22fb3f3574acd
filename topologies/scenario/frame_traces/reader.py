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
from topologies.scenario.schema import Scenario
from topologies.scenario.services import Service
from topologies.scenario.traffic import FrameTrace
from topologies.wording import counted, listed

_DIGITS = 6  # of a millisecond
_TOLERANCE = 0.05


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


def with_frame_traces(scenario: Scenario, folder: Path) -> Scenario:
    """`scenario` with the frames of the traces that it names, which are relative to `folder`."""
    if all(service.traffic.pattern != "trace" for service in scenario.services.values()):
        return scenario
    services = {
        name: _with_frames(name, service, scenario.frame_ms_of(name), folder)
        for name, service in scenario.services.items()
    }
    return scenario.model_copy(update={"services": services})


def _with_frames(name: str, service: Service, frame_ms: float, folder: Path) -> Service:
    traffic = service.traffic
    frames, file = traffic.frames, traffic.file
    if file is not None:
        if frames is None:
            frames = read_frame_trace(folder / file, frame_ms)
        else:
            notice(f"{file}: not read; the frames are those of services.{name}.traffic.frames.")
        # Results are published, so they should not name this machine's folders.
        traffic = traffic.model_copy(update={"file": Path(file).name, "frames": frames})
    if frames is not None:
        _note_differences(name, service, frame_ms, frames)
    return service.model_copy(update={"traffic": traffic})


def _note_differences(name: str, service: Service, frame_ms: float, frames: FrameTrace) -> None:
    """Says where the planner, which reads no trace, assumes other traffic than the trace's."""
    if not service.traffic.scale_to_rate and _differs(frames.rate_mbps, service.rate_mbps):
        notice(
            f"services.{name}: its trace sends {frames.rate_mbps:.4g} Mbit/s, but plans reserve "
            f"its rate_mbps of {service.rate_mbps:g}. Set rate_mbps: {frames.rate_mbps:.4g}, or "
            "add scale_to_rate: true to its traffic."
        )
    interval_ms = frames.loop_ms / len(set(frames.times_ms))
    if _differs(interval_ms, frame_ms):
        notice(
            f"services.{name}: its trace sends every {interval_ms:.4g} ms on average, but the "
            f"delay formula uses its frame_ms of {frame_ms:g}. Set frame_ms: {interval_ms:.4g} "
            "in the service."
        )


def _differs(actual: float, stated: float) -> bool:
    return abs(actual - stated) > _TOLERANCE * stated
