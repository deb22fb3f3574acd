"""The commands in a Python that lacks what Windows lacks, under a locale that is not UTF-8.

That holds for `ctl` and for every process that it starts.
"""

import errno
import fcntl
import io
import json
import os
import shlex
import signal
import subprocess
import sys
from pathlib import Path

import psutil
import pytest

from controller import api
from controller.cli import output
from controller.cli.output import command_line
from controller.comparison.jobs import BuildNetworkTask, Job, RunTask, Variant, job_grid, run_task
from controller.results import writing
from controller.settings import BackendSettings
from controller.system.file_locks import try_lock
from tests import in_process
from tests.builders import ROOT, SAMPLES, line_scenario, planned_result, user
from tests.controller.comparison.faulty_compare import STARTUP_HOOK, comparing, has_exited
from tests.controller.programs.projects import ALLOW, function, project
from tests.live import eventually

pytestmark = pytest.mark.slow


NAME = "Łódź-東京"
SMALL = line_scenario(user(NAME), name=NAME)
ONE_JOB_AT_A_TIME = "s.yaml", "--algos", "migh", "--seeds", 2, "--jobs", 1, "--out", "out"

# One process for several commands saves a second of imports for each.
COMMANDS = """
import json, sys
from controller.cli.main import main
statuses = []
for words in json.loads(sys.argv[1]):
    sys.argv = ["ctl", *words]
    try:
        main()
    except SystemExit as end:
        statuses.append(end.code)
print(json.dumps(statuses))
"""


@pytest.fixture
def without_posix(monkeypatch, tmp_path):
    """A folder with s.yaml. Each Python that the test starts is changed."""
    for name, value in {
        "WITHOUT_POSIX": "1",
        "PYTHONPATH": os.pathsep.join(map(str, (ROOT, STARTUP_HOOK))),
        "LC_ALL": "C",
        "PYTHONCOERCECLOCALE": "0",
        "PYTHONUTF8": "0",
        "PYTHONWARNDEFAULTENCODING": "1",
    }.items():
        monkeypatch.setenv(name, value)
    monkeypatch.delenv("PYTHONIOENCODING", raising=False)
    (tmp_path / "s.yaml").write_text(SMALL.model_dump_json(), encoding="utf-8")
    return tmp_path


def python(folder, code, *arguments):
    command = [sys.executable, "-c", code, *arguments]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, timeout=120)
    assert done.returncode == 0, done.stderr
    assert "Traceback" not in done.stderr
    return done


def run_commands(folder, *commands):
    """Their exit statuses, and their standard error."""
    done = python(folder, COMMANDS, json.dumps([shlex.split(each) for each in commands]))
    return json.loads(done.stdout.splitlines()[-1]), done.stderr


def finish(folder, *arguments, **changes):
    with comparing(folder, *arguments, **changes) as process:
        _, stderr = process.communicate(timeout=120)
    assert "Traceback" not in stderr
    return process.returncode, stderr


def test_the_commands_of_one_run_work(without_posix):
    sites = f"name,lat,lon\n{NAME},46.07,11.12\nb,46.08,11.13\n"
    (without_posix / "sites.csv").write_text(sites, encoding="utf-8")
    commands = (
        "--help",
        "schema",
        "init town.yaml",
        "import sites sites.csv --out sites.yaml",
        f"import topology {shlex.quote(str(SAMPLES / 'ring.graphml'))} --out ring.yaml",
        "plan sites.yaml --slots 1",
        "plan s.yaml --algo costm --solver scip --out planned",  # a solver in a child process
        "simulate --plan planned --frames 100 --out simulated",
        "verify simulated",
        "report planned",
    )
    statuses, stderr = run_commands(without_posix, *commands)
    assert statuses == [0] * len(commands), stderr
    assert api.read_result(without_posix / "simulated").slots[0].users[0].id == NAME
    for file in "planned/users.csv", "planned/report.html":
        assert NAME.encode() in (without_posix / file).read_bytes()


