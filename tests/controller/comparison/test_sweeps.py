"""`ctl compare --set` and `--vary`."""

import html
import json
import re
import shlex

import pytest

from controller import api
from controller.comparison.analysis.summary import Comparison
from controller.comparison.folder import ComparisonFolder
from controller.comparison.grid_arguments import grid_arguments
from controller.comparison.jobs import Job, Variant, job_grid
from controller.reporting.figures.catalogue import figure_specs
from controller.results.metrics import MetricKey
from tests.builders import line_scenario, user
from tests.controller.comparison.scripted_runs import figure, moving, staying
from tests.controller.comparison.test_compare import contents
from tests.controller.comparison.test_delay_models import rows_of
from tests.controller.comparison.test_simulated_runs import compare
from tests.in_process import ctl
from tests.live import write_scenario

pytestmark = pytest.mark.slow


BUDGET, SLOTS = "services.ima.budget_ms", "workload.slots"
# It notes its parameter, and how many slots its process has planned.
NOTING = """
import sys
from controller.placement.migh import planner
def place(network, demand, previous, tag, size=0):
    sys.planned = getattr(sys, "planned", 0) + 1
    with open("notes", "a") as notes:
        print(repr(tag), size, sys.planned, file=notes)
    return planner.place(network, demand, previous)
"""


def saved(out):
    return Comparison(ComparisonFolder.read(out).results(pytest.fail))


def test_a_grid_runs_each_scenario_then_resumes_extends_and_refuses(tmp_path):
    source, out = write_scenario(tmp_path, line_scenario(user("a"))), tmp_path / "out"
    common = source, "--seeds", 2, "--jobs", 1, "--out", out, "--set", "state_fraction=0.2"
    grid = "--vary", f"{BUDGET}=30,0.5", "--vary", f"{SLOTS}=1,2"
    status, stdout, stderr = compare(tmp_path, *common, *grid)
    assert status == 0, stderr
    assert "2 seeds, 1 to 2 slots" in stdout
    for job, result in saved(out).runs.items():
        values = {path: json.loads(text) for path, text in job.variant.values}
        scenario = api.load_scenario(source, values={"state_fraction": 0.2, **values})
        assert result.scenario == scenario
        alone = api.plan(scenario, seed=job.seed)
        assert [slot.users for slot in result.slots] == [slot.users for slot in alone.slots]
    assert (out / "data.csv").read_text().startswith(f"algorithm,{BUDGET},{SLOTS},seed,")
    rows = (row for row in rows_of(out / "summary.csv") if row["metric"] == "admission")
    assert [(row[BUDGET], row[SLOTS], row["mean"]) for row in rows] == [
        ("30", "1", "1.0"),
        ("30", "2", "1.0"),
        ("0.5", "1", "0.0"),
        ("0.5", "2", "0.0"),
    ]
    axes = figure(saved(out), "cost_and_moves").axes
    assert axes[5].get_title("left") == f"(f) admission\n{SLOTS}=2"
    assert axes[5].lines[0].get_xydata().tolist() == [[0.5, 0], [30, 1]]

    assert stderr.count("no user can be served") == 1
    resume = shlex.split(stderr.split("resume with:\n")[1].splitlines()[0])[2:]
    assert "Planning 0 runs (8 already done)" in compare(tmp_path, *resume)[2]
    _, _, stderr = compare(tmp_path, *common, "--vary", f"{BUDGET}=30,40", "--vary", f"{SLOTS}=1,2")
    assert "Planning 4 runs (4 already done)" in stderr
    assert f"--vary {BUDGET}=30,0.5,40 --vary {SLOTS}=1,2" in (out / "report.html").read_text()

    before = contents(out)
    for other, message in (
        (common, f"--vary is {BUDGET} and {SLOTS} there, not unset"),
        ((*common[:-2], *grid), "state_fraction is 0.2 there"),
    ):
        refused = ctl("compare", *other, "--algos", "migh")
        assert (refused.returncode, contents(out)) == (2, before)
        assert message in " ".join(refused.stderr.split())


