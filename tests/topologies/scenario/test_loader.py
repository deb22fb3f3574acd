"""Loading a scenario file: defaults, YAML's forms, and the messages for mistakes."""

import pytest

from tests.builders import SAMPLES
from topologies.errors import InputError
from topologies.scenario.loader import load_scenario
from topologies.scenario.schema import Scenario

BASE = """\
nodes:
  g: {tier: edge, cores: 0, position_m: [0, 0]}
  c: {tier: cloud, cores: 8}
links:
  - {ends: [g, c], kind: backhaul, rate_mbps: 100, delay_ms: 1}
"""
USER = "{id: a, service: ima, position_m: [0, 0]}"


@pytest.fixture
def load(tmp_path):
    def load_text(text):
        (tmp_path / "mine.yaml").write_text(text)
        return load_scenario(tmp_path / "mine.yaml")

    return load_text


def test_defaults_are_the_bundled_papers_values():
    paper = load_scenario("paper")
    assert Scenario(name="paper", nodes=paper.nodes, links=paper.links) == paper


def test_a_partial_section_keeps_its_other_defaults(load):
    scenario = load(BASE + "costs: {cpu_core: {edge: 7}}\nservices: {ima: {budget_ms: 9}}")
    assert (scenario.costs.cpu_core.edge, scenario.costs.cpu_core.cloud) == (7, 20)
    assert list(scenario.services) == ["ima"]
    assert (scenario.services["ima"].budget_ms, scenario.services["ima"].rate_mbps) == (9, 5)


def test_names_stay_text_and_numbers_may_have_exponents(load):
    text = BASE.replace("g:", "NO:").replace(" c:", " 7:").replace("[g, c]", "[NO, 7]")
    scenario = load(text.replace("100", "4e3"))
    assert list(scenario.nodes) == ["NO", "7"]
    assert scenario.links[0].rate_mbps == 4000


def test_anchors_and_merges_work(load):
    scenario = load(BASE + "services:\n  ima: &a {budget_ms: 9}\n  webcasting: {<<: *a}")
    assert scenario.services["webcasting"].budget_ms == 9


def test_a_version_1_file_still_loads():
    scenario = load_scenario(SAMPLES / "scenario-v1.yaml")
    assert [user.id for user in scenario.workload.users] == ["car1", "far"]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (BASE + "radio: {prb: 3}", "line 6, radio.prb: unknown key 'prb'. Did you mean 'prbs'?"),
        (BASE.replace("100", "-1"), "line 5, links[0].rate_mbps: '-1' is not valid"),
        (BASE.replace("100", "nan"), "links[0].rate_mbps"),
        (BASE.replace("100", ".inf"), "links[0].rate_mbps"),
        (BASE.replace("cores: 8", "cores: yes"), "line 3, nodes.c.cores"),
        (BASE.replace("cores: 8", "cores: 1.5"), "line 3, nodes.c.cores"),
        (BASE.replace(", cores: 8", ""), "line 3, nodes.c.cores: this is required"),
        (BASE.replace("[g, c]", "[g, cc]"), "unknown node 'cc'. Did you mean 'c'?"),
        (BASE.replace("[g, c]", "[g, g]"), "to itself"),
        (BASE + BASE.splitlines()[-1], "line 6, links[1].ends: 'g' and 'c' are linked twice"),
        (BASE.replace(" c:", " g:"), "line 3: the key 'g' is repeated from line 2"),
        (BASE.split("links")[0], "is not connected"),
        (BASE.replace(", position_m: [0, 0]", ""), "needs a position"),
        (BASE.replace("edge", "core"), "there is no gNB"),
        (BASE + f"workload: {{users: [{USER}, {USER}]}}", "'a' is listed twice"),
        (BASE + f"workload: {{users: [{USER.replace('ima', 'imo')}]}}", "Did you mean 'ima'?"),
        (BASE + "radio: {cqi_thresholds_db: [1, 2]}", "15 values"),
        (BASE + "version: 2\nnovelty: 1", "Upgrade mecbed"),
        (BASE + "radio: [1", "not valid YAML"),
        (BASE + "radio: *gone", "refers to nothing"),
        (BASE + "---\n" + BASE, "second document"),
        ("a: " + "[" * 100 + "]" * 100, "nested"),
        ("", "holds no scenario"),
    ],
)
def test_a_mistake_is_explained(load, text, expected):
    with pytest.raises(InputError) as raised:
        load(text)
    assert "mine.yaml" in str(raised.value)
    assert expected in str(raised.value)


def test_a_misspelt_bundled_name_gets_a_suggestion():
    with pytest.raises(InputError, match="Did you mean 'paper'"):
        load_scenario("papre")
