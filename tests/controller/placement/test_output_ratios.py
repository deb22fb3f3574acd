"""Every planner with stages that change the rate, and with periods that differ."""

import pytest

from controller.placement.algorithm import SolverOptions
from controller.placement.milp.candidate_routes import shortlist_routes
from controller.placement.milp.problem import Problem
from controller.placement.plan import Plan
from controller.placement.registry import load_algorithm
from controller.placement.split_chains import remote_stages
from tests.builders import ROOT, line_scenario, link, run_slots, service, user
from tests.controller.placement.milp.oracle import small_scenario, with_ratios_and_periods
from topologies.scenario.loader import load_scenario

PLANNERS = ["migh", "steady", "costm", "linkm", "migm"]


def outcomes(scenario, algorithm):
    """Each slot's plan has passed the checker."""
    return list(run_slots(scenario, load_algorithm(algorithm, SolverOptions(60)), 1))


def behind_a_tight_link(offered, first_slots, cores, link_mbps):
    return line_scenario(
        *(user(f"u{number}", "s", first_slot=slot) for number, slot in enumerate(first_slots)),
        slots=max(first_slots),
        cores=cores,
        links=[link("gnb", "core"), link("core", "cloud", link_mbps)],
        services={"s": offered},
        radio={"prbs": 2000},
    )


def nodes_used(plan):
    assert not plan.rejections
    return {plan.stage_nodes(assignment) for assignment in plan.assignments}


@pytest.mark.parametrize("algorithm", PLANNERS)
@pytest.mark.parametrize(
    ("rate_mbps", "ratios", "cores", "nodes"),
    [
        pytest.param(20, (0.1, 1), (1, 0, 48), ("gnb", "cloud"), id="shrinks at the gNB"),
        pytest.param(20, (0.1, 1), (0, 1, 48), ("core", "cloud"), id="shrinks at the core"),
        pytest.param(2, (1, 10), (1, 0, 48), ("cloud", "gnb"), id="grows"),
        pytest.param(20, (0.1, 1, 10), (2, 0, 48), ("gnb", "cloud", "gnb"), id="both"),
    ],
)
class TestTheLinkCarriesOnlyTheLowRate:
    """The near server has one core for each stage that changes the rate, and no more."""

    def test_for_one_user(self, algorithm, rate_mbps, ratios, cores, nodes):
        offered = service(rate_mbps, 100, 10, [2] * len(ratios), ratios)
        (outcome,) = outcomes(behind_a_tight_link(offered, [1], cores, 10), algorithm)
        assert nodes_used(outcome.plan) == {nodes}

    @pytest.mark.parametrize("first_slots", [[1] * 10, [1, 1, 2, 2, 2, 2, 3, 3, 3, 3]])
    def test_where_one_whole_chain_would_fill_it(
        self, algorithm, rate_mbps, ratios, cores, nodes, first_slots
    ):
        offered = service(rate_mbps, 100, 10, [2] * len(ratios), ratios)
        slots = outcomes(behind_a_tight_link(offered, first_slots, cores, 20), algorithm)
        assert not any(outcome.plan.rejections for outcome in slots)
        assert nodes_used(slots[-1].plan) == {nodes}


@pytest.mark.parametrize("algorithm", PLANNERS)
def test_a_grown_leg_between_two_stages_stays_off_the_link(algorithm):
    offered = service(2, 100, 10, (2, 2), (10, 0.1))
    (outcome,) = outcomes(behind_a_tight_link(offered, [1] * 5, (1, 0, 48), 10), algorithm)
    assert nodes_used(outcome.plan) == {("cloud", "cloud")}


@pytest.mark.parametrize("algorithm", PLANNERS)
@pytest.mark.parametrize(("frame_ms", "served"), [(10, 2), (500, 1)])
def test_a_long_period_delays_the_other_users_of_a_link(algorithm, frame_ms, served):
    """The rates fit either way, but bursts of 5,000 kbit take 50 ms in each direction."""
    scenario = line_scenario(
        user("u", "tight"),
        user("v", "bulk"),
        cores=(0, 0, 4),
        links=[link("gnb", "core"), link("core", "cloud", 100)],
        services={"tight": service(5, 60), "bulk": service(10, 1000, frame_ms=frame_ms)},
    )
    (outcome,) = outcomes(scenario, algorithm)
    assert len(outcome.plan.assignments) == served


@pytest.mark.parametrize("algorithm", ["migh", "steady"])
@pytest.mark.parametrize(("rate_mbps", "ratios"), [(20, (0.1, 1)), (2, (1, 10))])
@pytest.mark.parametrize("per_slot", [20, 100])
def test_a_crowd_that_fits_only_if_every_chain_is_split(algorithm, rate_mbps, ratios, per_slot):
    """Whole chains would fill both the link and the gNB's cores."""
    offered = service(rate_mbps, 100, 10, (2, 2), ratios)
    first_slots = [1 + number // per_slot for number in range(100)]
    slots = outcomes(behind_a_tight_link(offered, first_slots, (10, 0, 48), 200), algorithm)
    assert not any(outcome.plan.rejections for outcome in slots)


def test_a_milps_shortlist_has_split_chains():
    offered = service(20, 100, 10, (2, 2), (0.1,))
    (slot,) = outcomes(behind_a_tight_link(offered, [1], (1, 0, 48), 10), "migh")
    (routes,) = shortlist_routes(Problem(slot.network, slot.demand, Plan()), []).values()
    assert [route.nodes for route in routes] == [("gnb", "cloud")]


def test_steady_splits_chains_before_the_link_is_full():
    offered = service(20, 100, 10, (2, 2), (0.1,))
    scenario = behind_a_tight_link(offered, [1, 1, 2, 2, 3, 3, 4, 4], (1, 0, 48), 30)
    slots = outcomes(scenario, "steady")
    assert nodes_used(slots[-1].plan) == {("gnb", "cloud")}
    assert not any(outcome.evaluation.moves for outcome in slots)


@pytest.mark.parametrize("algorithm", ["migh", "steady", f"{ROOT}/examples/nearest.py:place"])
def test_plans_of_random_scenarios_pass_the_checker(algorithm):
    paper = load_scenario("paper")
    paper = paper.model_copy(
        update={"workload": paper.workload.model_copy(update={"slots": 4, "arrivals_per_slot": 15})}
    )
    split = 0
    for seed, scenario in enumerate([*map(small_scenario, range(30)), paper, paper, paper]):
        slots = outcomes(with_ratios_and_periods(scenario, seed), algorithm)
        assert len(slots) == scenario.workload.slots
        plan = slots[-1].plan
        split += sum(len(set(plan.stage_nodes(a))) > 1 for a in plan.assignments)
    assert split or "nearest" in algorithm


@pytest.mark.parametrize(
    ("rates_mbps", "runs"),
    [
        ((5, 5, 5), []),
        ((20, 2), []),
        ((2, 20, 2), []),
        ((20, 2, 2), [range(1, 2)]),
        ((2, 2, 20), [range(1)]),
        ((20, 10, 1, 1), [range(2, 3), range(1, 3)]),
        ((20, 2, 2, 30), [range(1, 2), range(2), range(1, 3)]),
    ],
)
def test_the_stages_that_go_to_a_remote_server(rates_mbps, runs):
    assert list(remote_stages(rates_mbps)) == runs
