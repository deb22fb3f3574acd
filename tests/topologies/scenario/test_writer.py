"""Scenarios written as YAML."""

import yaml

from topologies.scenario.loader import load_scenario
from topologies.scenario.schema import Scenario
from topologies.scenario.writer import scenario_yaml

GNB = {"tier": "edge", "cores": 1, "position_m": [1e-7, -0.5]}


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
