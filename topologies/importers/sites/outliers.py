"""Drops the few rows that lie alone and far from the network, such as mistyped positions.

Distance alone cannot tell them from a second town or a motorway. So rows are first joined into
clusters (single linkage), and only those in tiny clusters can be outliers.
"""

import math
from collections.abc import Sequence
from itertools import product

import networkx as nx
import numpy as np
from numpy.typing import NDArray

from topologies.importers.sites.local_map import LocalMap, Points, nearest
from topologies.importers.sites.records import PositionFile, PositionRecord, listed_briefly
from topologies.wording import counted

OUTLIER_DISTANCE_M = 50_000.0
_REMOTE_M = 1_000_000.0
_MIN_LINK_M = 20_000.0
_MIN_TOWN_LINK_M = 10_000.0
_LINK_PER_SPACING = 5
_SQUARES_PER_LINK = 4
_SAME_PLACE_M = 10
_SPACING_SAMPLE = 200
_MIN_TOWN_PLACES = 3
_LARGE_SHARE = 0.25
_Mask = NDArray[np.bool_]


def without_outliers(
    positions: PositionFile, local_map: LocalMap, notes: list[str]
) -> list[PositionRecord]:
    """The records without outliers. `local_map` has its origin in the middle of the rows."""
    metres = local_map.to_metres([record.point for record in positions.records])
    radius_m = np.linalg.norm(metres, axis=1)
    if radius_m.max() <= OUTLIER_DISTANCE_M:
        return positions.records
    places, place_of_row = _squares(metres, _SAME_PLACE_M)
    is_outlier = _outliers(places * _SAME_PLACE_M)[place_of_row].tolist()
    rows = list(zip(positions.records, radius_m.tolist(), is_outlier, strict=True))
    if outliers := [(record, far_m) for record, far_m, is_out in rows if is_out]:
        note = outliers_note(positions, outliers, "the others")
        notes.append(f"{note} A --bbox that holds them keeps them.")
    return [record for record, _, is_out in rows if not is_out]


def outliers_note(
    positions: PositionFile, outliers: Sequence[tuple[PositionRecord, float]], others: str
) -> str:
    """The note on dropped rows, each given with its distance in metres from `others`."""
    named = [
        f"{positions.place} {row.line} ({f'{row.id}, ' if row.id else ''}{metres / 1000:,.0f} km)"
        for row, metres in outliers
    ]
    rows = counted(len(outliers), positions.noun)
    return f"- Dropped {rows} far from {others}: {listed_briefly(named)}."


def _outliers(places: Points) -> _Mask:
    """Which of the distinct `places` are outliers. docs/import-sites.md states the rule."""
    if len(places) < 3:
        return np.zeros(len(places), dtype=bool)
    radius_m = np.linalg.norm(places, axis=1)
    cluster = _clusters(places, _MIN_LINK_M)
    town = _clusters(places, _MIN_TOWN_LINK_M)
    has_town = np.isin(cluster, cluster[np.bincount(town)[town] >= _MIN_TOWN_PLACES])
    size = np.bincount(cluster)[cluster]
    is_near = radius_m <= _REMOTE_M
    is_network = (
        (cluster == cluster[radius_m.argmin()])
        | (is_near & has_town)
        | (size >= max(2, _LARGE_SHARE * len(places)))
    )
    # Many lone sites are a network too, such as those in the country around a capital.
    lone_near = int((is_near & ~is_network).sum())
    if lone_near > max(3, min(len(places) / 3, max(10, len(places) / 10))):
        is_network |= is_near
    lone = np.flatnonzero(~is_network)
    is_outlier = np.zeros(len(places), dtype=bool)
    if not 0 < len(lone) <= max(3, len(places) / 3):
        return is_outlier
    network = _squares(places[is_network], 1000)[0] * 1000
    reach_m = max(OUTLIER_DISTANCE_M, radius_m[is_network].max())
    is_far = nearest(places[lone], network)[1] > reach_m
    found, rest = lone[is_far], lone[~is_far]
    while len(found):  # the lone places that lead from the network to an outlier go with it
        is_outlier[found] = True
        if not len(rest):
            break
        is_chained = nearest(places[rest], places[found])[1] <= OUTLIER_DISTANCE_M
        found, rest = rest[is_chained], rest[~is_chained]
    return is_outlier


def _clusters(places: Points, min_link_m: float) -> NDArray[np.intp]:
    """Each place's cluster. Squares of a grid stand for their places, to keep the time linear."""
    sample = places[:: math.ceil(len(places) / _SPACING_SAMPLE)]
    spacing_m = float(np.median(nearest(sample, places, rank=1)[1]))
    link_m = max(min_link_m, _LINK_PER_SPACING * spacing_m)
    squares, square_of_place = _squares(places, link_m / _SQUARES_PER_LINK)
    numbers = {(x, y): number for number, (x, y) in enumerate(squares.tolist())}
    steps = range(-_SQUARES_PER_LINK, _SQUARES_PER_LINK + 1)
    linked = [s for s in product(steps, steps) if s > (0, 0) and math.hypot(*s) <= steps[-1]]
    sets = nx.utils.UnionFind(numbers.values())
    for (x, y), number in numbers.items():
        around = (numbers.get((x + east, y + north)) for east, north in linked)
        sets.union(number, *(other for other in around if other is not None))
    return np.array([sets[number] for number in numbers.values()], dtype=np.intp)[square_of_place]


def _squares(points: Points, side_m: float) -> tuple[Points, NDArray[np.intp]]:
    """The squares of a grid that hold a point, and the square of each point."""
    squares, of_point = np.unique(np.round(points / side_m) + 0.0, axis=0, return_inverse=True)
    return squares, of_point.reshape(-1)
