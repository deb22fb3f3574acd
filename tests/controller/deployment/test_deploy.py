"""`ctl deploy`, end to end."""

import csv
import json
import signal
import socket

import psutil
import pytest

from controller.results.records import DelayRecord, Result
from controller.results.verdict import judge_run
from tests.builders import SAMPLES, ctl, line_scenario, planned_result, service, user
from tests.live import deploying, write_scenario

pytestmark = pytest.mark.slow


emulated = pytest.mark.emulated


@emulated
def test_deploy_measures_every_user_and_its_files_verify(tmp_path):
    with deploying(tmp_path, "--slots", 2, "--json") as run:
        run.until(lambda: run.metric("mecbed_frames_total", outcome="on_time") > 0)
        assert run.metric("mecbed_delay_seconds_count") > 0
        assert run.metric("mecbed_users", state="served") in (5, 10)
        run.until(lambda: run.metric("mecbed_link_bytes_total", source="core", target="cloud") > 0)
        assert run.finish() == 0, run.stderr
    result = json.loads(run.stdout)
    assert result == run.result()
    assert [len(slot["users"]) for slot in result["slots"]] == [5, 10]
    for slot in result["slots"]:
        assert slot["emulation"]["trusted"]
        for served in slot["users"]:
            measured = served["measured"]
            assert (measured["frames"], measured["lost"]) == (20, 0)
            assert 12 < measured["p50_ms"] <= measured["p95_ms"] <= measured["max_ms"]
            assert measured["p50_ms"] != measured["expected_p50_ms"]
            assert measured["p50_ms"] == pytest.approx(measured["expected_p50_ms"], rel=0.06)
        measured_mbps = sum(link["mbps"] for link in slot["emulation"]["links"])
        assert measured_mbps == pytest.approx(slot["link_mbps"], rel=0.1)
    assert "Budgets met" in run.stderr
    assert max(map(len, run.stderr.splitlines()[:-1])) <= 80
    rows = list(csv.DictReader((run.out / "users.csv").read_text().splitlines()))
    assert len(rows) == 15
    assert all(float(row["p95_ms"]) > 0 for row in rows)
    assert ctl("verify", run.out).returncode == 0


@emulated
@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM])
@pytest.mark.untimed
def test_an_interrupted_run_keeps_its_finished_slots_and_leaves_no_process(tmp_path, stop):
    with deploying(tmp_path) as run:
        run.wait_for_slots(1)
        children = psutil.Process(run.process.pid).children(recursive=True)
        run.process.send_signal(stop)
        assert run.finish() == 130
    assert len(children) > 10
    assert not [child for child in children if child.is_running()]
    assert "Traceback" not in run.stderr
    assert 1 <= len(run.result()["slots"]) < 18
    assert ctl("verify", run.out).returncode == 0


@emulated
@pytest.mark.untimed
def test_a_saved_plan_deploys_with_names_that_would_break_a_shell(tmp_path):
    name = "a very long name; $(reboot) 'é'"
    scenario = line_scenario(user("=1+1"), user(name, first_slot=2), slots=2)
    text = planned_result(scenario).to_json().replace('"gnb": {', f'"{name}": {{')
    text = text.replace('"gnb",', f'"{name}",').replace('"gnb"\n', f'"{name}"\n')
    (tmp_path / "plan.json").write_text(text)
    with deploying(tmp_path, "--plan", "plan.json") as run:
        assert run.finish() == 0, run.stderr
    assert {served["gnb"] for served in run.result()["slots"][1]["users"]} == {name}


@emulated
@pytest.mark.untimed
def test_a_slot_without_users_is_no_error(tmp_path):
    scenario = write_scenario(tmp_path, line_scenario(user("u", last_slot=1), slots=2))
    with deploying(tmp_path, scenario) as run:
        assert run.finish() == 0, run.stderr
    assert [len(slot["users"]) for slot in run.result()["slots"]] == [1, 0]


def test_a_taken_metrics_port_is_explained(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        done = ctl("deploy", "--metrics-port", taken.getsockname()[1], "--out", tmp_path)
    assert done.returncode == 3
    assert "is taken" in done.stderr
    assert "--metrics-port 0" in done.stderr


def test_an_earlier_run_is_not_overwritten(tmp_path):
    (tmp_path / "result.json").write_text("precious")
    assert ctl("deploy", "--out", tmp_path).returncode == 2
    assert (tmp_path / "result.json").read_text() == "precious"


@pytest.mark.parametrize(
    "arguments",
    [
        ["--dilation", "0"],
        ["--dilation", "nan"],
        ["--plan", SAMPLES / "result-v1.json", "--seed", 3],
    ],
)
def test_bad_options_are_refused(arguments):
    done = ctl("deploy", *arguments)
    assert done.returncode == 2
    assert arguments[0] in done.stderr


@pytest.mark.parametrize(
    ("p95_ms", "trusted", "over"), [(20.0, True, 0), (20.1, True, 1), (20.1, False, 0)]
)
def test_only_a_trusted_slot_can_miss_a_budget(p95_ms, trusted, over):
    data = planned_result(line_scenario(user("u"))).model_dump()
    measured = DelayRecord(frames=20, lost=0, p50_ms=1, p95_ms=p95_ms, max_ms=99)
    data["slots"][0]["users"][0]["measured"] = measured
    data["slots"][0]["emulation"] = {"dilation": 1, "cpu_limit": "paced", "trusted": trusted}
    verdict = judge_run(Result.model_validate(data))
    assert (len(verdict.over_budget), len(verdict.untrusted)) == (over, int(not trusted))


@emulated
def test_a_budget_that_the_formula_just_meets_is_missed_on_real_packets(tmp_path):
    # A lone user on its own gNB takes exactly the formula's time, and any real timer is late.
    services = {"exact": service(budget_ms=2.336)}
    scenario = line_scenario(user("u", "exact"), cores=(1, 0, 0), services=services)
    with deploying(tmp_path, write_scenario(tmp_path, scenario)) as run:
        assert run.finish() == 1, run.stdout
    assert "Budgets missed" in run.stdout
