"""Reads a cell as a number, and tells what kind of value a cell or a column holds."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from typing import Literal

from topologies.errors import InputError, suggest
from topologies.formats.csv_reader import CsvRow, CsvTable
from topologies.formats.numbers import NumberError, ambiguous_mark, parse_number
from topologies.scenario.traces.times import date_part, has_date_and_clock

CellKind = Literal["datetime", "date", "clock", "point", "integer", "decimal", "text"]

_NUMBER = r"([-+]?\d[\d.]*(?:e[-+]?\d+)?)"
_WKT = re.compile(
    rf"(?:srid=\d+;)?point\s*z?m?\s*\(\s*{_NUMBER}\s+{_NUMBER}(?:\s+[-+\d.e]+){{0,2}}\s*\)",
    re.IGNORECASE,
)
_PAIR = re.compile(r"[(\[]?\s*([-+]?\d+\.\d+)\s*[,/; ]\s*([-+]?\d+\.\d+)\s*[)\]]?")
_CLOCK = re.compile(r"\d+:\d\d(:\d\d.*|\s*[ap]m)?", re.IGNORECASE)


def point_in(text: str) -> tuple[float, float] | None:
    """The two coordinates, in the order written, of POINT(9.2 45.1), 45.1/9.2 or (45.1, 9.2)."""
    found = _WKT.fullmatch(text) or _PAIR.fullmatch(text)
    try:
        return (float(found[1]), float(found[2])) if found else None
    except ValueError:
        return None


def is_wkt(text: str) -> bool:
    return _WKT.fullmatch(text) is not None


def number_in(text: str) -> float | None:
    try:
        return parse_number(text, ".,")
    except NumberError:
        return None


def numbers_in(cells: Iterable[str]) -> list[float]:
    return [number for cell in cells if (number := number_in(cell)) is not None]


def kind_of_cell(text: str) -> CellKind:
    if has_date_and_clock(text):
        return "datetime"
    if date_part(text) and not text.isdecimal():
        return "date"
    if number_in(text) is not None:
        return "integer" if text.lstrip("+-").isdecimal() else "decimal"
    if _CLOCK.fullmatch(text):
        return "clock"
    return "point" if point_in(text) else "text"


def kind_of_column(cells: Iterable[str]) -> CellKind:
    """The kind of most cells. Whole numbers among decimals count as decimals."""
    counts = Counter(kind_of_cell(cell) for cell in cells if cell)
    if counts["decimal"]:
        counts["decimal"] += counts.pop("integer", 0)
    return counts.most_common(1)[0][0] if counts.total() else "text"


def column_of(rows: Iterable[Sequence[str]], index: int) -> list[str]:
    return [row[index] if index < len(row) else "" for row in rows]


class BadCellError(Exception):
    """A cell spoils its row, but says nothing about the other rows."""

    def __init__(self, error: InputError) -> None:
        super().__init__(error)
        self.error = error


def cell_number(row: CsvRow, name: str) -> float:
    """The cell as a number. One that has two readings stays an `InputError`: skipping hides it."""
    try:
        return row.number(name)
    except InputError as error:
        if ambiguous_mark(row.text(name)):
            raise
        raise BadCellError(error) from None


def unit_scale(table: CsvTable, name: str, units: dict[str, float]) -> float:
    if (unit := table.unit(name)) not in units:
        place = f"line {table.header_line}, column {table.heading(name)!r}"
        fix = suggest(unit, filter(None, units))
        raise InputError(f"unknown unit {unit!r}", fix, table.file, place)
    return units[unit]
