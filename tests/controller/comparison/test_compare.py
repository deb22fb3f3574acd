"""`ctl compare` as a real process."""

import csv
import json
import os
import shlex
import signal
import subprocess
import sys

import psutil
import pytest

from controller.comparison.execution.local import LocalExecutor
from controller.comparison.folder import open_comparison
from controller.comparison.jobs import Job, JobFailure, job_grid
from controller.comparison.manifest import Manifest
from controller.comparison.runner import run_jobs
from controller.placement.algorithm import SolverOptions
from controller.reporting.terminal.comparison import JobProgress
from controller.reporting.terminal.console import make_console
from controller.results.reading import read_result
from controller.runs.verification import verify
from tests.builders import ROOT, gnb, line_scenario, planned_result, user
from tests.controller.comparison.faulty_compare import comparing, has_exited
from tests.in_process import ctl
from tests.live import eventually, write_scenario
from topologies.errors import InputError

pytestmark = pytest.mark.slow


SMALL = line_scenario(nodes={"gnb": gnb(cores=8)}, links=[], workload={"slots": 2})


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def manifest(seeds=1, scenario=SMALL):
    return Manifest(
        scenario=scenario, options=SolverOptions(), jobs=tuple(job_grid(["migh"], seeds))
    )


def test_it_stops_promptly_then_resumes_and_extends_with_the_printed_command(tmp_path):
    arguments = [write_scenario(tmp_path, SMALL), "--algos", "MigH", "--seeds", 2, "--jobs", 1]
    with comparing(tmp_path, *arguments, faults="none,hang") as process:
        eventually((tmp_path / "hanging").exists)
        # A worker starts its next job while the last one is still being saved.
        for name in ("result.json", "slots.csv", "users.csv"):
            eventually(lambda name=name: any(tmp_path.glob(f"runs/*/runs/migh-seed1/{name}")))
        (worker,) = psutil.Process(process.pid).children()
        process.send_signal(signal.SIGINT)
        _, stderr = process.communicate(timeout=30)
    assert (process.returncode, has_exited(worker)) == (130, True)
    assert "Traceback" not in stderr
    (out,) = (tmp_path / "runs").iterdir()
    kept = contents(out / "runs" / "migh-seed1")
    resume = shlex.split(stderr.splitlines()[1])[2:]

    with comparing(
        tmp_path, *resume, "--algos", "costm,migh", "--jobs", 2, figures="cost"
    ) as process:
        stdout, stderr = process.communicate(timeout=120)
    assert process.returncode == 0, stderr
    assert "Planning 3 runs (1 already done)" in stderr
    assert len(kept) == 3
    assert kept == contents(out / "runs" / "migh-seed1")
    assert max(map(len, stdout.splitlines())) <= 80
    assert "costm" in stdout
    runs = {folder.name: read_result(folder) for folder in (out / "runs").iterdir()}
    assert sorted(runs) == ["costm-seed1", "costm-seed2", "migh-seed1", "migh-seed2"]
    assert not any(map(verify, runs.values()))
    assert runs["migh-seed2"].slots[1].users == planned_result(SMALL, 2).slots[1].users
    rows = csv.DictReader((out / "summary.csv").read_text().splitlines())
    cost = next(row for row in rows if (row["algorithm"], row["metric"]) == ("migh", "cost"))
    costs = [slot.cost for seed in (1, 2) for slot in runs[f"migh-seed{seed}"].slots]
    assert float(cost["mean"]) == pytest.approx(sum(costs) / 4)
    assert (out / "figures" / "cost.png").read_bytes().startswith(b"\x89PNG")
    pdf = (out / "figures" / "cost.pdf").read_bytes()
    assert b"/FontFile2" in pdf
    assert b"/Type3" not in pdf

    script = [sys.executable, "-m", "benchmarks.findings", out]
    findings = subprocess.check_output(script, cwd=ROOT, text=True)
    assert findings.count("The paper:") == 6
    assert "| users at first use of the edge | 5.00 ±0.00 | 5.00 ±0.00 |" in findings

    before = contents(out)
    with comparing(tmp_path, *resume, "--time-limit", 3) as process:
        _, stderr = process.communicate(timeout=60)
    assert process.returncode == 2
    assert "time_limit_s is 10.0 there, not 3.0" in stderr
    assert contents(out) == before


def test_a_killed_comparison_takes_its_workers_along_and_frees_its_folder(tmp_path):
    arguments = [write_scenario(tmp_path, SMALL), "--algos", "migh", "--seeds", 1, "--out", "out"]
    with comparing(tmp_path, *arguments, faults="hang") as process:
        eventually((tmp_path / "hanging").exists)
        (worker,) = psutil.Process(process.pid).children()
        with (
            pytest.raises(InputError, match="another comparison is running"),
            open_comparison(tmp_path / "out", manifest(), (), force=True),
        ):
            pass
        process.kill()
        eventually(lambda: has_exited(worker), timeout_s=30)
    with open_comparison(tmp_path / "out", manifest(2), (), force=False) as folder:
        assert folder.manifest.jobs == (Job("migh", 1), Job("migh", 2))


