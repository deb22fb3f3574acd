"""A forecast of a user's future gNBs, from a fixed sample of the scenario's random walk."""

import math
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from topologies.network import Network

Point = tuple[float, float]

SLOTS_AHEAD = (1, 2, 4, 8, 16)
_SAMPLES = 48  # for each of SLOTS_AHEAD
_GOLDEN_ANGLE = math.pi * (3 - math.sqrt(5))
_TILES_PER_GNB = 8
_MIN_TILES = 4096


class MobilityForecast:
    """Maps sampled future positions to the nearest gNB, given as its index in `network.gnbs`."""

    def __init__(self, network: Network) -> None:
        scenario, workload = network.scenario, network.scenario.workload
        self.sites_m = {n: at for n in network.gnbs if (at := scenario.nodes[n].position_m)}
        sites_m = tuple(self.sites_m.values())
        if workload.users is None and workload.trace_sample is None:
            corners = workload.area_corners_m
        else:
            # Such users ignore `area_m`; a box around the sites stands in for it.
            xs, ys = zip(*sites_m, strict=True)
            margin_m = max(max(xs) - min(xs), max(ys) - min(ys), 1.0) / math.sqrt(len(xs))
            corners = (
                (min(xs) - margin_m, min(ys) - margin_m),
                (max(xs) + margin_m, max(ys) + margin_m),
            )
        self._corner_m = np.array(corners[0])
        self._size_m = np.array(corners[1]) - self._corner_m
        self._nearest = _nearest_by_tile(sites_m, *corners)
        speeds_kmh = workload.speeds_kmh if workload.users is None else (0.0,)
        self._offsets_m = _offsets_m(np.array(speeds_kmh) / 3.6 * workload.slot_s)

    def area_shares(self) -> NDArray[np.float64]:
        """The part of the area that lies nearest to each gNB."""
        tiles = np.bincount(self._nearest.ravel(), minlength=len(self.sites_m))
        return tiles / float(self._nearest.size)

    def gnbs_ahead(self, start_m: Point) -> NDArray[np.intp]:
        """Equally likely gNBs, a row for each of SLOTS_AHEAD."""
        unfolded = (np.array(start_m) - self._corner_m + self._offsets_m) / self._size_m
        reflected = 1 - np.abs(unfolded % 2 - 1)
        side = len(self._nearest)
        tiles = np.minimum((reflected * side).astype(np.intp), side - 1)
        gnbs: NDArray[np.intp] = self._nearest[tiles[..., 0], tiles[..., 1]]
        return gnbs


def _offsets_m(steps_m: NDArray[np.float64]) -> NDArray[np.float64]:
    """After n steps in random directions, the distance is near Rayleigh with mean square n."""
    index = np.arange(_SAMPLES)
    ranks = index * len(steps_m) / _SAMPLES
    quantiles = np.minimum(ranks % 1 + min(len(steps_m) / _SAMPLES, 1) / 2, 1 - 0.5 / _SAMPLES)
    radii_m = steps_m[ranks.astype(np.intp)] * np.sqrt(-np.log1p(-quantiles))
    radii_m = np.sqrt(SLOTS_AHEAD)[:, None] * radii_m
    angles = _GOLDEN_ANGLE * np.arange(radii_m.size).reshape(radii_m.shape)
    return np.stack([radii_m * np.cos(angles), radii_m * np.sin(angles)], axis=-1)


@lru_cache(maxsize=2)
def _nearest_by_tile(sites_m: tuple[Point, ...], low_m: Point, high_m: Point) -> NDArray[np.intp]:
    side = math.isqrt(max(_MIN_TILES, _TILES_PER_GNB * len(sites_m)))
    centres = (np.arange(side) + 0.5) / side
    across_m2, along_m2 = (
        (low + centres[:, None] * (high - low) - np.array(coordinates)) ** 2
        for low, high, coordinates in zip(low_m, high_m, zip(*sites_m, strict=True), strict=True)
    )
    return np.array([(row_m2 + along_m2).argmin(axis=1) for row_m2 in across_m2])
