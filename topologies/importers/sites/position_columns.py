"""Chooses the columns that hold a table's positions, and their unit."""

from collections.abc import Mapping, Sequence

from topologies.errors import InputError
from topologies.importers.sites.coordinate_systems import unit_of_system
from topologies.importers.sites.headings import (
    POSITION,
    WKT,
    TableColumn,
    columns_called,
    named_column,
    option_for,
)
from topologies.importers.sites.positions import (
    DEGREES,
    PLANE,
    POSITION_UNITS,
    WKT_POINT,
    PositionReader,
)
from topologies.importers.sites.table import PositionTable, TableRow


def wanted_headings(named: Mapping[str, str]) -> dict[str, Sequence[str]]:
    """The headings of a position. Named columns switch the search for the other kinds off."""
    pairs = [pair for pair in (DEGREES, PLANE) if not named.keys().isdisjoint(pair)]
    if len(pairs) + ("wkt" in named) > 1:
        fix = "Name columns of latitude and longitude, or of x and y, or one of WKT."
        raise InputError("the options name two kinds of position", fix)
    if "wkt" in named:
        return {}
    return {name: POSITION[name] for name in pairs[0]} if pairs else {**POSITION, "wkt": WKT}


def position_columns(
    table: PositionTable,
    sample: Sequence[TableRow],
    named: Mapping[str, str],
    prefix: str,
    xy: str | None,
    geographic: bool | None,
) -> PositionReader:
    """The table's position. Of several, the one of the `geographic` kind, if that is given."""
    found = {
        name: column
        for name, headings in wanted_headings(named).items()
        if name != "wkt"
        for column in columns_called(table, headings, POSITION_UNITS)[:1]
    } | {
        name: named_column(table, heading, option_for(name, prefix), POSITION_UNITS)
        for name, heading in named.items()
        if name in (*POSITION, "wkt")
    }
    pairs = [axes for axes in (DEGREES, PLANE) if found.keys() >= set(axes)]
    is_plane = geographic is None and xy not in (None, "degrees")
    if geographic is False or is_plane:
        pairs.reverse()
    is_named = not named.keys().isdisjoint(POSITION)
    wkt = found["wkt"].number if "wkt" in found else table.geometry
    if wkt is None and not pairs:
        wkt = _wkt_column(table, sample)
    if wkt is not None and not is_named:
        return _wkt_position(table, sample, wkt, prefix, xy)
    if not pairs:
        others = {"latitude": "longitude", "longitude": "latitude", "x": "y", "y": "x"}
        absent = next((other for name, other in others.items() if name in found), "latitude")
        fix = (
            f"Name the position's columns with {prefix}lat and {prefix}lon, or {prefix}x and "
            f"{prefix}y. If these are values, add a header line."
        )
        raise table.missing(absent, fix)
    axes = pairs[0]
    east, north = found[axes[0]], found[axes[1]]
    if east.number == north.number:
        cause = f"{table.header[east.number]!r} is both {axes[0]} and {axes[1]}"
        raise InputError(cause, "Name two different columns.", table.file)
    if is_plane and not is_named:  # the sites' `lat` and `lon` are then y and x
        axes = PLANE
    units = _unit(table, east, axes, xy, prefix), _unit(table, north, axes, xy, prefix)
    if units.count("degrees") == 1:
        cause = "one coordinate is in degrees and the other is not"
        raise InputError(cause, "Give both headings a unit.", table.file, table.header_place)
    is_stated = is_named or east.unit in POSITION_UNITS or xy == units[0]
    return PositionReader(table, (east.number, north.number), units, is_stated, prefix)


def _unit(
    table: PositionTable, column: TableColumn, axes: tuple[str, str], xy: str | None, prefix: str
) -> str:
    if axes == DEGREES:  # unless the heading is such as "lat (m)"
        return POSITION_UNITS.get(column.unit, "degrees")
    if not xy and column.unit and column.unit not in POSITION_UNITS:
        cause = f"the unit of {table.header[column.number]!r} is not m, km or ft"
        fix = f"Convert it, or for degrees name the columns with {prefix}lon and {prefix}lat."
        raise InputError(cause, fix, table.file, table.header_place)
    return POSITION_UNITS.get(column.unit) or xy or "m"


def _wkt_column(table: PositionTable, sample: Sequence[TableRow]) -> int | None:
    """The first column that holds a WKT point, whatever its heading."""
    cells = (cell for row in sample for cell in row.cells.items())
    return next((index for index, text in cells if WKT_POINT.fullmatch(text[:1000])), None)


def _wkt_position(
    table: PositionTable, sample: Sequence[TableRow], index: int, prefix: str, xy: str | None
) -> PositionReader:
    points = (WKT_POINT.fullmatch(row.cells.get(index, "")[:1000]) for row in sample)
    system = table.crs or next((found[1] for found in points if found and found[1]), "")
    unit = unit_of_system(system) if system else None
    if system and not unit and not xy:
        cause = f"the unit of the coordinate system {system[:80]!r} is not known here"
        fix = "Say it with --xy m, --xy ft or --xy degrees, or export the file in WGS 84."
        raise InputError(cause, fix, table.file)
    table.crs = system if unit else ""
    chosen = unit or xy or "degrees"
    return PositionReader(table, (index, index), (chosen, chosen), bool(unit or xy), prefix)
