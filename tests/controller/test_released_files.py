"""What a released version saved opens whole in this one. See tests/samples/README.md."""

import json
import shutil

import pytest

from controller import api
from controller.comparison.folder import ComparisonFolder
from controller.comparison.manifest import MANIFEST_FILE, read_manifest
from controller.reporting.figures.catalogue import figure_specs
from controller.results.reading import read_result
from tests.builders import SAMPLES
from tests.in_process import ctl

DEPLOYED = SAMPLES / "result-v1-deployed.json"
SIMULATED = SAMPLES / "result-v1-simulated.json"
COMPARISON = SAMPLES / "comparison-v1"
PATTERNS = SAMPLES / "result-v1-patterns.json"
SWEEP = SAMPLES / "comparison-v1-sweep"
RUNS = [COMPARISON / "runs" / f"migh-seed{seed}" / "result.json" for seed in (1, 2)]


def values_by_path(data, path=()):
    """Every value in JSON data that has no parts, by the keys and indices that lead to it."""
    if not data or not isinstance(data, dict | list):
        return {path: data}
    parts = data.items() if isinstance(data, dict) else enumerate(data)
    return {at: v for key, part in parts for at, v in values_by_path(part, (*path, key)).items()}


def assert_nothing_lost(file, written):
    """A later release may add keys, but must keep each saved key with its value."""
    saved, again = (values_by_path(json.loads(text)) for text in (file.read_text(), written))
    assert {path: again.get(path, "LOST") for path in saved} == saved


@pytest.fixture
def comparison(tmp_path, monkeypatch):
    """A copy of the sample. Drawing every figure takes seconds, so only one is drawn."""
    drawn = "controller.reporting.figures.drawing.figure_specs"
    monkeypatch.setattr(drawn, lambda data: figure_specs(data)[:1])
    return shutil.copytree(COMPARISON, tmp_path / "comparison")


@pytest.mark.parametrize(
    "file",
    [DEPLOYED, SIMULATED, PATTERNS, *RUNS, *sorted(SWEEP.glob("runs/*/result.json"))],
    ids=lambda file: str(file.relative_to(SAMPLES)),
)
def test_a_result_opens_whole_and_verifies(file):
    assert_nothing_lost(file, read_result(file).to_json())
    done = ctl("verify", file)
    assert (done.returncode, done.stderr) == (0, "")


def test_a_deployed_result_gives_a_report_with_its_measurements(tmp_path):
    shutil.copy(DEPLOYED, tmp_path / "result.json")
    done = ctl("report", tmp_path)
    assert (done.returncode, done.stderr) == (0, "")
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "Budgets met" in page
    assert "the link core - cloud is down" in page
    assert "measured outage of 1 user: median 28.1 ms" in page
    assert "2 stages moved with 1.0 Mbit of state, interrupted for 10.2 to 10.3 ms" in page
    assert "expected ms" not in page
    assert "badge untrusted" not in page


def test_a_simulated_result_gives_a_report_with_its_delays(tmp_path):
    shutil.copy(SIMULATED, tmp_path / "result.json")
    done = ctl("report", tmp_path)
    assert (done.returncode, done.stderr) == (0, "")
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "simulated p95 is within budget in 2 slots" in page


def test_the_same_scenario_gives_the_saved_plans_and_simulated_delays():
    saved, scenario = (
        read_result(PATTERNS),
        api.load_scenario(SAMPLES / "scenario-v1-patterns.yaml"),
    )
    again = api.simulate(scenario, algorithm="cloud-first", frames=200, aligned=True)
    assert again.scenario == saved.scenario
    for before, now in zip(saved.slots, again.slots, strict=True):
        assert now.instances == before.instances
        for a, b in zip(before.users, now.users, strict=True):
            assert dict(b.simulated) == pytest.approx(dict(a.simulated), rel=1e-9)
        outages_ms = [[each.outage_ms for each in s.simulation.outages] for s in (before, now)]
        assert outages_ms[1] == pytest.approx(outages_ms[0], abs=1e-9)


def test_a_sweep_opens_whole():
    assert_nothing_lost(SWEEP / MANIFEST_FILE, read_manifest(SWEEP).model_dump_json())
    compared = api.read_comparison(SWEEP)
    assert (len(compared.results), compared.failures) == (2, {})


def test_a_comparison_opens_whole():
    assert_nothing_lost(COMPARISON / MANIFEST_FILE, read_manifest(COMPARISON).model_dump_json())
    results = ComparisonFolder.read(COMPARISON).results(pytest.fail)
    assert list(results.values()) == [read_result(file) for file in RUNS]


def test_a_comparison_gives_a_report(comparison):
    done = ctl("report", comparison)
    assert (done.returncode, done.stderr) == (0, "")
    page = (comparison / "report.html").read_text(encoding="utf-8")
    assert "A comparison of 2 runs, 2 slots each" in page
    assert "data:image/png" in page


def test_a_comparison_resumes_without_running_anything_again(comparison, tmp_path):
    scenario = tmp_path / "scenario.yaml"
    scenario.write_text(json.dumps(json.loads(RUNS[0].read_text())["scenario"]))
    done = ctl("compare", scenario, "--algos", "migh", "--seeds", 2, "--out", comparison)
    assert done.returncode == 0, done.stderr
    assert "Planning 0 runs (2 already done)" in done.stderr
    for file in RUNS:
        assert (comparison / file.relative_to(COMPARISON)).read_bytes() == file.read_bytes()
    assert_nothing_lost(COMPARISON / MANIFEST_FILE, (comparison / MANIFEST_FILE).read_text())
    assert len(json.loads((comparison / "summary.json").read_text())["runs"]) == 2
