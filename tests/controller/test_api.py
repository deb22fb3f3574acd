"""Planning, simulating, saving and measuring from Python."""

import math
import os
import subprocess
import sys

import pytest

from controller import api
from controller.results.recording import record_slot
from tests.builders import ROOT, SAMPLES, line_scenario, user
from tests.controller.cli import stand_in_testbed


def test_a_function_plans_and_saves_without_the_command_line(tmp_path):
    def in_the_core(network, demand, previous):
        draft = api.Draft(network, demand, previous)
        for each in demand.users:
            draft.serve(each, "gnb", ["core", "core"])
        return draft.plan()

    scenario = line_scenario(*(user(f"u{n}") for n in range(4)), cores=(0, 2, 0))
    api.save(api.plan(scenario, in_the_core), tmp_path)
    result = api.read_result(tmp_path)
    assert api.verify(result) == []
    assert [(r.id, r.reason[:10]) for r in result.slots[0].rejected] == [("u3", "node-cores")]


@pytest.fixture
def live_run(monkeypatch):
    """A stand-in for the class `EmulatorBackend`, which measures nothing."""
    return stand_in_testbed.stand_in_backend(monkeypatch, record_slot)


@pytest.mark.parametrize("given", [{}, {"keep_awake": True}, {"keep_awake": False}])
def test_deploy_passes_on_keep_awake(live_run, given):
    api.deploy(api.plan(line_scenario(user("u"))), **given)
    settings = live_run.call_args.args[2]
    assert settings.keep_awake is given.get("keep_awake")


@pytest.mark.parametrize(("given", "used"), [(None, None), (0, None), (1, 1), (10_000, 10_000)])
def test_deploy_takes_a_dilation_in_range_or_chooses_one(live_run, given, used):
    result = api.deploy(api.plan(line_scenario(user("u"))), dilation=given)
    settings = live_run.call_args.args[2]
    assert settings.dilation == result.options["dilation"] == used


@pytest.mark.parametrize("dilation", [-1, 0.5, 10_001, math.inf, math.nan])
def test_deploy_refuses_another_dilation_before_it_builds_anything(live_run, dilation):
    with pytest.raises(api.InputError, match=r"dilation: .* from 1 to 10000"):
        api.deploy(api.plan(line_scenario(user("u"))), dilation=dilation)
    live_run.assert_not_called()


@pytest.mark.emulated
def test_the_python_example_measures():
    done = subprocess.run(
        [sys.executable, "examples/plan_and_deploy.py"],
        cwd=ROOT,
        env=os.environ | {"PYTHONPATH": str(ROOT)},
        capture_output=True,
        text=True,
    )
    assert done.stdout.startswith("trusted: True"), done.stderr
    assert done.stdout.count("measured 1") == 5


def test_simulate_gives_delays_and_keeps_nothing_of_a_deployment():
    deployed = api.read_result(SAMPLES / "result-v1-deployed.json")
    result = api.simulate(deployed, frames=150, aligned=True)
    assert api.verify(result) == []
    assert "dilation" in deployed.options.keys() - result.options.keys()
    assert (result.options["simulated_frames"], result.options["phases"]) == (150, "aligned")
    assert all(slot.simulation and not slot.emulation for slot in result.slots)
    users = [each for slot in result.slots for each in slot.users]
    assert {(each.simulated.frames, each.measured) for each in users} == {(150, None)}


@pytest.mark.parametrize("frames", [0, -1, 10**7, 2.5, math.nan, True, "20", None])
@pytest.mark.parametrize(("function", "limit"), [(api.simulate, 10**6), (api.deploy, 10**4)])
def test_frames_out_of_range_are_refused_with_the_limit(live_run, function, limit, frames):
    with pytest.raises(api.InputError, match=rf"^frames: .* from 1 to {limit}\.$"):
        function(api.plan(line_scenario(user("u"))), frames=frames)
    live_run.assert_not_called()


def test_deploy_simulates_again_only_what_was_simulated(live_run, caplog):
    plans = api.plan(line_scenario(user("u")))
    for given, simulated_frames in (plans, None), (api.simulate(plans, frames=30), 30):
        api.deploy(given, frames=7)
        settings = live_run.call_args.args[2]
        assert (settings.measured_frames, settings.simulated_frames) == (7, simulated_frames)
    assert not caplog.text
    api.deploy(api.simulate(plans, frames=30, aligned=True))
    assert "simulated with aligned phases" in caplog.text
