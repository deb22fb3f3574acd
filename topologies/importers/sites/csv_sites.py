"""Reads a CSV file of sites or users, also OpenCelliD's without a header."""

import re
from collections.abc import Sequence
from typing import TextIO

from topologies.formats.csv_reader import CsvTable
from topologies.importers.sites.headings import CELL, POSITION, Headings
from topologies.importers.sites.table import PositionTable, TableRow

_COUNTRY_CODE = re.compile(r"\d{3}([.,]0+)?")
_OPENCELLID = (
    *(*CELL, "unit", "lon", "lat", "range", "samples"),
    *("changeable", "created", "updated", "averageSignal"),
)


def read_csv(stream: TextIO, file: str, wanted: Headings) -> PositionTable:
    optional = [name for name in wanted if name not in POSITION]
    headerless = _opencellid_header if "mcc" in wanted else None
    found = CsvTable(stream, file, wanted, headerless, optional, keep_faulty=True)
    table = PositionTable(
        file,
        found.header,
        (TableRow(row.line, dict(enumerate(row.cells)), row.fault) for row in found),
        header_place=f"line {found.header_line}",
        delimiter=found.delimiter,
        decimal_mark="" if found.delimiter == ";" else ".",  # semicolons go with decimal commas
    )
    if not found.has_header:
        table.notes.append("- It has no header, so its columns are taken as OpenCelliD's.")
    if found.header_line > 1:
        table.notes.append(f"- The table starts on line {found.header_line}.")
    return table


def _opencellid_header(cells: Sequence[str]) -> Sequence[str] | None:
    """OpenCelliD's header, if `cells` look like one of its data rows.

    It goes by shape and not by the radio's name: a first row missed here would pass for a title.
    """
    if not 8 <= len(cells) <= len(_OPENCELLID) or cells[0][:1].isdecimal():
        return None
    is_cell = _COUNTRY_CODE.fullmatch(cells[1]) and all(c[:1].isdecimal() for c in cells[2:5])
    return _OPENCELLID if is_cell else None
