"""The search for the most central node agrees with NetworkX."""

import random

import networkx as nx
import pytest

from topologies.importers.graphs.closeness import most_central


@pytest.mark.parametrize("seed", range(5))
def test_the_node_is_that_of_networkx(seed):
    draw = random.Random(seed)
    graph = nx.relabel_nodes(nx.connected_watts_strogatz_graph(40, 4, 0.3, seed=seed), str)
    for _, _, link in graph.edges(data=True):
        link["delay_ms"] = draw.choice([0.0, draw.random(), 10 * draw.random()])
    totals = {
        node: round(sum(delays.values()), 6)
        for node, delays in nx.all_pairs_dijkstra_path_length(graph, weight="delay_ms")
    }
    assert most_central(graph, list(graph)) == min(graph, key=totals.get)


def test_a_tie_goes_to_the_first_candidate():
    ring = nx.cycle_graph("abcde")
    nx.set_edge_attributes(ring, 0.1, "delay_ms")
    assert most_central(ring, ["d", "a", "b"]) == "d"
