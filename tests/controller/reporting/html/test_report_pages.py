"""report.html, as `ctl` writes it and as Chromium shows it."""

import json
import shlex
import shutil
import signal
import subprocess
import sys
from urllib.parse import unquote

import pytest
from playwright.sync_api import expect

from controller.reporting.figures.catalogue import figure_specs
from controller.reporting.html.rebuild import rebuild_report
from controller.reporting.html.reproduce import run_recipe
from controller.results.reading import read_result
from controller.results.writing import write_result
from tests.builders import ROOT, gnb, line_scenario, link, planned_result, service, user
from tests.controller.results import checked_runs
from tests.in_process import ctl
from tests.live import deploying, write_scenario
from topologies.errors import InputError
from topologies.scenario.loader import load_scenario

pytestmark = pytest.mark.slow


BOLD, CLOSING, LONG = "<b>x", "</script><!--", "long" * 60
PHONE = 360


def measured(scenario, *slots):
    """A result file's data, with a (p95, trusted) made up for each slot."""
    data = json.loads(planned_result(scenario).to_json())
    for slot, (p95_ms, trusted) in zip(data["slots"], slots, strict=True):
        slot["emulation"] = {"dilation": 20, "cpu_limit": "paced", "trusted": trusted}
        for served in slot["users"]:
            delays = {"p50_ms": p95_ms - 1, "p95_ms": p95_ms, "max_ms": p95_ms}
            served["measured"] = {"frames": 20, "lost": 0, **delays}
    return data


def succeeding(*words):
    done = ctl(*words)
    assert done.returncode == 0, done.stderr
    return done.stdout


def report(folder, data):
    (folder / "result.json").write_text(json.dumps(data))
    notices = []
    rebuild_report(folder, notices.append)
    return notices


def test_the_slider_moves_through_the_slots_and_untrusted_ones_are_marked(tmp_path, visit):
    users = user("a"), user("b", x_m=500, first_slot=2), user("far", x_m=9e4, first_slot=3)
    data = measured(line_scenario(*users, slots=3), (13, True), (77, False), (25, True))
    move = {"user": "a", "stage": 0, "from": "cloud", "to": "core", "state_mbit": 1.5}
    retry = {"dilation": 7, "median_error": 0.1, "p95_error": 0.6, "lost": 0, "distrust": "slow"}
    data["slots"][1]["emulation"] |= {
        "distrust": "too busy",
        "retries": [retry],
        "migrations": [move | {"interruption_ms": 6.1}],
    }
    assert report(tmp_path, data) == []
    page = visit(tmp_path)
    verdict = page.locator("#verdict .statement")
    expect(verdict).to_contain_text(["Budgets missed", "Not trusted: 1 of 3", "1 user rejected"])
    expect(page.locator("#map .user.over")).to_have_count(2)
    page.locator("#map .rejected").hover()
    expect(page.locator("#pointed")).to_contain_text(data["slots"][2]["rejected"][0]["reason"])

    page.locator("#users summary").click()
    page.locator("#slider").press("ArrowLeft")
    expect(page.locator("#distrust")).to_have_text("This slot is untrusted: too busy")
    expect(page.locator("#map .over, #map .rejected")).to_have_count(0)
    expect(page.locator("#delay .readings b").nth(1)).to_have_text("77 untrusted")
    expect(page.locator("#delay .hollow")).to_have_count(2)
    expect(page.locator("#users tbody tr")).to_contain_text(["77.00 untrusted"] * 2)
    expect(page.locator("#migrations tbody tr")).to_contain_text(["2 untrusted"])
    expect(page.locator("#fidelity .retry")).to_contain_text("60.00%")

    page.locator("#slider").press("Home")
    expect(page.locator("#map .user")).to_have_count(1)
    expect(page.locator("#placement .bar i")).to_have_count(len(data["slots"][0]["instances"]))
    expect(page.locator("#delay .readings b").nth(1)).to_have_text("13")
    expect(page.locator("#distrust")).to_be_hidden()


