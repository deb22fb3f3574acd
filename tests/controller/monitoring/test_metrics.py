"""What a deployment's events do to the metrics."""

from itertools import pairwise

import pytest
from prometheus_client import CollectorRegistry

from controller.monitoring.instruments import delay_buckets
from controller.monitoring.metrics import MetricsObserver
from controller.results.recording import record_slot
from controller.results.records import (
    DelayRecord,
    EmulationRecord,
    MeasuredServiceRecord,
    MigrationRecord,
    ProgramRecord,
)
from emulation.model.observations import FrameDelays, VnfDied
from tests.builders import gnb, line_scenario, link, planned, user
from tests.controller.monitoring.fixtures import SCENARIO, outcomes
from tests.controller.results.checked_runs import host, migration, outage
from topologies.scenario.loader import load_scenario


class ReadableMetrics(MetricsObserver):
    def __init__(self, scenario=SCENARIO):
        self.registry = CollectorRegistry()
        super().__init__(scenario, self.registry)

    def value(self, name, /, **labels):
        return self.registry.get_sample_value(f"mecbed_{name}", labels)

    def samples(self):
        return [sample for family in self.registry.collect() for sample in family.samples]


def record(outcome, p95_ms=12.0, trusted=True, **more):
    frames = DelayRecord(frames=20, lost=0, p50_ms=10, p95_ms=p95_ms, max_ms=p95_ms, on_time=0.95)
    pooled = MeasuredServiceRecord(**dict(frames), measured_over_formula=1, satisfied_share=0)
    served = outcome.plan.assignment_by_user
    emulation = EmulationRecord(
        dilation=20,
        cpu_limit="paced",
        trusted=trusted,
        p95_error=0.01,
        services={outcome.demand.user_by_id[name].service: pooled for name in served},
        **more,
    )
    return record_slot(outcome, dict.fromkeys(served, frames), emulation)


def test_counters_start_at_zero_and_measured_gauges_wait_for_a_measurement():
    metrics = ReadableMetrics()
    assert metrics.value("frames_total", service="ima", outcome="lost") == 0
    assert metrics.value("delay_seconds_count", service="ima", gnb="east") == 0
    assert metrics.value("link_bytes_total", source="cloud", target="core", kind="backhaul") == 0
    for name in "migrations_total", "handovers_total", "interruption_seconds_count":
        assert metrics.value(name, service="ima") == 0
    assert metrics.value("trusted") is None
    assert metrics.value("fidelity_error_ratio") is None


def test_a_programs_found_values_last_while_its_service_has_users():
    data = SCENARIO.model_dump()
    data["services"]["video"]["chain"][0].update(
        {"name": "web", "program": {"command": ["server"]}}
    )
    metrics, (first, _, last) = ReadableMetrics(SCENARIO.model_validate(data)), outcomes()
    stage = {"service": "video", "stage": "0", "name": "web"}
    assert metrics.value("program_errors_total", **stage) == 0
    assert metrics.value("program_output_ratio", **stage) is None
    figures = {"cpu_ms_p50": 4, "cpu_ms_p95": 5, "cycles_per_bit": 9, "output_ratio": 0.5}
    found = ProgramRecord(service="video", stage=0, name="web", frames=20, errors=3, **figures)
    metrics.applying(first)
    for _ in range(2):
        metrics.measured(record(first, programs=[found]))
    assert metrics.value("program_output_ratio", **stage) == 0.5
    metrics.applying(last)
    assert metrics.value("program_output_ratio", **stage) is None
    assert metrics.value("program_declared_output_ratio", **stage) == 1
    assert metrics.value("program_errors_total", **stage) == 6


def test_a_frame_at_its_budget_is_on_time_in_both_the_counter_and_the_histogram():
    metrics = ReadableMetrics()
    metrics.applying(outcomes()[0])
    metrics.observed(FrameDelays((("car", 20.0), ("car", 20.001), ("car", None))))
    for outcome in "on_time", "late", "lost":
        assert metrics.value("frames_total", service="ima", outcome=outcome) == 1
    assert metrics.value("delay_seconds_bucket", service="ima", gnb="west", le="0.02") == 1
    assert metrics.value("delay_seconds_count", service="ima", gnb="west") == 2


