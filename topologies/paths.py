"""Least-delay paths in a graph, found on demand. Ties: fewest hops, then the order of nodes."""

from collections.abc import Iterable
from heapq import heappop, heappush

import networkx as nx

_PICOSECONDS_PER_MS = 10**9


class ShortestPaths:
    """Dijkstra's algorithm on the graph's 2-core, with cached results.

    Access networks are mostly trees attached to a small mesh, the 2-core. A tree has only one path
    between two nodes, so the search runs on the mesh alone, once per source.
    """

    def __init__(self, graph: "nx.Graph[str]") -> None:
        self._order = {node: index for index, node in enumerate(graph)}
        self._graph: nx.Graph[str] = nx.Graph()
        self._graph.add_nodes_from(graph)
        # Whole numbers make 0.1 + 0.2 tie with 0.3; the added 1 counts hops below any delay.
        self._graph.add_weighted_edges_from(
            (a, b, round(link["delay_ms"] * _PICOSECONDS_PER_MS) * len(graph) + 1)
            for a, b, link in graph.edges(data=True)
        )
        self._mesh = self._graph.copy()
        self.parents = _prune_leaves(self._mesh)
        """For each node outside the mesh, its neighbour towards it."""
        self._predecessors: dict[str, dict[str, list[str]]] = {}
        self._paths: dict[tuple[str, str], tuple[str, ...] | None] = {}

    def between(self, source: str, target: str) -> tuple[str, ...] | None:
        """The nodes from `source` to `target`, both included; None if links do not join them."""
        if (source, target) not in self._paths:
            self._paths[source, target] = self._find(source, target)
        return self._paths[source, target]

    def nearest(self, source: str, wanted: frozenset[str], count: int) -> list[str]:
        """Up to `count` of the `wanted` nodes, nearest to `source` first."""
        found: list[str] = []
        seen: set[str] = set()
        frontier = [(0, 0, source)]
        while frontier and len(found) < count:
            weight, _, node = heappop(frontier)
            if node in seen:
                continue
            seen.add(node)
            if node in wanted:
                found.append(node)
            for other, edge in self._graph[node].items():
                if other not in seen:
                    heappush(frontier, (weight + edge["weight"], self._order[other], other))
        return found

    def _find(self, source: str, target: str) -> tuple[str, ...] | None:
        up, down = self._path_to_mesh(source), self._path_to_mesh(target)
        if up[-1] == down[-1]:
            while len(up) > 1 and len(down) > 1 and up[-2] == down[-2]:
                del up[-1], down[-1]
        else:
            if up[-1] not in self._predecessors:
                found, _ = nx.dijkstra_predecessor_and_distance(self._mesh, up[-1])
                self._predecessors[up[-1]] = found
            predecessors = self._predecessors[up[-1]]
            if down[-1] not in predecessors:
                return None
            while down[-1] != up[-1]:
                down.append(self._first(predecessors[down[-1]]))
        return (*up, *reversed(down[:-1]))

    def _first(self, nodes: Iterable[str]) -> str:
        return min(nodes, key=self._order.__getitem__)

    def _path_to_mesh(self, node: str) -> list[str]:
        path = [node]
        while path[-1] in self.parents:
            path.append(self.parents[path[-1]])
        return path


def _prune_leaves(graph: "nx.Graph[str]") -> dict[str, str]:
    """Removes leaves until none is left, and returns the parent of each removed node."""
    parent: dict[str, str] = {}
    candidates = list(graph)
    while candidates:
        node = candidates.pop()
        if node in graph and len(graph[node]) == 1:
            (parent[node],) = graph[node]
            graph.remove_node(node)
            candidates.append(parent[node])
    return parent
