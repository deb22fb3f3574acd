"""Reads a cell as a number, and tells a bad cell from a fault of the whole table."""

from topologies.errors import InputError, suggest
from topologies.formats.csv_reader import CsvRow, CsvTable
from topologies.formats.numbers import ambiguous_mark


class BadCellError(Exception):
    """A cell spoils its row, but says nothing about the other rows."""

    def __init__(self, error: InputError) -> None:
        super().__init__(error)
        self.error = error


def cell_number(row: CsvRow, name: str, *, below_thousand: bool = False) -> float:
    """The cell as a number. One that has two readings stays an `InputError`: skipping hides it."""
    try:
        return row.number(name, below_thousand=below_thousand)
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
