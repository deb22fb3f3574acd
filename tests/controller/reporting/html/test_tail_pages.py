"""The report of simulated runs, and its tails, as Chromium shows them."""

import math

import pytest
from playwright.sync_api import expect

from controller.reporting.html.reproduce import run_recipe
from controller.reporting.html.run import write_run_report
from controller.reporting.html.slot_explorer import cdf_points
from controller.results.reading import read_result
from controller.results.recording import record_run
from controller.results.records import ServiceRecord
from controller.simulation.backend import SimulatorBackend
from tests.builders import SAMPLES, line_scenario, planned, planned_result, service, user
from tests.controller.reporting.tail_runs import delays, tail_run
from topologies.scenario.loader import load_scenario

pytestmark = pytest.mark.slow


GOOD, SLOW = (delays(), delays()), (delays(25, 0.5, frames=20), delays(frames=20))
MOVE = {"user": "a", "stage": 0, "from": "cloud", "to": "core", "state_mbit": 1.5}
CHANGES = {
    "migrations": [MOVE | {"interruption_ms": 6.1}],
    "outages": [{"user": "b", "outage_ms": 30}],
}
EVENTS = [{"slot": 1, "link": ["core", "cloud"], "state": "down"}]


def cells(page, rows):
    return [row.locator("td").all_inner_texts() for row in page.locator(rows).all()]


def test_a_simulated_run_is_never_called_measured(tmp_path, visit):
    write_run_report(tail_run(SLOW, simulation=CHANGES, events=EVENTS), tmp_path)
    page = visit(tmp_path, 360)
    page.locator("#users summary").click()
    expect(page.locator("#users tbody tr").nth(1)).to_contain_text("25.00 over budget26.0050.00%")
    expect(page.locator("#slot-state")).to_have_text("simulated")
    expect(page.locator("#map .user.over")).to_have_count(1)
    expect(page.locator("#verdict")).to_contain_text("--frames 100")
    expect(page.locator("#few-frames")).to_be_visible()
    assert cells(page, "#failures tbody tr") == [["1", "b", "30.0"]]
    assert cells(page, "#migrations tbody tr") == [["1", "a", "cloud", "core", "0", "1.5", "6.1"]]
    text = page.locator("main").inner_text().lower()
    for word in "measur", "trust", "dilation", "host", "kernel", "planned only":
        assert word not in text
    expect(page.locator(".measured, .measured-minor")).to_have_count(0)


@pytest.mark.parametrize("trusted", [True, False])
def test_formula_simulated_and_measured_stand_together(tmp_path, visit, trusted):
    result = tail_run(GOOD, SLOW, trusted=trusted)
    write_run_report(result, tmp_path)
    page = visit(tmp_path)
    formula = f"{result.slots[0].users[0].model_ms:.2f}"
    simulated, measured = cells(page, "#tails tbody tr")[-2:]
    assert simulated[:9] == ["ima", "2", "1", "20", formula, "simulated", "9.00", "10.00", "11.00"]
    assert measured[5] == ("measured" if trusted else "measured, untrusted")
    assert measured[6:] == ["24.00", "25.00", "26.00*", "0.50", "50.00%", "50.00%", "0%"]
    page.locator("#users summary").click()
    expect(page.locator("#users tbody tr")).to_have_count(3)
    slowest = cells(page, "#users tbody tr")[1]
    remark = "25.00 over budget" if trusted else "25.00 untrusted"
    assert slowest[5:10] == [formula, "9.00", "10.00", "11.00", "100%"]
    assert slowest[10:] == ["24.00", remark, "26.00", "50.00%", "0"]
    assert len(slowest) == page.locator("#users th").count()

    expect(page.locator("#cdfs figcaption")).to_have_text(["ima ms"])
    expect(page.locator("#cdfs .faint")).to_have_count(int(not trusted))
    budget, left, right = (
        page.locator(f"#cdfs {part}").evaluate("e => e.getBBox().x + e.getBBox().width / 2")
        for part in ("line.limit", ".simulated circle", ".measured circle")
    )
    assert (budget - left) / (right - left) == pytest.approx((20 - 12) / (27 - 12), abs=0.01)


