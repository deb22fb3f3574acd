"""`ctl compare --scheduler` on a real scheduler with two worker processes, all on loopback."""

import json
import os
import shutil
import signal
import socket
import sys
from contextlib import ExitStack, closing
from importlib.util import find_spec
from types import SimpleNamespace

import psutil
import pytest

from controller import api
from controller.comparison.cluster import host_lock
from controller.comparison.cluster.address import ClusterError, check_address, require_dask
from controller.comparison.jobs import Job, RunTask
from controller.placement.algorithm import SolverOptions
from controller.results.reading import read_result
from tests.builders import ROOT, line_scenario, user
from tests.conftest import unavailable
from tests.controller.comparison.faulty_compare import STARTUP_HOOK, comparing, has_exited
from tests.controller.programs.projects import ALLOW, function, project
from tests.live import eventually, write_scenario
from topologies.errors import InputError
from topologies.scenario.loader import load_scenario

pytestmark = pytest.mark.slow


PACKAGES = "controller", "emulation", "topologies"
LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
# The first job to plan its second slot says which process it is, and hangs.
HANGS_ONCE = """
import os, time
from controller.placement.migh import planner
def place(network, demand, previous):
    if demand.slot == 2:
        try:
            os.symlink(str(os.getpid()), {mark!r})
            time.sleep(600)
        except FileExistsError:
            pass
    return planner.place(network, demand, previous)
"""


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    if not find_spec("distributed"):
        unavailable("the dask extra is not installed")
    # A copy, because a source file saved during the tests would make it another mecbed.
    root = tmp_path_factory.mktemp("cluster")
    for package in PACKAGES:
        shutil.copytree(ROOT / package, root / package)
    runtime = tmp_path_factory.mktemp("runtime")
    locks = tmp_path_factory.mktemp("locks")
    paths = os.pathsep.join(map(str, (root, STARTUP_HOOK)))
    env = os.environ | {
        "PYTHONPATH": paths,
        "XDG_RUNTIME_DIR": str(runtime),
        "HOST_LOCKS": str(locks),
    }
    file, log = root / "scheduler.json", root / "log"
    with ExitStack() as stack:
        output = stack.enter_context(log.open("a"))

        def start(role, *more):
            command = [sys.executable, "-m", f"distributed.cli.dask_{role}", *LOOPBACK, *more]
            process = psutil.Popen(
                [*command, "--scheduler-file", file], cwd=root, env=env, stderr=output
            )
            stack.enter_context(process)
            stack.callback(lambda: has_exited(process) or process.kill())
            return process

        options = ["--no-nanny", "--nthreads", "1", "--resources", "emulation=1"]
        processes = [start("scheduler", "--port", "0")]
        processes += [start("worker", *options, "--local-directory", root) for _ in range(2)]
        eventually(lambda: log.read_text().count("Registered to:") == 2, timeout_s=120)
        sockets = [s for p in processes for s in p.net_connections() if s.status == "LISTEN"]
        assert {s.laddr.ip for s in sockets} == {"127.0.0.1"}
        address = json.loads(file.read_text())["address"]
        yield SimpleNamespace(
            address=address, root=root, locks=locks, scheduler=processes[0], workers=processes[1:]
        )


def on(cluster, folder, *arguments):
    options = ["--scheduler", cluster.address, "--out", "out"]
    return comparing(folder, *arguments, *options, root=cluster.root)


def hanging(folder, command):
    eventually(lambda: (folder / "mark").is_symlink() or command.poll() is not None)
    assert command.poll() is None, command.communicate()
    return psutil.Process(int(os.readlink(folder / "mark")))


def test_workers_simulate_as_this_machine_does(cluster, tmp_path):
    scenario = line_scenario(user("a"), user("b"))
    arguments = (
        "--algos",
        "migh",
        "--seeds",
        1,
        "--delay-model",
        "formula,simulated",
        "--frames",
        50,
    )
    with on(cluster, tmp_path, write_scenario(tmp_path, scenario), *arguments) as command:
        _, stderr = command.communicate(timeout=120)
    assert command.returncode == 0, stderr
    (slot,) = read_result(tmp_path / "out/runs/migh-seed1").slots
    assert slot.users == api.simulate(api.plan(scenario), frames=50).slots[0].users
    corrected = read_result(tmp_path / "out/runs/migh-simulated-seed1")
    assert corrected.options["delay_model"] == "simulated"


def test_workers_get_the_varied_values_and_parameters(cluster, tmp_path):
    (tmp_path / "mine.py").write_text(
        "from controller.api import Plan, Rejection\n"
        "def place(network, demand, previous, word):\n"
        "    reason = f'{word} {network.scenario.frame_ms:g}'\n"
        "    return Plan((), (), (Rejection('a', reason),))\n"
    )
    arguments = write_scenario(tmp_path, line_scenario(user("a"))), "--algos", "mine.py:place"
    grid = "--seeds", 1, "--vary", "frame_ms=10,20", "--vary", "params.word=no"
    with on(cluster, tmp_path, *arguments, *grid) as command:
        _, stderr = command.communicate(timeout=120)
    assert command.returncode == 0, stderr
    runs = map(read_result, (tmp_path / "out/runs").iterdir())
    assert {run.slots[0].rejected[0].reason for run in runs} == {"no 10", "no 20"}


@pytest.mark.emulated
@pytest.mark.untimed
def test_a_worker_runs_the_programs_that_the_command_allows(cluster, tmp_path):
    source = project(tmp_path / "project", function("stages.py:nothing"))
    arguments = "--algos", "migh", "--seeds", 1, "--emulate", "--frames", 5, ALLOW
    with on(cluster, tmp_path, source, *arguments) as command:
        _, stderr = command.communicate(timeout=120)
    assert command.returncode in (0, 3), stderr
    (slot,) = read_result(tmp_path / "out/runs/migh-seed1").slots
    assert [program.frames for program in slot.emulation.programs] == [5]


