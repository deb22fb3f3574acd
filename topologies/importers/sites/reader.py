"""Reads the rows of a table of sites or of users."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from topologies.errors import InputError
from topologies.formats.csv_reader import Columns, CsvRow, CsvTable, open_table
from topologies.geography import BoundingBox, Point
from topologies.importers.sites.options import SiteOptions, check_bbox
from topologies.wording import counted, listed

MAX_ROWS = 1_000_000
_MAX_LINES_NAMED = 10
_MAX_COORDINATE_M = 1e9
_METRES_PER = {"km": 1000.0, "ft": 0.3048} | dict.fromkeys(
    ("", "m", "metre", "metres", "meter", "meters"), 1.0
)
_POSITION = {
    "latitude": ("latitude", "lat", "site latitude", "site lat", "breitengrad", "latitud"),
    "longitude": ("longitude", "lon", "lng", "long", "site longitude", "site lon", "längengrad"),
    "x": ("x", "easting", "pos x", "position x", "x coord"),
    "y": ("y", "northing", "pos y", "position y", "y coord"),
}
_SITE = {
    "id": ("site id", "id", "site", "gnb", "gnb id", "site name", "name", "label"),
    "radio": ("radio",),
    "mcc": ("mcc",),
    "net": ("net", "mnc"),
    "area": ("area", "tac", "lac"),
    "cell": ("cell", "cell id", "cid"),
}
_USER = {"id": ("user id", "id", "user", "ue", "ue id", "name"), "service": ("service",)}
_CELL = ("radio", "mcc", "net", "area", "cell")
_COUNTRY_CODE = re.compile(r"\d{3}([.,]0+)?")
_SUMMARY = re.compile(r"(grand |sub)?totals?:?|sum:?|average:?", re.IGNORECASE)
_OPENCELLID = (
    *(*_CELL, "unit", "lon", "lat", "range", "samples"),
    *("changeable", "created", "updated", "averageSignal"),
)
_OPTIONS = {"latitude": "lat", "longitude": "lon"}


@dataclass(frozen=True, slots=True)
class PositionRecord:
    """One row of a table of sites or of users.

    `cell` is (radio, mcc, net, area, cell) in a table of cells, and otherwise empty.
    """

    line: int
    point: Point
    id: str
    service: str
    cell: tuple[str, ...]


@dataclass
class PositionFile:
    """What was read from a table of sites or of users.

    `rows` counts all that have a position; `records` are those inside the bounding box.
    """

    file: str
    geographic: bool
    rows: int = 0
    records: list[PositionRecord] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


def read_sites(path: Path, options: SiteOptions) -> PositionFile:
    columns = _columns(_SITE, options.columns)
    with open_table(
        path, columns, options.encoding, headerless=_opencellid_header, optional=_SITE
    ) as table:
        return _read_positions(table, options.columns, options.bbox, "--")


def read_users(path: Path, options: SiteOptions, sites: PositionFile) -> PositionFile:
    """The table of users, whose kind of position must be that of `sites`."""
    columns = _columns(_USER, options.user_columns)
    with open_table(path, columns, options.encoding, optional=_USER) as table:
        return _read_positions(
            table, options.user_columns, options.bbox, "--user-", sites.geographic
        )


def listed_briefly(items: Sequence[str]) -> str:
    return listed(items, _MAX_LINES_NAMED)


def _columns(others: Columns, named: Mapping[str, str]) -> Columns:
    # Named position columns switch the search for the other kind of position off.
    pairs = [p for p in (("latitude", "longitude"), ("x", "y")) if not named.keys().isdisjoint(p)]
    if len(pairs) > 1:
        fix = "Name columns of latitude and longitude, or of x and y."
        raise InputError("the options name two kinds of position", fix)
    position = {name: _POSITION[name] for name in pairs[0]} if pairs else _POSITION
    return {**position, **others, **{name: (header,) for name, header in named.items()}}


def _opencellid_header(cells: Sequence[str]) -> Sequence[str] | None:
    """OpenCelliD's header, if `cells` look like one of its data rows.

    It goes by shape and not by the radio's name: a first row missed here would pass for a title.
    """
    if not 8 <= len(cells) <= len(_OPENCELLID) or cells[0][:1].isdecimal():
        return None
    is_cell = _COUNTRY_CODE.fullmatch(cells[1]) and all(c[:1].isdecimal() for c in cells[2:5])
    return _OPENCELLID if is_cell else None


def _identity(text: str) -> str:
    """A part of a cell's identity, undoing a spreadsheet's 2561.0 or 2,561 for 2561."""
    return "".join(filter(str.isalnum, re.sub(r"[.,]0{1,2}$", "", text))).upper()


def _read_positions(
    table: CsvTable,
    named: Mapping[str, str],
    box: BoundingBox | None,
    flag: str,
    wanted: bool | None = None,
) -> PositionFile:
    for name in named:
        if not table.has(name):
            raise table.missing(name, f"Give one of them to {flag}{_OPTIONS.get(name, name)}.")
    axes = _axes(table, flag, wanted)
    positions = PositionFile(table.file, geographic=axes[0] == "longitude")
    if box:
        check_bbox(box, positions.geographic)
    east, north = (_scale(table, axis, flag) for axis in axes)
    is_cells = all(map(table.has, ("mcc", "net", "cell")))
    blank: list[str] = []
    totals: list[str] = []
    corners: list[Point] = []
    for row in table:
        if not any(map(row.text, axes)):
            blank.append(str(row.line))
            continue
        if _SUMMARY.fullmatch(row.cells[0]):
            totals.append(str(row.line))
            continue
        point = _coordinate(row, axes[0], east), _coordinate(row, axes[1], north)
        positions.rows += 1
        if box and not box.contains(point):
            corners = _corners([*corners, point])
            continue
        if len(positions.records) == MAX_ROWS:
            cause = f"there are more rows than the limit of {MAX_ROWS:,}"
            raise InputError(cause, "Cut an area out with --bbox.", table.file, f"line {row.line}")
        cell = tuple(_identity(row.text(name)) for name in _CELL) if is_cells else ()
        positions.records.append(
            PositionRecord(
                row.line, point, row.text("id"), row.text("service"), cell if any(cell) else ()
            )
        )
    _refuse_empty(positions, corners)
    if not positions.geographic and "x" not in named and not table.unit("x"):
        _refuse_degrees(positions, table, flag)
    positions.notes.append(_source_note(table, positions, axes))
    if table.header_line > 1:
        positions.notes.append(f"- The table starts on line {table.header_line}.")
    for lines, why in ((blank, "without a position"), (totals, "of totals")):
        if lines:
            positions.notes.append(
                f"- Dropped {counted(len(lines), 'row')} {why}: line {listed_briefly(lines)}."
            )
    if outside := positions.rows - len(positions.records):
        positions.notes.append(f"- Dropped {counted(outside, 'row')} outside --bbox.")
    return positions


def _axes(table: CsvTable, flag: str, wanted: bool | None) -> tuple[str, str]:
    kinds = {True: ("longitude", "latitude"), False: ("x", "y")}
    present = [kind for kind, axes in kinds.items() if all(map(table.has, axes))]
    if present and (wanted is None or wanted in present):
        return kinds[present[0] if wanted is None else wanted]
    if present:
        units = ("metres", "degrees") if wanted else ("degrees", "metres")
        cause = "the users' positions are in {} and the sites' in {}".format(*units)
        raise InputError(cause, "Give both files the same kind of position.", table.file)
    fix = (
        f"Name the position's columns with {flag}lat and {flag}lon, or {flag}x and {flag}y. "
        "If these are values, add a header line."
    )
    halves = (b for a, b in (kinds[True], ("x", "y"), ("y", "x")) if table.has(a))
    absent = "longitude" if table.has("latitude") else next(halves, "latitude")
    raise table.missing(absent, fix)


def _scale(table: CsvTable, axis: str, flag: str) -> float:
    if axis not in ("x", "y"):
        return 1.0
    if (unit := table.unit(axis)) not in _METRES_PER:
        cause = f"the unit of column {table.heading(axis)!r} is not m, km or ft"
        fix = f"Convert it, or for degrees name the columns with {flag}lon and {flag}lat."
        raise InputError(cause, fix, table.file, f"line {table.header_line}")
    return _METRES_PER[unit]


def _coordinate(row: CsvRow, axis: str, scale: float) -> float:
    max_degrees = {"latitude": 90, "longitude": 180}.get(axis)
    value = row.number(axis, below_thousand=max_degrees is not None) * scale
    if max_degrees and abs(value) > max_degrees:
        fix = "Give decimal degrees, and check that latitude and longitude are not swapped."
        raise row.error(
            axis, f"{row.text(axis)!r} is not between -{max_degrees} and {max_degrees}", fix
        )
    if abs(value) > _MAX_COORDINATE_M:
        raise row.error(axis, f"{row.text(axis)!r} is no place on Earth", "Give metres.")
    return value


def _corners(points: Iterable[Point]) -> list[Point]:
    easts, norths = zip(*points, strict=True)
    return [(min(easts), min(norths)), (max(easts), max(norths))]


def _refuse_empty(positions: PositionFile, corners: Sequence[Point]) -> None:
    if not positions.rows:
        raise InputError("no row has a position", "Add rows below the header.", positions.file)
    if not positions.records:
        span = ",".join(f"{side:.10g}" for corner in corners for side in corner)
        fix = f"The rows span {span}, in --bbox's order of WEST,SOUTH,EAST,NORTH."
        raise InputError("no row is inside --bbox", fix, positions.file)


def _refuse_degrees(positions: PositionFile, table: CsvTable, flag: str) -> None:
    """Refuses x and y that look like degrees, which GIS programs also call X and Y."""
    points = [record.point for record in positions.records]
    (west, south), (east, north) = _corners(points)
    in_range = max(-west, east) <= 180 and max(-south, north) <= 90
    if in_range and max(east - west, north - south) < 5 and any(x % 1 for x, _ in points):
        x, y = table.heading("x"), table.heading("y")
        cause = f"{x!r} and {y!r} look like degrees, not metres"
        fix = f"For degrees add {flag}lon {x} {flag}lat {y}; for metres, {flag}x {x} {flag}y {y}."
        raise InputError(cause, fix, table.file, f"line {positions.records[0].line}")


def _source_note(table: CsvTable, positions: PositionFile, axes: tuple[str, str]) -> str:
    start = f"Read {counted(positions.rows, 'row')} of {Path(table.file).name}"
    if not table.has_header:
        return f"{start}: no header, so OpenCelliD's columns (longitude before latitude)."
    used = [name for name in (*axes, "id", "service") if table.has(name)]
    return f"{start}: " + ", ".join(f"{name} from {table.heading(name)!r}" for name in used) + "."
