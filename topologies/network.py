"""The network as it stands in a slot: servers, links, routes and radio coverage."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping
from itertools import count as count_from

import networkx as nx

from topologies.paths import Paths
from topologies.radio.coverage import Cell, usable_cells
from topologies.scenario.schema import Link, Scenario
from topologies.workload import Demand

Hop = tuple[str, str]
"""One direction of a link: (source, target)."""


class Network:
    """Read capacities here and not from the scenario: `links` and `servers_down` override it."""

    def __init__(
        self,
        scenario: Scenario,
        *,
        links: Iterable[Link] | None = None,
        servers_down: Collection[str] = (),
    ) -> None:
        self.scenario = scenario
        self.servers_down = frozenset(servers_down)
        self.gnbs = tuple(name for name, node in scenario.nodes.items() if node.tier == "edge")
        self.cores: Mapping[str, int] = {
            name: 0 if name in servers_down else node.cores for name, node in scenario.nodes.items()
        }
        self.graph: nx.Graph[str] = nx.Graph()
        self.graph.add_nodes_from(scenario.nodes)
        by_hop: dict[Hop, Link] = {}
        for link in scenario.links if links is None else links:
            a, b = link.ends
            by_hop[a, b] = by_hop[b, a] = link
            self.graph.add_edge(a, b, delay_ms=link.delay_ms, rate_mbps=link.rate_mbps)
        self.links: Mapping[Hop, Link] = by_hop
        self._paths = Paths(self.graph)
        self.tree_parents: Mapping[str, str] = self._paths.parents
        """For each node in a tree that hangs on the rest, the node that it hangs on."""
        self._servers = frozenset(name for name, cores in self.cores.items() if cores)
        self._nearest: dict[tuple[str, int], tuple[str, ...]] = {}
        self._coverage: tuple[Demand, dict[str, tuple[Cell, ...]]] | None = None

    def path(self, source: str, target: str) -> tuple[str, ...] | None:
        """The least-delay path with both its ends, or None if there is none."""
        return self._paths.between(source, target)

    def route(self, gnb: str, stage_nodes: Iterable[str]) -> tuple[str, ...] | None:
        """The round trip from `gnb` through each stage's node and back (equation 20).

        It is `(gnb,)` when every stage runs at the gNB, and None when a leg has no path.
        """
        route: tuple[str, ...] = (gnb,)
        for target in (*stage_nodes, gnb):
            if target != route[-1]:
                leg = self._paths.between(route[-1], target)
                if leg is None:
                    return None
                route += leg[1:]
        return route

    def state_survives(self, source: str, target: str) -> bool:
        """Whether state that was on `source` last slot can still be brought to `target`."""
        return source not in self.servers_down and self.path(source, target) is not None

    def nearest_servers(self, node: str, count: int) -> tuple[str, ...]:
        """Up to `count` nodes that have cores, nearest first."""
        if (node, count) not in self._nearest:
            neighbours = self.graph[node]
            if len(neighbours) == 1 and len(self.graph[hub := next(iter(neighbours))]) > 1:
                # All leaves of a hub share its search, which may cross thousands of links.
                own = [node] if node in self._servers else []
                found = own + [other for other in self.nearest_servers(hub, count) if other != node]
            else:
                found = self._paths.nearest(node, self._servers, count)
            self._nearest[node, count] = tuple(found[:count])
        return self._nearest[node, count]

    def coverage(self, demand: Demand) -> Mapping[str, tuple[Cell, ...]]:
        """Each user's usable gNBs, fewest PRBs first. The latest demand's answer is kept."""
        if self._coverage is None or self._coverage[0] is not demand:
            cells = usable_cells(self.scenario, demand.users)
            self._coverage = demand, {u.id: c for u, c in zip(demand.users, cells, strict=True)}
        return self._coverage[1]


def networks(scenario: Scenario) -> Iterator[Network]:
    """The network in slot 1, 2 and so on without end, as the scenario's events leave it."""
    links = {frozenset(link.ends): link for link in scenario.links}
    states: dict[frozenset[str], str] = {}
    servers: dict[str, str] = {}
    events = defaultdict(list)
    for event in scenario.events:
        events[event.slot].append(event)
    for slot in count_from(1):
        for event in events.get(slot, ()):
            ends = frozenset(event.link or ())
            if event.rate_mbps:
                links[ends] = links[ends].model_copy(update={"rate_mbps": event.rate_mbps})
            if event.state:
                states[ends] = event.state
            if event.node and event.compute:
                servers[event.node] = event.compute
        if slot == 1 or slot in events:
            network = Network(
                scenario,
                links=[link for ends, link in links.items() if states.get(ends) != "down"],
                servers_down=[node for node, state in servers.items() if state == "down"],
            )
        yield network
