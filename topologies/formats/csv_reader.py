"""Reads a CSV file as a stream of rows, however a person or a spreadsheet saved it.

Python's `csv` module splits the cells. `csv_header.py` finds the header and the delimiter.
"""

import csv
import re
from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from itertools import chain, islice
from pathlib import Path
from typing import TextIO

from topologies.errors import InputError
from topologies.formats.csv_header import (
    DELIMITERS,
    HEADER_WITHIN_LINES,
    SEP_LINE,
    SPACES,
    HeaderGuesser,
    TableLayout,
    cleaned,
    dialect,
    find_header,
    matching,
    split_line,
    unit_of,
    with_units,
)
from topologies.formats.csv_header import Columns as Columns
from topologies.formats.encoding import limited_lines, open_text
from topologies.formats.numbers import (
    NumberError,
    ambiguous_mark,
    decimal_marks,
    parse_number,
    thousands_marks,
)
from topologies.notices import notice

_SAMPLED_ROWS = 1000
# Spreadsheets' error values, such as #N/A and #DIV/0!, are no comments.
_COMMENT = re.compile(r"#(?!N/A$|[A-Z/0]+[!?]$)")
# A code fence, or a line drawn under the header.
_DECORATION = re.compile(r"```\w*|[+:]?[-=]{2}[-=+: ]+")
_DECORATION_STARTS = "`+:-="
_DATE_THEN_TIME = re.compile(r"\d{1,4}[-/.]\d\d?[-/.]\d{1,4} \d\d?[:.]\d\d.*")
_OTHER_MARK = {".": ",", ",": "."}


@dataclass(slots=True)
class CsvRow:
    """One row, whose cells are read by our name for their column.

    `fault` says why the cells do not fit the header, in a table opened with `keep_faulty`.
    """

    line: int
    cells: list[str]
    table: "CsvTable"
    fault: InputError | None = None

    def text(self, name: str) -> str:
        """The cell without surrounding spaces; empty if the table or the row lacks it."""
        index = self.table.indices.get(name)
        return self.cells[index] if index is not None and index < len(self.cells) else ""

    def number(self, name: str, *, below_thousand: bool = False) -> float:
        """The cell as a number. `below_thousand` makes 46,085 a decimal, as for degrees."""
        try:
            return parse_number(self.text(name), ".," if below_thousand else self.table.marks)
        except NumberError as error:
            raise self.error(name, error.cause, error.fix) from None

    def error(self, name: str, cause: str, fix: str) -> InputError:
        place = f"line {self.line}, column {self.table.heading(name)!r}"
        return InputError(cause, fix, self.table.file, place)


