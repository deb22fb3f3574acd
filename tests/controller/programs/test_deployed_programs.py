"""Programs through `ctl deploy`, end to end."""

import os
import re
import signal
import subprocess
import sys
import tempfile
from pathlib import Path

import psutil
import pytest

from controller import api
from emulation.host import cgroups
from tests.builders import ROOT
from tests.controller.programs.projects import ALLOW, function, project, server
from tests.live import deploying

pytestmark = pytest.mark.emulated
QUICK = ALLOW, "--frames=6", "--dilation=5"
MEASURED = 0, 3  # at a fixed dilation, a busy machine gives an untrusted slot


def parts_of(run):
    """The run's processes, and its groups in each cgroup hierarchy."""
    processes = psutil.Process(run.process.pid).children(recursive=True)
    memberships = "".join(Path(f"/proc/{p.pid}/cgroup").read_text() for p in processes)
    names = set(re.findall("mecbed-[0-9a-f]{12}", memberships))
    hierarchies = filter(None, (cgroups.find_hierarchy(), cgroups.find_separate_accounting()))
    groups = [group for h in hierarchies for name in names for group in h.mount.rglob(name)]
    return processes, groups


def assert_gone(processes, groups):
    assert not [process for process in processes if process.is_running()]
    assert not [group for group in groups if group.exists()]


def test_a_saved_plan_runs_a_function_and_a_command_on_payload_files(tmp_path):
    source = project(tmp_path / "project", function("stages.py:burn"), server())
    api.save(api.plan(api.load_scenario(source)), tmp_path / "plan")
    with deploying(tmp_path / "elsewhere", "--plan=../plan", *QUICK) as run:
        assert run.finish() in MEASURED, run.stderr
    (slot,) = run.result()["slots"]
    burn, serve = slot["emulation"]["programs"]
    assert [(p["stage"], p["frames"], p["errors"]) for p in (burn, serve)] == [(0, 6, 0), (1, 6, 0)]
    assert (burn["output_ratio"], serve["output_ratio"]) == (0.25, 0.4)
    assert burn["cpu_ms_p50"] >= 4
    assert serve["cpu_ms_p50"] >= 1
    assert slot["users"][0]["measured"]["lost"] == 0
    assert "The payload files of camera make 4.0" in run.stderr
    assert api.verify(api.read_result(run.out)) == []


@pytest.mark.untimed
def test_a_failure_in_a_later_slot_keeps_the_finished_ones_and_leaves_nothing(tmp_path):
    source = project(tmp_path, function("own.py:with_a_child"), slots=500)
    with deploying(tmp_path, source, *QUICK) as run:
        run.wait_for_slots(1)
        processes, groups = parts_of(run)
        assert ["sleep", "987"] in [process.cmdline() for process in processes]
        (tmp_path / "fail").touch()
        assert run.finish() == 2
    for text in ("services.camera.chain[0] (f0)", r"\x1b[2Jlast words\x07", "bad picture"):
        assert text in run.stderr
    assert "\x1b" not in run.stderr + run.stdout
    assert api.verify(api.read_result(run.out)) == []
    assert (run.out / "report.html").exists()
    assert_gone(processes, groups)


@pytest.mark.parametrize("moment", ["start-up", "hang"])
@pytest.mark.untimed
def test_ctrl_c_does_not_wait_for_a_program(tmp_path, moment):
    name = "late.py:f" if moment == "start-up" else "own.py:on_request"
    patient = function(name) | {"startup_s": 900, "timeout_s": 900}
    source = project(tmp_path, patient, slots=500)
    (tmp_path / "late.py").write_text("import time; open('waiting', 'w'); time.sleep(1000)")
    with deploying(tmp_path, source, *QUICK) as run:
        if moment == "hang":
            run.wait_for_slots(1)
            (tmp_path / "hang").touch()
        run.until((tmp_path / "waiting").exists)
        parts = parts_of(run)
        run.process.send_signal(signal.SIGINT)
        assert run.finish() == 130
    assert "Traceback" not in run.stderr
    assert_gone(*parts)


def test_programs_restart_after_a_server_fails_and_notices_come_once(tmp_path):
    events = [{"slot": 2, "node": "cloud", "compute": "down"}]
    programs = function("stages.py:sleep"), server()
    source = project(tmp_path, *programs, slots=2, cores=(0, 2, 48), events=events)
    with deploying(tmp_path, source, *QUICK) as run:
        assert run.finish() in MEASURED, run.stderr
    _, failed = run.result()["slots"]
    assert [move["state_lost"] for move in failed["moves"]] == [True, True]
    assert failed["emulation"]["outages"][0]["outage_ms"] > 0
    assert [program["frames"] for program in failed["emulation"]["programs"]] == [6, 6]
    assert run.stderr.count("The program of camera, f0 mostly waits") == 1
    assert run.stderr.count("command's state does not move") == 1


def test_a_program_that_is_slower_than_its_frames_misses_the_budget(tmp_path):
    source = project(tmp_path, function("own.py:slow"), camera={"budget_ms": 40})
    with deploying(tmp_path, source, ALLOW, "--frames=10") as run:
        status = run.finish()
    (slot,) = run.result()["slots"]
    assert status == (1 if slot["emulation"]["trusted"] else 3), run.stderr
    assert slot["users"][0]["measured"]["p95_ms"] > 40
    assert slot["users"][0]["measured"]["lost"] == 0
    assert "Its queue grows" in run.stderr


def test_an_ordinary_user_can_profile_and_deploy(monkeypatch):
    prefix = [sys.executable, "-m", "tests.as_nobody"] if os.geteuid() == 0 else []
    with tempfile.TemporaryDirectory(dir="/tmp") as name:
        folder = Path(name)
        source = project(folder, function("stages.py:burn"), server())
        if prefix:
            os.chown(folder, 65534, 65534)
        monkeypatch.setenv("XDG_RUNTIME_DIR", name)
        for arguments in (
            ("profile", source, "--out", folder / "new.yaml", "--frames=4", ALLOW),
            ("deploy", folder / "new.yaml", "--out", folder / "run", "--metrics-port=0", *QUICK),
        ):
            command = [*prefix, sys.executable, "-m", "controller", *arguments]
            done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
            assert done.returncode in MEASURED, done.stderr
        assert "folder" not in (folder / "new.yaml").read_text()
        burn, _ = api.read_result(folder / "run").slots[0].emulation.programs
        assert burn.cpu_ms_p50 >= 4
