"""The tiled far field against equation 1, pair by pair."""

import numpy as np
import pytest

from topologies.radio import far_field, sinr
from topologies.radio.sinr import RadioChannel, usable_signals


def plain(channel, users_z, sites_z):
    distance_m = np.abs(users_z[:, None] - sites_z)
    gain = np.maximum(distance_m, 1) ** -channel.exponent
    ratio = gain / (channel.noise + (gain.sum(axis=1, keepdims=True) - gain))
    return {(u, s): ratio[u, s] for u, s in np.argwhere(ratio >= channel.min_sinr).tolist()}


def points(random, count, clustered):
    if not clustered:
        return random.uniform(0, 20_000, (count, 2)) @ (1, 1j)
    centres = np.array([0, 3000 + 500j, 40_000 - 9000j])
    return centres[random.integers(3, size=count)] + random.normal(0, 1500, (count, 2)) @ (1, 1j)


# At -30 dB far sites can serve, so their users must be computed pair by pair.
@pytest.mark.parametrize("min_sinr", [0.2, 0.001])
@pytest.mark.parametrize("exponent", [2, 3.5, 7.6])
@pytest.mark.parametrize("clustered", [(False, False), (True, True), (False, True)])
def test_tiles_give_the_plain_formula(monkeypatch, clustered, exponent, min_sinr):
    monkeypatch.setattr(far_field, "_SITES_PER_SERIES", 30)
    monkeypatch.setattr(far_field, "_MIN_USERS_PER_TILE", 20)
    random, channel = np.random.default_rng(1), RadioChannel(exponent, 1e-24, min_sinr)
    users_z, sites_z = points(random, 300, clustered[0]), points(random, 200, clustered[1])
    found = {
        (user, site): ratio
        for batch in usable_signals(channel, users_z, sites_z)
        for user, site, _, ratio in zip(*batch, strict=True)
    }
    expected = plain(channel, users_z, sites_z)
    assert found.keys() == expected.keys() != set()
    # As a share of all power: beside a site, SINR itself is the quotient of a rounded difference.
    shares = [[s[pair] / (1 + s[pair]) for pair in expected] for s in (found, expected)]
    np.testing.assert_allclose(*shares, rtol=1e-12)


def test_most_pairs_of_a_large_city_are_never_computed(monkeypatch):
    random, pairs, pairwise = np.random.default_rng(1), [], sinr._pairwise_sinr

    def counting(channel, users_z, sites_z, tile):
        pairs.append(len(tile.users) * len(tile.sites))
        return pairwise(channel, users_z, sites_z, tile)

    monkeypatch.setattr(sinr, "_pairwise_sinr", counting)
    monkeypatch.setattr(far_field, "_SITES_PER_SERIES", 30)
    monkeypatch.setattr(far_field, "_MIN_USERS_PER_TILE", 20)
    users_z, sites_z = points(random, 2000, False), points(random, 1000, False)
    assert list(usable_signals(RadioChannel(3.5, 1e-14, 0.2), users_z, sites_z))
    assert sum(pairs) < 0.2 * len(users_z) * len(sites_z)
