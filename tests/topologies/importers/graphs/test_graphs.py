"""GraphML and GML files become scenarios, by the rules of docs/import-topology.md."""

import gzip

import networkx as nx
import pytest

from tests.builders import SAMPLES
from tests.in_process import ctl
from tests.topologies.importers.graphs.builders import pair
from tests.topologies.public_data import public_file
from topologies.errors import InputError
from topologies.importers.graphs.formats import parsed_graph
from topologies.importers.graphs.importer import import_topology
from topologies.importers.graphs.options import TopologyOptions
from topologies.scenario.loader import load_scenario

GML = (SAMPLES / "ring.gml").read_text(encoding="utf-8")
GRAPHML = (SAMPLES / "ring.graphml").read_text(encoding="utf-8")


def link_of(scenario, *ends):
    (link,) = (link for link in scenario.links if set(link.ends) == set(ends))
    return link


def tier(scenario, wanted):
    return [name for name, node in scenario.nodes.items() if node.tier == wanted]


def test_irregularities_are_corrected_and_reported(imported):
    scenario, notes = imported(GML)
    assert notes[0] == "net: 7 nodes, 8 links on 6 pairs, 2 nodes without coordinates."
    assert list(scenario.nodes) == ["Tromsø", "NO", "7", "Hub", "Hub-2", "Peer"]
    assert link_of(scenario, "Tromsø", "NO").rate_mbps == 2500 + 1000
    assert link_of(scenario, "Hub", "Peer").rate_mbps == 2500
    assert scenario.nodes["Peer"].cores == 0
    # One degree along a meridian is 111.195 km.
    assert link_of(scenario, "Tromsø", "NO").delay_ms == pytest.approx(111.195 / 200, rel=1e-4)
    for said in ("Hub-2 (id 4)", "1 self-loop, at 7", "largest part: Island", "Tromsø - NO"):
        assert said in "\n".join(notes)


@pytest.mark.parametrize(
    "content",
    [
        GRAPHML,
        GRAPHML.encode("utf-16"),
        GRAPHML.replace("utf-8", "iso-8859-1").encode("latin-1"),
        "\n" + GRAPHML,
        gzip.compress(GML.encode(), mtime=0),
        GML.replace("\n", "\r\n").encode("utf-8-sig"),
        GML.replace("ø", "&#248;").replace("Latitude", "LATITUDE").replace("10.5", '"10,5"'),
    ],
    ids=range(7),
)
def test_every_saved_form_gives_the_same_scenario(imported, content):
    scenario, notes = imported(content)
    assert (scenario, notes[0]) == (imported(GML)[0], imported(GML)[1][0])


@pytest.mark.parametrize(
    ("text", "mbps"),
    [
        *{"OC-192c": 9953.28, "STM-16": 2488.32, "2xSTM-1": 311.04, "E1": 2.048}.items(),
        *{"< 10Gbps": 10_000, "1-10 Gbit/s": 10_000, "100 Mbps - 1 Gbps": 1000}.items(),
        *{"10GE": 10_000, "10GbE": 10_000, "10 GigE": 10_000, "GE": 1000, "4x10G": 40_000}.items(),
        *{"2,5 Gb/s": 2500, "Peering, 4Gbps": 4000, "64 kbps": 0.064, "1e9 bit/s": 1000}.items(),
        *{"Fibre-10G": 10_000, "155M": 155, "10 Gigabit Ethernet": 10_000}.items(),
        *{"Dark fibre": 77, "e1": 77, "100 m": 77, "40 km": 77, "12": 77}.items(),
    ],
)
def test_rates_in_text(imported, text, mbps):
    scenario, _ = imported(pair(f'LinkLabel "{text}"'), default_rate_mbps=77)
    assert scenario.links[0].rate_mbps == pytest.approx(mbps)


@pytest.mark.parametrize(
    ("content", "options", "mbps", "ms"),
    [
        (pair('LinkSpeed "2.5" LinkSpeedUnits "G" delay "250us"'), {}, 2500, 0.25),
        (pair("bw 100 length_km 400"), {}, 100, 2),
        (pair("capacity 4e1 delay_ms 3"), {"rate_unit": "gbps"}, 40_000, 3),
        (pair("", "x 0 y 0", "x 30 y 40"), {"xy": "km", "detour": 2}, 10_000, 0.5),
        (pair("", "x 0 y 0", "x 30 y 40"), {"default_delay_ms": 7}, 10_000, 7),
        (pair("", "lat 0 lon 179.5", "lat 0 lon -179.5"), {}, 10_000, 111.195 / 200),
    ],
)
def test_numbers_and_their_units(imported, content, options, mbps, ms):
    (link,) = imported(content, **options)[0].links
    assert (link.rate_mbps, link.delay_ms) == pytest.approx((mbps, ms), rel=1e-4)


@pytest.mark.parametrize("generate", [nx.generate_gml, nx.generate_graphml])
def test_opposite_arcs_from_networkx_are_one_duplex_link(imported, generate):
    arcs = nx.DiGraph([("São Paulo", "b", {"rate_mbps": 30}), ("b", "São Paulo", {"bw": 20})])
    scenario, _ = imported("\n".join(generate(arcs)))
    assert [(link.ends, link.rate_mbps) for link in scenario.links] == [(("São Paulo", "b"), 20)]


