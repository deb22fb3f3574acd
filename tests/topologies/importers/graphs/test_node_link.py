"""networkx's node-link JSON becomes a scenario."""

import json

import pytest

from tests.topologies.importers.graphs.builders import CASES, cores, delays, rates, says
from topologies.errors import InputError

TEXT = (CASES / "node-link.json").read_text()
NODES = [{"id": "a"}, {"id": "b"}]
LINK = {"source": "a", "target": "b"}


@pytest.mark.parametrize("key", ["links", "edges"])
def test_names_positions_and_lengths(imported, key):
    scenario, notes = imported(TEXT.replace("links", key))
    assert (list(scenario.nodes), delays(scenario)) == (["Alder", "Birch", "Cedar"], [0.4, 0.6])
    assert not says(notes, "Unused")


@pytest.mark.parametrize(("directed", "mbps"), [(False, 70), (True, 30)])
def test_parallel_and_opposite_links(imported, directed, mbps):
    links = [LINK | {"key": 0, "bw": 10}, LINK | {"key": 1, "bw": 20}]
    links.append({"source": "b", "target": "a", "bw": 40})
    data = {"directed": directed, "multigraph": True, "nodes": NODES, "edges": links}
    assert rates(imported(data)[0]) == [mbps]


@pytest.mark.parametrize(
    ("nodes", "ends", "names"),
    [
        ([{"id": 1}, {"id": 0}, {"id": 2}], (0, 2), ("0", "2")),
        ([{"id": [0, 0]}, {"id": [0, 1]}], ([0, 0], [0, 1]), ("(0, 0)", "(0, 1)")),
        ([{"id": 1}, {"id": 2}], (1.0, "2"), ("1", "2")),
        (NODES, (0, 1), ("a", "b")),
        (NODES, NODES, ("a", "b")),
        ([{"name": "a"}, {"name": "a"}], (0, 1), ("a", "a-2")),
        ([{"name": "a"}, {"name": "b"}], "ab", ("a", "b")),
        ([{"id": "\ud800"}, {"id": "b"}], "\ud800b", ("\\ud800", "b")),
    ],
    ids=range(8),
)
def test_the_ways_to_name_a_link_s_ends(imported, nodes, ends, names):
    link = dict(zip(("source", "target"), ends, strict=True))
    assert [k.ends for k in imported({"nodes": nodes, "links": [link]})[0].links] == [names]


def test_nulls_are_absent_and_nested_data_is_listed(imported):
    scenario, notes = imported(
        {
            "graph": {"name": "net", "demands": {"a": {"b": 5}}},
            "nodes": [{"id": "a", "cpu": 3, "pos": None}, {"id": "b", "cpu": None}],
            "edges": [LINK | {"delay": None, "dist": 20, "load": {"up": 1}}],
        }
    )
    assert (cores(scenario), delays(scenario)) == ([3, 8], [0.1])
    assert says(notes, "Unused link attributes: load.up.")
    assert says(notes, "Unused graph attributes: demands, name.")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (TEXT[:-10], r"line 3, column \d+: not valid JSON"),
        ('{"nodes": ' + "[" * 40 + "]" * 40 + "}", "nested deeper"),
        ({"type": "FeatureCollection"}, "ctl import sites"),
        ({"nodes": NODES, "adjacency": []}, 'neither "links" nor "edges"'),
        ({"nodes": NODES, "links": [LINK], "edges": [LINK]}, "both"),
        ({"nodes": {"a": {}}}, "nodes: this is not a list"),
        ({"nodes": NODES, "links": [["a", "b"]]}, r"links\[0\]: this is not an object"),
        ({"nodes": NODES * 2, "links": [LINK]}, r"nodes\[2\]: .*repeated from nodes\[0\]"),
        ({"nodes": NODES, "edges": [LINK | {"target": "c"}]}, r"edges\[0\]: .*unknown node id"),
        ({"nodes": NODES, "edges": [{"source": "a"}]}, "lacks an end"),
        ({"nodes": NODES, "edges": [LINK], "directed": "maybe"}, "neither true nor false"),
        (json.dumps({"nodes": NODES, "edges": [LINK | {"dist": float("nan")}]}), "not a number"),
    ],
    ids=range(12),
)
def test_bad_json_is_explained(imported, content, message):
    with pytest.raises(InputError, match=message):
        imported(content)
