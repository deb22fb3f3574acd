"""Planning, saving and measuring from Python."""

import os
import subprocess
import sys

import pytest

from controller import api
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