def test_yed_labels_and_groups(imported):
    def drawn(kind, label):
        return f'<data key="g"><y:Shape><y:{kind}Label>{label}</y:{kind}Label></y:Shape></data>'

    scenario, _ = imported(
        '<graphml xmlns:y="y"><key id="g" yfiles.type="nodegraphics"/>'
        '<key id="d" for="edge" attr.name="delay_ms"><default>4</default></key><graph>'
        f'<node id="n0">{drawn("Node", "Frame")}<graph><node id="n0::n0">{drawn("Node", "Ulm")}'
        f'</node></graph></node><node id="n1">{drawn("Node", "Jena")}</node>'
        f'<edge source="n0::n0" target="n1">{drawn("Edge", "40G")}</edge></graph></graphml>'
    )
    assert [(k.ends, k.rate_mbps, k.delay_ms) for k in scenario.links] == [
        (("Ulm", "Jena"), 40_000, 4)
    ]


def test_options_override_the_tiers_and_the_grid_keeps_the_geographic_order(imported):
    by_rule, _ = imported(GML)
    assert [len(tier(by_rule, name)) for name in ("cloud", "core", "edge")] == [1, 2, 3]
    scenario, _ = imported(GML, cloud=["7"], edge=["Tromsø", "NO", "Hub"], spacing_m=100)
    assert (tier(scenario, "cloud"), tier(scenario, "core")) == (["7"], ["Hub-2", "Peer"])
    positions = [scenario.nodes[name].position_m for name in ("NO", "Hub", "Tromsø")]
    assert positions == [(50, 50), (150, 50), (100, 150)]
    assert tier(imported(pair(a='tier "Edge"'))[0], "edge") == ["1"]
    assert tier(imported("graph [ node [ id 1 ] ]")[0], "edge") == ["1"]


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ('<!DOCTYPE g [<!ENTITY a "b">]><graphml>&a;</graphml>', {}, "line 1: a DOCTYPE"),
        ("<graphml>" + "<a>" * 100, {}, "nested deeper"),
        ("graph [ " + "a [ " * 100, {}, "nested deeper"),
        (GRAPHML[:-30], {}, r"line \d+: not valid XML"),
        (pair()[:-1], {}, "never closed"),
        (pair('label "x'), {}, "line 4: a quote"),
        ("<html/>", {}, "not <graphml>"),
        ("lat,lon\n1,2", {}, "starts with 'lat,lon', which fits none of the graph formats"),
        ("graph [ ]", {}, "no nodes"),
        ("", {}, "is empty"),
        (pair().replace("target 2", "target 22"), {}, "line 4: .*'22'. Did you mean '2'"),
        (pair().replace("id 2", "id 1"), {}, "line 3: .*repeated from line 2"),
        (pair("bw -5"), {}, "line 4: a rate of -5"),
        (pair('LinkLabel "-5 Gbps"'), {}, "a rate of -5000"),
        (pair("bw NAN"), {}, "not a number"),
        (pair("bw 1 bw 2"), {}, "both '1' and '2'"),
        (pair("bandwidth 1e9"), {}, "--rate-unit"),
        (pair('LinkLabel "1,000 Mbps"'), {}, "decimals or thousands"),
        (pair("delay -1"), {}, "not possible"),
        (pair("", "lat 151 lon 3", "lat 51 lon 3"), {}, "line 2: lon 3, lat 151 is out of range"),
        (GML, {"cloud": ["Hubb"]}, "--cloud: unknown node 'Hubb'. Did you mean 'Hub'"),
        (GML, {"edge": ["Island"]}, "not connected"),
        (GML, {"edge": ["NO"], "core": ["NO"]}, "one tier"),
        (pair(), {"core": ["1", "2"]}, "--edge"),
    ],
    ids=lambda value: f"{value!s:.20}",
)
def test_bad_input_is_explained(imported, content, options, message):
    with pytest.raises(InputError, match=message) as refused:
        imported(content, **options)
    assert refused.value.fix


def test_too_many_nodes_are_refused_at_the_first_over_the_limit(imported, monkeypatch):
    monkeypatch.setattr(parsed_graph, "MAX_NODES", 1)
    with pytest.raises(InputError, match=r"line 3: .*limit of 1 nodes"):
        imported(pair())


def test_the_command_writes_a_scenario_that_serves_everyone(tmp_path):
    out = tmp_path / "ring.yaml"
    done = ctl("import", "topology", SAMPLES / "ring.graphml", "--out", out, "--cloud", "NO")
    assert (done.returncode, done.stderr) == (0, "")
    assert out.read_text(encoding="utf-8").startswith(f"# {done.stdout.splitlines()[0]}\n")
    assert tier(load_scenario(out), "cloud") == ["NO"]
    assert "Every user is served" in ctl("plan", out, "--slots", 4).stdout
    refused = ctl("import", "topology", out, "--out", out, "--force")
    assert refused.returncode == 2
    assert "the file being imported" in refused.stderr


@pytest.mark.parametrize(
    ("file", "nodes", "links", "pairs", "unplaced"),
    [
        ("Abilene.graphml", 11, 14, 14, 0),
        ("Geant2012.graphml", 40, 61, 61, 3),
        ("Garr201201.graphml", 61, 89, 75, 13),
        ("Ai3.graphml", 10, 9, 9, 10),
        ("Aarnet.gml", 19, 24, 24, 0),
        ("Uninett2011.gml", 69, 98, 96, 3),
    ],
)
def test_the_topology_zoo(file, nodes, links, pairs, unplaced):
    scenario, notes = import_topology(public_file("topologies", file), TopologyOptions())
    assert f"{nodes} nodes, {links} links on {pairs} pairs, {unplaced} nodes without" in notes[0]
    assert (len(scenario.nodes), len(scenario.links)) == (nodes, pairs)
