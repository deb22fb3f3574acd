"""The model's formulas for instances and legs, which the evaluator and the algorithms share."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

from topologies.network import Hop, Network
from topologies.scenario.schema import Scenario

ROUNDING_FACTOR = 1 + 1e-9
LegHops = tuple[tuple[Hop, int], ...]
"""The hops of a round trip in order, each with the number of its leg."""


def within(value: float, limit: float) -> bool:
    """`value <= limit`, with a tolerance only for the rounding error of a sum of floats."""
    return value <= limit * ROUNDING_FACTOR


def instance_capacity_mbps(scenario: Scenario, service: str, stage: int, cores: int) -> float:
    """The load at which an instance is busy all the time."""
    cycles_per_bit = scenario.services[service].chain[stage].cycles_per_bit
    speed_mhz = cores * scenario.compute.clock_ghz * 1000
    return speed_mhz / cycles_per_bit if cycles_per_bit else math.inf


def drain_ms(frame_ms: float, load_mbps: float, capacity_mbps: float) -> float:
    """Time to drain one burst from everyone who shares a link or an instance (equations 16, 18)."""
    return frame_ms * load_mbps / capacity_mbps


# The legs of a user's round trip: the links of each, and the rate and burst that it carries. Leg k
# leads into stage k, and the last leg leads back to the gNB.


@dataclass(frozen=True, slots=True)
class LegLoads:
    """What one user of a service sends on each leg.

    Rates fill a link or an instance, and bursts make its users wait. A burst is given as the rate
    that sends it once per the scenario's `frame_ms`. So bursts of different periods can be added,
    and a service without a period of its own has bursts equal to its rates.
    """

    rates_mbps: tuple[float, ...]
    bursts_mbps: tuple[float, ...]
    factors: tuple[float, ...]
    """Each leg's rate over the first leg's."""
    changes_rate: bool


def leg_loads(scenario: Scenario) -> dict[str, LegLoads]:
    """The loads of each service, by name."""
    loads = {}
    for name, service in scenario.services.items():
        rates_mbps = service.leg_rates_mbps
        periods = scenario.frame_ms_of(name) / scenario.frame_ms
        loads[name] = LegLoads(
            rates_mbps,
            bursts_mbps=tuple(rate * periods for rate in rates_mbps),
            factors=tuple(rate / service.rate_mbps for rate in rates_mbps),
            changes_rate=len(set(rates_mbps)) > 1,
        )
    return loads


def leg_hops(network: Network, gnb: str, nodes: Sequence[str]) -> LegHops | None:
    """The round trip from `gnb` through `nodes` (equation 20); None if a leg has no path."""
    hops = []
    for leg, (source, target) in enumerate(pairwise((gnb, *nodes, gnb))):
        if source != target:
            if (path := network.path(source, target)) is None:
                return None
            hops += [(hop, leg) for hop in pairwise(path)]
    return tuple(hops)


def sum_by_hop(hops: LegHops, by_leg: Sequence[float]) -> dict[Hop, float]:
    """One user's load or bursts on each hop, given those on each leg."""
    sums: dict[Hop, float] = {}
    for hop, leg in hops:
        sums[hop] = sums.get(hop, 0.0) + by_leg[leg]
    return sums
