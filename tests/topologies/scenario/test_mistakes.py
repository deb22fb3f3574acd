"""A scenario's mistakes come in one run, in line order, and without those that follow from them."""

import pickle

import pytest

from tests.builders import ROOT
from tests.in_process import ctl
from topologies.errors import InputError
from topologies.scenario.loader import load_scenario

FIRST = ROOT / "tests" / "topologies" / "cases" / "first-scenario.yaml"
GOOD = """\
nodes:
  lib: {tier: edge, cores: 2, position_m: [200, 200]}
  gym: {tier: edge, cores: 2, position_m: [1700, 900]}
  agg: {tier: core, cores: 6}
links:
  - {ends: [lib, agg], rate_mbps: 1000, delay_ms: 0.2}
  - {ends: [gym, agg], rate_mbps: 2000, delay_ms: 0.3}
"""


@pytest.fixture
def load(tmp_path):
    def load_text(text):
        (tmp_path / "s.yaml").write_text(text, encoding="utf-8")
        return load_scenario(tmp_path / "s.yaml")

    return load_text


@pytest.fixture
def mistakes(load):
    def found(text):
        with pytest.raises(InputError) as raised:
            load(text)
        return [f"{e.place}: {e.cause}. {e.fix}" for e in (raised.value, *raised.value.others)]

    return found


def test_a_first_scenario_gets_all_its_mistakes_at_once():
    done = ctl("plan", FIRST)
    service, chain, users = done.stderr.splitlines()
    assert done.returncode == 2
    assert "line 13, services.ar.users_per_core: this is required" in service
    assert "line 13, services.ar.chain" in chain
    assert "{name: detect, cycles_per_bit: 10}" in chain
    assert "line 16, workload.users" in users
    assert "arrivals_per_slot" in users


def test_the_error_has_the_first_mistakes_attributes_and_survives_pickling():
    with pytest.raises(InputError) as raised:
        load_scenario(FIRST)
    error = raised.value
    assert (error.file, error.place) == (str(FIRST), "line 13, services.ar.users_per_core")
    assert str(pickle.loads(pickle.dumps(error))) == str(error)


def test_a_links_kind_follows_from_its_ends_unless_it_is_stated(load):
    more = "".join(
        f"  - {{ends: [{ends}], rate_mbps: 1, delay_ms: 1{kind}}}\n"
        for ends, kind in [("agg, dc", ""), ("dc, lib", ""), ("lib, gym", ", kind: backhaul")]
    )
    scenario = load(GOOD.replace("links:", "  dc: {tier: cloud, cores: 9}\nlinks:") + more)
    assert [link.kind for link in scenario.links] == ["fronthaul"] * 2 + ["backhaul"] * 3
    changed = scenario.with_values({"links.fronthaul.delay_ms": 7, "nodes.dc.tier": "core"})
    assert [link.delay_ms for link in changed.links] == [7, 7, 1, 1, 1]
    assert [link.kind for link in changed.links[2:]] == ["backhaul", "fronthaul", "backhaul"]


def test_mistakes_of_keys_values_and_references_come_together(mistakes):
    found = mistakes(
        """\
workload:
  users: [{id: a, service: imo, position_m: [0, 0]}, {id: a, service: ima, position_m: [0]}]
nodes:
  lib: {tier: edge, cpus: two, position_m: [200, 200]}
  gym: {tier: edge, cores: -2}
  agg: {tier: core, cores: 6, cores: 7}
  far: {tier: cloud, cores: 6}
link:
  - {ends: [lib, agg], rate_mbps: 1 Gbps, latency: 0.2}
  - {ends: [gim, agg], rate_mbps: 1000}
events: [{slot: 2, node: aggg, compute: down}]
"""
    )
    expected = [
        "line 2, workload.users[1].position_m: this list is too short",
        "line 2, workload.users[0].service: unknown service 'imo'. Did you mean 'ima'?",
        "line 2, workload.users[1].id: user 'a' is listed twice",
        "line 4, nodes.lib.cpus: unknown key 'cpus'. Did you mean 'cores'?",
        "line 4, nodes.lib.cpus: 'two' is not valid here",
        "line 5, nodes.gym.cores: '-2' is not valid here",
        "line 5, nodes.gym: an edge node is a gNB and needs a position",
        "line 6: the key 'cores' is repeated",
        "line 7, nodes.far: 'far' is not connected to 'lib'",
        "line 8, link: unknown key 'link'. Did you mean 'links'?",
        "line 9, link[0].latency: unknown key 'latency'. Did you mean 'delay_ms'?",
        "line 9, link[0].rate_mbps: '1 Gbps' is not valid here. Write the number alone, in Mbit/s: 1000.",  # noqa: E501
        "line 10, link[1].delay_ms: this is required",
        "line 10, link[1].ends: unknown node 'gim'. Did you mean 'gym'?",
        "line 11, events[0].node: unknown node 'aggg'. Did you mean 'agg'?",
    ]
    assert [text[: len(start)] for text, start in zip(found, expected, strict=True)] == expected