class CsvTable:
    """An open CSV file, with its delimiter, header and decimal marks detected.

    Iterate over it once for its rows. Empty rows and repeats of the header are left out.
    `preamble` has the number and the text of each line above the table that is not empty.
    `sample` has the first rows, for a look ahead.
    """

    def __init__(
        self,
        stream: TextIO,
        file: str,
        columns: Columns,
        headerless: HeaderGuesser | None = None,
        optional: Collection[str] = (),
        layout: TableLayout | None = None,
        keep_faulty: bool = False,
    ) -> None:
        self.file = file
        self._columns = columns
        lines = limited_lines(stream, file, "Export the data as CSV.")
        head = list(islice(lines, HEADER_WITHIN_LINES))
        layout = layout or find_header(head, columns, headerless)
        if layout is None:
            raise InputError("the file holds no table", "Give a CSV file with rows.", file)
        self.delimiter, self.header_line = layout.delimiter, layout.line
        self.header, self.has_header = layout.header, layout.has_header
        self.indices = dict(layout.indices or self._indices(optional))
        self.preamble = [
            (number, line.strip())
            for number, line in enumerate(head[: self.header_line - 1], 1)
            if line.strip(DELIMITERS + '" \r\n') and not SEP_LINE.fullmatch(line)
            if not line.startswith("```")
        ]
        skipped = self.header_line if self.has_header else self.header_line - 1
        rows = self._rows(chain(head[skipped:], lines), skipped, keep_faulty)
        self.sample = sample = list(islice(rows, _SAMPLED_ROWS))
        if self.has_header and sample and (header := with_units(self.header, sample[0].cells)):
            notice(f"{file}: line {sample.pop(0).line} is read as the units of the columns.")
            self.header = header
        self.marks = decimal_marks(row.text(name) for row in sample for name in self.indices)
        if not self.marks and self.delimiter != ";":  # semicolons go with decimal commas
            self.marks = {"."}
        self._remaining = chain(sample, rows)

    def __iter__(self) -> Iterator[CsvRow]:
        return self._remaining

    def has(self, name: str) -> bool:
        return name in self.indices

    def heading(self, name: str) -> str:
        """The column's header as the file spells it."""
        return self.header[self.indices[name]] if self.has(name) else name

    def unit(self, name: str) -> str:
        """The unit in the header, in lower case, such as `km` for `X (km)`; or else empty."""
        return unit_of(self.heading(name))

    def missing(self, name: str, fix: str = "") -> InputError:
        """The error for a column that is needed and absent."""
        wanted = self._columns[name][0]
        if len(self.header) == 1 and self.header[0].count(self.delimiter) > 1:
            fix = "Quotes make each line one cell; remove them."
        fix = f"The columns are {', '.join(map(repr, self.header[:20]))}. {fix}".strip()
        return InputError(f"no column is {wanted!r}", fix, self.file, f"line {self.header_line}")

    def _indices(self, optional: Collection[str]) -> dict[str, int]:
        found = {name: self._index(name, name in optional) for name in self._columns}
        return {name: index for name, index in found.items() if index is not None}

    def _index(self, name: str, optional: bool) -> int | None:
        aliases = self._columns[name]
        exact = [i for i, cell in enumerate(self.header) if [cell] == list(aliases)]
        groups = [matching(self.header, alias) for alias in aliases]
        ranked = next(filter(None, groups), [])
        found = exact or (ranked if optional else sorted({i for group in groups for i in group}))
        if len(found) > 1:
            both = " and ".join(f"{self.header[i]!r} (column {i + 1})" for i in found)
            cause = f"{both} could each be the {name}"
            fix = "Rename or remove the one that is not."
            raise InputError(cause, fix, self.file, f"line {self.header_line}")
        return found[0] if found else None

    def _rows(self, lines: Iterable[str], skipped: int, keep_faulty: bool) -> Iterator[CsvRow]:
        width, header = len(self.header), [cell.casefold() for cell in self.header]
        is_spaced = self.delimiter == SPACES
        for line, cells in (self._words if is_spaced else self._records)(lines, skipped):
            if not cells or ("#" in cells[0] and _is_comment(cells, width)):
                continue
            if cells[0].casefold() == header[0] and [c.casefold() for c in cells] == header:
                continue
            if cells[-1][0] in _DECORATION_STARTS and _is_decoration(cells):
                continue
            fault = None
            if len(cells) != width and self.indices and len(cells) > (1 if is_spaced else width):
                fault = self._width_error(line, len(cells))
                if not keep_faulty:
                    raise fault
            yield CsvRow(line, cells, self, fault)

    def _width_error(self, line: int, cells: int) -> InputError:
        other = "header" if self.has_header else "others"
        cause = f"the row has {cells} cells and the {other} {len(self.header)}"
        fix = f"Put quotes around a value that holds {self.delimiter!r}."
        if cells < len(self.header):
            fix = 'Between spaces, write an empty cell as "", and put quotes around two words.'
        return InputError(cause, fix, self.file, f"line {line}")

    def _words(self, lines: Iterable[str], skipped: int) -> Iterator[tuple[int, list[str]]]:
        """Each line's number and cells, where spaces part the cells."""
        for number, line in enumerate(lines, skipped + 1):
            cells, index = split_line(line, SPACES), 0
            if len(cells) < len(self.header):  # no-break spaces may part the cells too
                cells = split_line(" ".join(line.split()), SPACES)
            while len(cells) > max(len(self.header), index + 1):
                if _DATE_THEN_TIME.fullmatch(pair := " ".join(cells[index : index + 2])):
                    cells[index : index + 2] = [pair]
                index += 1
            if not line.lstrip().startswith("# "):
                yield number, cells

    def _records(self, lines: Iterable[str], skipped: int) -> Iterator[tuple[int, list[str]]]:
        """Each row's first line and cells. A quoted cell may hold line ends."""
        reader = csv.reader(lines, **dialect(self.delimiter))
        width, line = len(self.header), skipped + 1
        unclosed = "a quote opens here and takes in the rows below", "Close or remove the quote."
        with suppress(csv.Error):
            for raw in reader:
                start, line = line, skipped + reader.line_num + 1
                if line - start > 1 and any(
                    cell.count(self.delimiter) >= width - 1 and len(cell.splitlines()) > 1
                    for cell in raw
                    if self._contains_row(cell)
                ):
                    raise InputError(*unclosed, self.file, f"line {start}")
                yield start, cleaned(raw)
            return
        raise InputError(*unclosed, self.file, f"line {line}")

    def _contains_row(self, cell: str) -> bool:
        """Whether a quoted cell seems to run on over a later row."""
        min_delimiters = max(self.indices.values(), default=1)
        return any(part.count(self.delimiter) >= min_delimiters for part in cell.splitlines()[1:])


