"""A forecast of the number of users, and of the delay that their load adds on each link."""

from collections import Counter, defaultdict
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from controller.placement.formulas import instance_capacity_mbps
from controller.placement.plan import Plan
from controller.placement.steady.candidate_servers import CandidateServers
from controller.placement.steady.mobility_forecast import SLOTS_AHEAD, MobilityForecast
from topologies.network import Hop, Network
from topologies.scenario.schema import Scenario
from topologies.workload import Demand

_UNREACHABLE_MS = 1e12


class RoundTripDelay(NamedTuple):
    """The link delay of a round trip: `fixed_ms + n x per_user_ms` with n users in the network."""

    fixed_ms: float
    per_user_ms: float
    variance_per_user: float
    crossings: float


def cores_per_user(scenario: Scenario, name: str) -> list[float]:
    """A user's share of a core at each stage, in full instances."""
    service = scenario.services[name]
    return [
        max(
            1 / service.users_per_core,
            service.rate_mbps / instance_capacity_mbps(scenario, name, stage, 1),
        )
        for stage in range(len(service.chain))
    ]


class LoadForecast:
    """The expected load in the coming slots.

    It assumes that all traffic goes to the cheapest server, as it would without constraints.
    """

    def __init__(
        self,
        network: Network,
        demand: Demand,
        previous: Plan,
        mobility: MobilityForecast,
        servers: CandidateServers,
    ) -> None:
        self._network = network
        scenario, workload = network.scenario, network.scenario.workload
        coverage = network.coverage(demand)
        covered = [user for user in demand.users if coverage[user.id]]
        if workload.users is None and workload.trace_sample is None:
            mix = dict.fromkeys(scenario.services, 1 / len(scenario.services))
            shares = dict(zip(network.gnbs, mobility.area_shares().tolist(), strict=True))
            arrivals = float(workload.arrivals_per_slot)
        else:
            mix = _shares(Counter(user.service for user in covered))
            shares = _shares(Counter(coverage[user.id][0].gnb for user in covered))
            before = len(previous.assignments) + len(previous.rejections)
            arrivals = max(0, len(demand.users) - before) if demand.slot > 1 else 0
        self.is_growing = arrivals > 0
        growth = arrivals * len(covered) / len(demand.users) * np.array(SLOTS_AHEAD)
        cores = sum(share * sum(cores_per_user(scenario, name)) for name, share in mix.items())
        prbs = sum(coverage[user.id][0].prbs for user in covered) / len(covered)
        max_users = min(
            sum(network.cores.values()) / cores, len(network.gnbs) * scenario.radio.prbs / prbs
        )
        self.users_ahead = np.minimum(len(covered) + growth, max_users)
        """The expected number of users, for each of SLOTS_AHEAD."""
        rates = [(share, scenario.services[name].rate_mbps) for name, share in mix.items()]
        self._mean_mbps = sum(share * rate for share, rate in rates)
        self._mean_square = sum(share * rate**2 for share, rate in rates)
        self._share_of_users: defaultdict[Hop, float] = defaultdict(float)
        for gnb, share in shares.items():
            if server := servers.cheapest(gnb):
                for hop in pairwise(network.path(gnb, server) or ()):
                    self._share_of_users[hop] += share
                    self._share_of_users[hop[::-1]] += share
        self._trips: dict[tuple[str, str], RoundTripDelay] = {}
        self._links: dict[Hop, tuple[float, float, float]] = {}

    def trip(self, gnb: str, node: str) -> RoundTripDelay:
        trip = self._trips.get((gnb, node))
        if trip is None:
            trip = self._trips[gnb, node] = self._trip(self._network.path(gnb, node))
        return trip

    def _trip(self, path: tuple[str, ...] | None) -> RoundTripDelay:
        if path is None:
            return RoundTripDelay(_UNREACHABLE_MS, 0, 0, 0)
        fixed_ms = per_user_ms = variance = 0.0
        for hop in pairwise(path):
            link = self._links.get(hop) or self._link(hop)
            fixed_ms += link[0]
            per_user_ms += link[1]
            variance += link[2]
        return RoundTripDelay(fixed_ms, per_user_ms, variance, 2 * (len(path) - 1))

    def _link(self, hop: Hop) -> tuple[float, float, float]:
        """Both directions at once: the same users load them, so their delays vary together."""
        link, share = self._network.links[hop], min(self._share_of_users[hop], 1.0)
        ms_per_mbps = 2 * self._network.scenario.frame_ms / link.rate_mbps
        variance = ms_per_mbps**2 * share * (1 - share) * self._mean_square
        self._links[hop] = 2 * link.delay_ms, ms_per_mbps * share * self._mean_mbps, variance
        return self._links[hop]


def _shares(counts: Counter[str]) -> dict[str, float]:
    total = counts.total()
    return {key: count / total for key, count in counts.items()}
