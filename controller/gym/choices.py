"""A choice: one user's whole chain on one server, and what it would add to the slot's cost."""

from dataclasses import dataclass, field

from controller.placement.allocation.embedding import (
    ChainRequest,
    Embedding,
    Infeasibility,
    InstanceQueue,
    SharedQueue,
)
from controller.placement.allocation.first_fit import NO_COVERAGE, chain_on, new_instance
from controller.placement.allocation.state import AllocationState
from topologies.radio.coverage import Cell
from topologies.scenario.schema import Scenario

_PricedRoute = tuple[list[tuple[SharedQueue, float]], float]
"""The links, each with the rate that a user adds, and the price of these rates."""


@dataclass(slots=True)
class Choice:
    """A feasible embedding, with its figures at the present loads."""

    embedding: Embedding
    node: str
    cost: float
    """The marginal cost. Over a slot's users, it adds up to the evaluator's cost."""
    moved: bool
    delay_ms: float
    link_use: float
    """The highest utilisation of a link on its route, with this user."""


def cost_unit(scenario: Scenario) -> float:
    """The highest price of a core, or 1 if cores are free. It scales rewards and observations."""
    prices = scenario.costs.cpu_core
    return max(prices.edge, prices.core, prices.cloud) or 1.0


@dataclass(slots=True)
class _Offer:
    """A service's instances on one server: what is the same for every user who comes there."""

    chain: tuple[InstanceQueue, ...]
    cost: float
    """Of those that are not open yet."""
    short_of_cores: Infeasibility | None = None
    failures: dict[str, tuple[float, Infeasibility]] = field(default_factory=dict)
    """By gNB: the air delay from which on it fails, and why."""


