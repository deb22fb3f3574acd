"""The load on each link, the links of each route, and the nodes that a user can still reach."""

from dataclasses import dataclass
from itertools import pairwise

from controller.placement.allocation.delay_slack import DelaySlack, violates_budget
from controller.placement.allocation.embedding import (
    ChainRequest,
    Embedding,
    Infeasibility,
    SharedQueue,
    other_budget_exceeded,
    overloaded,
    own_budget_exceeded,
)
from controller.placement.formulas import ROUNDING_FACTOR, leg_hops, sum_by_hop, within
from topologies.network import Hop, Network
from topologies.radio.coverage import Cell

RouteLinks = tuple[dict[SharedQueue, int], float]
"""The crossings of each link, and the propagation delay in ms."""


@dataclass(slots=True)
class _TreeLink:
    """A bridge: the only link between a subtree and the rest of the network.

    A round trip crosses it in both directions.
    """

    parent: str
    up: SharedQueue
    down: SharedQueue
    propagation_ms: float
    blocker: Embedding | None = None
    """The user whose budget last prevented more load. It usually still does, so it comes first."""


class LinkLoads:
    """A queue for each direction of each link, and a cache of routes over those queues."""

    def __init__(self, network: Network, slack: DelaySlack) -> None:
        self.slack = slack
        self._network = network
        scenario = network.scenario
        # A full link takes longest to drain if all its users have the longest period.
        max_ms = max(map(scenario.frame_ms_of, scenario.services)) * ROUNDING_FACTOR
        self._hops: dict[Hop, tuple[SharedQueue, float]] = {
            (a, b): (
                SharedQueue(
                    name=f"the link {a} -> {b}",
                    capacity_mbps=link.rate_mbps,
                    frame_ms=scenario.frame_ms,
                    max_ms=max_ms,
                ),
                link.delay_ms,
            )
            for (a, b), link in network.links.items()
        }
        self._routes: dict[tuple[str, ...], RouteLinks | None] = {}
        self._by_nodes: dict[tuple[str, ...], RouteLinks] = {}
        self._load_factors: dict[
            tuple[tuple[str, ...], tuple[float, ...]], dict[SharedQueue, float]
        ] = {}
        self.tree_links: dict[str, _TreeLink] = {}
        for node, parent in network.tree_parents.items():
            (up, up_ms), (down, down_ms) = self._hops[node, parent], self._hops[parent, node]
            self.tree_links[node] = _TreeLink(parent, up, down, up_ms + down_ms)

    def route(self, stops: tuple[str, ...]) -> RouteLinks | None:
        """The route from the first stop through the others and back; None if a leg has no path."""
        if stops not in self._routes:
            self._routes[stops] = self._find(stops)
        return self._routes[stops]

    def load_factors(
        self, stops: tuple[str, ...], factors: tuple[float, ...]
    ) -> dict[SharedQueue, float]:
        """For each link of the route through `stops`, the sum of the `factors` of its legs.

        If the stops are only a chain's first stages, the way back gets the lowest factor of the
        legs to come. So these stages are not refused for a load that a later stage would remove.
        """
        found = self._load_factors.get((stops, factors))
        if found is None:
            last = len(stops) - 1
            by_leg = (*factors[:last], min(factors[last:]))
            sums = sum_by_hop(leg_hops(self._network, stops[0], stops[1:]) or (), by_leg)
            found = {self._hops[hop][0]: factor for hop, factor in sums.items()}
            self._load_factors[stops, factors] = found
        return found

    def _find(self, stops: tuple[str, ...]) -> RouteLinks | None:
        route = self._network.route(stops[0], stops[1:])
        if route is None:
            return None
        if route in self._by_nodes:  # chains of any length on one node share a route
            return self._by_nodes[route]
        crossings: dict[SharedQueue, int] = {}
        propagation_ms = 0.0
        for hop in pairwise(route):
            queue, delay_ms = self._hops[hop]
            crossings[queue] = crossings.get(queue, 0) + 1
            propagation_ms += delay_ms
        found = self._by_nodes[route] = crossings, propagation_ms
        return found


