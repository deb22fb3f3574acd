"""Paths, routes and nearest servers."""

from itertools import pairwise, product
from random import Random

import networkx as nx
import pytest

from tests.builders import gnb, line_scenario, link
from topologies.network import Network
from topologies.scenario.loader import load_scenario


def mesh(*edges):
    nodes = {name: gnb() for name in sorted({end for a, b, _ in edges for end in (a, b)})}
    links = [link(a, b, delay_ms=delay_ms) for a, b, delay_ms in edges]
    return Network(line_scenario(nodes=nodes, links=links))


def test_a_route_visits_each_stage_and_returns():
    network = Network(load_scenario("paper"))
    assert network.route("gnb1", ["gnb1", "gnb1"]) == ("gnb1",)
    route = network.route("gnb1", ["cloud", "gnb2"])
    assert route == ("gnb1", "core", "cloud", "core", "gnb2", "core", "gnb1")


def test_ties_go_to_fewest_hops_then_to_the_order_of_nodes():
    assert mesh(("a", "b", 0.1), ("b", "c", 0.7), ("a", "c", 0.8)).path("a", "c") == ("a", "c")
    square = mesh(("a", "c", 1), ("c", "d", 1), ("a", "b", 1), ("b", "d", 1))
    assert square.path("a", "d") == ("a", "b", "d")


@pytest.mark.parametrize("seed", range(8))
def test_paths_have_the_least_delay_on_trees_and_meshes(seed):
    random = Random(seed)
    pairs = {(random.randrange(n), n) for n in range(1, 14)}
    pairs |= {tuple(sorted(random.sample(range(14), 2))) for _ in range(seed)}
    network = mesh(*((str(a), str(b), random.randrange(5)) for a, b in sorted(pairs)))
    least = dict(nx.all_pairs_dijkstra_path_length(network.graph, weight="delay_ms"))
    for a, b in product(network.gnbs, repeat=2):
        path = network.path(a, b)
        assert (path[0], path[-1], len(set(path))) == (a, b, len(path))
        assert sum(network.links[hop].delay_ms for hop in pairwise(path)) == least[a][b]
    for a in network.gnbs:
        delays_ms = [least[a][b] for b in network.nearest_servers(a, 5)]
        assert delays_ms == sorted(least[a].values())[:5]


def test_links_and_servers_can_be_taken_away():
    scenario = line_scenario()
    network = Network(scenario, links=scenario.links[:1], servers_down={"gnb"})
    assert network.route("gnb", ["cloud"]) is None
    assert network.nearest_servers("gnb", 3) == ("core",)