def test_the_api_the_gym_and_the_locks_of_a_cluster_work(without_posix):
    code = """
import locale, os, pathlib, sys
assert sys.modules["fcntl"] is None and not hasattr(os, "killpg")
assert "utf" not in locale.getencoding().lower()

from controller import api, gym
plans = api.plan(api.load_scenario("s.yaml"), "steady")
api.save(api.simulate(plans, frames=5), "out")
assert api.verify(api.read_result("out")) == []
environment = gym.PlacementEnv("s.yaml")
environment.reset(seed=1)
assert environment.step(environment.action_masks().argmax())[4]["served"]
try:
    api.deploy(plans)
except api.EmulationError as error:
    print(error)

from controller.comparison.cluster import host_lock
host_lock._FOLDER = pathlib.Path.cwd()
host_lock.psutil.cpu_count = lambda logical: 2
from contextlib import ExitStack
for jobs in [True, False], [False, True, False, False]:
    with ExitStack() as stack:
        print([stack.enter_context(host_lock.try_lock_host(exclusive=job)) for job in jobs])
"""
    refusal, *locks = python(without_posix, code).stdout.splitlines()
    assert "Emulation needs Linux" in refusal
    assert locks == ["[True, False]", "[True, False, True, False]"]


def test_a_sweep_of_an_own_algorithm_is_simulated_and_drawn(without_posix):
    (without_posix / "mine.py").write_text("from controller.baselines.edge_first import place\n")
    (without_posix / "out").mkdir()
    (without_posix / "out" / ".lock").touch()  # as a comparison on Linux leaves it
    status, stderr = finish(
        without_posix,
        *("s.yaml", "--algos", "mine.py:place", "--seeds", 1, "--simulate", "--frames", 100),
        *("--vary", "nodes.gnb.cores=2,4", "--out", "out"),
        figures="cost",
    )
    assert status == 0, stderr
    results = [api.read_result(run) for run in (without_posix / "out" / "runs").iterdir()]
    assert sorted(result.scenario.nodes["gnb"].cores for result in results) == [2, 4]
    assert all(result.slots[0].users[0].simulated for result in results)
    assert (without_posix / "out" / "figures" / "cost.png").exists()


@pytest.mark.parametrize(("stop", "status"), [(signal.SIGINT, 130), (signal.SIGKILL, -9)], ids=str)
def test_a_comparison_keeps_others_out_until_it_is_stopped_and_then_resumes(
    without_posix, stop, status
):
    with comparing(without_posix, *ONE_JOB_AT_A_TIME, faults="none,hang") as process:
        eventually((without_posix / "hanging").exists)
        eventually((without_posix / "out/runs/migh-seed1/result.json").exists)
        (worker,) = psutil.Process(process.pid).children()
        refused, stderr = finish(without_posix, *ONE_JOB_AT_A_TIME)
        assert refused == 2
        assert "another comparison is running" in stderr
        process.send_signal(stop)
        assert "Traceback" not in process.communicate(timeout=30)[1]
    assert process.returncode == status
    eventually(lambda: has_exited(worker), timeout_s=30)
    resumed, stderr = finish(without_posix, *ONE_JOB_AT_A_TIME)
    assert resumed == 0, stderr
    assert "Planning 1 run (1 already done)" in stderr


def test_a_killed_job_is_reported(without_posix):
    status, stderr = finish(without_posix, *ONE_JOB_AT_A_TIME, faults="killed,none")
    assert status == 3
    assert "seed 1: its process was killed" in stderr
    assert "seed 2: done" in stderr


def test_what_needs_linux_says_so_and_writes_nothing(without_posix):
    source = shlex.quote(str(project(without_posix, function("stages.py:nothing"))))
    commands = (
        "deploy s.yaml --out out",
        "status",
        "exec gnb -- ls",
        "destroy",
        f"profile {source} --out out {ALLOW}",
        "compare s.yaml --algos migh --emulate --out out",
    )
    statuses, stderr = run_commands(without_posix, "doctor", *commands)
    assert statuses == [3] * (len(commands) + 1)
    assert stderr.count("Emulation needs Linux") == len(commands)
    assert not (without_posix / "out").exists()


@pytest.mark.parametrize(("platform", "name"), [("win32", "Windows"), ("darwin", "macOS")])
def test_a_worker_on_another_system_refuses_to_measure(monkeypatch, platform, name):
    job = Job("migh", 1)
    tasks = BuildNetworkTask(job, SMALL), RunTask(job, SMALL, settings=BackendSettings(None, 1))
    monkeypatch.setattr(sys, "platform", platform)
    for task in tasks:
        failure = run_task(task, print)
        assert failure.kind == "machine"
        assert f"this is {name}" in failure.message


