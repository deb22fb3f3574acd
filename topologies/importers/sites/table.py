"""A file of sites or users as a table of text, which is what each format's reader gives."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from topologies.errors import InputError
from topologies.formats.numbers import (
    NumberError,
    ambiguous_mark,
    decimal_marks,
    parse_number,
    split_unit,
)


class TableRow(NamedTuple):
    """A row's number in the file, and its cells by column, and why they do not fit the header."""

    line: int
    cells: Mapping[int, str]
    fault: InputError | None = None


@dataclass
class PositionTable:
    """The columns and rows of one file. Iterate over `rows` once.

    Attributes:
        noun: What the format calls a row; `place` locates one, and `column` is its word for that.
        decimal_mark: The mark to expect if no value shows one.
        geometry: The index of a column of WKT that is the position, whatever the others hold.
        crs: The coordinate reference system that the file names.
    """

    file: str
    header: list[str]
    rows: Iterator[TableRow]
    header_place: str = ""
    noun: str = "row"
    place: str = "line"
    column: str = "column"
    delimiter: str = ""
    decimal_mark: str = "."
    geometry: int | None = None
    crs: str = ""
    notes: list[str] = field(default_factory=list)

    def error(self, line: int, index: int, cause: str, fix: str) -> InputError:
        column = "" if index == self.geometry else f", {self.column} {self.header[index]!r}"
        return InputError(cause, fix, self.file, f"{self.place} {line}{column}")

    def missing(self, heading: str, fix: str) -> InputError:
        """The error for a column that is needed and absent."""
        fix = f"The file has {', '.join(map(repr, self.header[:20]))}. {fix}"
        return InputError(f"no {self.column} is {heading!r}", fix, self.file, self.header_place)


@dataclass
class NumberStyle:
    """The decimal `marks` of a table, and the mark that parts its thousands, if that is known.

    `example` is the first value that was read with thousands although it could have decimals.
    """

    marks: Collection[str]
    thousands: str = ""
    example: str = ""

    def parse(self, text: str) -> float:
        mark = ambiguous_mark(text)
        if mark and mark == self.thousands:
            self.example = self.example or text
            return round(parse_number(text, mark) * 1000)
        if mark and mark not in self.marks:
            cause = f"the {mark!r} in {text!r} may mark thousands or decimals"
            raise AmbiguousNumberError(cause, "Add --decimal point or --decimal comma.")
        return parse_number(text, self.marks)

    def notes(self) -> list[str]:
        said = f"- Took the {self.thousands!r} in numbers such as {self.example!r} for thousands."
        return [said] if self.example else []


class AmbiguousNumberError(NumberError):
    """A number with two readings. It is no bad row: the whole file needs the decision."""


def number_style(
    table: PositionTable,
    sample: Sequence[TableRow],
    columns: Collection[int],
    degrees: Collection[int],
    given: str | None,
) -> NumberStyle:
    """The style that the `columns` of numbers show. In those of `degrees`, any mark is decimal."""
    if given:
        return NumberStyle(".", ",") if given == "point" else NumberStyle(",", ".")
    shown = decimal_marks(split_unit(row.cells.get(i, ""))[0] for row in sample for i in columns)
    shown |= {ambiguous_mark(row.cells.get(i, "")) for row in sample for i in degrees} - {""}
    if table.geometry is not None:
        shown.add(table.decimal_mark)
    # Where the delimiter does not fit the mark, a person may have typed both kinds.
    if shown == {"."} and table.delimiter != ";":
        return NumberStyle(shown, ",")
    if shown == {","} and table.delimiter != ",":
        return NumberStyle(shown, ".")
    return NumberStyle(shown or table.decimal_mark)
