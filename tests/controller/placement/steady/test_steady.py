"""Steady: headroom for growth and travel, packing, and what it must not look at."""

from collections import Counter
from typing import Any

import pytest

from controller.placement.checker import require_valid
from controller.placement.migh import planner as migh
from controller.placement.plan import Plan
from controller.placement.slots import SlotOutcome
from controller.placement.steady import planner as steady
from tests.builders import gnb, line_scenario, link, run_slots, service, user
from topologies.network import Network
from topologies.scenario.grid import grid_scenario
from topologies.scenario.loader import load_scenario
from topologies.scenario.schema import Scenario
from topologies.workload import demands


def run(scenario: Scenario, seed: int = 101) -> list[SlotOutcome]:
    return list(run_slots(scenario, steady.place, seed))


def changed(scenario: Scenario, **sections: Any) -> Scenario:
    return Scenario.model_validate(scenario.model_dump() | sections)


def moved(outcomes: list[SlotOutcome]) -> int:
    return sum(outcome.evaluation.moved_users for outcome in outcomes)


def cost(outcomes: list[SlotOutcome]) -> float:
    return sum(outcome.evaluation.cost for outcome in outcomes)


def nodes_of(plan: Plan) -> dict[str, set[str]]:
    return {a.user: set(plan.stage_nodes(a)) for a in plan.assignments}


@pytest.fixture(scope="module")
def paper() -> Scenario:
    return load_scenario("paper")


@pytest.fixture(scope="module")
def on_paper(paper: Scenario) -> list[SlotOutcome]:
    return run(paper)


def test_paper_needs_no_move_and_costs_little(paper: Scenario, on_paper: list[SlotOutcome]) -> None:
    baseline = list(run_slots(paper, migh.place, 101))
    assert not any(outcome.plan.rejections for outcome in on_paper)
    assert moved(on_paper) == 0 < moved(baseline)
    assert cost(on_paper) <= 1.15 * cost(baseline)


def test_names_of_services_do_not_matter(paper: Scenario, on_paper: list[SlotOutcome]) -> None:
    names = list(paper.services)
    swapped = dict(zip(names[1:] + names[:1], paper.model_dump()["services"].values(), strict=True))
    outcomes = run(changed(paper, services=swapped).with_slots(8))
    assert [nodes_of(o.plan) for o in outcomes] == [nodes_of(o.plan) for o in on_paper[:8]]


def test_a_shorter_run_has_the_same_plans(paper: Scenario, on_paper: list[SlotOutcome]) -> None:
    assert [o.plan for o in run(paper.with_slots(3))] == [o.plan for o in on_paper[:3]]


def test_listed_users_of_later_slots_are_not_seen() -> None:
    crowd = [user(f"w{n}", "webcasting", first_slot=2) for n in range(30)]
    alone, followed = (run(line_scenario(user("a"), *more, slots=2)) for more in ([], crowd))
    assert alone[0].plan == followed[0].plan


def test_headroom_follows_the_arrival_rate(paper: Scenario) -> None:
    first = next(demands(paper, 101))
    tight = next(u.id for u in first.users if u.service == "ima")
    for arrivals, node in ((0, "cloud"), (5, "core")):
        scenario = changed(paper, workload={"arrivals_per_slot": arrivals})
        assert nodes_of(steady.place(Network(scenario), first, Plan()))[tight] == {node}


@pytest.mark.parametrize(("speed_kmh", "nodes"), [(0, {"west", "east"}), (50, {"hub"})])
def test_travellers_pay_for_a_server_that_every_gnb_reaches(
    speed_kmh: int, nodes: set[str]
) -> None:
    scenario = Scenario.model_validate(
        {
            "nodes": {
                "west": gnb(500, 500, cores=40),
                "east": gnb(1500, 500, cores=40),
                "hub": {"tier": "core", "cores": 40},
            },
            "links": [link("west", "hub", 10_000, 5), link("east", "hub", 10_000, 5)],
            "services": {"s": service(budget_ms=20)},
            "costs": {"cpu_core": {"edge": 10, "core": 30}},
            "workload": {"slots": 6, "speeds_kmh": [speed_kmh], "area_m": [2000, 1000]},
        }
    )
    outcomes = run(scenario)
    assert {instance.node for instance in outcomes[-1].plan.instances} == nodes
    assert moved(outcomes) == 0


def test_headroom_is_given_up_before_anyone_is_rejected(paper: Scenario) -> None:
    nodes = {n: v | {"cores": 0} for n, v in paper.model_dump()["nodes"].items() if n != "cloud"}
    scenario = changed(paper, nodes=nodes | {"cloud": {"tier": "cloud", "cores": 48}})
    assert [len(o.plan.assignments) for o in run(scenario.with_slots(3))] == [5, 10, 15]


def test_near_cores_go_to_those_who_cannot_do_without() -> None:
    services = {"loose": service(), "tight": service(budget_ms=8)}
    users = user("a", "loose"), user("b", "tight")
    costs = {"cpu_core": {"core": 1}}
    plan = run(line_scenario(*users, cores=(0, 1, 4), services=services, costs=costs))[0].plan
    assert nodes_of(plan) == {"a": {"cloud"}, "b": {"core"}}