def test_a_cdf_ends_where_its_frames_do():
    percentiles = {"0": 1, "50": 2, "90": 3, "99": 4, "100": 5, "other": 6}
    pooled = ServiceRecord(**delays(frames=25) | {"lost": 5}, percentiles_ms=percentiles)
    assert cdf_points(pooled) == [(1, 0), (2, 0.301), (3, 1), (5, round(math.log10(20), 3))]


def test_a_file_without_tails_has_no_cdf(tmp_path, visit):
    write_run_report(read_result(SAMPLES / "result-v1-deployed.json"), tmp_path)
    page = visit(tmp_path)
    expect(page.locator("#tails h2")).to_have_text(["This slot by service"])
    expect(page.locator("#tails tbody")).to_contain_text("measured")


@pytest.mark.parametrize(("frames", "embedded"), [(1000, True), (50_000, False)])
def test_traffic_is_shown_and_a_long_trace_is_left_out(tmp_path, visit, frames, embedded):
    trace = {
        "times_ms": range(0, 10 * frames, 10),
        "bytes": [6250] * frames,
        "loop_ms": 10 * frames,
    }
    camera = service() | {"traffic": {"pattern": "trace", "file": "<b>.csv", "frames": trace}}
    camera["chain"][0]["output_ratio"] = 0.25
    game = service() | {"frame_ms": 16.7, "traffic": {"pattern": "xr", "jitter_ms": 1}}
    scenario = line_scenario(user("a", "camera"), services={"camera": camera, "game": game})
    size = write_run_report(planned_result(scenario), tmp_path).stat().st_size
    page = visit(tmp_path)
    traffic = f"trace, file <b>.csv: {frames:,} frames in {10 * frames} ms, at 5 Mbit/s"
    times = "\N{MULTIPLICATION SIGN}"
    assert cells(page, "#services tbody tr") == [
        ["camera", traffic, f"f0 {times}0.25", "10", "5", "1.25", "100"],
        ["game", "xr, jitter_ms 1.0", f"f0 {times}1", "16.7", "5", "5", "100"],
    ]
    assert size < 100_000
    assert ("needs that file" in page.locator("#repeat").inner_text()) != embedded
    if embedded:
        (tmp_path / "saved.yaml").write_text(page.locator("#repeat details pre").text_content())
        assert load_scenario(tmp_path / "saved.yaml").services == scenario.services


def test_the_commands_repeat_each_step_with_its_own_frames():
    def commands(*sources):
        options = {"time_limit_s": 5, "phases": "aligned", "simulated_frames": 500, "frames": 120}
        options["solver"] = "highs"
        result = tail_run(*sources).model_copy(update={"options": options})
        return [command for _, command in run_recipe(result).commands]

    placing = "scenario.yaml --algo migh --seed 1 --slots 1 --time-limit 5 --solver highs"
    simulating, measuring = "--phases aligned --frames 500", "--phases aligned --frames 120"
    assert commands(GOOD) == [
        f"ctl simulate {placing} {simulating}",
        f"ctl simulate --plan result.json {simulating}",
        "ctl deploy --plan result.json --phases aligned",
    ]
    assert commands((), GOOD)[0] == f"ctl deploy {placing} {measuring}"
    assert commands(GOOD, GOOD)[:2] == [
        f"ctl simulate {placing} {simulating} --out runs/simulated",
        f"ctl deploy --plan runs/simulated/result.json {measuring}",
    ]


def test_the_slider_shows_each_slot_of_a_real_simulation(tmp_path, visit):
    services = {"ima": service() | {"traffic": "poisson"}}
    scenario = line_scenario(user("a", first_slot=2), slots=2, services=services)
    run = SimulatorBackend(1, frames=500)
    slots = [run.run_slot(outcome) for outcome in planned(scenario, 1)]
    write_run_report(record_run(scenario, "migh", 1, slots, {}), tmp_path)
    page = visit(tmp_path)
    expect(page.locator("#cdfs .readings")).to_have_text("simulated500 frames")
    assert cells(page, "#tails tbody tr")[0][8] == f"{slots[1].users[0].simulated.p99_ms:.2f}"
    page.locator("#slider").press("Home")
    expect(page.locator("#cdfs svg")).to_have_text("No frames in this slot.")
    assert cells(page, "#tails tbody tr") == [["ima", "0", "0", "100", *"-" * 9]]