@pytest.mark.parametrize(
    ("old", "new", "expected"),
    [
        ("[gym, agg]", "[stadium, agg]", "unknown node 'stadium'. Use one of: lib, gym, agg."),
        ("[gym, agg]", "gym-agg", "as in ends: [A, B]"),
        ("[gym, agg]", "[gym, agg, lib]", "as in ends: [A, B]"),
        ("[gym, agg]", "[gym, gym]", "to itself"),
        ("ends: [gym, agg]", "from: gym, to: agg", "keys 'from' and 'to'. Name both nodes in one"),
        ("position_m: [200, 200]", "x: 200, y: 200", "position_m: [x, y]"),
        ("position_m: [200, 200]", "lat: 46.1, lon: 11.1", "in metres"),
        ("position_m: [200, 200]", "pos: [200, 200]", "Did you mean 'position_m'?"),
        ("[200, 200]", "(200, 200)", "square brackets"),
        (
            "rate_mbps: 2000",
            "bandwidth_gbps: 2",
            "Did you mean 'rate_mbps'? Its value is in Mbit/s",
        ),
        ("rate_mbps: 2000", "rate_mbps: 2 GB/s", "Write the number alone, in Mbit/s."),
        ("0.3", "300us", "in milliseconds: 0.3."),
        ("cores: 6", "cores:6", "Write a colon and a space after cores"),
        ("tier: edge", "tier: gnb", "'edge', 'core' or 'cloud'. This occurs 1 more time: line 3."),
        ("tier: core", "type: core", "Did you mean 'tier'?"),
        ("nodes:", "Nodes:", "Did you mean 'nodes'?"),
        ("links:", "slots: 3\nlinks:", "It belongs below `workload:`"),
        ("links:", "users: 30\nlinks:", "arrivals_per_slot"),
        ("links:", "workload: {seed: 3}\nlinks:", "--seed"),
        ("links:", "  links:", "links is indented below nodes"),
        ("links:", "wires:", "unknown key 'wires'"),
        ("links:", "workload: {speeds_kmh: 5}\nlinks:", "speeds_kmh: [5, 50]"),
        ("links:", "workload: {speeds_kmh: [fast]}\nlinks:", "'fast' is not valid"),
        ("links:", "services: [ima]\nlinks:", "each service under its name"),
        ("links:", "version: 2\nwires:", "Upgrade mecbed"),
    ],
)
def test_one_mistake_gives_one_message_with_the_right_form(mistakes, old, new, expected):
    (found,) = mistakes(GOOD.replace(old, new))
    assert expected in found


def test_nodes_as_a_list_still_have_their_keys_and_links_checked(mistakes):
    nodes = "nodes:\n" + "".join(
        f"  - {{name: {n}, tier: edge, cores: 1}}\n" for n in ("lib", "gyn", "agg")
    )
    form, position, link = mistakes(nodes + GOOD[GOOD.index("links:") :])
    assert "each node under its name" in form
    assert "line 2, nodes[0]: an edge node is a gNB and needs a position" in position
    assert "unknown node 'gym'. Did you mean 'gyn'?" in link


def test_a_long_list_of_mistakes_is_cut(mistakes):
    found = mistakes(GOOD + "".join(f"zz{n}: 1\n" for n in range(50)))
    assert len(found) == 21
    assert "and 30 more mistakes" in found[-1]


@pytest.mark.parametrize(
    "saved",
    [
        f"```yaml\n{GOOD}```\n",
        GOOD.replace("\n  ", "\n\t"),
        GOOD.replace("edge", "\uff45\uff44\uff47\uff45").replace("core,", "Core.,"),
        GOOD.replace("1000", "\uff11\uff10\uff10\uff10"),
    ],
    ids=["fence", "tabs", "keywords", "digits"],
)
def test_copied_and_typed_forms_give_the_same_scenario(load, saved):
    assert load(saved) == load(GOOD)


def test_json_may_have_comment_lines_and_escaped_emoji(load):
    nodes = '"nodes": {"g": {"tier": "edge", "cores": 9, "position_m": [0, 0]}}'
    scenario = load('// mine\n{"name": "\\ud83d\\ude00 \\\\ud83d",\n\t' + nodes + "}")
    assert scenario.name == "\U0001f600 \\ud83d"


def test_a_name_typed_another_way_is_matched_only_if_one_name_fits(load, mistakes, caplog):
    text = GOOD.replace("gym:", "S\xfcd A:").replace("[gym,", "[su\u0308d\xa0A,")
    assert load(text).links[1].ends == ("S\xfcd A", "agg")
    assert "line 7" in caplog.text
    assert "unknown node" in mistakes(text.replace("lib", "S\xdcD A"))[0]


def test_any_path_like_object_is_a_path(load, tmp_path):
    class Place:
        def __fspath__(self):
            return str(tmp_path / "s.yaml")

    assert load(GOOD) == load_scenario(Place()) == load_scenario(str(tmp_path / "s.yaml"))


def test_a_missing_plural_comes_before_a_missing_unit(tmp_path):
    (tmp_path / "s.yaml").write_text("nodes: {}\nworkload: {slot: 6}\n")
    with pytest.raises(InputError, match="Did you mean 'slots'"):
        load_scenario(tmp_path / "s.yaml")