def test_the_lock_and_a_plain_flock_keep_each_other_out(tmp_path):
    """Earlier releases lock a comparison's folder with `flock`."""
    with (tmp_path / ".lock").open("w") as earlier:
        with try_lock(tmp_path / ".lock") as locked, pytest.raises(BlockingIOError):
            fcntl.flock(earlier, fcntl.LOCK_EX | fcntl.LOCK_NB)
        assert locked
        fcntl.flock(earlier, fcntl.LOCK_EX | fcntl.LOCK_NB)
        done = in_process.ctl("compare", "--algos", "migh", "--out", tmp_path)
    assert done.returncode == 2
    assert "another comparison is running" in done.stderr


def test_windows_allows_the_folder_of_every_job():
    texts = 'a<b>:"c"', "A<b>:'c'", "x/y\\z|?*", "end. ", "nul", NAME
    variants = [Variant(values=(("name", text),)) for text in texts]
    algorithms = "con", "mine.py:place", r"C:\dir\mine.py:place", r"c:\dir\mine.py:place"
    names = [job.name for job in job_grid(algorithms, 1, [Variant(), *variants])]
    assert len({name.lower() for name in names}) == len(algorithms) * (len(texts) + 1)
    assert set("".join(names)) <= set("abcdefghijklmnopqrstuvwxyz0123456789_-")
    assert all(name.endswith("-seed1") for name in names)  # so none is a device's


def test_an_algorithm_s_file_can_have_a_drive_letter(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path(r"C:\dir\mine.py").write_text("from controller.baselines.edge_first import place\n")
    assert api.plan(SMALL, r"C:\dir\mine.py:place").slots[0].users


@pytest.mark.parametrize(
    ("word", "quoted"),
    [
        (r"runs\paper", r"runs\paper"),
        (r"C:\dir\mine.py:place", r"C:\dir\mine.py:place"),
        ("costm,migh", '"costm,migh"'),
        ("a&b", '"a&b"'),
        ("my runs\\", r'"my runs\\"'),
        ('name="a b"', '"name=""a b"""'),
        ("", '""'),
    ],
)
def test_a_printed_command_is_quoted_for_the_shells_of_windows(monkeypatch, word, quoted):
    monkeypatch.setattr(sys, "platform", "win32")
    assert command_line(["ctl", word]) == f"ctl {quoted}"


@pytest.mark.parametrize("refusals", [2, 99])
def test_a_file_in_use_is_waited_for_and_then_named(tmp_path, monkeypatch, refusals):
    real_replace, left = Path.replace, [refusals]

    def replace(source, target):
        if target.name != "users.csv" or not left[0]:
            return real_replace(source, target)
        left[0] -= 1
        error = PermissionError(errno.EACCES, "Access is denied", source, None, target)
        error.winerror = 5
        raise error

    monkeypatch.setattr(Path, "replace", replace)
    monkeypatch.setattr(writing.time, "sleep", lambda _: None)
    if refusals == 2:
        api.save(planned_result(SMALL), tmp_path)
        assert sorted(os.listdir(tmp_path)) == ["result.json", "slots.csv", "users.csv"]
    else:
        with pytest.raises(api.InputError, match=r"If users\.csv is open in another program"):
            api.save(planned_result(SMALL), tmp_path)
        assert sorted(os.listdir(tmp_path)) == ["result.json", "slots.csv"]


def test_a_closed_pipe_of_windows_only_stops_the_printing(monkeypatch):
    def write(data):
        raise OSError(errno.EINVAL, "Invalid argument")

    reader, writer = os.pipe()
    with open(reader), open(writer, "w") as stream, monkeypatch.context() as patch:
        stream.buffer.raw.write = write
        patch.setattr(sys, "stdout", stream)
        patch.setattr(sys, "stderr", io.StringIO())
        with pytest.raises(SystemExit) as end, output.guarded_streams():
            print("slot 1", flush=True)
            sys.exit(0)
    assert end.value.code == 0
