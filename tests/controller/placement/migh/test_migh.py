"""MigH: its order of priority, each repair, the reasons for rejection, and random scenarios."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from controller import api
from controller.placement.allocation import first_fit
from controller.placement.allocation.link_loads import Reachability
from controller.placement.checker import require_valid
from controller.placement.migh import planner as migh
from controller.placement.migh import repair
from controller.placement.migh.planner import place
from controller.runs.verification import verify
from tests.builders import gnb, line_scenario, link, planned, planned_result, service, user
from topologies.network import Network
from topologies.scenario.grid import grid_scenario
from topologies.scenario.loader import load_scenario
from topologies.scenario.schema import Scenario


def nodes_of(outcome):
    return {a.user: outcome.plan.stage_nodes(a) for a in outcome.plan.assignments}


def reasons(outcome):
    return {r.user: r.reason.split(":")[0] for r in outcome.plan.rejections}


# The last slot of seed 182 needs a long cascade of evictions.
@pytest.mark.parametrize("seed", [1, 2, 182])
def test_the_papers_users_are_all_served_from_the_cloud_first(seed):
    outcomes = planned(load_scenario("paper"), seed)
    assert [len(o.plan.assignments) for o in outcomes] == list(range(5, 91, 5))
    assert {instance.node for instance in outcomes[3].plan.instances} == {"cloud"}
    assert [o.plan for o in planned(load_scenario("paper"), seed)] == [o.plan for o in outcomes]


def test_users_keep_their_instances_and_new_users_share_them():
    first, second = planned(line_scenario(user("a"), user("b", first_slot=2), slots=2))
    assert second.plan.instances == first.plan.instances
    assert [a.age for a in second.plan.assignments] == [1, 0]


def test_an_existing_user_is_kept_and_a_rejected_one_tries_again():
    users = user("new", first_slot=2), user("old", last_slot=2)
    outcomes = planned(line_scenario(*users, slots=3, radio={"prbs": 3}))
    assert [reasons(outcome) for outcome in outcomes] == [{}, {"new": "prbs"}, {}]
    assert outcomes[2].plan.assignments[0].age == 0


@pytest.mark.parametrize(
    ("reason", "sections"),
    [
        ("coverage", {"radio": {"tx_power_dbm": -50}}),
        ("node-cores", {"cores": (0, 0, 0)}),
        ("node-cores", {"cores": (0, 0, 1)}),
        ("budget", {"services": {"ima": {"budget_ms": 2}}}),
        ("instance-speed", {"services": {"ima": service(cycles=(901,))}}),
        (
            "link-rate",
            {"cores": (0, 4, 4), "links": [link("gnb", "core", 4), link("core", "cloud")]},
        ),
    ],
)
def test_a_rejection_names_the_limit(reason, sections):
    assert reasons(planned(line_scenario(user("u"), **sections))[0]) == {"u": reason}


def test_a_user_is_handed_over_for_one_who_has_no_other_gnb():
    users = user("between", x_m=490), user("near", x_m=10, first_slot=2)
    sections = {"nodes": {"a": gnb(0), "b": gnb(1000)}, "links": [link("a", "b")]}
    last = planned(line_scenario(*users, slots=2, radio={"prbs": 8}, **sections))[-1]
    assert {a.user: a.gnb for a in last.plan.assignments} == {"between": "b", "near": "a"}
    assert last.evaluation.moves == ()


def test_an_instance_grows_to_meet_its_users_budget():
    # The air takes 2 ms, and the stage 2 ms on one core.
    services = {"s": service(budget_ms=3.1, cycles=(60,))}
    (outcome,) = planned(line_scenario(user("a", "s"), cores=(4, 0, 0), services=services))
    assert [instance.cores for instance in outcome.plan.instances] == [2]


def test_instances_grow_to_bear_a_new_users_load_and_shrink_when_it_leaves():
    # The viewer adds 0.55 ms to the car's 12.86; three cores a stage win back 0.44.
    services = {"ima": {"budget_ms": 13}, "webcasting": {}}
    users = user("car"), user("viewer", "webcasting", first_slot=2, last_slot=2)
    outcomes = planned(line_scenario(*users, slots=3, cores=(0, 0, 8), services=services))
    sizes = [[i.cores for i in o.plan.instances if i.service == "ima"] for o in outcomes]
    assert sizes == [[1, 1], [3, 3], [1, 1]]


def test_the_youngest_user_moves_to_make_room():
    services = {"loose": service(users_per_core=1), "tight": service(budget_ms=5)}
    users = (
        user("old", "loose"),
        user("young", "loose", first_slot=2),
        user("urgent", "tight", first_slot=4),
    )
    outcomes = planned(line_scenario(*users, slots=4, cores=(0, 2, 1), services=services))
    assert nodes_of(outcomes[2]) == {"old": ("core",), "young": ("core",)}
    assert nodes_of(outcomes[3]) == {"old": ("core",), "young": ("cloud",), "urgent": ("core",)}


def test_a_new_user_may_not_push_another_user_over_its_budget():
    services = {"ima": {"budget_ms": 12.9}, "webcasting": {}}
    users = user("car"), user("viewer", "webcasting")
    (outcome,) = planned(line_scenario(*users, cores=(0, 0, 8), services=services))
    assert "push car over" in outcome.plan.rejections[0].reason


def test_users_leave_a_server_that_is_down():
    scenario = line_scenario(user("u"), slots=2)
    first, second = planned(scenario)
    network = Network(scenario, servers_down={"cloud"})
    plan = place(network, second.demand, first.plan)
    assert require_valid(network, second.demand, plan, first.plan).node_cores == {"core": 2}


def crowded_grid():
    return grid_scenario(9, core_nodes=2, cloud_cores=40, arrivals_per_slot=110, slots=2)


def test_pruning_the_search_changes_no_plan(monkeypatch):
    def decisions():
        return [(o.plan.instances, o.plan.assignments) for o in planned(crowded_grid())]

    # The repair limits count search steps, of which the plain search needs more.
    monkeypatch.setattr(migh._Repairs, "try_embed", lambda *_: False)
    monkeypatch.setattr(first_fit, "_STEPS_PER_GNB", 10**6)
    quick = decisions()
    monkeypatch.setattr(Reachability, "infeasibility", lambda *_: None)
    monkeypatch.setattr(migh, "FirstFit", lambda *arguments: first_fit.FirstFit(*arguments[:2]))
    monkeypatch.setattr(first_fit._ChainSearch, "try_embed", lambda self: self._try_extend(()))
    assert decisions() == quick
    assert len(quick[-1][1]) < 220


def test_quick_repairs_admit_users_once_the_thorough_ones_are_spent(monkeypatch):
    monkeypatch.setattr(migh, "_MAX_THOROUGH_STEPS", 0)
    scenario = grid_scenario(9, core_nodes=2, arrivals_per_slot=200, slots=1)
    (repaired,) = planned(scenario)
    monkeypatch.setattr(repair, "try_quick_repair", lambda *_: False)
    (plain,) = planned(scenario)
    assert len(repaired.plan.rejections) < len(plain.plan.rejections)
    assert "the search gave up" in plain.plan.rejections[0].reason


@pytest.mark.parametrize("algorithm", ["migh", "steady", "costm"])
@pytest.mark.parametrize(
    ("cloud_cores", "cause"),
    [
        (48, "budget: its delay would be over 8 ms"),
        (0, "node-cores: no node has the cores left for its chain"),
    ],
)
def test_a_user_whose_server_is_down_gets_the_true_reason(algorithm, cloud_cores, cause):
    scenario = line_scenario(
        user("u", "s"),
        slots=2,
        cores=(0, 2, cloud_cores),
        services={"s": service(budget_ms=8)},
        events=[{"slot": 2, "node": "core", "compute": "down"}],
    )
    (rejected,) = api.plan(scenario, algorithm).slots[1].rejected
    assert rejected.reason == f"{cause} (the server that it was on is down: core)"


@st.composite
def scenarios(draw):
    def pick(*values):
        return draw(st.sampled_from(values))

    size = draw(st.integers(1, 11))
    nodes = {
        f"n{n}": gnb(pick(0, 400, 1000), pick(0, 600, 1000), pick(2, 0, 1, 4))
        if n == 0 or pick(True, False)
        else {"tier": pick("core", "cloud"), "cores": pick(6, 0, 2, 20)}
        for n in range(size)
    }
    pairs = {(draw(st.integers(0, n - 1)), n) for n in range(1, size) for _ in range(pick(1, 2))}
    links = [link(f"n{a}", f"n{b}", pick(200, 40, 2000), pick(0.1, 0, 3)) for a, b in sorted(pairs)]
    services = {
        f"s{n}": service(
            pick(10, 0.7, 30),
            pick(12, 4, 25, 500),
            pick(3, 1, 8),
            [pick(10, 0, 60) for _ in range(pick(2, 1, 3))],
        )
        for n in range(pick(2, 1, 4))
    }
    workload = {"slots": 4, "arrivals_per_slot": pick(4, 1, 6), "area_m": [1000, 1000]}
    sections = {"services": services, "radio": {"prbs": pick(500, 50)}, "workload": workload}
    return Scenario.model_validate({"nodes": nodes, "links": links, **sections})


@settings(max_examples=40, derandomize=True, deadline=None, database=None)
@given(scenarios(), st.integers(0, 1000))
def test_plans_are_valid_and_ids_keep_their_meaning(scenario, seed):
    result = planned_result(scenario, seed)
    assert verify(result) == []
    meanings = {(i.id, i.service, i.stage, i.node) for s in result.slots for i in s.instances}
    assert len(meanings) == len({id_ for id_, *_ in meanings})
