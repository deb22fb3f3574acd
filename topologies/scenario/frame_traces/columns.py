"""The two columns of a frame trace: their names, their units and their decimal marks."""

import re
from collections.abc import Sequence
from decimal import Decimal
from itertools import pairwise

from topologies.errors import InputError
from topologies.formats.csv_reader import CsvRow, CsvTable, NumberColumn
from topologies.formats.numbers import NumberError, parse_number, split_unit
from topologies.notices import notice

_TIME_NOUNS = ("time", "t", "timestamp", "send_time", "frame_time", "epoch", "pts", "pts_time")
_SIZE_NOUNS = ("size", "frame_size", "packet_size", "pkt_size", "length", "len", "frame_len")
_MS_PER_UNIT = {
    unit: Decimal(ms)
    for ms, units in {
        "1": ("ms", "msec", "millis", "milliseconds"),
        "1e3": ("s", "sec", "seconds"),
        "1e-3": ("us", "\u03bcs", "usec", "microseconds"),
        "1e-6": ("ns", "nanoseconds"),
    }.items()
    for unit in units
}
_BYTE_UNITS = ("", "bytes", "byte", "octets")
# A lone s must stand apart: times and pts are not in seconds.
_TIME_UNIT = re.compile(rf"(?!(?<=[a-z])s$)(?:{'|'.join(_MS_PER_UNIT)})$")
_SIZE_UNIT = re.compile(r"(?:[kmg]i?|kilo|mega)?(?:b|bits?|bytes?|octets)")
_WRITE_HEADER = "Put the header `time_ms,bytes` above the frames."

COLUMNS = {
    "time": (
        *(f"{noun}_{unit}" for noun in _TIME_NOUNS for unit in _MS_PER_UNIT),
        *_TIME_NOUNS,
        *("ms", "milliseconds", "seconds"),
    ),
    "size": (
        *("bytes", "frame_bytes", *_SIZE_NOUNS),
        *(f"{noun}_{unit}" for noun in _SIZE_NOUNS for unit in ("bytes", "byte", "in_bytes")),
    ),
}


def header_for_numbers(cells: Sequence[str]) -> Sequence[str] | None:
    """The header of a file that has none: a row of two numbers is a time and a size."""
    try:
        numbers = [parse_number(cell, ".,") for cell in cells]
    except NumberError:
        return None
    return ("time_ms", "bytes") if len(numbers) == 2 else None


def check_columns(table: CsvTable) -> None:
    """The table has a time and a size in bytes, and no line above it could be a frame."""
    if table.preamble and not table.has_header:
        number, text = table.preamble[-1]
        cause = f"{text[:60]!r} is neither a frame nor a header with a time and a size in bytes"
        raise InputError(cause, _WRITE_HEADER, table.file, f"line {number}")
    for name in COLUMNS:
        if not table.has(name):
            raise table.missing(name, _WRITE_HEADER)
    for number, text in table.preamble:
        if re.fullmatch(r"""[-+\d.,;|\s"eE]*\d[,;|\s"]*""", text) and table.delimiter in text:
            cause = "this row of numbers is above the header"
            raise InputError(cause, _WRITE_HEADER, table.file, f"line {number}")
    unit = table.unit("size")
    # A small b means bits, and a kB has 1,000 bytes or 1,024.
    if unit not in _BYTE_UNITS and not (unit == "b" and table.heading("size")[-2] == "B"):
        fix = "Give the sizes in bytes, and name the column bytes."
        raise _heading_error(table, "size", "the sizes are not plainly in bytes", fix)


def ms_per_unit(table: CsvTable) -> Decimal:
    """The milliseconds in one unit of the time column."""
    suffix = _TIME_UNIT.search(table.heading("time").casefold())
    in_cells = (split_unit(row.text("time"))[1].casefold() for row in table.sample)
    unit = table.unit("time") or (suffix[0] if suffix else "")
    unit = unit or next((found for found in in_cells if found in _MS_PER_UNIT), "")
    if unit not in _MS_PER_UNIT:
        cause = f"unknown unit {unit!r}" if unit else "the times have no unit"
        fix = "Name the column time_ms, time_s, time_us or time_ns."
        raise _heading_error(table, "time", cause, fix)
    return _MS_PER_UNIT[unit]


def remove_units(row: CsvRow, unit_ms: Decimal) -> None:
    """Turns cells such as `16.7 ms` into numbers. A unit other than the column's is an error."""
    for name in COLUMNS:
        number, unit = split_unit(row.text(name))
        word = unit.casefold()
        if name == "time" and word in _MS_PER_UNIT:
            fits = _MS_PER_UNIT[word] == unit_ms
        elif name == "size" and _SIZE_UNIT.fullmatch(word):
            fits = unit == "B" or word in _BYTE_UNITS
        else:
            continue
        if not fits:
            cause = f"{row.text(name)[:60]!r} is not in the column's unit"
            raise row.error(name, cause, "Give all times in one unit, and all sizes in bytes.")
        row.cells[row.table.indices[name]] = number


def is_ordered(times: Sequence[float]) -> bool:
    """Whether the times never fall, or never rise."""
    return all(a <= b for a, b in pairwise(times)) or all(a >= b for a, b in pairwise(times))


def settled_values(
    table: CsvTable, times: NumberColumn, sizes: NumberColumn
) -> tuple[list[float], list[float]]:
    """Both columns' numbers, with values such as 16,667 settled by the rest of the file."""
    marks = times.marks or sizes.marks
    if times.ambiguous:
        marks = _marks_of_times(table, times, marks)
    marks = sizes.marks or marks
    if sizes.ambiguous and not marks:
        marks = _marks_of_sizes(table, sizes)
    for column in times, sizes:
        if column.example and not marks >= set(column.ambiguous.values()):
            text = column.example.text(column.name)
            value = column.values(marks)[next(iter(column.ambiguous))]
            notice(f"{table.file}: line {column.example.line}: {text!r} is read as {value:g}.")
    return times.values(times.marks or marks), sizes.values(marks)


def _marks_of_times(table: CsvTable, times: NumberColumn, known: set[str]) -> set[str]:
    if known >= set(times.ambiguous.values()):
        return known
    ordered = [mark for mark in known or ".," if is_ordered(times.values(mark))]
    if not known and table.delimiter == "," and set(times.ambiguous.values()) == {"."}:
        # Commas between cells go with decimal points, so the order alone is too weak a sign.
        ordered = [] if ordered == [","] else ["."]
    if len(ordered) == 1:
        return set(ordered)
    raise times.ambiguity()


def _marks_of_sizes(table: CsvTable, sizes: NumberColumn) -> set[str]:
    """Sizes are whole, so 12,500 has thousands. But 12,000 may be twelve."""
    used = set(sizes.ambiguous.values())
    if table.delimiter == ",":
        if used == {","}:
            return {"."}
    elif len(used) == 1 and any(size % 1 for size in sizes.values(used)):
        return {".", ","} - used
    raise sizes.ambiguity()


def _heading_error(table: CsvTable, name: str, cause: str, fix: str) -> InputError:
    place = f"line {table.header_line}, column {table.heading(name)!r}"
    return InputError(cause, fix, table.file, place)
