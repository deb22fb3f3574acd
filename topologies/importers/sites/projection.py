"""Puts rows on a map in metres, without those that lie astray."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from topologies.geography import Projection
from topologies.importers.sites.options import Point
from topologies.importers.sites.reader import Record, some
from topologies.wording import counted

Points = NDArray[np.float64]

ASTRAY_M = 50_000.0
_MARGIN_M = 50.0
_PAIRS_PER_CHUNK = 1_000_000


@dataclass(frozen=True)
class Frame:
    """Degrees go through `projection`; metres have `offset` taken off."""

    projection: Projection | None = None
    offset: Point = (0.0, 0.0)

    def place(self, points: Sequence[Point]) -> Points:
        if self.projection:
            return np.array([self.projection.to_metres(lat, lon) for lon, lat in points])
        return np.asarray(np.subtract(points, self.offset), dtype=np.float64)


def central_frame(points: Sequence[Point], geographic: bool) -> Frame:
    """A frame around the point nearest the median, which strays cannot pull away."""
    space = np.array(points)
    if geographic:
        lon, lat = np.radians(space).T
        space = np.column_stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])
    east, north = points[int(np.linalg.norm(space - np.median(space, axis=0), axis=1).argmin())]
    return Frame(Projection(north, east)) if geographic else Frame(offset=(east, north))


def corner_frame(points: Sequence[Point], geographic: bool) -> Frame:
    """A frame with (0, 0) south-west of all points, since random users arrive above zero."""
    if not geographic:
        low, size = np.min(points, axis=0), np.ptp(points, axis=0).max()
        if low.min() >= 0 and low.max() <= max(size, 1000):
            return Frame()
        return Frame(offset=(math.floor(low[0] - _MARGIN_M), math.floor(low[1] - _MARGIN_M)))
    origin = central_frame(points, geographic).projection
    assert origin
    # North turns a little as the origin moves, so the corner is found in steps.
    for _ in range(3):
        east_m, north_m = (Frame(origin).place(points).min(axis=0) - _MARGIN_M).tolist()
        latitude = min(max(origin.latitude + north_m / 111_200, -89.9), 89.9)
        longitude = origin.longitude + east_m / (111_200 * math.cos(math.radians(latitude)))
        origin = Projection(round(latitude, 6), round((longitude + 180) % 360 - 180, 6))
    return Frame(origin)


def without_strays(records: Sequence[Record], frame: Frame, notes: list[str]) -> list[Record]:
    """Going outward, drops the minority beyond a gap wider than 50 km and than all inside it."""
    away_m = np.linalg.norm(frame.place([record.point for record in records]), axis=1)
    outer = np.sort(away_m)[len(records) // 2 :]
    gaps = np.nonzero(np.diff(outer) > np.maximum(outer[:-1], ASTRAY_M))[0]
    if not gaps.size:
        return list(records)
    pairs = list(zip(records, away_m.tolist(), strict=True))
    strays = [pair for pair in pairs if pair[1] > outer[gaps[0]]]
    notes.append(f"{strays_note(strays, 'the others')} A --bbox that holds them keeps them.")
    return [record for record, metres in pairs if metres <= outer[gaps[0]]]


def strays_note(strays: Sequence[tuple[Record, float]], others: str) -> str:
    named = [
        f"line {record.line} ({f'{record.id}, ' if record.id else ''}{metres / 1000:,.0f} km)"
        for record, metres in strays
    ]
    return f"- Dropped {counted(len(strays), 'row')} astray, far from {others}: {some(named)}."


def nearest(points: Points, sites: Points, rank: int = 0) -> tuple[NDArray[np.intp], Points]:
    """Each point's nearest site and the metres to it; `rank` 1 gives the second nearest."""
    size = max(1, _PAIRS_PER_CHUNK // len(sites))
    indices = []
    for start in range(0, len(points), size):
        chunk = points[start : start + size]
        squared = (chunk[:, :1] - sites[:, 0]) ** 2 + (chunk[:, 1:] - sites[:, 1]) ** 2
        indices.append(squared.argpartition(rank, axis=1)[:, rank].copy())
    found = np.concatenate(indices)
    return found, np.linalg.norm(points - sites[found], axis=1)
