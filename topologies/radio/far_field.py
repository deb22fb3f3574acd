"""Sums the interference of far gNBs as a power series, like the fast multipole method.

Every gNB interferes with every user, and a city has 10^8 such pairs. So the users are cut into
tiles, and the sites far from a tile are summed as one series around its centre (a local expansion).
The series is cut off only where the rest is below the rounding of a float.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from topologies.radio.path_loss import Floats, Indices, Points, path_gain

_MIN_USERS_PER_TILE = 250
_FAR_RADII = 3.0  # a site is far from a tile at this many of the tile's radii
_SITES_PER_SERIES = 250  # fewer are quicker pair by pair
_MAX_SERIES_EXPONENT = 8  # a steeper law's terms are so large that their sum loses digits
_ROWS_PER_PRODUCT = 16
_UNIT_ROUNDOFF = 2.0**-53


class Tile(NamedTuple):
    """A group of neighbouring users, and the sites near them.

    For each user, `far_gain` is the sum of the other sites' gains, and `max_far_gain` is an upper
    bound on any one of them.
    """

    users: Indices
    sites: Indices
    far_gain: Floats
    max_far_gain: Floats

    def subset(self, which: Indices | slice) -> "Tile":
        return Tile(self.users[which], self.sites, self.far_gain[which], self.max_far_gain[which])


def split_into_tiles(
    exponent: float, users_z: Points, sites_z: Points, tile: Tile
) -> Iterator[Tile]:
    """Sums the far sites, then halves the tile's longer side, which makes more sites far."""
    if (
        len(tile.users) < _MIN_USERS_PER_TILE
        or len(tile.sites) <= _SITES_PER_SERIES
        or exponent > _MAX_SERIES_EXPONENT
    ):
        yield tile
        return
    x_m, y_m = users_z.real[tile.users], users_z.imag[tile.users]
    centre_z = complex(x_m.min() + x_m.max(), y_m.min() + y_m.max()) / 2
    z, to_sites = users_z[tile.users] - centre_z, sites_z[tile.sites] - centre_z
    # The added metre keeps far sites beyond the distance at which power stops rising.
    radius_m, distance_m = np.abs(z).max() + 1.0, np.abs(to_sites)
    is_far = distance_m >= _FAR_RADII * radius_m
    if _SITES_PER_SERIES <= is_far.sum() < len(is_far):
        gains = path_gain(distance_m[is_far] ** 2, exponent)
        far_gain = _far_gain_series(z / radius_m, radius_m / to_sites[is_far], gains, exponent)
        max_far_gain = path_gain((distance_m[is_far].min() - np.abs(z)) ** 2, exponent)
        near = tile.sites[~is_far]
        tile = Tile(
            tile.users, near, tile.far_gain + far_gain, np.maximum(tile.max_far_gain, max_far_gain)
        )
    order = np.argsort(x_m if np.ptp(x_m) > np.ptp(y_m) else y_m, kind="stable")
    for half in np.array_split(order, 2):
        yield from split_into_tiles(exponent, users_z, sites_z, tile.subset(half))


def _far_gain_series(z: Points, w: Points, gains: Floats, exponent: float) -> Floats:
    """For each z, the sum over sites of gain x |1 - zw|^-exponent, where |zw| <= 1 / _FAR_RADII.

    That is gain x f(zw) x conj(f(zw)) with f(t) = (1 - t)^(-exponent / 2), a binomial series.
    """
    coefficients = _binomial_coefficients(exponent / 2)
    by_site = np.vander(w, len(coefficients), increasing=True)
    by_user = np.vander(z, len(coefficients), increasing=True) * coefficients
    weighted, conjugate = by_site * gains[:, None], by_site.conj()
    moments = sum(weighted[rows].T @ conjugate[rows] for rows in _blocks(len(w)))
    partial = np.concatenate([by_user[rows] @ moments for rows in _blocks(len(z))])
    total: Floats = np.einsum("un,un->u", partial, by_user.conj()).real
    return total


def _blocks(rows: int) -> Iterator[slice]:
    """BLAS gives larger products to threads, whose waiting is costly on a busy machine."""
    return (slice(start, start + _ROWS_PER_PRODUCT) for start in range(0, rows, _ROWS_PER_PRODUCT))


def _binomial_coefficients(power: float) -> list[float]:
    """The coefficients of (1 - t)^-power, up to where the rest is below the sum's rounding."""
    max_t = 1 / _FAR_RADII
    min_sum = (1 + max_t) ** -power
    coefficients = [1.0]
    while True:
        n = len(coefficients)
        coefficient = coefficients[-1] * (power + n - 1) / n
        ratio = max_t * max(1.0, (power + n) / (n + 1))  # of any later term to the one before
        if ratio < 1 and coefficient * max_t**n / (1 - ratio) < _UNIT_ROUNDOFF * min_sum:
            return coefficients
        coefficients.append(coefficient)
