"""`ctl init`."""

import json

import yaml
from jsonschema import Draft202012Validator

from tests.in_process import ctl
from topologies.scenario.grid import grid_scenario
from topologies.scenario.json_schema import scenario_schema_json
from topologies.scenario.loader import load_scenario


def test_init_writes_a_valid_scenario_and_replaces_none_unasked(tmp_path):
    file = tmp_path / "new" / "town.yaml"
    done = ctl("init", file, "--gnbs", 20, "--arrivals", 9, "--cloud-cores", 7)
    assert (done.returncode, done.stderr) == (0, "")
    assert load_scenario(file) == grid_scenario(20, arrivals_per_slot=9, cloud_cores=7, name="town")
    validator = Draft202012Validator(json.loads(scenario_schema_json()))
    assert list(validator.iter_errors(yaml.safe_load(file.read_text()))) == []
    refused = ctl("init", file)
    assert (refused.returncode, "--force" in refused.stderr) == (2, True)
    assert load_scenario(file).workload.arrivals_per_slot == 9
    assert ctl("init", file, "--force").returncode == 0
    assert load_scenario(file).workload.arrivals_per_slot == 5