@pytest.mark.emulated
def test_an_emulated_job_runs_through_the_resource_once_its_machine_is_free(
    cluster, tmp_path, monkeypatch
):
    monkeypatch.setattr(host_lock, "_FOLDER", cluster.locks)
    source = write_scenario(tmp_path, line_scenario(user("a"), cores=(0, 0, 4)))
    with on(cluster, tmp_path, source, "--algos", "migh", "--seeds", 1, "--emulate") as command:
        with host_lock.try_lock_host(exclusive=False) as planning:
            assert planning
            assert any("waiting for other jobs" in line for line in command.stderr)
        _, stderr = command.communicate(timeout=120)
    assert command.returncode == 0, stderr
    result = read_result(tmp_path / "out/runs/migh-seed1")
    assert 12 < result.slots[0].emulation.services["ima"].p50_ms < 20


def test_ctrl_c_cancels_and_resuming_survives_a_killed_worker_with_local_results(
    cluster, tmp_path, monkeypatch
):
    # The workers run in another folder, so they lack this file.
    (tmp_path / "mine.py").write_text(HANGS_ONCE.format(mark=str(tmp_path / "mark")))
    arguments = ["--algos", "mine.py:place,migh", "--slots", 3, "--seeds"]
    with on(cluster, tmp_path, *arguments, 1) as command:
        job = hanging(tmp_path, command)
        assert any("migh, seed 1: done" in line for line in command.stderr)
        command.send_signal(signal.SIGINT)
        _, stderr = command.communicate(timeout=30)
    assert command.returncode == 130
    assert f"--scheduler {cluster.address}" in stderr
    assert "Traceback" not in stderr
    eventually(lambda: has_exited(job), timeout_s=30)

    (tmp_path / "mark").unlink()
    with on(cluster, tmp_path, *arguments, 2) as command:
        job = hanging(tmp_path, command)
        (worker,) = (worker for worker in cluster.workers if worker.pid == job.ppid())
        worker.kill()
        _, stderr = command.communicate(timeout=90)
    assert command.returncode == 0, stderr
    assert "Planning 3 runs (1 already done)" in stderr
    assert has_exited(job)

    def without_solve_times(result):
        return result.model_dump(include={"algorithm", "options", "seed"}), [
            slot.model_dump(exclude={"solve_s"}) for slot in result.slots
        ]

    monkeypatch.chdir(tmp_path)
    for job in (Job(name, seed) for name in ("mine.py:place", "migh") for seed in (1, 2)):
        local = RunTask(job, load_scenario("paper", 3), SolverOptions()).run(lambda _: None)
        assert without_solve_times(
            read_result(tmp_path / "out/runs" / job.name)
        ) == without_solve_times(local)


def test_another_mecbed_is_refused_before_anything_is_written(cluster, tmp_path):
    other = tmp_path / "other"
    for package in PACKAGES:
        shutil.copytree(cluster.root / package, other / package)
    (other / "controller" / "more.py").write_text("MORE = 1")
    arguments = ["--algos", "migh", "--scheduler", cluster.address]
    with comparing(tmp_path, *arguments, root=other) as command:
        _, stderr = command.communicate(timeout=60)
    assert command.returncode == 3
    assert "worker tcp://127.0.0.1:" in stderr
    assert "the scheduler has mecbed" in stderr
    assert "Traceback" not in stderr
    assert not (tmp_path / "runs").exists()


def test_a_cluster_that_falls_apart_is_explained(cluster, monkeypatch):
    """It ends the shared cluster, so it is the last to use it."""
    from controller.comparison.cluster import connection

    with closing(connection.SchedulerConnection(cluster.address)) as scheduler:
        for worker in cluster.workers:
            if not has_exited(worker):
                worker.kill()
        eventually(lambda: not scheduler.client.nthreads())
        with pytest.raises(ClusterError, match="has no workers"):
            scheduler.capacity(emulate=False, timeout_s=0)
        with pytest.raises(ClusterError, match="--resources emulation=1"):
            scheduler.capacity(emulate=True, timeout_s=0)
        cluster.scheduler.kill()
        eventually(lambda: scheduler.client.status != "running")
        with pytest.raises(ClusterError, match="lost the cluster"):
            scheduler.capacity(emulate=False, timeout_s=0)

    monkeypatch.setattr(connection, "_CONNECT_TIMEOUT_S", 0.3)
    with (
        socket.create_server(("127.0.0.1", 0)) as silent,
        pytest.raises(ClusterError, match=r"cannot reach a Dask scheduler .*no answer"),
    ):
        connection.SchedulerConnection(f"127.0.0.1:{silent.getsockname()[1]}")


@pytest.mark.parametrize("address", ["", "host", "host:0", "host:65536", "http://host:80", ":80"])
def test_a_malformed_address_is_bad_input(address):
    with pytest.raises(InputError, match="not a scheduler's address"):
        check_address(address)


def test_a_missing_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(ClusterError, match="pip install distributed"):
        require_dask()


def test_a_measurement_has_the_machine_and_a_plan_has_a_core(monkeypatch, tmp_path):
    monkeypatch.setattr(host_lock, "_FOLDER", tmp_path)
    monkeypatch.setattr(psutil, "cpu_count", lambda logical: 2)

    def granted(*jobs):
        with ExitStack() as stack:
            return [
                stack.enter_context(host_lock.try_lock_host(exclusive=job == "measure"))
                for job in jobs
            ]

    assert granted("measure", "measure", "plan") == [True, False, False]
    assert granted("plan", "measure", "plan", "plan") == [True, False, True, False]
