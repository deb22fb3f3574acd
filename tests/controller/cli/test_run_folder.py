"""A run's folder holds one whole run, whatever happens to the command."""

import csv
import errno
import json
import os
import subprocess
import sys
from itertools import count
from pathlib import Path

import pytest

from controller import api
from controller.results import writing
from controller.simulation.backend import SimulatorBackend
from tests.builders import ROOT, line_scenario, planned_result, user
from tests.in_process import ctl

FILES = ["result.json", "slots.csv", "users.csv"]
OLD, NEW = (planned_result(line_scenario(user("u"), slots=slots)) for slots in (2, 3))
COMMANDS = "plan", "simulate --frames 5", "compare --algos migh --seeds 1"
FAILING = """
from controller.baselines import edge_first

def place(network, demand, previous):
    assert demand.slot < 3, "no more"
    return edge_first.place(network, demand, previous)
"""


def contents(folder):
    return {file.name: file.read_bytes() for file in folder.iterdir() if file.is_file()}


def slots_in_each_file(folder):
    found = {"result.json": len(api.read_result(folder).slots)}
    for name in set(FILES[1:]) & set(os.listdir(folder)):
        rows = csv.DictReader((folder / name).read_text().splitlines())
        found[name] = len({row["slot"] for row in rows})
    return found


@pytest.mark.parametrize("force", [(), ("--force",)])
@pytest.mark.parametrize("command", COMMANDS)
def test_a_second_command_is_refused_before_the_first_has_saved_anything(tmp_path, command, force):
    second = []

    def algorithm(network, demand, previous):
        second.append(ctl(*command.split(), "--slots", 1, "--out", tmp_path, *force))
        return api.Draft(network, demand, previous).plan()

    api.plan(line_scenario(user("u")), algorithm, out=tmp_path)
    assert second[0].returncode == 2
    assert "another command is running there" in second[0].stderr
    assert sorted(os.listdir(tmp_path)) == FILES
    assert api.read_result(tmp_path).algorithm == "algorithm"


@pytest.mark.parametrize("name", FILES)
def test_a_full_disk_leaves_the_earlier_run_as_it_was(tmp_path, monkeypatch, name):
    api.save(OLD, tmp_path)
    api.report(tmp_path)
    before, real_open = contents(tmp_path), Path.open

    def full_for_one_file(path, mode="r", **keywords):
        if name in path.name and "w" in mode:
            real_open(path, mode).close()
            path = Path("/dev/full")
        return real_open(path, mode, **keywords)

    monkeypatch.setattr(Path, "open", full_for_one_file)
    with pytest.raises(api.InputError, match=r"No space left.*Make room"):
        api.save(NEW, tmp_path, force=True)
    assert contents(tmp_path) == before


@pytest.mark.parametrize("name", [*FILES, "report.html"])
def test_a_file_that_another_program_holds_leaves_the_earlier_run(tmp_path, monkeypatch, name):
    api.save(OLD, tmp_path)
    api.report(tmp_path)
    before, real_replace = contents(tmp_path), Path.replace

    def replace(source, target):
        if name in (source.name, target.name):
            raise PermissionError(errno.EACCES, "Access is denied")
        return real_replace(source, target)

    monkeypatch.setattr(Path, "replace", replace)
    with pytest.raises(api.InputError):
        api.save(NEW, tmp_path, force=True)
    assert contents(tmp_path) == before


@pytest.mark.filterwarnings("ignore:.*fork")
def test_a_kill_at_any_change_of_the_folder_mixes_no_runs_and_is_mended(tmp_path):
    seen = set()
    for survived in count():
        api.save(OLD, folder := tmp_path / str(survived))
        if not (child := os.fork()):
            changes = count()

            def kill_when_due(event, _, survived=survived, changes=changes):
                if event in ("open", "os.rename", "os.remove") and next(changes) == survived:
                    os._exit(9)

            sys.addaudithook(kill_when_due)
            writing.write_result(NEW, folder)
            os._exit(0)
        status = os.waitpid(child, 0)[1]
        (slots,) = set(slots_in_each_file(folder).values())
        seen.add(slots)
        api.report(folder)
        assert slots_in_each_file(folder) == dict.fromkeys(FILES, slots)
        api.save(NEW, folder, force=True)
        assert sorted(os.listdir(folder)) == FILES
        if not status:
            break
    assert seen == {2, 3}


@pytest.mark.parametrize("plan", ["", "result.json"])
def test_stopping_a_simulation_into_its_plans_own_folder_loses_nothing(tmp_path, monkeypatch, plan):
    api.save(NEW, tmp_path)
    before, run_slot = contents(tmp_path), SimulatorBackend.run_slot

    def interrupted(self, outcome):
        if outcome.demand.slot == 3:
            raise KeyboardInterrupt
        return run_slot(self, outcome)

    words = "simulate", "--plan", tmp_path / plan, "--out", tmp_path, "--force", "--frames", 5
    with monkeypatch.context() as patch:
        patch.setattr(SimulatorBackend, "run_slot", interrupted)
        done = ctl(*words)
    assert done.returncode == 130
    assert contents(tmp_path) == before
    assert str(tmp_path / "unfinished") in done.stderr
    assert len(api.read_result(tmp_path / "unfinished").slots) == 2
    assert ctl(*words).returncode == 0
    assert sorted(os.listdir(tmp_path)) == sorted(writing.RUN_FILES)
    assert [bool(slot.simulation) for slot in api.read_result(tmp_path).slots] == [True] * 3


@pytest.mark.parametrize("command", COMMANDS[:2])
def test_finished_slots_are_kept_when_the_algorithm_raises(tmp_path, command):
    (tmp_path / "mine.py").write_text(FAILING)
    done = ctl(*command.split(), "--algo", f"{tmp_path}/mine.py:place", "--out", tmp_path / "run")
    assert done.returncode == 2
    assert "Stopped after 2 of 18 slots" in done.stderr
    assert "no more" in done.stderr
    assert slots_in_each_file(tmp_path / "run") == dict.fromkeys(FILES, 2)


def test_a_run_that_finishes_no_slot_leaves_no_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("mine.py").write_text(FAILING.replace("< 3", "< 1"))
    for out in (), ("--out", "a/b"):
        assert ctl("simulate", "--algo", "mine.py:place", *out).returncode == 2
    assert not Path("a").exists()
    assert not list(Path("runs").iterdir())


@pytest.mark.slow
@pytest.mark.parametrize("command", ["plan", "plan --json", "simulate --frames 5"])
@pytest.mark.parametrize(
    ("redirection", "status"), [(">/dev/full", 2), (">&-", 0), ("2>/dev/full >&- <&-", 0)]
)
def test_a_full_or_closed_stream_only_stops_the_printing(tmp_path, command, redirection, status):
    script = f'"$0" -m controller {command} --slots 2 --out "$1" {redirection}'
    words = ["sh", "-c", script, sys.executable, tmp_path]
    done = subprocess.run(words, cwd=ROOT, capture_output=True, text=True)
    assert done.returncode == status
    assert "Traceback" not in done.stderr
    assert ("standard output: cannot write to it (No space" in done.stderr) is bool(status)
    assert len(json.loads((tmp_path / "result.json").read_text())["slots"]) == 2
