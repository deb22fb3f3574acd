"""The evaluator against figures worked out on paper, and each constraint broken in turn."""

from dataclasses import replace

import pytest

from controller.placement.checker import check
from controller.placement.evaluator import StageMove
from controller.placement.plan import Assignment, Instance, Plan, Rejection
from controller.placement.violations import BrokenPlanError
from tests.builders import line_scenario, link, run_slots, service, user
from topologies.network import Network
from topologies.workload import demands

FIRST, SECOND = Instance("a", "ima", 0, "cloud", 1), Instance("b", "ima", 1, "cloud", 1)
SERVED = Assignment("u", "gnb", ("a", "b"), 0)
GOOD = Plan((FIRST, SECOND), (SERVED,))
NO_HISTORY = Plan()


def checked(plan, *users, previous=NO_HISTORY, **sections):
    scenario = line_scenario(*(users or [user("u")]), **sections)
    return check(Network(scenario), next(demands(scenario, 1)), plan, previous)


def broken(*arguments, **sections):
    return {violation.constraint for violation in checked(*arguments, **sections).violations}


def test_one_user_in_the_cloud():
    result = checked(GOOD)
    assert result.violations == ()
    # 2 x 1.001 + 2 x (0.05 + 0.0333) + 2 x (5 + 0.0125) + 2 x 0.3333
    assert result.evaluation.users["u"].model_ms == pytest.approx(12.8603, abs=1e-4)
    assert result.evaluation.cost == pytest.approx(2 * 20 + 20 * 0.1 + 3 * 0.05)


def test_a_link_crossed_twice_is_loaded_and_waited_for_twice():
    nodes = ("core", "gnb", "core")
    instances = tuple(Instance(str(n), "s", n, node, 2) for n, node in enumerate(nodes))
    plan = Plan(instances, (Assignment("u", "gnb", ("0", "1", "2"), 0),))
    services = {"s": service(30, cycles=(10, 10, 10))}
    evaluation = checked(plan, user("u", "s", 0), services=services).evaluation
    assert evaluation.link_load_mbps == {("gnb", "core"): 60, ("core", "gnb"): 60}
    assert evaluation.users["u"].model_ms == pytest.approx(2 + 4 * (0.05 + 0.4) + 3 * 1)


def test_only_a_change_of_node_is_a_move():
    before = Plan(
        (replace(FIRST, id="x", node="core"), replace(SECOND, id="y")),
        (Assignment("u", "other", ("x", "y"), 3),),
    )
    now = replace(GOOD, assignments=(replace(SERVED, age=4),))
    evaluation = checked(now, previous=before).evaluation
    assert evaluation.moves == (
        StageMove("u", 0, "core", "cloud", 2.0, False),
    )  # 0.1 x 5 Mbit/s x 4
    assert (evaluation.moved_users, len(evaluation.handovers)) == (1, 1)
    assert evaluation.cost == pytest.approx(42.15 + 2)


@pytest.mark.parametrize(
    ("constraint", "sections"),
    [
        ("prbs", {"radio": {"prbs": 2}}),
        ("coverage", {"radio": {"tx_power_dbm": -50}}),
        ("coverage", {"radio": {"bandwidth_mhz": 0.1}}),
        ("node-cores", {"cores": (4, 4, 1)}),
        ("budget", {"services": {"ima": {"budget_ms": 12.86}}}),
        ("instance-speed", {"services": {"ima": service(cycles=(301, 1))}}),
        (
            "link-rate",
            {
                "links": [link("gnb", "core", 4.9), link("core", "cloud")],
                "services": {"ima": {"budget_ms": 100}},
            },
        ),
    ],
)
def test_a_limit_set_too_low_is_named(constraint, sections):
    assert broken(GOOD, **sections) == {constraint}


def test_a_limit_met_exactly_holds():
    links = [link("gnb", "core", 5), link("core", "cloud")]
    services = {"ima": service(users_per_core=1, cycles=(300, 1))}
    assert not broken(GOOD, links=links, services=services, radio={"prbs": 3}, cores=(0, 0, 2))


@pytest.mark.parametrize(
    ("constraint", "plan"),
    [
        ("instance-cores", Plan((replace(FIRST, cores=4), SECOND), (SERVED,))),
        ("instance-cores", Plan((replace(FIRST, cores=0), SECOND), (SERVED,))),
        ("instance-users", Plan((FIRST, SECOND, replace(FIRST, id="idle")), (SERVED,))),
        ("instance", Plan((FIRST, SECOND, FIRST), (SERVED,))),
        ("instance", Plan((replace(FIRST, node="moon"), SECOND), (SERVED,))),
        ("instance", Plan((replace(FIRST, service="x"), SECOND), (SERVED,))),
        ("instance", Plan((FIRST, replace(SECOND, stage=-1)), (SERVED,))),
        ("chain", replace(GOOD, assignments=(replace(SERVED, instances=("b", "a")),))),
        ("chain", replace(GOOD, assignments=(replace(SERVED, instances=("a",)),))),
        ("chain", replace(GOOD, assignments=(replace(SERVED, instances=("a", "?")),))),
        ("coverage", replace(GOOD, assignments=(replace(SERVED, gnb="core"),))),
        ("age", replace(GOOD, assignments=(replace(SERVED, age=1),))),
        ("admission", Plan()),
        ("admission", replace(GOOD, assignments=(SERVED, SERVED))),
        ("admission", replace(GOOD, assignments=(SERVED, replace(SERVED, user="ghost")))),
        ("admission", replace(GOOD, rejections=(Rejection("u", ""),))),
        ("admission", replace(GOOD, rejections=(Rejection("ghost", ""),))),
    ],
)
def test_a_faulty_plan_is_named(constraint, plan):
    assert constraint in broken(plan)


