"""`--set`."""

import json
import shlex

import pytest

from controller import api
from controller.reporting.html.reproduce import run_recipe
from controller.runs.assignments import parse_settings
from tests.builders import SAMPLES, ctl
from topologies.errors import InputError


def test_scenario_values_are_read_as_yaml_and_params_by_their_form():
    given = ["a=[1, 2]", "b = x=y", "c=null", "params.n=2", "params.w=1e-3", "params.s='2'"]
    values, params = parse_settings([*given, "params.on=True"])
    assert values == {"a": ["1", "2"], "b": "x=y", "c": None}
    assert json.dumps(params) == '{"n": 2, "w": 0.001, "s": "2", "on": true}'


@pytest.mark.parametrize(
    ("given", "expected"),
    [
        (["frame_ms"], "not PATH=VALUE"),
        (["frame_ms="], "not PATH=VALUE"),
        (["=1"], "not PATH=VALUE"),
        (["a=1", "a=2"], "a is given twice"),
        (["a=[1"], "a: not valid YAML"),
    ],
)
def test_a_malformed_setting_is_refused(given, expected):
    with pytest.raises(InputError, match=expected):
        parse_settings(given)


@pytest.mark.parametrize("command", [["plan"], ["simulate", "--frames", 5]])
def test_the_result_holds_the_scenario_as_it_was_run(tmp_path, command):
    settings = "--set", "workload.arrivals_per_slot=2", "--set", "links.backhaul.delay_ms=1"
    done = ctl(*command, "--slots", 1, *settings, "--json", "--out", tmp_path)
    result = json.loads(done.stdout)
    assert result["scenario"]["links"][-1]["delay_ms"] == 1
    assert [len(slot["users"]) for slot in result["slots"]] == [2]


def test_the_reports_command_gives_the_same_params_again(tmp_path):
    (tmp_path / "mine.py").write_text(
        "from controller.api import Plan, Rejection\n"
        "def place(network, demand, previous, **params):\n"
        "    return Plan(rejections=[Rejection(u.id, repr(params)) for u in demand.users])\n"
    )
    params = {"weight": 2.0, "count": 2, "label": "2", "text": "a $b", "nothing": None}
    result = api.plan(api.load_scenario("paper", 1), f"{tmp_path}/mine.py:place", params=params)
    _, command = run_recipe(result).commands[0]
    again = json.loads(ctl(*shlex.split(command)[1:], "--json").stdout)
    assert again["slots"][0]["rejected"][0]["reason"] == repr(params)


def test_saved_plans_take_no_settings():
    done = ctl("deploy", "--plan", SAMPLES / "result-v1.json", "--set", "frame_ms=5")
    assert (done.returncode, "--set is given" in done.stderr) == (2, True)