def test_a_held_slot_counts_its_moves_once():
    metrics, moved = ReadableMetrics(), outcomes()[2]
    move = {"user": "car", "source": "cloud", "target": "core"}
    arrived = MigrationRecord(**move, stage=0, state_mbit=1, interruption_ms=6)
    lost = MigrationRecord(**move, stage=1, state_mbit=0, state_lost=True)
    metrics.applying(moved)
    metrics.measured(record(moved, migrations=(arrived, lost)))
    metrics.measured(record(moved))
    assert metrics.value("handovers_total", service="ima") == 1
    assert metrics.value("migrations_total", service="ima") == 2
    assert metrics.value("lost_states_total", service="ima") == 1
    assert metrics.value("migrated_bytes_total", service="ima") == 125_000
    assert metrics.value("interruption_seconds_count", service="ima") == 1
    assert metrics.value("interruption_seconds_sum", service="ima") == 0.006


@pytest.mark.parametrize(
    "name",
    [
        "model_delay_seconds",
        "delay_p95_seconds",
        "users_over_budget",
        "on_time_ratio",
        "satisfied_users_ratio",
    ],
)
def test_a_service_without_users_loses_its_delay_gauges(name):
    metrics, (_, before, after) = ReadableMetrics(), outcomes()
    metrics.applying(before)
    metrics.measured(record(before))
    assert metrics.value(name, service="video") is not None
    metrics.applying(after)
    assert metrics.value(name, service="video") is None
    assert metrics.value(name, service="ima") is not None
    assert metrics.value("users", service="video", state="served") == 0


def test_trouble_isexported():
    metrics, outcome = ReadableMetrics(), outcomes()[0]
    metrics.applying(outcome)
    for retry in range(3):
        metrics.measuring(20, retry)
    metrics.observed(VnfDied("ima-cloud", "cloud"))
    metrics.measured(record(outcome, p95_ms=25, trusted=False))
    assert (metrics.value("retries_total"), metrics.value("trusted")) == (2, 0)
    assert metrics.value("vnf_deaths_total", node="cloud", tier="cloud") == 1
    assert [metrics.value("users_over_budget", service=s) for s in ("ima", "video")] == [1, 0]
    assert metrics.value("on_time_ratio", service="ima") == 0.95
    assert metrics.value("satisfied_users_ratio", service="ima") == 0


def test_untrusted_interruptions_and_outages_are_counted_and_stay_in_the_other_metrics():
    metrics, outcome = ReadableMetrics(), outcomes()[2]
    figures = (10, 10, True), (10, None, None), (30, 10, False), (None, 10, False)
    moves = [migration("car", *each) for each in figures]
    outages = [outage("car", *each) for each in figures]
    metrics.applying(outcome)
    metrics.measured(record(outcome, migrations=moves, outages=outages))
    for kind in "interruption", "outage":
        assert metrics.value(f"untrusted_{kind}s_total", service="ima") == 2
        assert metrics.value(f"untrusted_{kind}s_total", service="video") == 0
        assert metrics.value(f"{kind}_seconds_sum", service="ima") == pytest.approx(0.05)
    for name in "lost_states_total", "cut_off_users_total":
        assert metrics.value(name, service="ima") == 1


def test_the_stalled_ratio_is_that_of_the_latest_measurement():
    metrics, outcome = ReadableMetrics(), outcomes()[0]
    metrics.applying(outcome)
    assert metrics.value("machine_stalled_ratio") is None
    for its_host, ratio in (host("stalled", 0.12), 0.12), (host(), 0), (None, None):
        metrics.measured(record(outcome, host=its_host))
        assert metrics.value("machine_stalled_ratio") == ratio


def test_series_do_not_grow_with_users():
    def series(users):
        scenario = line_scenario(*(user(f"u{n}") for n in range(users)))
        metrics, (outcome,) = ReadableMetrics(scenario), planned(scenario)
        metrics.applying(outcome)
        metrics.observed(FrameDelays(tuple((a.user, 12.0) for a in outcome.plan.assignments)))
        metrics.measured(record(outcome))
        return len(metrics.samples())

    assert series(1) == series(12)


def test_a_large_network_has_histograms_only_where_users_have_been():
    nodes = {f"g{n}": gnb(1000 * n) for n in range(40)}
    links = [link(a, b) for a, b in pairwise(nodes)]
    scenario = line_scenario(user("u"), nodes=nodes, links=links)
    metrics = ReadableMetrics(scenario)
    metrics.applying(planned(scenario)[0])
    assert [s.value for s in metrics.samples() if s.name == "mecbed_delay_seconds_count"] == [0]


def test_buckets_hold_each_budget_and_are_at_most_4_percent_apart():
    buckets = delay_buckets(load_scenario("paper"))
    assert {0.02, 0.04, 2.0} <= set(buckets)
    assert buckets[0] <= 0.002
    assert max(b / a for a, b in pairwise(buckets) if a < 4) < 1.04
