"""The signal to interference and noise ratio (SINR) of users and gNB sites (equation 1).

    SINR(user, site) = gain(user, site) / (noise + sum of gain(user, other) over the other sites)

Gains and noise are shares of the transmit power, which is the same at all sites. `_pairwise_sinr`
is this formula. In a large city, `far_field.py` supplies the part of the sum from far sites.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from topologies.radio.far_field import Tile, split_into_tiles
from topologies.radio.path_loss import Floats, Indices, Points, path_gain

_PAIRS_PER_CHUNK = 15_000  # larger arrays leave the cache, and each is paged in anew


class Signals(NamedTuple):
    """Arrays with an entry for each (user, site) pair. A user's are in the order of the sites."""

    users: Indices
    sites: Indices
    distance_m: Floats
    sinr: Floats


class RadioChannel(NamedTuple):
    """The path loss exponent, the noise over the transmit power, and the lowest usable SINR."""

    exponent: float
    noise: float
    min_sinr: float

    def min_gain(self, total: Floats) -> Floats:
        """A gain below which no site is usable, given the `total` gain of all sites.

        SINR >= t takes a share t / (1 + t) of all power; half of it leaves room for rounding.
        """
        return (self.noise + total) * (0.5 * self.min_sinr / (1 + self.min_sinr))


def usable_signals(channel: RadioChannel, users_z: Points, sites_z: Points) -> Iterator[Signals]:
    """All pairs whose SINR reaches `min_sinr`, in batches. No user is in two batches."""

    def with_all_sites(users: Indices) -> Tile:
        return Tile(users, np.arange(len(sites_z)), np.zeros(len(users)), np.zeros(len(users)))

    everyone = with_all_sites(np.arange(len(users_z)))
    tiles = list(split_into_tiles(channel.exponent, users_z, sites_z, everyone))
    while tiles:
        tile = tiles.pop()
        size = max(1, _PAIRS_PER_CHUNK // len(tile.sites))
        for start in range(0, len(tile.users), size):
            chunk = tile.subset(slice(start, start + size))
            found, undecided = _pairwise_sinr(channel, users_z, sites_z, chunk)
            yield found
            if len(undecided):
                tiles.append(with_all_sites(undecided))


def _pairwise_sinr(
    channel: RadioChannel, users_z: Points, sites_z: Points, tile: Tile
) -> tuple[Signals, Indices]:
    """Equation 1 for a tile's users and near sites, and the users that it leaves undecided.

    A user is undecided if a far site might serve it. It must be computed again with all sites.
    """
    users_z, sites_z = users_z[tile.users, None], sites_z[tile.sites]
    squared_m2, northing_m = users_z.real - sites_z.real.copy(), users_z.imag - sites_z.imag.copy()
    squared_m2 *= squared_m2
    squared_m2 += np.square(northing_m, out=northing_m)
    gain = path_gain(squared_m2, channel.exponent)
    total = gain.sum(axis=1) + tile.far_gain
    min_gain = channel.min_gain(total)
    undecided = tile.max_far_gain > min_gain
    rows, columns = np.divmod(np.flatnonzero(gain >= min_gain[:, None]), len(sites_z))
    sinr = gain[rows, columns] / (channel.noise + (total[rows] - gain[rows, columns]))
    usable = (sinr >= channel.min_sinr) & ~undecided[rows]
    rows, columns = rows[usable], columns[usable]
    distance_m = np.sqrt(squared_m2[rows, columns])
    found = Signals(tile.users[rows], tile.sites[columns], distance_m, sinr[usable])
    return found, tile.users[undecided]
