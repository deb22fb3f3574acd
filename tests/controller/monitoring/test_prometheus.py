"""A real Prometheus scrapes a real deployment, and answers the dashboard's queries."""

import json
import math
import re
import time
from urllib.parse import urlsplit

import pytest
from pytest import approx

from controller.results.recording import record_run, record_slot
from tests.builders import ROOT
from tests.controller.monitoring.fixtures import (
    DASHBOARD,
    SCENARIO,
    fetch,
    outcomes,
    program,
    prometheus,
    promtool,
)
from tests.live import deploying


@pytest.mark.emulated
@pytest.mark.untimed
def test_every_panel_has_data_that_agrees_with_the_result_file(tmp_path):
    program("prometheus")
    data = SCENARIO.model_dump() | {"folder": str(ROOT / "tests" / "emulation" / "programs")}
    data["services"]["voice"]["chain"][0]["program"] = {"function": "stages.py:burn"}
    options = "--plan", "plan.json", "--dilation", 15, "--hold", "--allow-programs"
    plan = record_run(SCENARIO.model_validate(data), "by-hand", 1, map(record_slot, outcomes()), {})
    (tmp_path / "plan.json").write_text(plan.to_json())
    with (
        deploying(tmp_path, *options) as run,
        prometheus(tmp_path / "prometheus", urlsplit(run.metrics_url()).netloc) as server,
    ):
        run.wait_for_slots(3)
        # The next window replaces the gauges, so look at the scrape that first saw this slot's.
        (scraped,) = run.until(
            lambda: server.values("timestamp(mecbed_measured_slot) and mecbed_measured_slot == 3")
        )
        slot = run.result()["slots"][2]
        check_figures(server, slot, scraped)
        # The slot counts 20 frames, so with these a held window has ended.
        run.until(lambda: server.values('sum(mecbed_frames_total{service="voice"}) > 40'))
        check_panels(server, slot)
        lint = promtool("check", "metrics", text=fetch(run.metrics_url()))
        assert lint.returncode == 0, lint.stdout + lint.stderr


def check_figures(server, slot, scraped):
    def value(query):
        (only,) = server.values(query, time=scraped + 0.001)
        return only

    emulation = slot["emulation"]
    assert value("mecbed_cost") == approx(slot["cost"])
    assert value("mecbed_trusted") == emulation["trusted"]
    assert value("mecbed_fidelity_error_ratio") == approx(emulation["p95_error"])
    for user in slot["users"]:
        service, measured = f'{{service="{user["service"]}"}}', user["measured"]
        assert value(f"mecbed_model_delay_seconds{service}") == approx(user["model_ms"] / 1000)
        assert value(f"mecbed_delay_p50_seconds{service}") == approx(measured["p50_ms"] / 1000)
        assert value(f"mecbed_delay_p95_seconds{service}") == approx(measured["p95_ms"] / 1000)
        pooled = emulation["services"][user["service"]]
        assert value(f"mecbed_on_time_ratio{service}") == approx(measured["on_time"])
        assert value(f"mecbed_satisfied_users_ratio{service}") == pooled["satisfied_share"]
        buckets = f'mecbed_delay_seconds_bucket{{service="{user["service"]}",gnb="{user["gnb"]}"}}'
        median_s = value(f"histogram_quantile(0.5, {buckets})")
        assert median_s == approx(measured["p50_ms"] / 1000, rel=0.05)
    (found,) = emulation["programs"]
    stage = f'{{service="voice", stage="0", name="{found["name"]}"}}'
    for metric, expected in {
        "declared_cycles_per_bit": SCENARIO.services["voice"].chain[0].cycles_per_bit,
        "declared_output_ratio": 1,
        "cycles_per_bit": found["cycles_per_bit"],
        "output_ratio": found["output_ratio"],
        "cpu_p50_seconds": found["cpu_ms_p50"] / 1000,
        "cpu_p95_seconds": found["cpu_ms_p95"] / 1000,
        "frames_total": found["frames"],
        "errors_total": 0,
    }.items():
        assert value(f"mecbed_program_{metric}{stage}") == approx(expected)
    assert not server.values('mecbed_delay_p95_seconds{service="video"}')


def check_panels(server, slot):
    dashboard, now = json.loads(DASHBOARD.read_text()), time.time()
    for variable in dashboard["templating"]["list"]:
        metric, label = re.fullmatch(r"label_values\((\w+), (\w+)\)", variable["query"]).groups()
        names = server.get(f"label/{label}/values", **{"match[]": metric})
        assert set(names) == set({"service": SCENARIO.services, "node": SCENARIO.nodes}[label])

    def query(target, service=".*", node=".*"):
        text = target["expr"].replace("$service", service).replace("$node", node)
        return text.replace("$__rate_interval", "8s")

    panels = {p["title"]: p["targets"] for p in dashboard["panels"] if p["type"] != "row"}
    for title, targets in panels.items():
        for target in targets:
            values = server.values(query(target))
            assert values and all(map(math.isfinite, values)), (title, target["expr"])

    def shown(title, **choice):
        return server.values(query(panels[title][0], **choice), time=now)

    (migration,) = slot["emulation"]["migrations"]
    assert shown("Migrations so far", service="ima") == [1]
    assert shown("Handovers so far", service="ima") == [slot["handovers"]] == [1]
    assert shown("Mean interruption so far") == [approx(migration["interruption_ms"] / 1000)]
    assert shown("Users rejected") == [len(slot["rejected"])]
    uses = [x for x in slot["emulation"]["links"] if "cloud" in (x["source"], x["target"])]
    assert sorted(shown("Backhaul use")) == approx(sorted(x["utilization"] for x in uses), rel=0.3)
    # Loose, since counters are read once a second. Without the dilation they are 15 times off.
    rates_bps = sorted(use["mbps"] * 1e6 for use in uses)
    assert sorted(shown("Link traffic", node="cloud")) == approx(rates_bps, rel=0.5)
    busy_cores = slot["emulation"]["nodes"]["cloud"]["busy_cores"]
    assert shown("Cores busy", node="cloud") == [approx(busy_cores, rel=0.6)]
    assert server.values('ALERTS{alertname="UsersRejected", alertstate="firing"}') == [1]
