"""Reads a file of sites or of users, and says what it took, skipped and left unused."""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from itertools import chain, islice
from pathlib import Path
from typing import TextIO

from topologies.errors import InputError
from topologies.formats.csv_reader import CsvTable
from topologies.formats.encoding import open_text, peek_text
from topologies.importers.sites.geojson import is_json, read_geojson
from topologies.importers.sites.headings import (
    CELL,
    POSITION,
    SITE,
    USER,
    Headings,
    columns_called,
    named_column,
    option_for,
)
from topologies.importers.sites.options import SiteOptions, check_bbox
from topologies.importers.sites.position_checks import is_near_zero
from topologies.importers.sites.position_columns import position_columns, wanted_headings
from topologies.importers.sites.records import PositionFile, SiteValues
from topologies.importers.sites.rows import RowCollector, tier_column
from topologies.importers.sites.site_values import QUANTITIES, ValueReader, value_columns
from topologies.importers.sites.table import PositionTable, TableRow, number_style
from topologies.wording import counted

_COUNTRY_CODE = re.compile(r"\d{3}([.,]0+)?")
_OPENCELLID = (
    *(*CELL, "unit", "lon", "lat", "range", "samples"),
    *("changeable", "created", "updated", "averageSignal"),
)
_Reader = Callable[[TextIO, str, Headings], PositionTable]
# Each has a test of the file's first characters, and a reader. Any other file is CSV.
_FORMATS: tuple[tuple[Callable[[str], bool], _Reader], ...] = ((is_json, read_geojson),)
_SAMPLED_ROWS = 1000


def read_sites(path: Path, options: SiteOptions) -> PositionFile:
    with _open_positions(path, _wanted(SITE, options.columns), options.encoding) as table:
        return _read(table, options, None)


def read_users(path: Path, options: SiteOptions, sites: PositionFile) -> PositionFile:
    """The users, whose kind of position must be that of `sites`."""
    with _open_positions(path, _wanted(USER, options.user_columns), options.encoding) as table:
        return _read(table, options, sites)


def _wanted(others: Headings, named: Mapping[str, str]) -> Headings:
    return {**wanted_headings(named), **others, **{name: (text,) for name, text in named.items()}}


def _read(table: PositionTable, options: SiteOptions, sites: PositionFile | None) -> PositionFile:
    """Reads users if `sites` is given, and otherwise sites."""
    named, prefix = (options.user_columns, "--user-") if sites else (options.columns, "--")
    sample = list(islice(table.rows, _SAMPLED_ROWS))
    kind = sites.geographic if sites else None
    position = position_columns(table, sample, named, prefix, options.xy, kind)
    if sites and position.geographic != sites.geographic:
        units = ("metres", "degrees") if sites.geographic else ("degrees", "metres")
        cause = "the users' positions are in {} and the sites' in {}".format(*units)
        option = position.option_for("degrees" if sites.geographic else "m")
        fix = f"Give both files the same kind of position. If they are, add {option}."
        raise InputError(cause, fix, table.file)
    if options.bbox:
        check_bbox(options.bbox, position.geographic)
    ignore = () if sites else options.ignore
    ignored = {named_column(table, heading, "--ignore").number for heading in ignore}
    if ignored.intersection(position.indices):
        raise InputError("--ignore names the position", "Name another column.", table.file)
    texts = _text_columns(table, USER if sites else SITE, named, prefix, ignored)
    values = {}
    if not sites:
        if (tier := tier_column(table, sample, named.get("tier"), ignored)) is not None:
            texts["tier"] = tier
        values = value_columns(table, options, {*ignored, *position.indices, *texts.values()})
    numbers = [*position.indices, *(column.number for column in values.values())]
    degrees = position.indices if position.geographic else ()
    style = number_style(table, sample, numbers, degrees, options.decimal)

    if sites:  # the sites have shown what the coordinates count
        position = replace(position, is_stated=position.is_stated or position.geographic)
    collector = RowCollector(position, style, texts, numbers[2:], options.bbox)
    for row in chain(sample, table.rows):
        collector.add(row)
    zero_is_a_place = bool(sites and is_near_zero([record.point for record in sites.records]))
    found = collector.finish(zero_is_a_place)

    notes, used = [*table.notes], {*position.indices, *texts.values()}
    read = {}
    for quantity in QUANTITIES:
        if column := values.get(quantity.name):
            reader = ValueReader(table, quantity, column, options)
            if (given := reader.read(collector.cells(column.number), style, notes)) is not None:
                read[quantity.name] = given
                used.add(column.number)
    for index, record in enumerate(collector.kept() if read else ()):
        record.values = SiteValues(
            *(read[q.name][index] if q.name in read else None for q in QUANTITIES)
        )
    sources = [f"{name} from {table.header[index]!r}" for name, index in texts.items()]
    found.notes = [
        f"Read {counted(collector.rows_read, table.noun)} of {Path(table.file).name}: "
        f"{', '.join([position.described(), *sources])}.",
        *notes,
        *style.notes(),
        *_unused_note(table, sample, used, for_sites=not sites),
        *found.notes,
    ]
    return found


def _text_columns(
    table: PositionTable, known: Headings, named: Mapping[str, str], prefix: str, ignored: set[int]
) -> dict[str, int]:
    """The columns of names, services and cell identities."""
    indices = {}
    for name, headings in known.items():
        if name in named:
            indices[name] = named_column(table, named[name], option_for(name, prefix)).number
        elif found := [c for c in columns_called(table, headings) if c.number not in ignored]:
            indices[name] = found[0].number
    is_cells = indices.keys() >= {"mcc", "net", "cell"}
    return {name: index for name, index in indices.items() if is_cells or name not in CELL}


def _unused_note(
    table: PositionTable, sample: list[TableRow], used: set[int], for_sites: bool
) -> list[str]:
    filled = {index for row in sample for index, text in row.cells.items() if text}
    unused = [
        repr(heading) if heading else f"{table.column} {index + 1}"
        for index, heading in enumerate(table.header)
        if index not in used and (heading or index in filled)
    ]
    options = "--id, --cores, --rate, --delay, --length or --tier"
    options = options if for_sites else "--user-id or --user-service"
    return [f"- Not used: {', '.join(unused)}. To use one, give it to {options}."] if unused else []


@contextmanager
def _open_positions(path: Path, wanted: Headings, encoding: str | None) -> Iterator[PositionTable]:
    """The file as a table. The `wanted` headings help a reader to find a header below a title."""
    with open_text(path, encoding) as stream:
        start = peek_text(stream)
        read = next((read for fits, read in _FORMATS if fits(start)), _read_csv)
        yield read(stream, str(path), wanted)


def _read_csv(stream: TextIO, file: str, wanted: Headings) -> PositionTable:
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
