"""Settles whether 1,234 and 1.234 have decimals or thousands, from the rest of the table."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass

from topologies.formats.numbers import (
    NumberError,
    ambiguous_mark,
    decimal_marks,
    parse_number,
    split_unit,
)
from topologies.importers.sites.table import PositionTable, TableRow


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