def test_interruptions_and_outages_stand_beside_the_expected_ones(tmp_path, visit):
    figures = ("a", 10.2, 10, True), (BOLD, 31, 10, False), ("c", None, 10, False)
    figures += (("d", None, None, True),)
    emulation = {
        "migrations": [checked_runs.migration(*each) for each in figures],
        "outages": [checked_runs.outage(*each) for each in figures],
        "host": checked_runs.host(skipped=1),
        "retries": [
            checked_runs.retry(checked_runs.host("stalled", 0.1, 41, 6)) | {"abandoned": True}
        ],
    }
    write_result(checked_runs.failing_run(emulation, users=("a", BOLD, "c", "d")), tmp_path)
    rebuild_report(tmp_path, pytest.fail)
    page = visit(tmp_path, PHONE)

    def column(section, number):
        return page.locator(f"#{section} tbody td:nth-child({number})")

    none, away = "\N{EN DASH}", "not back in this slot"
    expect(column("migrations", 7)).to_have_text(
        ["10.2", "31.0 untrusted", "state lost untrusted", "state lost"]
    )
    expect(column("migrations", 8)).to_have_text(["10.0", "10.0", "10.0", none])
    expect(column("failures", 3)).to_have_text(
        ["10.2", "31.0 untrusted", f"{away} untrusted", away]
    )
    expect(column("failures", 4)).to_have_text(["10.0", "10.0", "10.0", away])
    expect(page.locator("#migrations .warning")).to_contain_text(f"{BOLD}, stage 0: measured 31.0")
    expect(page.locator("#verdict")).to_contain_text("The host stalled in 1 of 1 slot")
    expect(page.locator("#fidelity .retry")).to_contain_text("stopped early")
    expect(column("fidelity", 8)).to_have_text(["stalled", "quiet"])
    expect(column("fidelity", 9)).to_have_text(["6", "1"])


def test_odd_names_stay_text_and_fit_a_phone(tmp_path, visit):
    scenario = line_scenario(
        user(CLOSING, BOLD),
        user(LONG, LONG, x_m=9e4),
        name=f"</title>{BOLD}{LONG}",
        nodes={CLOSING: gnb(), "__proto__": gnb(5000), LONG: gnb(-5000)},
        links=[link(CLOSING, "__proto__"), link(CLOSING, LONG)],
        services={BOLD: service(), LONG: service()},
    )
    report(tmp_path, measured(scenario, (5, True)))
    page = visit(tmp_path, PHONE)
    page.locator("#users summary").click()
    expect(page.locator("#users tbody td:first-child")).to_have_text([LONG, CLOSING])
    expect(page.locator("#delay figcaption")).to_have_text(f"{BOLD} ms")
    expect(page.locator("#placement .name")).to_have_text([CLOSING, "__proto__", LONG])
    assert page.title().startswith(scenario.name)
    assert page.locator("b:not(.readings b)").count() == 0
    assert page.evaluate("document.documentElement.scrollWidth") <= PHONE


