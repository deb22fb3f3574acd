"""Planning, saving and measuring from Python."""

import math
import os
import subprocess
import sys
from unittest.mock import MagicMock

import pytest

from controller import api
from controller.results.recording import record_slot
from tests.builders import ROOT, line_scenario, user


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
    """A stand-in for the class `LiveRun`, which measures nothing."""
    live_run = MagicMock()
    live_run.return_value.__enter__.return_value.deploy_slot = record_slot
    monkeypatch.setattr("controller.deployment.run.LiveRun", live_run)
    return live_run


@pytest.mark.parametrize("given", [{}, {"keep_awake": True}, {"keep_awake": False}])
def test_deploy_passes_on_keep_awake(live_run, given):
    api.deploy(api.plan(line_scenario(user("u"))), **given)
    _, settings = live_run.call_args.args
    assert settings.keep_awake is given.get("keep_awake")


@pytest.mark.parametrize(("given", "used"), [(None, None), (0, None), (1, 1), (10_000, 10_000)])
def test_deploy_takes_a_dilation_in_range_or_chooses_one(live_run, given, used):
    result = api.deploy(api.plan(line_scenario(user("u"))), dilation=given)
    _, settings = live_run.call_args.args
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