def test_instances_grow_and_are_packed_again_when_users_leave() -> None:
    users = [user(f"u{n}", "s", last_slot=3 if n % 9 == 0 else 1) for n in range(27)]
    outcomes = run(line_scenario(*users, slots=3, services={"s": service()}))
    cores = [[instance.cores for instance in o.plan.instances] for o in outcomes]
    assert cores == [[3, 3, 3], [1], [1]]
    assert moved(outcomes) == 0
    assert outcomes[1].plan.instances == outcomes[2].plan.instances


def test_a_core_is_added_rather_than_a_user_moved() -> None:
    services = {"tight": service(budget_ms=14.5), "heavy": service(rate_mbps=90, cycles=(1,))}
    users = [*(user(f"t{n}", "tight") for n in range(3)), user("h", "heavy", first_slot=2)]
    before, after = run(line_scenario(*users, slots=2, cores=(0, 0, 8), services=services))
    cores = [
        sum(i.cores for i in o.plan.instances if i.service == "tight") for o in (before, after)
    ]
    assert cores[0] < cores[1]
    assert not after.plan.rejections


def test_one_heavy_user_moves_so_that_three_over_budget_stay() -> None:
    services = {"tight": service(budget_ms=17), "heavy": service(rate_mbps=90, cycles=(1,))}
    users = [*(user(f"t{n}", "tight") for n in range(3)), user("h", "heavy")]
    scenario = line_scenario(*users, slots=2, services=services, costs={"link_mbps": 0})
    before, after = run(scenario)
    assert {instance.node for instance in before.plan.instances} == {"cloud"}
    slowed = [scenario.links[0].model_copy(update={"rate_mbps": 300}), scenario.links[1]]
    network = Network(scenario, links=slowed)
    plan = steady.place(network, after.demand, before.plan)
    moves = require_valid(network, after.demand, plan, before.plan).moves
    assert [(move.user, move.target) for move in moves] == [("h", "gnb")]
    assert not plan.rejections


def test_scarce_prbs_go_to_the_most_users() -> None:
    users = [user("w", "webcasting"), *(user(f"i{n}") for n in range(5))]
    plan = run(line_scenario(*users, radio={"prbs": 15}))[0].plan
    assert [(r.user, r.reason.split(":")[0]) for r in plan.rejections] == [("w", "prbs")]


def test_scarce_cores_go_to_the_most_users() -> None:
    services = {"long": service(cycles=(10, 10)), "short": service()}
    users = [user("a", "long"), *(user(f"s{n}", "short") for n in range(6))]
    plan = run(line_scenario(*users, cores=(0, 0, 2), services=services))[0].plan
    assert [rejection.user for rejection in plan.rejections] == ["a"]


def test_only_the_users_of_a_dead_server_move(paper: Scenario, on_paper: list[SlotOutcome]) -> None:
    previous, demand = on_paper[3].plan, on_paper[4].demand
    network = Network(paper, servers_down={"core"})
    plan = steady.place(network, demand, previous)
    moves = require_valid(network, demand, plan, previous).moves
    assert not plan.rejections
    assert {m.user for m in moves} == {u for u, at in nodes_of(previous).items() if "core" in at}


@pytest.mark.parametrize("servers_down", [(), ("gnb1", "gnb2", "gnb3", "gnb4", "core", "cloud")])
def test_without_links_users_get_their_gnb_or_a_reason(
    paper: Scenario, on_paper: list[SlotOutcome], servers_down: tuple[str, ...]
) -> None:
    previous, demand = on_paper[3].plan, on_paper[4].demand
    network = Network(paper, links=[], servers_down=servers_down)
    plan = steady.place(network, demand, previous)
    require_valid(network, demand, plan, previous)
    assert bool(plan.assignments) != bool(servers_down)
    assert all(nodes_of(plan)[a.user] == {a.gnb} for a in plan.assignments)
    assert {r.reason.split(":")[0] for r in plan.rejections} <= {"route", "node-cores"}


def test_a_slot_without_users_in_reach() -> None:
    empty, far = run(line_scenario(user("far", x_m=900_000, first_slot=2), slots=2))
    assert empty.plan == Plan()
    assert [r.reason.split(":")[0] for r in far.plan.rejections] == ["coverage"]


def test_work_per_user_does_not_grow_with_the_city(monkeypatch: pytest.MonkeyPatch) -> None:
    lookups: Counter[int] = Counter()
    path = Network.path

    def counted(network: Network, source: str, target: str) -> tuple[str, ...] | None:
        lookups[len(network.gnbs)] += 1
        return path(network, source, target)

    monkeypatch.setattr(Network, "path", counted)
    for gnbs in (100, 400):
        scenario = grid_scenario(gnbs, arrivals_per_slot=3 * gnbs, slots=1)
        plan = steady.place(Network(scenario), next(demands(scenario, 101)), Plan())
        assert len(plan.assignments) == 3 * gnbs
    assert 0 < lookups[400] <= 6 * lookups[100]
