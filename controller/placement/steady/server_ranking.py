"""Ranks the servers for a user by cost and by the risk of having to leave them."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from controller.placement.allocation.embedding import ChainRequest
from controller.placement.formulas import drain_ms, instance_capacity_mbps, leg_loads
from controller.placement.plan import Plan
from controller.placement.split_chains import split_chains
from controller.placement.steady.forecasts import (
    CandidateServers,
    LoadForecast,
    MobilityForecast,
    Point,
    cores_per_user,
)
from topologies.network import Network
from topologies.workload import Demand

# A certain budget violation counts as this many times a user's cost at the most expensive server.
_RISK_WEIGHT = 20.0
# The forecast's standard error, as a fraction of the delay that it expects from load.
_FORECAST_ERROR = 0.2
_LOGISTIC_AS_NORMAL = 1.702
# With more users to place, those of one gNB share a ranking, made for the gNB's position.
_OWN_RANKINGS_UP_TO = 200
_NEAREST = 3
_NEAREST_IF_SHARED = 2
# A violation that occurs only in full instances counts less: free cores, if any, can repair it.
_FULL_INSTANCE_SHARE = 0.05
# The near future counts more: it is surer, and the user or the run may not see the rest.
_WEIGHTS_AHEAD = np.array([0.35, 0.3, 0.2, 0.1, 0.05])[:, None, None]

_Array = NDArray[np.float64]


class ChainPart(NamedTuple):
    """The stages of a chain that are on one node, and one user's `cores` for them."""

    node: str
    stages: tuple[int, ...]
    cores: float


class ChainLayout(NamedTuple):
    """A node for each stage, and the same by node. A whole chain has one part, a split one two."""

    nodes: tuple[str, ...]
    parts: tuple[ChainPart, ...]


class ScoredLayout(NamedTuple):
    """A layout and its score: a slot's cost in full instances, plus the weighted risk."""

    score: float
    layout: ChainLayout


