"""The power that users receive from all gNBs, as a share of what each one transmits (equation 1).

Every gNB interferes with every user, and a city has 10^8 such pairs. So a large city is cut into
tiles of users, and the sites far from a tile are summed as one power series, which is cut off only
where the rest is below the rounding of a float.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Indices = NDArray[np.intp]
Points = NDArray[np.complex128]
"""Positions in metres, as x + iy."""

_PAIRS_PER_CHUNK = 15_000  # larger arrays leave the cache, and each is paged in anew
_MIN_USERS_PER_TILE = 250
_FAR_RADII = 3.0  # a site is far from a tile at this many of the tile's radii
_SITES_PER_SERIES = 250  # fewer are quicker pair by pair
_MAX_SERIES_EXPONENT = 8  # a steeper law's terms are so large that their sum loses digits
_ROWS_PER_PRODUCT = 16
_ROUNDING = 2.0**-53


class Signals(NamedTuple):
    """One entry for each pair of a user and a site, in the order of the sites for any one user."""

    users: Indices
    sites: Indices
    distance_m: Floats
    sinr: Floats


class Channel(NamedTuple):
    """`noise` is a share of the transmit power; `least_sinr` is the weakest signal of interest."""

    exponent: float
    noise: float
    least_sinr: float

    def least_gain(self, total: Floats) -> Floats:
        """SINR >= t takes a share t / (1 + t) of all power; half of it leaves room for rounding."""
        return (self.noise + total) * (0.5 * self.least_sinr / (1 + self.least_sinr))


class _Tile(NamedTuple):
    """Users, the sites near them, and for each user the sum and a bound of the others' gains."""

    users: Indices
    sites: Indices
    far: Floats
    most_far: Floats

    def part(self, which: Indices | slice) -> "_Tile":
        return _Tile(self.users[which], self.sites, self.far[which], self.most_far[which])


def signals(channel: Channel, users_z: Points, sites_z: Points) -> Iterator[Signals]:
    """All pairs whose SINR reaches `least_sinr`. Each user's are in one of the batches."""

    def with_all_sites(users: Indices) -> _Tile:
        return _Tile(users, np.arange(len(sites_z)), np.zeros(len(users)), np.zeros(len(users)))

    tiles = list(_tiles(channel, users_z, sites_z, with_all_sites(np.arange(len(users_z)))))
    while tiles:
        tile = tiles.pop()
        size = max(1, _PAIRS_PER_CHUNK // len(tile.sites))
        for start in range(0, len(tile.users), size):
            chunk = tile.part(slice(start, start + size))
            found, unsure = _pairwise(channel, users_z, sites_z, chunk)
            yield found
            if len(unsure):
                tiles.append(with_all_sites(unsure))


def _pairwise(
    channel: Channel, users_z: Points, sites_z: Points, tile: _Tile
) -> tuple[Signals, Indices]:
    """The near sites' signals, leaving out and naming the users whom a far site might serve."""
    users_z, sites_z = users_z[tile.users, None], sites_z[tile.sites]
    squared_m2, northing_m = users_z.real - sites_z.real.copy(), users_z.imag - sites_z.imag.copy()
    squared_m2 *= squared_m2
    squared_m2 += np.square(northing_m, out=northing_m)
    gain = _gain(squared_m2, channel.exponent)
    total = gain.sum(axis=1) + tile.far
    least = channel.least_gain(total)
    unsure = tile.most_far > least
    rows, columns = np.divmod(np.flatnonzero(gain >= least[:, None]), len(sites_z))
    sinr = gain[rows, columns] / (channel.noise + (total[rows] - gain[rows, columns]))
    heard = (sinr >= channel.least_sinr) & ~unsure[rows]
    rows, columns = rows[heard], columns[heard]
    distance_m = np.sqrt(squared_m2[rows, columns])
    found = Signals(tile.users[rows], tile.sites[columns], distance_m, sinr[heard])
    return found, tile.users[unsure]


def _gain(squared_m2: Floats, exponent: float) -> Floats:
    gain: Floats = np.maximum(squared_m2, 1.0)
    if exponent == 3.5:  # the default; two roots take a fifth of a general power's time
        root = np.sqrt(gain)
        np.divide(np.sqrt(root, out=root), np.square(gain, out=gain), out=gain)
    else:
        np.power(gain, -exponent / 2, out=gain)
    return gain


def _tiles(channel: Channel, users_z: Points, sites_z: Points, tile: _Tile) -> Iterator[_Tile]:
    """Sums the far sites, then halves the tile's longer side, which makes more sites far."""
    if (
        len(tile.users) < _MIN_USERS_PER_TILE
        or len(tile.sites) <= _SITES_PER_SERIES
        or channel.exponent > _MAX_SERIES_EXPONENT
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
        gains = _gain(distance_m[is_far] ** 2, channel.exponent)
        far = _series(z / radius_m, radius_m / to_sites[is_far], gains, channel.exponent)
        most_far = _gain((distance_m[is_far].min() - np.abs(z)) ** 2, channel.exponent)
        near = tile.sites[~is_far]
        tile = _Tile(tile.users, near, tile.far + far, np.maximum(tile.most_far, most_far))
    order = np.argsort(x_m if np.ptp(x_m) > np.ptp(y_m) else y_m, kind="stable")
    for half in np.array_split(order, 2):
        yield from _tiles(channel, users_z, sites_z, tile.part(half))


def _series(z: Points, w: Points, gains: Floats, exponent: float) -> Floats:
    """For each z, the sum over sites of gain x |1 - zw|^-exponent, where |zw| <= 1 / _FAR_RADII.

    That is gain x f(zw) x conj(f(zw)) with f(t) = (1 - t)^(-exponent / 2), a binomial series.
    """
    coefficients = _binomials(exponent / 2)
    by_site = np.vander(w, len(coefficients), increasing=True)
    by_user = np.vander(z, len(coefficients), increasing=True) * coefficients
    weighted, conjugate = by_site * gains[:, None], by_site.conj()
    moments = sum(weighted[rows].T @ conjugate[rows] for rows in _blocks(len(w)))
    partial = np.concatenate([by_user[rows] @ moments for rows in _blocks(len(z))])
    total: Floats = np.einsum("un,un->u", partial, by_user.conj()).real
    return total


def _blocks(rows: int) -> Iterator[slice]:
    """BLAS gives larger products to threads, whose waiting is dear on a busy machine."""
    return (slice(start, start + _ROWS_PER_PRODUCT) for start in range(0, rows, _ROWS_PER_PRODUCT))


def _binomials(power: float) -> list[float]:
    """The coefficients of (1 - t)^-power, up to where the rest is below the sum's rounding."""
    most_t = 1 / _FAR_RADII
    least_sum = (1 + most_t) ** -power
    coefficients = [1.0]
    while True:
        n = len(coefficients)
        following = coefficients[-1] * (power + n - 1) / n
        ratio = most_t * max(1.0, (power + n) / (n + 1))  # of any later term to the one before
        if ratio < 1 and following * most_t**n / (1 - ratio) < _ROUNDING * least_sum:
            return coefficients
        coefficients.append(following)
