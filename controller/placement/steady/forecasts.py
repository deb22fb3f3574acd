"""Forecasts of the users' gNBs, and of the load on the servers near them."""

import math
from collections import Counter, defaultdict
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

import networkx as nx
import numpy as np
from numpy.typing import NDArray

from controller.placement.formulas import (
    LegLoads,
    drain_ms,
    instance_capacity_mbps,
    leg_hops,
    leg_loads,
    sum_by_hop,
)
from controller.placement.plan import Plan
from controller.placement.split_chains import remote_stages
from topologies.network import Hop, Network
from topologies.scenario.schema import Scenario
from topologies.workload import Demand

_UNREACHABLE_MS = 1e12
Point = tuple[float, float]

SLOTS_AHEAD = (1, 2, 4, 8, 16)
_SAMPLES = 48  # for each of SLOTS_AHEAD
_GOLDEN_ANGLE = math.pi * (3 - math.sqrt(5))
_TILES_PER_GNB = 8
_MIN_TILES = 4096
# Beyond this many servers, only a shortlist is ranked, so that work per user stays constant.
_ALL_SERVERS_UP_TO = 48


class CandidateServers:
    """Each server's price for a core, and the nearest server at each price."""

    def __init__(self, network: Network) -> None:
        self._network = network
        nodes, prices = network.scenario.nodes, network.scenario.costs.cpu_core
        self.price = {n: prices.of(nodes[n].tier) for n, cores in network.cores.items() if cores}
        self._nearest_by_price: list[dict[str, list[str]]] = [
            nx.multi_source_dijkstra_path(
                network.graph,
                [node for node in self.price if self.price[node] == price],
                weight="delay_ms",
            )
            for price in sorted(set(self.price.values()))
        ]

    def cheapest(self, gnb: str) -> str | None:
        """The nearest of the cheapest servers that links join to `gnb`."""
        return next((paths[gnb][0] for paths in self._nearest_by_price if gnb in paths), None)

    def shortlist(self, gnb: str, nearest: int) -> list[str]:
        """The nearest servers, the nearest at each price, and those on the way there."""
        count = _ALL_SERVERS_UP_TO if len(self.price) <= _ALL_SERVERS_UP_TO else nearest
        nodes = list(self._network.nearest_servers(gnb, count))
        nodes += (node for paths in self._nearest_by_price for node in paths.get(gnb, ()))
        return [node for node in dict.fromkeys(nodes) if node in self.price]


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


class RoundTripDelay(NamedTuple):
    """The link delay of a round trip: `fixed_ms + n x per_user_ms` with n users in the network."""

    fixed_ms: float
    per_user_ms: float
    variance_per_user: float
    crossings: float
    """Each counts as its leg's rate over the first leg's."""


def cores_per_user(scenario: Scenario, name: str) -> list[float]:
    """A user's share of a core at each stage, in full instances."""
    service = scenario.services[name]
    return [
        max(
            1 / service.users_per_core,
            rate_mbps / instance_capacity_mbps(scenario, name, stage, 1),
        )
        for stage, rate_mbps in enumerate(service.leg_rates_mbps[:-1])
    ]


class LoadForecast:
    """The expected load in the coming slots.

    It assumes that all traffic goes to the cheapest server, as it would without constraints, but
    that chains are split where that saves traffic.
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
        self._mix, self._legs = mix, leg_loads(scenario)
        bursts = [(share, _mean_burst_mbps(self._legs[name])) for name, share in mix.items()]
        self._mean_mbps = sum(share * burst for share, burst in bursts)
        self._mean_square = sum(share * burst**2 for share, burst in bursts)
        self._share_passing: defaultdict[str, float] = defaultdict(float)
        self._share_outbound: defaultdict[Hop, float] = defaultdict(float)
        self._share_of_users: defaultdict[Hop, float] = defaultdict(float)
        for gnb, share in shares.items():
            if server := servers.cheapest(gnb):
                path = network.path(gnb, server) or ()
                for node in path:
                    self._share_passing[node] += share
                for hop in pairwise(path):
                    self._share_outbound[hop] += share
                    self._share_of_users[hop] += share
                    self._share_of_users[hop[::-1]] += share
        self._trips: dict[tuple[str, str], RoundTripDelay] = {}
        self._links: dict[Hop, tuple[float, float, float]] = {}
        self._others: dict[tuple[str, Hop], tuple[float, float]] = {}

    def trip(self, gnb: str, node: str) -> RoundTripDelay:
        trip = self._trips.get((gnb, node))
        if trip is None:
            trip = self._trips[gnb, node] = self._trip(self._network.path(gnb, node))
        return trip

    def chain_trip(
        self, name: str, gnb: str, nodes: tuple[str, ...]
    ) -> tuple[RoundTripDelay, float]:
        """The round trip through `nodes`, and the number of users at which a link of it is full.

        For a service whose rate changes. All its users are taken to load the links as this one
        does, so a chain that only fits while the others are split shows a risk.
        """
        network, legs = self._network, self._legs[name]
        if (hops := leg_hops(network, gnb, nodes)) is None:
            return self._trip(None), 0.0
        factors = sum_by_hop(hops, legs.factors)
        fixed_ms = per_user_ms = variance = 0.0
        max_users = math.inf
        for hop, _ in hops:
            link = network.links[hop]
            own = self._mix.get(name, 0.0) * min(self._share_of_users[hop], 1.0) * factors[hop]
            load_mbps, burst_mbps = self._others.get((name, hop)) or self._of_others(name, hop)
            load_mbps += own * legs.rates_mbps[0]
            burst_mbps += own * legs.bursts_mbps[0]
            fixed_ms += link.delay_ms
            per_user_ms += drain_ms(network.scenario.frame_ms, burst_mbps, link.rate_mbps)
            variance += (self._links.get(hop) or self._link(hop))[2] / 2
            if load_mbps:
                max_users = min(max_users, link.rate_mbps / load_mbps)
        return RoundTripDelay(fixed_ms, per_user_ms, variance, sum(factors.values())), max_users

    def users_to_fill(self, name: str, node: str, cores: float) -> float:
        """How many users fill `node`, if each of the service's who passes it takes `cores`."""
        per_user = self._mix.get(name, 0.0) * self._share_passing[node] * cores
        return self._network.cores[node] / per_user if per_user else math.inf

    def _of_others(self, name: str, hop: Hop) -> tuple[float, float]:
        """The load and the bursts of the other services on a hop, per user in the network."""
        load_mbps = burst_mbps = 0.0
        directions = self._share_outbound[hop], self._share_outbound[hop[::-1]]
        for other, share in self._mix.items():
            if other != name:
                legs = self._legs[other]
                for part, leg in zip(directions, _remote_legs(legs), strict=True):
                    load_mbps += share * part * legs.rates_mbps[leg]
                    burst_mbps += share * part * legs.bursts_mbps[leg]
        self._others[name, hop] = load_mbps, burst_mbps
        return load_mbps, burst_mbps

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


def _remote_legs(legs: LegLoads) -> tuple[int, int]:
    """The legs to a remote server and back, in the split of least traffic."""
    run = next(iter(remote_stages(legs.rates_mbps)), range(len(legs.rates_mbps) - 1))
    return run.start, run.stop


def _mean_burst_mbps(legs: LegLoads) -> float:
    there, back = _remote_legs(legs)
    return (legs.bursts_mbps[there] + legs.bursts_mbps[back]) / 2


def _shares(counts: Counter[str]) -> dict[str, float]:
    total = counts.total()
    return {key: count / total for key, count in counts.items()}
