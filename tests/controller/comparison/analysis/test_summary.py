"""A comparison's metrics, their means over seeds, and the caveats."""

import io

import pytest
from rich.console import Console

from controller.comparison.analysis.confidence_intervals import Estimate
from controller.comparison.analysis.summary import Comparison
from controller.reporting.figures.catalogue import CAPTIONS, figure_specs
from controller.reporting.summary_tables import format_estimate
from controller.reporting.terminal.comparison import print_summary
from controller.results.metrics import MetricKey
from tests.controller.comparison.scripted_runs import figure, measured, moving, staying
from tests.controller.results.checked_runs import emulated, host, migration


def means(comparison, key, **how):
    return {slot: e.mean for slot, e in comparison.curve("script", key, **how).items()}


def test_metrics_equal_values_worked_out_by_hand():
    data = Comparison([moving()])
    assert means(data, MetricKey("cpu_utilization", "core")) == {1: 0, 2: 2 / 16, 3: 0}
    assert means(data, MetricKey("vnf_utilization", "edge")) == {3: 2 / 6}
    assert means(data, MetricKey("instances_of_size", "edge", 2)) == {1: 0, 2: 0, 3: 2}
    assert means(data, MetricKey("moved_users", "cloud")) == {1: 0, 2: 1, 3: 0}
    assert means(data, MetricKey("moved_users"), cumulative=True) == {1: 0, 2: 1, 3: 3}
    assert means(data, MetricKey("link_utilization", "fronthaul")) == {
        1: 5 / 1500,
        2: 10 / 1500,
        3: 0,
    }
    assert means(data, MetricKey("link_utilization", "backhaul")) == {1: 5 / 4000, 2: 0, 3: 0}
    assert data.overall("script", MetricKey("state_mbit")).mean == pytest.approx(
        2 * 0.5 * (1 + 2 + 1)
    )
    assert data.overall("script", MetricKey("age_at_move")).mean == pytest.approx((1 + 2 + 1) / 3)
    assert data.overall("script", MetricKey("admission")).mean == pytest.approx(5 / 6)


def test_a_seed_counts_as_zero_where_it_has_none_but_not_where_it_is_undefined():
    data = Comparison([moving(), staying(seed=2)])
    assert means(data, MetricKey("instances_of_size", "edge", 2))[3] == 1
    assert data.overall("script", MetricKey("moved_users")).margin == pytest.approx(
        12.706 * 1.5, 1e-4
    )
    assert data.overall("script", MetricKey("age_at_move")).seeds == 1
    assert "1 to 2 seeds" in figure(data, "state_and_age").get_supxlabel()


def test_untrusted_slots_are_left_out_and_every_output_says_so():
    data = Comparison([measured(moving(), (True, 10), (False, 900), (True, 12)), staying(seed=2)])
    assert data.overall("script", MetricKey("measured_p95_ms", "ima")).mean == 11
    assert data.overall("script", MetricKey("interruption_ms")).mean == 12
    assert list(means(data, MetricKey("trusted_model_ms", "ima"))) == [1, 3]
    console = Console(file=io.StringIO(), width=80)
    print_summary(console, data)
    for text in console.file.getvalue(), figure(data, "measured_delay").get_supxlabel():
        assert "Only 1 of 2 runs are emulated" in text
        assert "leave out 1 of 3 slots as untrusted" in " ".join(text.split())
    absent = CAPTIONS.keys() - {spec.name for spec in figure_specs(data)}
    assert absent == {
        "cost_against_on_time",
        "cost_and_moves",
        "measured_tails",
        "simulated_delay",
        "simulated_tails",
    }


def test_untrusted_interruptions_are_counted_and_left_out_and_every_output_says_so():
    second = [migration("a", 10, 10, True), migration("a", 900, 10, False)]
    third = [migration("a", 14, 14, True), migration("b", None, 10, False)]
    run = emulated(moving(), {}, {"migrations": second}, {"migrations": third})
    data = Comparison([run, emulated(staying(seed=2), *[{"host": host()}] * 3)])
    assert data.by_seed("script", MetricKey("interruption_ms")) == {1: 12}
    assert data.by_seed("script", MetricKey("untrusted_interruptions")) == {1: 2, 2: 0}
    console = Console(file=io.StringIO(), width=80)
    print_summary(console, data)
    for text in console.file.getvalue(), figure(data, "interruption").get_supxlabel():
        assert "leave out 2 of 4 interruptions as untrusted: 2 with script" in " ".join(
            text.split()
        )


def test_runs_without_the_check_keep_their_mean_and_get_no_count():
    data = Comparison([measured(moving(), (True, 10), (True, 12), (True, 12))])
    assert data.overall("script", MetricKey("interruption_ms")).mean == 12
    assert MetricKey("untrusted_interruptions") not in data.keys
    assert data.caveats() == []


def test_unequal_seeds_and_missing_bounds_are_pointed_out():
    run = staying(name="other", seed=2)
    slots = (run.slots[0].model_copy(update={"gap": 0.0, "status": "optimal"}), *run.slots[1:])
    data = Comparison([staying(), run.model_copy(update={"slots": slots})])
    assert data.overall("other", MetricKey("optimal")).mean == pytest.approx(1 / 3)
    seeds, gaps = data.caveats()
    assert "different seeds" in seeds
    assert "2 of 3 slots" in gaps


def test_a_few_rejections_do_not_round_to_none():
    assert format_estimate(Estimate(0.9998, None, 1), MetricKey("admission")) == ">99.9"
