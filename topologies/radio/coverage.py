"""Which gNBs can serve a user, with how many PRBs and what delay (equations 1-3, 7-9)."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from topologies.radio.path_loss import Channel, signals
from topologies.scenario.schema import Radio, Scenario
from topologies.workload import User

_LIGHT_M_PER_MS = 299_792.458
_SYMBOLS_PER_PRB_MS = 2 * 12 * 7  # slots in a millisecond x subcarriers x symbols in a slot
_BITS_PER_SYMBOL = (0,) + (2,) * 6 + (4,) * 3 + (6,) * 6  # by CQI


@dataclass(frozen=True, slots=True)
class Cell:
    """What one gNB offers one user. `air_ms` is the round trip."""

    gnb: str
    prbs: int
    air_ms: float
    sinr_db: float
    cqi: int


def air_delay_ms(radio: Radio, distance_m: float) -> float:
    return 2 * (radio.tti_ms + distance_m / _LIGHT_M_PER_MS)


def usable_cells(scenario: Scenario, users: Sequence[User]) -> Iterator[tuple[Cell, ...]]:
    """For each user in turn, the gNBs that can carry its rate: fewest PRBs, then best SINR."""
    sites = {name: n.position_m for name, n in scenario.nodes.items() if n.tier == "edge"}
    radio, gnbs = scenario.radio, list(sites)
    thresholds = 10 ** (np.array(radio.cqi_thresholds_db) / 10)
    noise = 10 ** ((radio.noise_dbm - radio.tx_power_dbm) / 10)
    channel = Channel(radio.path_loss_exponent, noise, thresholds[0])
    users_z = np.array([complex(*user.position_m) for user in users], dtype=np.complex128)
    sites_z = np.array([complex(*at_m) for at_m in sites.values() if at_m], dtype=np.complex128)
    prbs_by_cqi = {
        name: {cqi: _prbs(radio, service.rate_mbps, cqi) for cqi in range(1, len(_BITS_PER_SYMBOL))}
        for name, service in scenario.services.items()
    }
    cells: list[list[Cell]] = [[] for _ in users]
    for found in signals(channel, users_z, sites_z):
        cqis = np.searchsorted(thresholds, found.sinr, side="right")
        for user, site, distance_m, sinr, cqi in zip(
            *(column.tolist() for column in (*found, cqis)), strict=True
        ):
            name = users[user].service
            # Equations 2 and 8.
            if radio.bandwidth_mhz * math.log2(1 + sinr) >= scenario.services[name].rate_mbps:
                prbs, air_ms = prbs_by_cqi[name][cqi], air_delay_ms(radio, distance_m)
                cells[user].append(Cell(gnbs[site], prbs, air_ms, 10 * math.log10(sinr), cqi))
    for offered in cells:
        if len(offered) > 1:
            offered.sort(key=lambda cell: (cell.prbs, -cell.sinr_db))
        yield tuple(offered)


def _prbs(radio: Radio, rate_mbps: float, cqi: int) -> int:
    """Equation 3."""
    exact = rate_mbps * 1000 / (_SYMBOLS_PER_PRB_MS * _BITS_PER_SYMBOL[cqi] * radio.antennas)
    return math.ceil(exact * (1 - 1e-12))  # a whole number must not round up on float error
