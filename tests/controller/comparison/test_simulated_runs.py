"""`ctl compare --simulate`, and the tails of simulated and measured runs."""

import json
import shlex
import shutil

import pytest

from controller import api
from controller.comparison.analysis.summary import Comparison
from controller.comparison.jobs import Job, RunTask
from controller.reporting.summary_tables import summary_tables
from controller.results.metrics import MetricKey
from controller.results.reading import read_result
from controller.results.records import Result
from controller.settings import BackendSettings
from tests.builders import SAMPLES, line_scenario, user
from tests.controller.comparison.faulty_compare import comparing
from tests.controller.comparison.scripted_runs import figure, measured, moving, staying
from tests.controller.comparison.test_compare import contents
from tests.in_process import ctl
from tests.live import write_scenario

pytestmark = pytest.mark.slow


def compare(folder, *arguments, figures=""):
    with comparing(folder, "--algos", "migh", *arguments, figures=figures) as process:
        stdout, stderr = process.communicate(timeout=120)
    return process.returncode, stdout, stderr


def test_it_extends_a_released_comparison_resumes_and_refuses_other_frames(tmp_path):
    out = shutil.copytree(SAMPLES / "comparison-v1", tmp_path / "out")
    source = write_scenario(tmp_path, read_result(out / "runs/migh-seed1").scenario)
    arguments = source, "--seeds", 2, "--out", out, "--simulate"
    status, stdout, stderr = compare(tmp_path, *arguments, "--frames", 50)
    assert status == 0, stderr
    assert "Planning 0 runs (2 already done)\nSimulating 2 runs\n" in stderr
    assert "simulated p99" in stdout
    assert "Too few frames for a p99" in stdout
    for text in stdout, *((out / name).read_text() for name in ("data.csv", "summary.json")):
        assert "measured" not in text.lower()
    runs = [read_result(out / f"runs/migh-seed{seed}") for seed in (1, 2)]
    name = runs[0].slots[0].users[0].service
    p99s_ms = [slot.simulation.services[name].p99_ms for run in runs for slot in run.slots]
    rows = json.loads((out / "summary.json").read_text())["summary"]
    (row,) = (r for r in rows if (r["metric"], r["group"]) == ("simulated_p99_ms", name))
    assert row["mean"] == pytest.approx(sum(p99s_ms) / 4)

    before = contents(out)
    refused = ctl("compare", *arguments, "--algos", "migh", "--seeds", 3)
    assert refused.returncode == 2
    assert "--frames of --simulate is 50 there, not 1000" in refused.stderr
    assert contents(out) == before

    resume = shlex.split(stderr.splitlines()[1])[2:]
    status, _, stderr = compare(tmp_path, *resume, "--seeds", 3, figures="simulated_tails")
    assert status == 0, stderr
    assert "Simulating 1 run (2 already done)" in stderr
    assert (out / "figures/simulated_tails.pdf").exists()
    page = (out / "report.html").read_text()
    assert "Every simulated run met its budgets" in page
    assert "--simulate --frames 50" in page


def test_frames_need_something_that_sends_them(tmp_path):
    done = ctl("compare", "--frames", 100, "--out", tmp_path / "out")
    assert (done.returncode, list(tmp_path.iterdir())) == (2, [])
    assert "Add --simulate or --emulate" in done.stderr


def test_simulating_a_measured_run_keeps_its_measurements():
    deployed = read_result(SAMPLES / "result-v1-deployed.json")
    both = RunTask(
        Job("migh", deployed.seed), deployed.scenario, settings=BackendSettings(30), saved=deployed
    ).run(lambda _: None)
    assert BackendSettings.of(both) == BackendSettings(simulated_frames=30, measured_frames=20)
    simulated = api.simulate(deployed, frames=30)
    for key, user_key, part in (
        ("emulation", "measured", deployed),
        ("simulation", "simulated", simulated),
    ):
        for slot, alone in zip(both.slots, part.slots, strict=True):
            assert getattr(slot, key) == getattr(alone, key)
            assert [getattr(u, user_key) for u in slot.users] == [
                getattr(u, user_key) for u in alone.users
            ]


@pytest.mark.parametrize(
    ("source", "key"), [("simulated", "simulation"), ("measured", "emulation")]
)
def test_shares_are_weighted_by_frames_and_by_users(source, key):
    data = measured(api.simulate(moving(), frames=5), *[(True, 9)] * 3).model_dump()
    for slot, frames, share in zip(data["slots"], (100, 100, 200), (0, 1, 1), strict=True):
        slot[key]["services"]["ima"] |= {"frames": frames, "on_time": share, "p99_ms": 30}
        slot[key]["services"]["ima"]["satisfied_share"] = share
    comparison = Comparison([Result.model_validate(data)])
    figures = "on_time", "satisfied_share", "p99_ms"
    means = [comparison.overall("script", MetricKey(f"{source}_{f}", "ima")).mean for f in figures]
    assert means == [0.75, 0.8, 30]
    rows = [
        row for _, header, (row,) in summary_tables(comparison, "±") if f"{source} p99" in header
    ]
    assert [row[-3:] for row in rows] == [["30.0", "75.0", "80.0"]]
    p99, on_time, _ = figure(comparison, f"{source}_tails").axes
    assert p99.get_ylabel() == f"{source.capitalize()} p99 (ms)"
    assert list(on_time.lines[0].get_ydata()) == [0, 1, 1]


def test_the_summary_warns_of_runs_without_a_simulation_and_of_overload():
    data = api.simulate(staying(), frames=100).model_dump()
    data["slots"][2]["simulation"]["overloaded"] = [{"queue": "i0", "load": 1.2}]
    assert Comparison([Result.model_validate(data), staying(seed=2)]).caveats() == [
        "Only 1 of 2 runs are simulated.",
        "In 1 of 3 simulated slots a queue grows without end, so their delays rise with --frames.",
    ]


@pytest.mark.emulated
@pytest.mark.untimed
def test_simulate_with_emulate_gives_both(tmp_path):
    source = write_scenario(tmp_path, line_scenario(user("a"), cores=(0, 0, 4)))
    arguments = source, "--seeds", 1, "--out", "out", "--simulate", "--emulate", "--frames", 12
    status, stdout, stderr = compare(tmp_path, *arguments)
    assert status == 0, stderr
    ((each,),) = (slot.users for slot in read_result(tmp_path / "out/runs/migh-seed1").slots)
    assert each.simulated.frames == each.measured.frames == 12
    assert "simulated p99" in stdout
    assert "measured p99" in stdout