def test_text_values_of_a_parameter_reach_an_own_algorithm_and_stay_text(tmp_path):
    (tmp_path / "mine.py").write_text(NOTING)
    source, out = write_scenario(tmp_path, line_scenario(user("a"))), tmp_path / "out"
    texts = ["=1+1", "../<b>$x_$", '"a,b"', "-5"]
    arguments = "--algos", "mine.py:place,migh", "--seeds", 1, "--jobs", 1, "--out", out
    params = "--vary", f"params.tag={','.join(texts)}", "--set", "params.size=3"
    status, _, stderr = compare(tmp_path, source, *arguments, *params)
    assert status == 0, stderr
    assert "Built in, and so run without params.size, params.tag: migh." in stderr
    notes = (tmp_path / "notes").read_text().splitlines()
    assert notes == ["'=1+1' 3 1", "'../<b>$x_$' 3 1", "'a,b' 3 1", "-5 3 1"]
    folders = [folder.name for folder in (out / "runs").iterdir()]
    assert [bool(re.fullmatch(r"\w[\w-]+", name)) for name in folders] == [True] * 8
    assert {row["params.tag"] for row in rows_of(out / "data.csv")} == {"'=1+1", *texts[1:]}
    page = (out / "report.html").read_text()
    assert "<b>$x" not in page
    assert "--set params.size=3" in html.unescape(page)
    (cost,) = figure(saved(out), "cost").axes
    assert [label.get_text().replace("\n", "") for label in cost.get_xticklabels()] == texts
    refused = compare(tmp_path, source, *arguments, *params[:2])
    assert "params.size is 3 there, not unset" in refused[2]


def test_a_sweep_combines_with_both_delay_models(tmp_path):
    source = write_scenario(tmp_path, line_scenario(user("a")))
    arguments = "--seeds", 1, "--delay-model", "formula,simulated", "--frames", 100, "--out", "out"
    status, stdout, stderr = compare(tmp_path, source, *arguments, "--vary", f"{BUDGET}=30,40")
    assert status == 0, stderr
    assert "budget 30" not in stdout
    data = saved(tmp_path / "out")
    assert data.columns == ("algorithm", "delay_model", BUDGET)
    tails = figure(data, "simulated_tails")
    assert [t.get_text() for t in tails.legends[0].texts] == ["MigH, formula", "MigH, simulated"]
    assert [line.get_xydata().tolist() for line in tails.axes[1].lines] == [[[30, 1], [40, 1]]] * 2
    assert [len(axes.containers) for axes in figure(data, "cost_against_on_time").axes] == [2] * 4


def test_a_band_is_the_interval_over_seeds():
    runs = {
        Job("script", seed, Variant(values=(("x", text),))): run(seed=seed)
        for text in ("1", "2")
        for seed, run in enumerate((moving, staying), 1)
    }
    data = Comparison(runs)
    value = data.overall("script, 1", MetricKey("moved_users"))
    (band,) = figure(data, "cost_and_moves").axes[1].collections
    assert set(band.get_paths()[0].vertices[:, 1]) == {value.low, value.high}


def test_a_figure_says_when_it_leaves_combinations_out():
    run = staying()
    variants = (Variant(values=(("x", "1"), ("y", str(y)))) for y in range(13))
    first = figure_specs(Comparison({Job("script", 1, each): run for each in variants}))[0]
    assert first.notes == ("Only 12 of 13 combinations fit here; summary.csv has all.",)


def test_points_that_are_no_full_grid_take_a_command_each():
    variants = [Variant(values=(("x", text), ("y", text))) for text in "12"]
    commands = grid_arguments(job_grid(["a"], 1, variants))
    assert [" ".join(words[4:]) for words in commands] == [
        "--vary x=1 --vary y=1",
        "--vary x=2 --vary y=2",
    ]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("--vary links.backhaul.delay_ms=1,-2", "with links.backhaul.delay_ms=-2"),
        ("--vary links.backhaul.delay=1,2", "delay_ms"),
        ("--vary frame_ms", "is not PATH=VALUE"),
        ("--vary frame_ms=1,,2", "is not a list of values"),
        ("--vary frame_ms=10,10.0", "the value 10.0 is given twice"),
        ("--vary frame_ms=10 --vary frame_ms=20", "frame_ms is given twice"),
        ("--vary frame_ms=10,20 --set frame_ms=5", "frame_ms is also in --set"),
        ("--vary frame_ms=10,20 --seeds 501", "the grid has 1,002 runs"),
        ("--vary params.weight=1,2", "built-in algorithms take no parameters"),
    ],
)
def test_a_bad_sweep_is_refused_before_anything_is_written(tmp_path, arguments, message):
    done = ctl("compare", "--algos", "migh", *arguments.split(), "--out", tmp_path / "out")
    assert (done.returncode, list(tmp_path.iterdir())) == (2, [])
    assert message in " ".join(done.stderr.split())


@pytest.mark.emulated
def test_each_value_is_measured_on_its_own_network(tmp_path):
    source = write_scenario(tmp_path, line_scenario(user("a"), cores=(0, 0, 4)))
    arguments = "--seeds", 1, "--emulate", "--frames", 5, "--out", "out"
    status, _, stderr = compare(
        tmp_path, source, *arguments, "--vary", "links.core:cloud.delay_ms=1,4"
    )
    assert status in (0, 3), stderr
    near, far = (run.slots[0].users[0].measured.p50_ms for run in saved(tmp_path / "out").results)
    assert far - near == pytest.approx(6, abs=2)
