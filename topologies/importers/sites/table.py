"""A file of sites or users as a table of text, which is what each format's reader gives."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from topologies.errors import InputError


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
