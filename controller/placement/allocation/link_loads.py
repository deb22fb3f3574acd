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
from controller.placement.formulas import within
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
        frame_ms = network.scenario.frame_ms
        self._hops: dict[Hop, tuple[SharedQueue, float]] = {
            (a, b): (
                SharedQueue(
                    name=f"the link {a} -> {b}", capacity_mbps=link.rate_mbps, frame_ms=frame_ms
                ),
                link.delay_ms,
            )
            for (a, b), link in network.links.items()
        }
        self._routes: dict[tuple[str, ...], RouteLinks | None] = {}
        self._by_nodes: dict[tuple[str, ...], RouteLinks] = {}
        self.tree_links: dict[str, _TreeLink] = {}
        for node, parent in network.tree_parents.items():
            (up, up_ms), (down, down_ms) = self._hops[node, parent], self._hops[parent, node]
            self.tree_links[node] = _TreeLink(parent, up, down, up_ms + down_ms)

    def route(self, stops: tuple[str, ...]) -> RouteLinks | None:
        """The route from the first stop through the others and back; None if a leg has no path."""
        if stops not in self._routes:
            self._routes[stops] = self._find(stops)
        return self._routes[stops]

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
    """

    __slots__ = ("_above", "_links", "_request", "_round_trips", "_top")

    def __init__(self, links: LinkLoads, request: ChainRequest, cell: Cell) -> None:
        self._links = links
        self._request = request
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
                trip = self._delay_across(tree_link, trip)
            round_trips[node] = trip
        return trip

    def _delay_across(self, tree_link: _TreeLink, delay_ms: float) -> float | Infeasibility:
        service, up, down = self._request.service, tree_link.up, tree_link.down
        rate_mbps = service.rate_mbps
        # Whatever goes up a branch comes down it, so both directions have the same load.
        load_mbps = up.load_mbps + rate_mbps
        if load_mbps > up.max_mbps:
            return overloaded(up)
        queue_ms = load_mbps * up.ms_per_mbps
        delay_ms += tree_link.propagation_ms + 2 * queue_ms
        if delay_ms > service.budget_ms and not within(delay_ms, service.budget_ms):
            return own_budget_exceeded(self._request, None, delay_ms - service.budget_ms)
        if not up.thresholds or up.thresholds[0][0] >= queue_ms:
            return delay_ms
        if (other := tree_link.blocker) and other.version:
            excess_ms = other.excess_ms() + 2 * other.crossings[up] * rate_mbps * up.ms_per_mbps
            if violates_budget(other, excess_ms):
                return other_budget_exceeded(other, excess_ms)
        cause = self._links.slack.budget_violation_with({up: 1, down: 1}, rate_mbps)
        if cause:
            tree_link.blocker = cause.over_budget
        return cause or delay_ms