class Reachability:
    """Prunes the search: finds the nodes that one user at one gNB cannot use.

    It checks each tree link on the way to a node once. That saves a search step for every instance
    behind a full link. Its answers are valid until the allocation state changes.

    Any leg but the last may lead away from the gNB, and any but the first back. Each direction is
    checked with the lowest of its possible rates, so that no usable node is ruled out.
    """

    __slots__ = ("_above", "_factors", "_links", "_request", "_round_trips", "_top")

    def __init__(self, links: LinkLoads, request: ChainRequest, cell: Cell) -> None:
        self._links = links
        self._request = request
        legs = request.legs
        self._factors = (
            (min(legs.factors[:-1]), min(legs.factors[1:])) if legs.changes_rate else (1.0, 1.0)
        )
        self._round_trips: dict[str, float | Infeasibility] = {cell.gnb: cell.air_ms}
        self._above: dict[str, str] = {}  # the gNB's ancestors, each with its child towards it
        node = cell.gnb
        while tree_link := links.tree_links.get(node):
            self._above[tree_link.parent] = node
            node = tree_link.parent
        self._top = node

    def infeasibility(self, node: str) -> Infeasibility | None:
        """Why no embedding can use `node`; None if the tree links do not rule it out."""
        trip = self._round_trips.get(node) or self._round_trip(node)
        return trip if isinstance(trip, Infeasibility) else None

    def _round_trip(self, node: str) -> float | Infeasibility:
        """A lower bound on the delay of a round trip to `node`, or what forbids the trip."""
        tree_links, round_trips = self._links.tree_links, self._round_trips
        path: list[tuple[str, _TreeLink | None]] = []
        while node not in round_trips:
            if child := self._above.get(node):
                path.append((node, tree_links[child]))
                node = child
            else:
                path.append((node, tree_link := tree_links.get(node)))
                node = tree_link.parent if tree_link else self._top
        trip = round_trips[node]
        for node, tree_link in reversed(path):
            if tree_link and not isinstance(trip, Infeasibility):
                away, back = self._factors
                if node in self._above:
                    trip = self._delay_across(tree_link, away, back, trip)
                else:
                    trip = self._delay_across(tree_link, back, away, trip)
            round_trips[node] = trip
        return trip

    def _delay_across(
        self, tree_link: _TreeLink, up_factor: float, down_factor: float, delay_ms: float
    ) -> float | Infeasibility:
        service, up, down = self._request.service, tree_link.up, tree_link.down
        rate_mbps, burst_mbps = service.rate_mbps, self._request.legs.bursts_mbps[0]
        if up.load_mbps + up_factor * rate_mbps > up.max_mbps:
            return overloaded(up)
        if down.load_mbps + down_factor * rate_mbps > down.max_mbps:
            return overloaded(down)
        up_ms = (up.burst_mbps + up_factor * burst_mbps) * up.ms_per_mbps
        down_ms = (down.burst_mbps + down_factor * burst_mbps) * down.ms_per_mbps
        delay_ms += tree_link.propagation_ms + (up_ms + down_ms)
        if delay_ms > service.budget_ms and not within(delay_ms, service.budget_ms):
            return own_budget_exceeded(self._request, None, delay_ms - service.budget_ms)
        if not up.thresholds or up.thresholds[0][0] >= up_ms:
            return delay_ms
        if (other := tree_link.blocker) and other.version:
            # Whoever goes up a branch comes down it as often.
            added_mbps = (up_factor + down_factor) * other.crossings[up] * burst_mbps
            excess_ms = other.excess_ms() + added_mbps * up.ms_per_mbps
            if violates_budget(other, excess_ms):
                return other_budget_exceeded(other, excess_ms)
        cause = self._links.slack.budget_violation_with(
            {up: up_factor, down: down_factor}, burst_mbps
        )
        if cause:
            tree_link.blocker = cause.over_budget
        return cause or delay_ms
