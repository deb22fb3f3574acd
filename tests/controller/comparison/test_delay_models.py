"""`ctl compare --delay-model`."""

import csv
import json
import shlex
import shutil

import pytest

from controller.comparison.analysis.summary import Comparison
from controller.comparison.folder import ComparisonFolder
from controller.comparison.grid_arguments import grid_arguments
from controller.comparison.jobs import Variant, job_grid
from controller.results.metrics import MetricKey
from controller.results.reading import read_result
from controller.settings import FORMULA, DelayModel
from tests.builders import SAMPLES
from tests.controller.comparison.scripted_runs import figure
from tests.controller.comparison.test_compare import contents
from tests.controller.comparison.test_simulated_runs import compare
from tests.in_process import ctl
from tests.live import write_scenario

pytestmark = pytest.mark.slow


def rows_of(file):
    return list(csv.DictReader(file.read_text().splitlines()))


def test_the_simulated_model_joins_a_released_comparison(tmp_path):
    out = shutil.copytree(SAMPLES / "comparison-v1", tmp_path / "out")
    source = write_scenario(tmp_path, read_result(out / "runs/migh-seed1").scenario)
    arguments = source, "--seeds", 2, "--out", out
    assert compare(tmp_path, *arguments)[0] == 0
    assert (out / "data.csv").read_text().startswith("algorithm,seed,slot,")
    assert "variant" not in (out / "comparison.json").read_text()

    both = "--delay-model", "formula", "--delay-model", "Simulated", "--on-time", 0.95
    status, stdout, stderr = compare(tmp_path, *arguments, *both, "--frames", 100)
    assert status == 0, stderr
    assert "Planning 2 runs (2 already done)" in stderr
    assert "migh, formula" in stdout
    assert "migh, simulated" in stdout
    assert read_result(out / "runs/migh-simulated-seed2").options["on_time"] == 0.95
    for name in "data.csv", "summary.csv", "curves.csv":
        rows = rows_of(out / name)
        series = {(row["algorithm"], row["delay_model"]) for row in rows}
        assert series == {("migh", "formula"), ("migh", "simulated")}
        assert {row["delay_model"] for row in rows if row["metric"] == "optimal"} == {"formula"}
    assert json.loads((out / "summary.json").read_text())["options"]["on_time"] == 0.95
    assert "--delay-model formula,simulated --on-time 0.95" in (out / "report.html").read_text()

    data = Comparison(ComparisonFolder.read(out).results(pytest.fail))
    on_time, _ = figure(data, "cost_against_on_time").axes
    assert [tuple(points[0].get_xydata()[0]) for points in on_time.containers] == [
        (data.pooled(name, "simulated_on_time").mean, data.overall(name, MetricKey("cost")).mean)
        for name in ("migh, formula", "migh, simulated")
    ]

    resume = shlex.split(stderr.splitlines()[1])[2:]
    assert "Planning 0 runs (4 already done)" in compare(tmp_path, *resume)[2]
    before = contents(out)
    refused = ctl("compare", *resume, "--on-time", 0.9)
    assert (refused.returncode, contents(out)) == (2, before)
    assert "--on-time is 0.95 there, not 0.9" in refused.stderr


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--delay-model", "formula,simulate"], "Did you mean 'simulated'?"),
        (["--on-time", 0.9], "the formula knows no share"),
        (["--delay-model", "formula,simulated", "--on-time", 2], "out of range"),
    ],
)
def test_bad_options_are_refused_before_anything_is_written(tmp_path, arguments, message):
    done = ctl("compare", *arguments, "--out", tmp_path / "out")
    assert (done.returncode, list(tmp_path.iterdir())) == (2, [])
    assert message in done.stderr


def test_an_extended_comparison_takes_a_command_for_each_grid():
    both = Variant(FORMULA), Variant(DelayModel("simulated"))
    jobs = job_grid(["a", "b"], 2, both) + job_grid(["c"], 2)
    assert list(map(" ".join, grid_arguments(jobs))) == [
        "--algos a,b --seeds 2 --delay-model formula,simulated",
        "--algos c --seeds 2",
    ]
