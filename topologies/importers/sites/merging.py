"""Turns rows into sites: repeated rows and the cells of one mast become one."""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import product
from statistics import fmean

from topologies.geography import Point
from topologies.importers.sites.local_map import LocalMap
from topologies.importers.sites.options import SiteOptions
from topologies.importers.sites.records import (
    NO_VALUES,
    PositionFile,
    PositionRecord,
    SiteValues,
    combined,
    listed_briefly,
)
from topologies.wording import counted

_CELLS_PER_ENODEB = 256  # an LTE cell identity ends in 8 bits that number the cell
_MAX_IDENTITY_DIGITS = 20
# OpenCelliD places a cell where phones heard it, so a mast's sectors lie kilometres apart.
_SECTORS_WITHIN_M = 5000.0


@dataclass(frozen=True, slots=True)
class CellSite:
    """One mast, which becomes a gNB. `name` is empty if the file gives none."""

    name: str
    point: Point
    values: SiteValues


def merge_into_sites(
    positions: PositionFile, local_map: LocalMap, options: SiteOptions, notes: list[str]
) -> list[CellSite]:
    """Merges repeated rows, then the LTE cells of one eNodeB, then sites close together."""
    records = positions.records
    repeated: dict[object, list[PositionRecord]] = defaultdict(list)
    for record in records:
        repeated[record.cell or (record.id, record.point)].append(record)
    kept = [
        replace(same[0], values=combined([r.values for r in same])) if same[1:] else same[0]
        for same in repeated.values()
    ]
    has_cells = any(record.cell for record in kept)
    noun = "cell" if has_cells else "site"
    found = f"{counted(len(kept), f'distinct {noun}')} in {counted(len(records), positions.noun)}"
    repeats = len(records) - len(kept)
    notes.append(f"- {found}" + (f": merged {counted(repeats, 'repeat')}." if repeats else "."))
    if moved := [str(r.line) for r in records if r.cell and repeated[r.cell][0].point != r.point]:
        notes.append(
            "- A cell keeps its first position; another was given on "
            f"{positions.place} {listed_briefly(moved)}."
        )
    if has_cells and not options.keep_cells:
        sites = _masts(kept, local_map, notes)
    else:
        sites = [CellSite(_name(record), record.point, record.values) for record in kept]
    has_values = any(record.values != NO_VALUES for record in records)
    if has_values and len(sites) < len(records):
        notes.append(
            "- Repeats and the cells of one eNodeB are one site, with their largest values."
        )
    if len(operators := {record.cell[1:3] for record in kept if record.cell}) > 1:
        notes.append(f"- Assumed that the {len(operators)} operators are one network on one band.")
    groups = _leader_clusters(
        local_map.to_metres([site.point for site in sites]).tolist(), options.merge_within_m
    )
    if len(groups) < len(sites):
        names = [sites[i].name for group in groups for i in group[1:] if sites[i].name]
        notes.append(
            f"- Merged {counted(len(sites) - len(groups), 'site')} into an earlier one on the same "
            f"mast, within {options.merge_within_m:g} m"
            + (f": {listed_briefly(names)}." if names else ".")
        )
        if has_values:
            notes.append(
                "- The cores and link rates of merged sites are added up; the longest delay and "
                "length hold."
            )
    return [
        replace(sites[group[0]], values=combined([sites[i].values for i in group], sum))
        for group in groups
    ]


def unique_names(given: Sequence[str], stem: str, taken: Iterable[str] = ()) -> list[str]:
    """Numbers the empty names, and adds -2, -3 ... to one that is in use."""
    used, reserved = set(taken), set(given)
    copies: dict[str, int] = defaultdict(lambda: 1)
    names = []
    for number, wanted in enumerate(given, 1):
        name = base = wanted or f"{stem}{number}"
        while name in used or (name != wanted and name in reserved):
            copies[base] += 1
            name = f"{base}-{copies[base]}"
        used.add(name)
        names.append(name)
    return names


def _masts(
    records: Sequence[PositionRecord], local_map: LocalMap, notes: list[str]
) -> list[CellSite]:
    by_station: dict[object, list[PositionRecord]] = defaultdict(list)
    for index, record in enumerate(records):
        by_station[_enodeb(record) or index].append(record)
    sites = []
    for cells in by_station.values():
        metres = local_map.to_metres([cell.point for cell in cells]).tolist()
        for group in _leader_clusters(metres, _SECTORS_WITHIN_M):
            first = cells[group[0]]
            name = first.id or _enodeb(first) or _name(first)
            point = _mean([cells[i].point for i in group], local_map)
            sites.append(CellSite(name, point, combined([cells[i].values for i in group])))
    if len(sites) < len(records):
        notes.append(
            f"- Merged the {len(records):,} cells into {counted(len(sites), 'mast')}: LTE cells "
            "of one eNodeB share a mast, at their mean position. --keep-cells keeps them apart."
        )
    return sites


def _enodeb(record: PositionRecord) -> str:
    """The name of an LTE cell's eNodeB; empty for any other row."""
    if not record.cell:
        return ""
    radio, mcc, net, _, cell = record.cell
    if radio != "LTE" or not cell.isdecimal() or len(cell) > _MAX_IDENTITY_DIGITS:
        return ""
    return f"enb-{mcc}-{net}-{int(cell) // _CELLS_PER_ENODEB}"


def _name(record: PositionRecord) -> str:
    return record.id or ("-".join(("cell", *filter(None, record.cell[1:]))) if record.cell else "")


def _mean(points: Sequence[Point], local_map: LocalMap) -> Point:
    north = fmean(point[1] for point in points)
    if local_map.projection is None:
        return fmean(point[0] for point in points), north
    first = points[0][0]  # longitudes are taken from it, in case the date line runs between them
    return first + fmean((point[0] - first + 180) % 360 - 180 for point in points), north


def _leader_clusters(metres: Sequence[Sequence[float]], within_m: float) -> list[list[int]]:
    """Leader clustering: each point joins the earliest group whose first point is near.

    Unlike single linkage, it cannot join distant points through a chain of near ones.
    """
    side = max(within_m, 1.0)
    groups: dict[int, list[int]] = {}
    firsts: dict[tuple[int, int], list[int]] = defaultdict(list)
    for index, point in enumerate(metres):
        x, y = int(point[0] // side), int(point[1] // side)
        squares = product((x - 1, x, x + 1), (y - 1, y, y + 1))
        around = (first for square in squares for first in firsts.get(square, ()))
        first = min((i for i in around if math.dist(metres[i], point) <= within_m), default=index)
        if first == index:
            firsts[x, y].append(index)
        groups.setdefault(first, []).append(index)
    return list(groups.values())
