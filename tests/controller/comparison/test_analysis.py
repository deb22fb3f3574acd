"""A comparison's statistics, tidy data and figures."""

import csv
import io

import pytest
from rich.console import Console

from controller.comparison.analysis.confidence_intervals import Estimate, estimate, t_critical
from controller.comparison.analysis.metrics import Key
from controller.comparison.analysis.summary import Comparison
from controller.comparison.analysis.tables import data_csv
from controller.comparison.jobs import Job
from controller.placement.plan import Assignment, Instance, Plan, Rejection
from controller.reporting.figures.catalogue import TITLES, charts
from controller.reporting.figures.drawing import draw, house_style
from controller.reporting.figures.style import styles
from controller.reporting.terminal.comparison import print_summary, shown
from controller.results.recording import record_run, record_slot
from controller.results.records import EmulationRecord, MigrationRecord, ServiceRecord
from controller.slots import run_slots
from tests.builders import line_scenario, link, planned_result, user

SCENARIO = line_scenario(
    user("a"),
    user("b", first_slot=2),
    user("c", first_slot=3),
    slots=3,
    links=[link("gnb", "core"), link("core", "cloud", 4000, 5) | {"kind": "backhaul"}],
)


def scripted(*places, name="script", seed=1):
    """A run that serves users a and b on the (node, cores) given for each slot, and rejects c."""

    def place(network, demand, previous):
        node, cores = places[demand.slot - 1]
        ids = [u.id for u in demand.users]
        return Plan(
            tuple(Instance(f"i{stage}", "ima", stage, node, cores) for stage in (0, 1)),
            tuple(Assignment(u, "gnb", ("i0", "i1"), previous.next_age(u)) for u in ids[:2]),
            tuple(Rejection(u, "scripted") for u in ids[2:]),
        )

    return record_run(SCENARIO, name, seed, map(record_slot, run_slots(SCENARIO, place, seed)), {})


def moving(**names):
    return scripted(("cloud", 1), ("core", 1), ("gnb", 2), **names)


def staying(**names):
    return scripted(("cloud", 1), ("cloud", 1), ("cloud", 1), **names)


def measured(result, *delays):
    """`result` with a (trusted, delay) for each slot."""
    slots = []
    for slot, (trusted, ms) in zip(result.slots, delays, strict=True):
        delays_ms = {"p50_ms": ms, "p95_ms": ms, "max_ms": ms}
        ima = ServiceRecord(frames=20, lost=0, measured_over_formula=1, **delays_ms)
        moves = tuple(MigrationRecord(**dict(move), interruption_ms=ms) for move in slot.moves)
        emulation = EmulationRecord(
            dilation=10, cpu_limit="paced", trusted=trusted, services={"ima": ima}, migrations=moves
        )
        slots.append(slot.model_copy(update={"emulation": emulation}))
    return result.model_copy(update={"slots": tuple(slots)})


def means(comparison, key, **how):
    return {slot: e.mean for slot, e in comparison.curve("script", key, **how).items()}


def figure(comparison, name):
    with house_style():
        drawn = draw(next(c for c in charts(comparison) if c.name == name), comparison)
        drawn.savefig(io.BytesIO(), format="pdf")
    return drawn


@pytest.mark.parametrize(
    ("degrees", "t"), [(1, 12.706), (2, 4.303), (3, 3.182), (4, 2.776), (29, 2.045), (1000, 1.962)]
)
def test_critical_values_are_those_of_the_printed_tables(degrees, t):
    assert t_critical(degrees) == pytest.approx(t, abs=5e-4)


def test_an_interval_needs_two_seeds():
    five = estimate([1, 2, 3, 4, 5])
    assert (five.low, five.mean, five.high) == pytest.approx((1.0368, 3, 4.9632), abs=1e-4)
    assert estimate([7]) == Estimate(7, None, 1)