def test_a_crowded_instance_is_named():
    plan = replace(GOOD, assignments=tuple(replace(SERVED, user=id_) for id_ in "wxyz"))
    assert broken(plan, *map(user, "wxyz")) == {"instance-users"}


def test_a_missing_path_is_named():
    scenario = line_scenario(user("u"))
    result = check(Network(scenario, links=[]), next(demands(scenario, 1)), GOOD, Plan())
    assert [violation.constraint for violation in result.violations] == ["route"]


def test_the_slot_loop_lets_no_broken_plan_through():
    with pytest.raises(BrokenPlanError, match="slot 1: admission: u is neither"):
        next(run_slots(line_scenario(user("u")), lambda *_: Plan(), 1))


def test_legs_and_periods_worked_out_by_hand():
    """A camera shrinks at the gNB and grows in the cloud. It shares links with an IMA user."""
    services = {"cam": service(30, cycles=(5, 20), ratios=(0.1, 2), frame_ms=40), "ima": {}}
    stages = Instance("c", "cam", 0, "gnb", 1), Instance("d", "cam", 1, "cloud", 2)
    plan = Plan((FIRST, SECOND, *stages), (SERVED, Assignment("v", "gnb", ("c", "d"), 0)))
    result = checked(plan, user("u"), user("v", "cam"), services=services)
    assert result.violations == ()
    evaluation = result.evaluation
    assert evaluation.link_load_mbps == pytest.approx(
        {("gnb", "core"): 8, ("core", "cloud"): 8, ("cloud", "core"): 11, ("core", "gnb"): 11}
    )
    assert evaluation.instance_load_mbps == pytest.approx({"a": 5, "b": 5, "c": 30, "d": 3})
    assert evaluation.link_mbps == pytest.approx(38)
    # Bursts are 5 x 10 + 3 x 40 = 170 kbit up, and 5 x 10 + 6 x 40 = 290 kbit down.
    air_and_links_ms = 2.002 + 2 * 5.05 + (170 + 290) / 1500 + (170 + 290) / 4000
    delays_ms = {
        id_: figures.model_ms - air_and_links_ms for id_, figures in evaluation.users.items()
    }
    assert delays_ms == pytest.approx(
        {"u": 2 * 50 * 10 / 1500, "v": 1200 * 5 / 1500 + 120 * 20 / 3000}, abs=1e-4
    )


@pytest.mark.parametrize(
    ("ratio", "cycles", "fault"),
    [
        (1, 100, None),
        (11, 1, "link-rate: cloud -> core gets 55 of 50"),
        (4, 100, "instance-speed: b gets 20 Mbit/s but handles 15"),
    ],
)
def test_a_grown_leg_alone_can_overload(ratio, cycles, fault):
    services = {"ima": service(5, cycles=(1, cycles), ratios=(ratio,))}
    links = [link("gnb", "core"), link("core", "cloud", 50)]
    found = checked(GOOD, services=services, links=links).violations
    assert len(found) == bool(fault)
    assert all(
        fault.split(": ")[0] == v.constraint and fault.split(": ")[1] in str(v) for v in found
    )


@pytest.mark.parametrize(
    ("ratios", "prbs"), [((1, 1), 3), ((0.1, 1), 3), ((10, 0.1), 3), ((2, 5), 25)]
)
def test_prbs_follow_the_larger_of_the_first_and_the_last_leg(ratios, prbs):
    services = {"ima": service(5, cycles=(1, 1), ratios=ratios)}
    assert checked(GOOD, services=services).evaluation.users["u"].prbs == prbs


def test_a_signal_too_weak_for_the_last_leg_is_no_coverage():
    services = {"ima": service(5, cycles=(1, 1), ratios=(1, 200))}
    assert "coverage" in broken(GOOD, services=services, radio={"bandwidth_mhz": 5})
    assert not broken(GOOD, radio={"bandwidth_mhz": 5})


def test_state_follows_the_first_leg():
    before = Plan((FIRST, replace(SECOND, node="core")), (SERVED,))
    now = replace(GOOD, assignments=(replace(SERVED, age=1),))
    services = {"ima": service(5, cycles=(1, 1), ratios=(0.1,))}
    assert checked(now, previous=before, services=services).evaluation.state_mbit == 0.5