@contextmanager
def open_table(
    path: Path,
    columns: Columns,
    encoding: str | None = None,
    *,
    headerless: HeaderGuesser | None = None,
    optional: Collection[str] = (),
    layout: TableLayout | None = None,
    keep_faulty: bool = False,
) -> Iterator[CsvTable]:
    """Opens a CSV file. A column may be absent, so check `has` before use.

    `columns` maps our names to the headers that may stand for them. Two headers for one name are an
    error, but for names in `optional` the earlier alias wins. `headerless` gives the header for a
    first row that it knows as data, or else None. With `layout`, nothing is searched for. With
    `keep_faulty`, a row of the wrong width is no error, and the caller checks each row's `fault`.
    """
    with open_text(path, encoding) as stream:
        yield CsvTable(stream, str(path), columns, headerless, optional, layout, keep_faulty)


def _is_decoration(cells: Sequence[str]) -> bool:
    return all(map(_DECORATION.fullmatch, filter(None, cells)))


def _is_comment(cells: Sequence[str], width: int) -> bool:
    """Whether a row starts with # and does not fit the table: a name may start with # too."""
    too_long = len(cells) > width and cells[0].startswith("# ")
    return too_long or (len(cells) < max(width, 2) and _COMMENT.match(cells[0]) is not None)


class NumberColumn:
    """Collects one column. The caller, who knows what it holds, then chooses the decimal mark.

    Attributes:
        marks: The decimal marks that the column's unambiguous values show.
        ambiguous: The mark of each ambiguous value, by its index.
        example: The first row with an ambiguous value.
    """

    def __init__(self, name: str) -> None:
        self.name = name
        self.marks: set[str] = set()
        self.ambiguous: dict[int, str] = {}
        self.example: CsvRow | None = None
        self._as_decimals: list[float] = []

    def add(self, row: CsvRow) -> float:
        """Adds the row's cell, and returns it with an ambiguous mark read as a decimal mark."""
        number, text = row.number(self.name, below_thousand=True), row.text(self.name)
        if not text.isdecimal():
            if mark := ambiguous_mark(text):
                self.ambiguous[len(self._as_decimals)] = mark
                self.example = self.example or row
            else:
                self.marks |= decimal_marks([text])
                self.marks.update(_OTHER_MARK[mark] for mark in thousands_marks(text))
        self._as_decimals.append(number)
        return number

    def values(self, decimal: Collection[str]) -> list[float]:
        """The numbers, where an ambiguous mark that is not in `decimal` parts thousands."""
        values = self._as_decimals.copy()
        for index, mark in self.ambiguous.items():
            if mark not in decimal:
                values[index] = round(values[index] * 1000)
        return values

    def ambiguity(self) -> InputError:
        """The error for a column whose ambiguous values cannot be settled."""
        assert self.example
        text = self.example.text(self.name)
        cause = f"the {ambiguous_mark(text)!r} in {text!r} may mark thousands or decimals"
        fix = "Write the column without thousands separators, and with other than three decimals."
        return self.example.error(self.name, cause, fix)