def test_metrics_equal_values_worked_out_by_hand():
    data = Comparison([moving()])
    assert means(data, Key("cpu_utilization", "core")) == {1: 0, 2: 2 / 16, 3: 0}
    assert means(data, Key("vnf_utilization", "edge")) == {3: 2 / 6}
    assert means(data, Key("instances_of_size", "edge", 2)) == {1: 0, 2: 0, 3: 2}
    assert means(data, Key("moved_users", "cloud")) == {1: 0, 2: 1, 3: 0}
    assert means(data, Key("moved_users"), cumulative=True) == {1: 0, 2: 1, 3: 3}
    assert means(data, Key("link_utilization", "fronthaul")) == {1: 5 / 1500, 2: 10 / 1500, 3: 0}
    assert means(data, Key("link_utilization", "backhaul")) == {1: 5 / 4000, 2: 0, 3: 0}
    assert data.overall("script", Key("state_mbit")).mean == pytest.approx(2 * 0.5 * (1 + 2 + 1))
    assert data.overall("script", Key("age_at_move")).mean == pytest.approx((1 + 2 + 1) / 3)
    assert data.overall("script", Key("admission")).mean == pytest.approx(5 / 6)


def test_a_seed_counts_as_zero_where_it_has_none_but_not_where_it_is_undefined():
    data = Comparison([moving(), staying(seed=2)])
    assert means(data, Key("instances_of_size", "edge", 2))[3] == 1
    assert data.overall("script", Key("moved_users")).margin == pytest.approx(12.706 * 1.5, 1e-4)
    assert data.overall("script", Key("age_at_move")).seeds == 1
    assert "1 to 2 seeds" in figure(data, "state_and_age").get_supxlabel()


def test_untrusted_slots_are_left_out_and_every_output_says_so():
    data = Comparison([measured(moving(), (True, 10), (False, 900), (True, 12)), staying(seed=2)])
    assert data.overall("script", Key("measured_p95_ms", "ima")).mean == 11
    assert data.overall("script", Key("interruption_ms")).mean == 12
    assert list(means(data, Key("trusted_model_ms", "ima"))) == [1, 3]
    console = Console(file=io.StringIO(), width=80)
    print_summary(console, data)
    for text in console.file.getvalue(), figure(data, "measured_delay").get_supxlabel():
        assert "Only 1 of 2 runs are emulated" in text
        assert "leave out 1 of 3 slots as untrusted" in " ".join(text.split())
    assert [chart.name for chart in charts(data)] == list(TITLES)


def test_unequal_seeds_and_missing_bounds_are_pointed_out():
    run = staying(name="other", seed=2)
    slots = (run.slots[0].model_copy(update={"gap": 0.0, "status": "optimal"}), *run.slots[1:])
    data = Comparison([staying(), run.model_copy(update={"slots": slots})])
    assert data.overall("other", Key("optimal")).mean == pytest.approx(1 / 3)
    seeds, gaps = data.caveats()
    assert "different seeds" in seeds
    assert "2 of 3 slots" in gaps


def test_a_few_rejections_do_not_round_to_none():
    assert shown(Estimate(0.9998, None, 1), Key("admission")) == ">99.9"


def test_any_name_gets_a_folder_and_a_style_of_its_own():
    names = ["migh", "a/b.py:f", "a_b.py:f", "A/b.py:f", "../..", "é" * 300, "é" * 301, "x", "y"]
    folders = {Job(name, 1).name for name in names}
    assert len(folders) == len(names)
    assert "migh-seed1" in folders
    assert all(f.replace("-", "_").isidentifier() or f[0].isdigit() for f in folders)
    assert max(map(len, folders)) < 64
    assert len({(s.colour, s.marker) for s in styles(names).values()}) == len(names)
    assert styles(names)["migh"] == styles(["costm", "migh"])["migh"]


def test_names_stay_text_in_tables_and_figures():
    names = ["=$\\nonsense{$", "_hidden.py:place"]
    data = Comparison([staying(name=name) for name in names])
    assert next(csv.DictReader(data_csv(data).splitlines()))["algorithm"] == f"'{names[0]}"
    assert [text.get_text() for text in figure(data, "cost").legends[0].get_texts()] == names


def test_a_figure_plots_the_means_over_growing_users():
    data = Comparison([moving(), staying(seed=2)])
    edge, _, cloud = figure(data, "cpu_utilization").axes
    assert edge.get_xlabel() == "Users"
    assert list(edge.lines[0].get_ydata()) == [0, 0, 0.5]
    assert cloud.get_title("left") == "(c) cloud"


def test_a_missing_tier_has_no_panel_and_steady_users_are_plotted_by_slot():
    data = Comparison([planned_result(line_scenario(user("a"), slots=2, cores=(4, 0, 48)))])
    edge, cloud = figure(data, "vnf_utilization").axes
    assert cloud.get_xlabel() == "Slot"
    assert [text.get_text() for text in edge.texts] == ["No instances"]
