"""The grid generator, the YAML writer, `ctl init` and the JSON Schema."""

import json
from collections import Counter

import pytest
import yaml
from jsonschema import Draft202012Validator

from tests.builders import ROOT
from tests.in_process import ctl
from topologies.errors import InputError
from topologies.scenario.grid import grid_scenario
from topologies.scenario.json_schema import scenario_schema_json
from topologies.scenario.loader import load_scenario
from topologies.scenario.schema import Scenario
from topologies.scenario.writer import scenario_yaml

SCHEMA = json.loads(scenario_schema_json())
GNB = {"tier": "edge", "cores": 1, "position_m": [1e-7, -0.5]}


def problems(data):
    return [error.message for error in Draft202012Validator(SCHEMA).iter_errors(data)]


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


def test_any_name_and_comment_survives_writing(tmp_path):
    names = ["NO", "7", "null", "~", "<<", " a: b #c ", "Tromsø", 'x\n"y"\\', "\x85\u2028\0😀"]
    names.append("é" * 2000)
    scenario = Scenario.model_validate(
        {
            "name": "null",
            "nodes": dict.fromkeys(["hub", *names], GNB),
            "links": [
                {"ends": ["hub", name], "kind": "fronthaul", "rate_mbps": 1, "delay_ms": 1 / 3}
                for name in names
            ],
            "workload": {"users": [{"id": "007", "service": "ima", "position_m": [0, 0]}]},
        }
    )
    text = scenario_yaml(scenario, ["a\nframe_ms: 1", "b\u2028frame_ms: 2\rc", ""])
    (tmp_path / "s.yaml").write_text(text, encoding="utf-8")
    assert load_scenario(tmp_path / "s.yaml") == scenario
    assert yaml.safe_load(text) == scenario.model_dump(mode="json")


def test_init_writes_a_valid_scenario_and_replaces_none_unasked(tmp_path):
    file = tmp_path / "new" / "town.yaml"
    done = ctl("init", file, "--gnbs", 20, "--arrivals", 9, "--cloud-cores", 7)
    assert (done.returncode, done.stderr) == (0, "")
    assert load_scenario(file) == grid_scenario(20, arrivals_per_slot=9, cloud_cores=7, name="town")
    assert problems(yaml.safe_load(file.read_text())) == []
    refused = ctl("init", file)
    assert (refused.returncode, "--force" in refused.stderr) == (2, True)
    assert load_scenario(file).workload.arrivals_per_slot == 9
    assert ctl("init", file, "--force").returncode == 0
    assert load_scenario(file).workload.arrivals_per_slot == 5


def test_the_published_schema_is_current():
    published = (ROOT / "docs" / "scenario.schema.json").read_text()
    assert published == ctl("schema").stdout, "Run: ctl schema > docs/scenario.schema.json"


def test_the_schema_describes_every_key():
    Draft202012Validator.check_schema(SCHEMA)
    bare = [
        f"{name}.{key}"
        for name, section in (SCHEMA["$defs"] | {"Scenario": SCHEMA}).items()
        for key, field in section.get("properties", {}).items()
        if not field.get("description")
    ]
    assert not bare, "Describe these in topologies/scenario/descriptions.py"


def test_the_schema_accepts_what_loads_and_flags_mistakes():
    paper = yaml.safe_load((ROOT / "topologies" / "bundled" / "paper.yaml").read_text())
    assert problems(paper) == []
    assert problems(paper | {"name": 7, "services": {"ima": {"budget_ms": 30}}}) == []
    for mistake in (
        {"frame_sm": 1},
        {"frame_ms": -1},
        {"nodes": {"a": {"tier": "edge", "cores": 1}}},
        {"nodes": {"a": GNB | {"position_m": [1, 2, 3]}}},
        {"services": {"mine": {"budget_ms": 30}}},
    ):
        assert problems(paper | mistake), mistake
