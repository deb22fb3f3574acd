"""Finds the node with the least total delay to all others, by Dijkstra's algorithm.

NetworkX's search reads a dictionary for each link. In a large graph these do not fit in the
processor's cache, and ten times the nodes take twenty times as long. Arrays do fit.
"""

import math
from array import array
from collections.abc import Sequence
from heapq import heappop, heappush

import networkx as nx


def most_central(graph: "nx.Graph[str]", candidates: Sequence[str]) -> str:
    """The candidate with the highest closeness by `delay_ms`. Of equal ones, the first."""
    return min(candidates, key=_LinkArrays(graph).total_delay_ms)


class _LinkArrays:
    """A graph with numbered nodes. Node n has the links from `_starts[n]` to `_starts[n + 1]`."""

    def __init__(self, graph: "nx.Graph[str]") -> None:
        self._numbers = {node: number for number, node in enumerate(graph)}
        self._starts, self._ends, self._delays_ms = array("i", [0]), array("i"), array("d")
        for _, links in graph.adjacency():
            self._ends.extend(self._numbers[end] for end in links)
            self._delays_ms.extend(link["delay_ms"] for link in links.values())
            self._starts.append(len(self._ends))

    def total_delay_ms(self, source: str) -> float:
        """The sum of the least delays to all nodes, rounded so that equal sums compare equal."""
        starts, ends, delays_ms = self._starts, self._ends, self._delays_ms
        least_ms = array("d", [math.inf]) * len(self._numbers)
        is_settled = bytearray(len(self._numbers))
        queue, settled_ms = [(0.0, self._numbers[source])], array("d")
        while queue:
            here_ms, node = heappop(queue)
            if is_settled[node]:
                continue
            is_settled[node] = True
            settled_ms.append(here_ms)
            for link in range(starts[node], starts[node + 1]):
                end = ends[link]
                if not is_settled[end] and (there_ms := here_ms + delays_ms[link]) < least_ms[end]:
                    least_ms[end] = there_ms
                    heappush(queue, (there_ms, end))
        return round(sum(settled_ms), 6)
