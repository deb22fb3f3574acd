"""Chooses the origin of a map in metres, puts positions on it, and finds nearest sites."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from topologies.geography import Point, Projection

Points = NDArray[np.float64]

_MARGIN_M = 50.0
_PAIRS_PER_CHUNK = 1_000_000


@dataclass(frozen=True)
class LocalMap:
    """A map in metres. Degrees go through `projection`; metres have `offset` subtracted."""

    projection: Projection | None = None
    offset: Point = (0.0, 0.0)

    def to_metres(self, points: Sequence[Point]) -> Points:
        if self.projection:
            return np.array([self.projection.to_metres(lat, lon) for lon, lat in points])
        return np.asarray(np.subtract(points, self.offset), dtype=np.float64)


def centred_map(points: Sequence[Point], geographic: bool) -> LocalMap:
    """A map with (0, 0) at the point nearest the median, which outliers cannot pull away."""
    space = np.array(points)
    if geographic:
        lon, lat = np.radians(space).T
        space = np.column_stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])
    east, north = points[int(np.linalg.norm(space - np.median(space, axis=0), axis=1).argmin())]
    return LocalMap(Projection(north, east)) if geographic else LocalMap(offset=(east, north))


def corner_map(points: Sequence[Point], geographic: bool) -> LocalMap:
    """A map with (0, 0) south-west of all points, since random users arrive above zero."""
    if not geographic:
        low, size = np.min(points, axis=0), np.ptp(points, axis=0).max()
        if low.min() >= 0 and low.max() <= max(size, 1000):
            return LocalMap()
        return LocalMap(offset=(math.floor(low[0] - _MARGIN_M), math.floor(low[1] - _MARGIN_M)))
    origin = centred_map(points, geographic).projection
    assert origin
    # North turns a little as the origin moves, so the corner is found in steps.
    for _ in range(3):
        east_m, north_m = (LocalMap(origin).to_metres(points).min(axis=0) - _MARGIN_M).tolist()
        latitude = min(max(origin.latitude + north_m / 111_200, -89.9), 89.9)
        longitude = origin.longitude + east_m / (111_200 * math.cos(math.radians(latitude)))
        origin = Projection(round(latitude, 6), round((longitude + 180) % 360 - 180, 6))
    return LocalMap(origin)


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