def test_failed_jobs_are_reported_and_lose_no_other(tmp_path):
    arguments = [write_scenario(tmp_path, SMALL), "--algos", "migh", "--seeds", 4, "--out", "out"]
    with comparing(tmp_path, *arguments, "--json", faults="killed,bug,broken,none") as process:
        stdout, stderr = process.communicate(timeout=120)
    assert process.returncode == 3
    assert stdout == (tmp_path / "out" / "summary.json").read_text()
    summary = json.loads(stdout)
    kinds = {failure["seed"]: failure["kind"] for failure in summary["failures"]}
    assert kinds == {1: "machine", 2: "crash", 3: "broken plan"}
    assert [run["folder"] for run in summary["runs"]] == ["runs/migh-seed4"]
    assert {row["ci95_low"] for row in summary["summary"]} == {None}
    assert "Error: migh, seed 2: KeyError" in stderr
    assert "Traceback" not in stderr
    assert "Traceback" in (tmp_path / "out/runs/migh-seed2/failure.txt").read_text()


def test_a_broken_plan_is_a_verdict(tmp_path):
    with comparing(tmp_path, "--algos", "migh", "--seeds", 1, faults="broken") as process:
        _, stderr = process.communicate(timeout=60)
    assert process.returncode == 1
    assert "the plan breaks the model" in stderr


def test_an_unknown_algorithm_is_refused_before_anything_is_written(tmp_path):
    done = ctl("compare", "--algos", "migh,cost", "--out", tmp_path / "out")
    assert done.returncode == 2
    assert "--algos: unknown algorithm 'cost'. Did you mean 'costm'?" in done.stderr
    assert not (tmp_path / "out").exists()


def test_a_damaged_run_is_planned_again(tmp_path, capsys):
    job = Job("migh", 1)
    with open_comparison(tmp_path, manifest(), (), force=False) as folder:
        folder.save(job, JobFailure("crash", "earlier"))
        (folder.run_folder(job) / "result.json").write_text("{")
        progress = JobProgress(make_console(), 2)
        outcomes = run_jobs(folder, [job], LocalExecutor(1), progress)
    assert "counts as unfinished" in capsys.readouterr().out
    assert read_result(folder.run_folder(job)) == outcomes.results[job]
    assert not (folder.run_folder(job) / "failure.txt").exists()


def test_only_force_replaces_and_it_deletes_only_the_comparison(tmp_path):
    job, other = Job("migh", 2), manifest(scenario=SMALL.with_slots(3))
    with open_comparison(tmp_path, manifest(2), (), force=False) as folder:
        folder.save(job, planned_result(SMALL, 2))
    (tmp_path / "runs" / "notes.txt").write_text("mine")
    refusal = r"workload\.slots is 2 there, not 3"
    with (
        pytest.raises(InputError, match=refusal),
        open_comparison(tmp_path, other, (), force=False),
    ):
        pass
    assert folder.run_folder(job).exists()
    with open_comparison(tmp_path, other, (), force=True) as folder:
        assert folder.manifest == other
    assert os.listdir(tmp_path / "runs") == ["notes.txt"]


def test_the_folder_of_a_single_run_is_refused(tmp_path):
    (tmp_path / "result.json").write_text("{}")
    with (
        pytest.raises(InputError, match="no comparison to resume"),
        open_comparison(tmp_path, manifest(), (), force=False),
    ):
        pass


@pytest.mark.emulated
def test_emulate_adds_measurements_to_the_saved_plans(tmp_path):
    source = write_scenario(tmp_path, line_scenario(user("a"), cores=(0, 0, 4)))
    arguments = [source, "--algos", "migh", "--seeds", 1, "--emulate", "--out", tmp_path]
    with comparing(tmp_path, *arguments, figures="measured_delay") as process:
        _, stderr = process.communicate(timeout=120)
    assert process.returncode == 0, stderr
    result = read_result(tmp_path / "runs" / "migh-seed1")
    assert not verify(result)
    p50_ms = result.slots[0].emulation.services["ima"].p50_ms
    assert 12 < p50_ms < 20
    rows = json.loads((tmp_path / "summary.json").read_text())["summary"]
    assert [row["mean"] for row in rows if row["metric"] == "measured_p50_ms"] == [p50_ms]
    assert (tmp_path / "figures" / "measured_delay.pdf").exists()
