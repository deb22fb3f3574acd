"""The generator of grid scenarios."""

from collections import Counter

import pytest

from topologies.errors import InputError
from topologies.scenario.grid import grid_scenario
from topologies.scenario.loader import load_scenario


def test_four_gnbs_are_the_papers_network():
    grid, paper = grid_scenario(name="paper"), load_scenario("paper")
    assert grid == paper


@pytest.mark.parametrize("gnbs", [1, 2, 7, 17, 1000])
def test_a_grid_keeps_the_papers_proportions(gnbs):
    scenario = grid_scenario(gnbs)
    cores = Counter()
    for node in scenario.nodes.values():
        cores[node.tier] += node.cores
    assert cores == {"edge": 4 * gnbs, "core": 4 * gnbs, "cloud": 12 * gnbs}
    assert sum(k.rate_mbps for k in scenario.links if k.kind == "backhaul") == 1000 * gnbs
    served = Counter(k.ends[1] for k in scenario.links if k.kind == "fronthaul").values()
    assert max(served) <= min(16, min(served) + 1)
    positions = {node.position_m for node in scenario.nodes.values() if node.tier == "edge"}
    width_m, height_m = scenario.workload.area_m
    assert len(positions) == gnbs
    assert all(0 < x < width_m and 0 < y < height_m for x, y in positions)


@pytest.mark.parametrize("sizes", [{"gnbs": 10**9}, {"core_nodes": 5}, {"slots": 10**9}])
def test_an_impossible_grid_is_refused(sizes):
    with pytest.raises(InputError):
        grid_scenario(**sizes)
