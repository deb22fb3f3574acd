"""An algorithm that asks for them gets the delays of the slot before."""

import json

import pytest

from controller import api
from controller.placement.migh.planner import place
from tests.builders import ROOT, ctl, line_scenario, user
from tests.full_links import full_links
from topologies.scenario.writer import scenario_yaml

SCENARIO = line_scenario(user("a"), user("b", first_slot=2), slots=3)

_REPORTING = """
import json, pathlib
from controller.placement.migh import planner

def place(network, demand, previous, last_delays):
    seen = {user: [each.source, each.frames, each.p50_ms] for user, each in last_delays.items()}
    pathlib.Path(__file__).with_name(f"{demand.slot}.json").write_text(json.dumps(seen))
    return planner.place(network, demand, previous)
"""


@pytest.mark.parametrize("model", ["formula", "simulated"])
def test_planning_alone_simulates_them(model):
    seen = {}

    def algorithm(network, demand, previous, *, last_delays):
        seen[demand.slot] = dict(last_delays)
        return place(network, demand, previous)

    slots = api.simulate(api.plan(SCENARIO, algorithm, delay_model=model)).slots
    assert [list(seen[slot]) for slot in (1, 2, 3)] == [[], ["a"], ["a", "b"]]
    delays = seen[3]["b"]
    assert (delays.source, delays.p99_ms) == ("simulated", slots[1].users[1].simulated.p99_ms)


@pytest.mark.parametrize(
    ("command", "source"),
    [("simulate", "simulated"), pytest.param("deploy", "measured", marks=pytest.mark.emulated)],
)
@pytest.mark.untimed
def test_a_run_passes_on_the_delays_that_it_has_found(tmp_path, command, source):
    (tmp_path / "mine.py").write_text(_REPORTING)
    (tmp_path / "s.yaml").write_text(scenario_yaml(SCENARIO))
    more = ["--metrics-port", 0] if command == "deploy" else []
    arguments = "--algo", f"{tmp_path}/mine.py:place", "--frames", 7, "--out", tmp_path / "run"
    done = ctl(command, tmp_path / "s.yaml", *arguments, "--json", *more)
    (found,) = json.loads(done.stdout)["slots"][0]["users"]
    assert json.loads((tmp_path / "2.json").read_text()) == {
        "a": [source, 7, found[source]["p50_ms"]]
    }


@pytest.mark.parametrize(
    ("function", "source"),
    [(api.simulate, "simulated"), pytest.param(api.deploy, "measured", marks=pytest.mark.emulated)],
)
@pytest.mark.untimed
def test_the_api_passes_them_on_too(function, source):
    seen = []

    def algorithm(network, demand, previous, *, last_delays):
        seen.extend((each.source, each.frames, each.p50_ms) for each in last_delays.values())
        return place(network, demand, previous)

    result = function(SCENARIO.with_slots(2), algorithm=algorithm, frames=7)
    assert seen == [(source, 7, getattr(result.slots[0].users[0], source).p50_ms)]
    with pytest.raises(api.InputError, match="algorithm: a result has its plans already"):
        function(result, algorithm=algorithm)


@pytest.mark.emulated
@pytest.mark.parametrize("planned_before", [False, True])
@pytest.mark.untimed
def test_a_comparison_passes_on_measured_delays(tmp_path, monkeypatch, planned_before):
    monkeypatch.setattr("controller.workflows.comparing.write_outputs", lambda *_: None)
    (tmp_path / "mine.py").write_text(_REPORTING)
    arguments = SCENARIO.with_slots(2), [f"{tmp_path}/mine.py:place"]
    if planned_before:
        api.compare(*arguments, seeds=1, out=tmp_path / "out")
    compared = api.compare(*arguments, seeds=1, emulate=True, frames=7, out=tmp_path / "out")
    (result,) = compared.results.values()
    p50_ms = result.slots[0].users[0].measured.p50_ms
    assert json.loads((tmp_path / "2.json").read_text()) == {"a": ["measured", 7, p50_ms]}


def test_the_example_moves_late_users_and_so_satisfies_them():
    scenario = full_links(loads=[0.95], slots=2).model_dump()
    scenario["nodes"]["gnb0"]["cores"] = 8
    example = f"{ROOT}/examples/move_late_users.py:place"
    first, second = api.simulate(api.plan(api.Scenario.model_validate(scenario), example)).slots
    late = {each.id for each in first.users if not each.simulated.satisfied}
    assert late
    assert {move.user for move in second.moves} == late
    assert [each.simulated.satisfied for each in second.users] == [True] * 6
