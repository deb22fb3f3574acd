"""`ctl simulate`, `--frames`, and `ctl deploy --plan` with a simulated result."""

import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path
from unittest.mock import Mock

import pytest

from controller import api
from controller.results.reading import read_result
from controller.results.records import Result
from controller.results.writing import RUN_FILES
from controller.simulation.backend import SimulatorBackend
from controller.workflows import saved_run
from tests.builders import ROOT, SAMPLES, line_scenario, service, user
from tests.controller.comparison.faulty_compare import comparing
from tests.in_process import ctl
from tests.live import deploying, write_scenario
from topologies.errors import InputError

pytestmark = pytest.mark.slow


# The standard library and psutil choose by the real system, so they are loaded first.
WITHOUT_LINUX = """
import os, signal, subprocess, sys, asyncio, psutil
for name in "fcntl resource pwd grp termios mininet emulation.testbed".split():
    sys.modules[name] = None
del signal.SIGHUP, signal.SIGKILL, os.fork, os.geteuid, os.getuid, os.killpg, os.sched_getaffinity
os.environ["PATH"] = ""
from controller import api
assert api.simulate(api.plan(api.load_scenario("paper", 1)), frames=5).slots[0].simulation
from controller.cli.main import main
main()
"""


def test_a_run_writes_every_file_and_calls_nothing_measured(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    done = ctl("simulate", "--slots", 2)
    assert done.returncode == 0, done.stderr
    assert "simulated p95 is within budget in 2 slots" in done.stdout
    assert "Too few" not in done.stdout
    assert max(map(len, done.stdout.splitlines())) <= 80
    (folder,) = Path("runs").iterdir()
    assert set(os.listdir(folder)) == set(RUN_FILES)
    for text in done.stdout, *((folder / n).read_text() for n in RUN_FILES if n != "report.html"):
        assert "measured" not in text.lower()
        assert "emulation" not in text
    assert {u.simulated.frames for slot in read_result(folder).slots for u in slot.users} == {1000}
    assert ctl("verify", folder).returncode == ctl("report", folder).returncode == 0
    assert ctl("simulate", "--out", folder).returncode == 2
    again = ctl("simulate", "--plan", folder, "--out", folder, "--force", "--json", "--frames", 9)
    assert again.stdout == (folder / "result.json").read_text()
    assert "Too few frames" in again.stderr


def test_it_needs_neither_linux_nor_privileges():
    prefix = [sys.executable, "-m", "tests.as_nobody"] if os.geteuid() == 0 else []
    with tempfile.TemporaryDirectory(dir="/tmp") as folder:
        os.chmod(folder, 0o777)
        command = [*prefix, sys.executable, "-c", WITHOUT_LINUX, "simulate", "--slots=2"]
        done = subprocess.run([*command, "--out", folder], cwd=ROOT, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        assert set(os.listdir(folder)) == set(RUN_FILES)
        assert Path(folder, "result.json").stat().st_uid != 0


def test_nothing_of_a_deployment_carries_over(tmp_path):
    done = ctl("simulate", "--plan", SAMPLES / "result-v1-deployed.json", "--out", tmp_path)
    assert done.returncode == 0, done.stderr
    text = (tmp_path / "result.json").read_text()
    assert not [key for key in ("measured", "emulation", "dilation") if key in text]
    assert read_result(tmp_path).slots[1].simulation.migrations


def test_a_missed_budget_exits_1(tmp_path):
    # The formula allows for one frame at a time, but random arrivals queue up.
    bursty = service(budget_ms=5.4, cycles=(100,)) | {"traffic": {"pattern": "poisson"}}
    scenario = line_scenario(user("u", "bursty"), cores=(1, 0, 0), services={"bursty": bursty})
    source = write_scenario(tmp_path, scenario)
    done = ctl("simulate", source, "--out", tmp_path)
    assert done.returncode == 1
    assert "Budgets missed: the simulated p95 of 1 user" in done.stdout
    arguments = "--algos", "migh", "--seeds", 1, "--simulate", "--out", tmp_path / "compared"
    with comparing(tmp_path, source, *arguments) as process:
        _, stderr = process.communicate(timeout=120)
    assert process.returncode == 1
    assert "migh, seed 1: the simulated p95 of 1 user is over budget" in stderr


@pytest.fixture
def in_slot_3(monkeypatch):
    """Takes a function, which is called before the third slot is simulated."""

    def arrange(action):
        run_slot = SimulatorBackend.run_slot

        def acting(self, outcome):
            if outcome.demand.slot == 3:
                action()
            return run_slot(self, outcome)

        monkeypatch.setattr(SimulatorBackend, "run_slot", acting)

    return arrange


@pytest.mark.parametrize(("error", "status"), [(KeyboardInterrupt, 130), (InputError("no"), 2)])
def test_finished_slots_are_kept(tmp_path, in_slot_3, error, status):
    in_slot_3(Mock(side_effect=error))
    assert ctl("simulate", "--frames", 5, "--out", tmp_path).returncode == status
    assert set(os.listdir(tmp_path)) == set(RUN_FILES)
    assert len(read_result(tmp_path).slots) == 2


def test_a_slow_run_is_saved_on_the_way(tmp_path, in_slot_3, monkeypatch):
    saved = []
    monkeypatch.setattr(saved_run, "_SAVE_INTERVAL_S", 0)
    in_slot_3(lambda: saved.append(len(read_result(tmp_path).slots)))
    assert ctl("simulate", "--slots", 3, "--frames", 5, "--out", tmp_path).returncode == 0
    assert saved == [2]


@pytest.mark.parametrize(
    ("command", "limit"),
    [
        ("simulate", 10**6),
        ("deploy", 10**4),
        ("compare --simulate", 10**6),
        ("compare --emulate", 10**4),
        ("compare --simulate --emulate", 10**4),
    ],
)
def test_frames_out_of_range_are_refused_with_the_limit(tmp_path, command, limit):
    for frames in 0, -5, limit + 1:
        done = ctl(*command.split(), "--frames", frames, "--out", tmp_path / "out")
        assert (done.returncode, os.listdir(tmp_path)) == (2, [])
        assert f"--frames: cannot count {frames} frames" in done.stderr
        assert f"from 1 to {limit}." in done.stderr


@pytest.mark.parametrize("frames", [0, 10**9, 2.5, "many", True, None])
def test_deploy_refuses_a_result_with_an_impossible_frame_count(tmp_path, frames):
    data = json.loads(api.simulate(api.plan(line_scenario(user("u"))), frames=5).to_json())
    data["options"]["simulated_frames"] = frames
    (tmp_path / "result.json").write_text(json.dumps(data))
    done = ctl("deploy", "--plan", tmp_path, "--out", tmp_path / "out")
    assert done.returncode == 2
    assert "options.simulated_frames: cannot count" in done.stderr


@pytest.mark.emulated
def test_deploying_a_simulated_result_gives_both(tmp_path):
    source = write_scenario(tmp_path, line_scenario(user("a"), cores=(0, 0, 4)))
    assert ctl("simulate", source, "--frames", 40, "--out", tmp_path / "first").returncode == 0
    with deploying(tmp_path, "--plan", tmp_path / "first", "--frames", 12) as run:
        assert run.finish() == 0, run.stdout
    result = Result.model_validate(run.result())
    assert (result.options["frames"], result.options["simulated_frames"]) == (12, 40)
    ((both,), (first,)) = (r.slots[0].users for r in (result, read_result(tmp_path / "first")))
    assert (both.simulated, both.measured.frames) == (first.simulated, 12)
