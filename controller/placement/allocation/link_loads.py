"""The ledger's links: which of them a route crosses, and which servers they still let through."""

from dataclasses import dataclass
from itertools import pairwise

from controller.placement.allocation.delay_slack import SlackWatch, is_late
from controller.placement.allocation.embedding import (
    Booking,
    Queue,
    Refusal,
    Request,
    makes_late,
    overloaded,
    too_slow,
)
from controller.placement.formulas import within
from topologies.network import Hop, Network
from topologies.radio.coverage import Cell

Route = tuple[dict[Queue, int], float]
"""The crossings of each link, and the propagation delay in ms."""


@dataclass(slots=True)
class _Branch:
    """The only link between a part of the network and the rest; a round trip takes it both ways."""

    parent: str
    up: Queue
    down: Queue
    propagation_ms: float
    blocker: Booking | None = None
    """Who was last found to be in the way of more load. It mostly still is."""


class Links:
    def __init__(self, network: Network, slack: SlackWatch) -> None:
        self.slack = slack
        self._network = network
        frame_ms = network.scenario.frame_ms
        self._hops: dict[Hop, tuple[Queue, float]] = {
            (a, b): (
                Queue(name=f"the link {a} -> {b}", capacity_mbps=link.rate_mbps, frame_ms=frame_ms),
                link.delay_ms,
            )
            for (a, b), link in network.links.items()
        }
        self._routes: dict[tuple[str, ...], Route | None] = {}
        self._by_nodes: dict[tuple[str, ...], Route] = {}
        self.branches: dict[str, _Branch] = {}
        for node, parent in network.tree_parents.items():
            (up, up_ms), (down, down_ms) = self._hops[node, parent], self._hops[parent, node]
            self.branches[node] = _Branch(parent, up, down, up_ms + down_ms)

    def route(self, stops: tuple[str, ...]) -> Route | None:
        """From the first stop through the others and back; None if a leg has no path."""
        if stops not in self._routes:
            self._routes[stops] = self._find(stops)
        return self._routes[stops]

    def _find(self, stops: tuple[str, ...]) -> Route | None:
        route = self._network.route(stops[0], stops[1:])
        if route is None:
            return None
        if route in self._by_nodes:  # chains of any length on one node share a route
            return self._by_nodes[route]
        crossings: dict[Queue, int] = {}
        propagation_ms = 0.0
        for hop in pairwise(route):
            queue, delay_ms = self._hops[hop]
            crossings[queue] = crossings.get(queue, 0) + 1
            propagation_ms += delay_ms
        found = self._by_nodes[route] = crossings, propagation_ms
        return found


class Reach:
    """Rules out, for one user at one gNB, the nodes that no booking can include.

    It judges the tree links on the way to a node, each one once, and so spares a trial for every
    instance behind a link that is full. Its answers hold until the ledger changes.
    """

    __slots__ = ("_above", "_links", "_request", "_top", "_trips")

    def __init__(self, links: Links, request: Request, cell: Cell) -> None:
        self._links = links
        self._request = request
        self._trips: dict[str, float | Refusal] = {cell.gnb: cell.air_ms}
        self._above: dict[str, str] = {}  # the gNB's ancestors, each with its child towards it
        node = cell.gnb
        while branch := links.branches.get(node):
            self._above[branch.parent] = node
            node = branch.parent
        self._top = node

    def refusal(self, node: str) -> Refusal | None:
        trip = self._trips.get(node) or self._trip(node)
        return trip if isinstance(trip, Refusal) else None

    def _trip(self, node: str) -> float | Refusal:
        """The least delay of a round trip to `node`, or what forbids one."""
        branches, trips = self._links.branches, self._trips
        way: list[tuple[str, _Branch | None]] = []
        while node not in trips:
            if child := self._above.get(node):
                way.append((node, branches[child]))
                node = child
            else:
                way.append((node, branch := branches.get(node)))
                node = branch.parent if branch else self._top
        trip = trips[node]
        for node, branch in reversed(way):
            if branch and not isinstance(trip, Refusal):
                trip = self._cross(branch, trip)
            trips[node] = trip
        return trip

    def _cross(self, branch: _Branch, delay_ms: float) -> float | Refusal:
        service, up, down = self._request.service, branch.up, branch.down
        rate_mbps = service.rate_mbps
        # Whatever goes up a branch comes down it, so both directions have the same load.
        load_mbps = up.load_mbps + rate_mbps
        if load_mbps > up.most_mbps:
            return overloaded(up)
        queue_ms = load_mbps * up.ms_per_mbps
        delay_ms += branch.propagation_ms + 2 * queue_ms
        if delay_ms > service.budget_ms and not within(delay_ms, service.budget_ms):
            return too_slow(self._request, None, delay_ms - service.budget_ms)
        if not up.ceilings or up.ceilings[0][0] >= queue_ms:
            return delay_ms
        if (other := branch.blocker) and other.serial:
            excess_ms = other.excess_ms() + 2 * other.crossings[up] * rate_mbps * up.ms_per_mbps
            if is_late(other, excess_ms):
                return makes_late(other, excess_ms)
        refusal = self._links.slack.find_late_with({up: 1, down: 1}, rate_mbps)
        if refusal:
            branch.blocker = refusal.late
        return refusal or delay_ms