def test_a_large_planned_run_shows_nothing_as_measured(tmp_path, visit):
    sites = {f"g{n}": gnb(n % 12 * 500, n // 12 * 500, 8) for n in range(125)}
    scenario = line_scenario(
        nodes=sites | {"core": {"tier": "core", "cores": 400}},
        links=[link(name, "core") for name in sites],
        workload={"slots": 1, "arrivals_per_slot": 1000, "area_m": [5500, 5000]},
    )
    write_result(planned_result(scenario), tmp_path)
    rebuild_report(tmp_path, pytest.fail)
    page = visit(tmp_path, PHONE)
    expect(page.locator("#verdict .statement").first).to_contain_text("Planned only")
    expect(page.locator("#map .gnb")).to_have_count(125)
    expect(page.locator("#map .user, #map .rejected")).to_have_count(1000)
    expect(page.locator(".measured, .measured-minor, .badge.trusted")).to_have_count(0)
    expect(page.locator("#load .readings").first).to_contain_text("planned, busiest direction")
    page.locator("#users summary").click()
    page.locator("#filter").fill("ue1000")
    expect(page.locator("#users tbody td:first-child")).to_have_text(["ue1000"])
    assert (tmp_path / "report.html").stat().st_size < 300_000


def test_a_foreign_file_is_shown_with_its_problems_and_without_our_command(tmp_path, visit):
    data = measured(line_scenario(user("a")), (13, True))
    (slot,) = data["slots"]
    del data["options"], data["versions"], slot["moves"], slot["handovers"]
    del slot["users"][0]["measured"]
    assert report(tmp_path, data) == []
    page = visit(tmp_path)
    expect(page.locator("#verdict .statement").first).to_contain_text("Budgets not judged")
    expect(page.locator(".command")).to_have_text(["ctl deploy --plan result.json"])

    slot["instances"][0] |= {"node": "nowhere", "service": "unknown"}
    slot["users"][0] |= {"gnb": "none", "instances": ["ghost"]}
    assert "problems" in report(tmp_path, data)[0]
    expect(visit(tmp_path).locator("#verdict .statement").first).to_contain_text("Not valid")


def test_the_shown_command_and_scenario_give_the_same_plans(tmp_path, visit):
    source = write_scenario(tmp_path, line_scenario(name="paper", workload={"slots": 5}))
    first, again = tmp_path / "first", tmp_path / "again"
    succeeding("plan", source, "--seed", 7, "--slots", 2, "--out", first)
    assert succeeding("report", first) == f"{first / 'report.html'}\n"
    page = visit(first)
    source.write_text(unquote(page.locator("a[download]").get_attribute("href").split(",", 1)[1]))
    _, *words = shlex.split(page.locator(".command").first.inner_text())
    words[words.index("scenario.yaml")] = source
    succeeding(*words, "--out", again)
    before, after = read_result(first), read_result(again)
    assert [slot.users for slot in before.slots] == [slot.users for slot in after.slots]
    bundled = before.model_copy(update={"scenario": load_scenario("paper").with_slots(2)})
    assert run_recipe(bundled).commands[0][1].startswith("ctl plan paper --algo migh --seed 7")

    write_result(after, first)
    assert not (first / "report.html").exists()


def test_compare_writes_a_report_and_a_rebuilt_one_names_missing_runs(tmp_path, visit, monkeypatch):
    scenario = line_scenario(nodes={"gnb": gnb(cores=8)}, links=[], workload={"slots": 1})
    source, out = write_scenario(tmp_path, scenario), tmp_path / "out"
    # Drawing every figure takes seconds.
    monkeypatch.setattr(
        "controller.reporting.figures.drawing.figure_specs", lambda c: figure_specs(c)[:2]
    )
    text = succeeding("compare", source, "--algos", "migh", "--seeds", 2, "--jobs", 1, "--out", out)
    page = visit(out, PHONE)
    cells = page.locator("#summary tbody tr").first.locator("td").all_inner_texts()
    assert "±" in cells[2]
    assert " ".join(cells) in " ".join(text.split())
    widths = page.locator("img").evaluate_all("images => images.map(image => image.naturalWidth)")
    assert len(widths) == len(list(out.glob("figures/*.png"))) == 2
    assert min(widths) > 500
    expect(page.locator(".command")).to_contain_text("--algos migh --seeds 2 --slots 1")

    shutil.rmtree(out / "runs" / "migh-seed2")
    rebuild_report(out, pytest.fail)
    expect(visit(out).locator("#verdict .bad li")).to_have_text(["migh, seed 2"])
    expect(page.locator("img")).to_have_count(2)
    shutil.rmtree(out / "runs")
    with pytest.raises(InputError, match="no finished run"):
        rebuild_report(out, pytest.fail)


def test_reporting_needs_no_file_locks():
    code = "import sys; sys.modules['fcntl'] = None; import controller.reporting.html.rebuild"
    done = subprocess.run([sys.executable, "-c", code], cwd=ROOT, capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")


def test_a_bad_folder_is_bad_input(tmp_path):
    done = ctl("report", tmp_path)
    assert (done.returncode, done.stdout) == (2, "")
    assert "holds no result.json" in done.stderr
    (tmp_path / "result.json").write_text("{")
    for path, cause in {
        tmp_path: "not valid JSON",
        tmp_path / "absent": "No such file",
        tmp_path / "result.json": "Not a directory",
    }.items():
        with pytest.raises(InputError, match=cause):
            rebuild_report(path, pytest.fail)


@pytest.mark.emulated
@pytest.mark.parametrize("hold", [True, False], ids=["holding", "interrupted"])
def test_deploy_writes_the_report_once_it_stops_measuring(tmp_path, visit, hold):
    source = write_scenario(tmp_path, line_scenario(user("a"), slots=1 if hold else 50))
    with deploying(tmp_path, source, "--hold") as run:
        run.wait_for_slots(1)
        if hold:
            run.wait_for_hold()
        assert (run.out / "report.html").exists() == hold
        run.process.send_signal(signal.SIGTERM)
        run.finish()
    page = visit(run.out)
    p95_ms = run.result()["slots"][-1]["users"][0]["measured"]["p95_ms"]
    shown = page.locator("#delay .readings b").nth(1).inner_text().split()[0]
    assert float(shown) == pytest.approx(p95_ms, abs=0.006)
    assert page.locator("#verdict p").first.inner_text() in run.stdout
    assert ("of the scenario's 50 slots" in page.locator("#verdict").inner_text()) != hold