class ChoiceFinder:
    """Finds the choices of one slot's users.

    Loads only grow during a slot. So an offer stays the same, and one that has failed fails again,
    until a user of that service is added to that server. It is cached until then.
    """

    def __init__(self, state: AllocationState) -> None:
        self._state = state
        self._scenario = scenario = state.network.scenario
        self._prb_price = scenario.costs.prb
        self._offers: dict[tuple[str, str], _Offer] = {}
        self._routes: dict[tuple[str, str, str], _PricedRoute] = {}

    def add(self, choice: Choice) -> None:
        """Adds the choice to the allocation state."""
        # Not `state.add`: the checks of the other choices have since moved the delay thresholds.
        embedded = self._state.try_embed(choice.embedding)
        assert embedded
        self._offers.pop((choice.embedding.request.service_name, choice.node), None)

    def on(self, request: ChainRequest, node: str) -> Choice | Infeasibility:
        """The user on `node`, through the first gNB that works; or else the first obstacle."""
        if request.previous_chain and request.previous_chain[0].node == node:
            offer = self._offer(request, node)  # not cached: its own instances come first
        elif cached := self._offers.get((request.service_name, node)):
            offer = cached
        else:
            offer = self._offers[request.service_name, node] = self._offer(request, node)
        if offer.short_of_cores:
            return offer.short_of_cores
        first_cause = None
        for cell in request.cells:
            failure = offer.failures.get(cell.gnb)
            if failure and cell.air_ms >= failure[0]:
                first_cause = first_cause or failure[1]
                continue
            found = self._through(request, cell, node, offer)
            if isinstance(found, Choice):
                return found
            first_cause = first_cause or found
            if found.constraint == "node-cores":
                offer.short_of_cores = found
                break
            if found.constraint != "prbs":
                offer.failures[cell.gnb] = cell.air_ms, found
        return first_cause or NO_COVERAGE

    def _offer(self, request: ChainRequest, node: str) -> _Offer:
        """The instances that `Draft.serve` takes."""
        chain = chain_on(self._state, request, [node] * len(request.service.chain))
        return _Offer(chain, self._opening_cost(chain, node))

    def _opening_cost(self, chain: tuple[InstanceQueue, ...], node: str) -> float:
        cores = 0
        for vnf in chain:
            if not vnf.users:
                cores += vnf.cores
        scenario = self._scenario
        return cores * scenario.costs.cpu_core.of(scenario.nodes[node].tier) if cores else 0.0

    def _through(
        self, request: ChainRequest, cell: Cell, node: str, offer: _Offer
    ) -> Choice | Infeasibility:
        state = self._state
        if (embedding := state.candidate(request, cell, offer.chain)) is None:
            return Infeasibility("route", f"no path joins {cell.gnb} and {node}")
        if (cause := state.infeasibility(embedding)) is None:
            return self._choice(embedding, node, offer.cost)
        if faster := _on_faster_instances(state, embedding, cause):
            return self._choice(faster, node, self._opening_cost(faster.chain, node))
        return cause

    def _priced_route(self, embedding: Embedding) -> _PricedRoute:
        rate_mbps = embedding.request.service.rate_mbps
        links, link_mbps = [], 0.0
        for queue, factor in embedding.load_factors.items():
            if not isinstance(queue, InstanceQueue):
                links.append((queue, factor * rate_mbps))
                link_mbps += factor * rate_mbps
        return links, link_mbps * self._scenario.costs.link_mbps

    def _choice(self, embedding: Embedding, node: str, opening_cost: float) -> Choice:
        """Equations 4 and 21 for one more user."""
        request, cell = embedding.request, embedding.cell
        key = request.service_name, cell.gnb, node
        if (route := self._routes.get(key)) is None:
            route = self._routes[key] = self._priced_route(embedding)
        links, link_cost = route
        burst_mbps, load_factors = request.legs.bursts_mbps[0], embedding.load_factors
        delay_ms, link_use = embedding.fixed_ms, 0.0
        for queue, times in embedding.crossings.items():
            queue_mbps = queue.burst_mbps + load_factors[queue] * burst_mbps
            delay_ms += times * queue_mbps * queue.ms_per_mbps
        for link, rate_mbps in links:
            if (use := (link.load_mbps + rate_mbps) / link.capacity_mbps) > link_use:
                link_use = use
        cost, moved = opening_cost + link_cost + cell.prbs * self._prb_price, False
        if (previous := request.previous_chain) and previous[0].node != node:
            moved, scenario = True, self._scenario
            if self._state.network.state_survives(previous[0].node, node):
                stage_mbit = scenario.state_fraction * request.service.rate_mbps * request.age
                cost += len(previous) * stage_mbit * scenario.costs.state_mbit
        return Choice(embedding, node, cost, moved, delay_ms, link_use)


def _on_faster_instances(
    state: AllocationState, failed: Embedding, cause: Infeasibility
) -> Embedding | None:
    """A feasible embedding on the same server, or None. It adds cores to the slowest stage."""
    if not _may_help(failed, cause):
        return None
    request, node = failed.request, failed.chain[0].node
    chain = [new_instance(state, request, vnf.stage, node) for vnf in failed.chain]
    max_cores = state.network.scenario.compute.max_cores_per_instance
    while sum(vnf.cores for vnf in chain) <= state.residual.free_cores[node]:
        candidate = state.candidate(request, failed.cell, tuple(chain))
        assert candidate  # it has the route of `failed`
        if (obstacle := state.infeasibility(candidate)) is None:
            return candidate
        growable = [vnf for vnf in chain if vnf.cores < max_cores]
        if not growable or obstacle.over_budget is not candidate:
            break
        slowest = max(growable, key=lambda v: request.legs.bursts_mbps[v.stage] * v.ms_per_mbps)
        chain[slowest.stage] = state.make_instance(
            slowest.service, slowest.stage, node, slowest.cores + 1
        )
    return None


def _may_help(embedding: Embedding, cause: Infeasibility) -> bool:
    if (late := cause.over_budget) is None:
        return cause.constraint == "instance-speed"
    if late is embedding:
        return embedding.fixed_ms < embedding.request.service.budget_ms
    return any(vnf in late.crossings for vnf in embedding.chain)