class ServerRanking:
    """Scores servers by expected cost plus the probability of exceeding the delay budget."""

    def __init__(self, network: Network, demand: Demand, previous: Plan, to_place: int) -> None:
        self._network, self._demand = network, demand
        self._is_shared = to_place > _OWN_RANKINGS_UP_TO
        self._mobility = MobilityForecast(network)
        self.servers = CandidateServers(network)
        self.forecast = LoadForecast(network, demand, previous, self._mobility, self.servers)
        scenario = network.scenario
        self._legs = leg_loads(scenario)
        self._stage_cores = {name: cores_per_user(scenario, name) for name in scenario.services}
        self.cores = {name: sum(cores) for name, cores in self._stage_cores.items()}
        """The cores that one user of each service takes in full instances."""
        self._rankings: dict[tuple[str, Point], dict[str, list[ScoredLayout]]] = {}
        self._layouts: dict[tuple[str, tuple[str, ...]], ChainLayout] = {}
        self._chain_trips: dict[tuple[str, str, tuple[str, ...]], tuple[float, ...]] = {}
        self._cores = np.array(list(self.cores.values()))[:, None]
        rates_mbps = np.array([[service.rate_mbps] for service in scenario.services.values()])
        self._crossing_cost = rates_mbps * scenario.costs.link_mbps
        max_cost = self._cores * max(self.servers.price.values(), default=0) + self._crossing_cost
        self._risk_cost = _RISK_WEIGHT * np.where(max_cost > 0, max_cost, 1)
        self._allowed_ms = np.array([self._left_for_links_ms(name) for name in scenario.services])

    def options(self, request: ChainRequest) -> list[ScoredLayout]:
        """The user's candidate layouts, best (lowest score) first."""
        gnb = request.cells[0].gnb
        if self._is_shared:
            start_m = self._mobility.sites_m[gnb]
        else:
            start_m = self._demand.user_by_id[request.user].position_m
        if (gnb, start_m) not in self._rankings:
            self._rankings[gnb, start_m] = self._rank(gnb, start_m)
        return self._rankings[gnb, start_m][request.service_name]

    def _left_for_links_ms(self, name: str) -> tuple[float, float]:
        """The part of the budget left for links: with the fastest instances, and full ones."""
        scenario = self._network.scenario
        service, rates_mbps = scenario.services[name], self._legs[name].rates_mbps
        fastest_ms = full_ms = 0.0
        for stage, share in enumerate(self._stage_cores[name]):
            core_mbps = instance_capacity_mbps(scenario, name, stage, 1)
            alone_ms = drain_ms(scenario.frame_ms_of(name), rates_mbps[stage], core_mbps)
            fastest_ms += alone_ms / scenario.compute.max_cores_per_instance
            full_ms += alone_ms / share
        left_ms = service.budget_ms - 2 * scenario.radio.tti_ms
        return left_ms - fastest_ms, left_ms - full_ms

    def _rank(self, gnb: str, start_m: Point) -> dict[str, list[ScoredLayout]]:
        nodes = self.servers.shortlist(gnb, _NEAREST_IF_SHARED if self._is_shared else _NEAREST)
        if not nodes:
            return {name: [] for name in self.cores}
        ahead = self._mobility.gnbs_ahead(start_m)
        visited = np.unique(ahead)
        # Axes: service, slots ahead, gNB, server.
        samples = (ahead[:, :, None] == visited).sum(axis=1)[:, :, None]
        chance = _WEIGHTS_AHEAD * samples / ahead.shape[1]
        gnbs, trip = [self._network.gnbs[i] for i in visited.tolist()], self.forecast.trip
        trips = np.array([x for at in gnbs for n in nodes for x in trip(at, n)])
        *delays, crossings = trips.reshape(len(gnbs), len(nodes), -1).transpose(2, 0, 1)
        scores = (
            self._cores * np.array([self.servers.price[node] for node in nodes])
            + self._crossing_cost * (chance * crossings).sum(axis=(0, 1))
            + self._risk_cost * (chance * self._risk(delays, self._allowed_ms)).sum(axis=(1, 2))
        )
        ranking = {}
        # Rounded, so that the last bits of tanh, which differ by platform, break no tie.
        for index, (name, row) in enumerate(zip(self.cores, scores.round(6).tolist(), strict=True)):
            legs, stages = self._legs[name], len(self._stage_cores[name])
            chains = [(node,) * stages for node in nodes]
            if legs.changes_rate:
                chains += split_chains(self._network, legs, gnb, nodes)
            layouts = [self._layouts.get((name, c)) or self._layout(name, c) for c in chains]
            if legs.changes_rate:
                row = self._scores_by_leg(index, name, layouts, gnbs, chance).round(6).tolist()
            ranking[name] = sorted(map(ScoredLayout, row, layouts), key=lambda option: option.score)
        return ranking

    def _scores_by_leg(
        self, index: int, name: str, layouts: list[ChainLayout], gnbs: list[str], chance: _Array
    ) -> _Array:
        """The scores for a service whose rate changes. A full link or server is a risk too."""
        trips = np.array([[self._chain_trip(name, at, x.nodes) for x in layouts] for at in gnbs])
        *delays, crossings, max_users = trips.transpose(2, 0, 1)
        to_fill = self.forecast.users_to_fill
        by_cores = [min(to_fill(name, p.node, p.cores) for p in x.parts) for x in layouts]
        max_users = np.minimum(max_users, by_cores)
        users = self.forecast.users_ahead[:, None, None]
        risk = np.maximum(
            self._risk(delays, self._allowed_ms[index]),
            _normal_cdf((users - max_users) / (_FORECAST_ERROR * users + 1e-12)),
        )
        price = self.servers.price
        scores: _Array = (
            np.array([sum(part.cores * price[part.node] for part in x.parts) for x in layouts])
            + self._crossing_cost[index] * (chance * crossings).sum(axis=(0, 1))
            + self._risk_cost[index] * (chance * risk).sum(axis=(0, 1))
        )
        return scores

    def _risk(self, delays: list[_Array], allowed_ms: _Array) -> _Array:
        """The probability of being over budget, for each row of `allowed_ms`."""
        fixed_ms, per_user_ms, variance = delays
        users = self.forecast.users_ahead[:, None, None]
        load_ms = users * per_user_ms
        spread_ms = np.sqrt(users * variance + (_FORECAST_ERROR * load_ms) ** 2 + 1e-12)
        excess = (fixed_ms + load_ms - allowed_ms.T[..., None, None, None]) / spread_ms
        if_fastest, if_full = _normal_cdf(excess)
        risk: _Array = if_fastest + _FULL_INSTANCE_SHARE * (if_full - if_fastest)
        return risk

    def _chain_trip(self, name: str, gnb: str, nodes: tuple[str, ...]) -> tuple[float, ...]:
        if (key := (name, gnb, nodes)) not in self._chain_trips:
            trip, max_users = self.forecast.chain_trip(*key)
            self._chain_trips[key] = *trip, max_users
        return self._chain_trips[key]

    def _layout(self, name: str, nodes: tuple[str, ...]) -> ChainLayout:
        parts = []
        for node in dict.fromkeys(nodes):
            stages = tuple([stage for stage, at in enumerate(nodes) if at == node])
            parts.append(ChainPart(node, stages, sum([self._stage_cores[name][s] for s in stages])))
        layout = self._layouts[name, nodes] = ChainLayout(nodes, tuple(parts))
        return layout


def _normal_cdf(deviations: _Array) -> _Array:
    """Its logistic approximation."""
    probability: _Array = (1 + np.tanh(_LOGISTIC_AS_NORMAL / 2 * deviations)) / 2
    return probability
