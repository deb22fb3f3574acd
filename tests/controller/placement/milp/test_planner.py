"""What a user can count on, whether or not the search finishes."""

import signal
import subprocess
import sys
import time

import pytest

from controller.placement.algorithm import SolverOptions
from controller.placement.migh.planner import place
from controller.placement.plan import Plan
from controller.placement.registry import load_algorithm
from tests.builders import ROOT, ctl, gnb, line_scenario, link, planned, run_slots, service, user
from tests.controller.placement.milp.oracle import OBJECTIVES, scores
from topologies.errors import InputError
from topologies.scenario.loader import load_scenario
from topologies.scenario.schema import Scenario


def ring(gnbs, arrivals, slots=2):
    hubs = [f"hub{number}" for number in range(5)]
    nodes = {f"g{n}": gnb(500 * (n % 12), 500 * (n // 12)) for n in range(gnbs)}
    links = [link(name, hubs[n % 5]) for n, name in enumerate(nodes)]
    links += [link(hub, hubs[n - 1], 10_000, 0.5) for n, hub in enumerate(hubs)]
    nodes |= {hub: {"tier": "core", "cores": 4 * gnbs} for hub in hubs}
    area_m = [6000, 500 * (1 + gnbs // 12)]
    workload = {"slots": slots, "arrivals_per_slot": arrivals, "area_m": area_m}
    return Scenario.model_validate({"nodes": nodes, "links": links, "workload": workload})


@pytest.mark.parametrize("limit_s", [1e-6, 1.0])
@pytest.mark.parametrize("algorithm", OBJECTIVES)
def test_a_hard_slot_ends_in_time_and_no_worse_than_migh(algorithm, limit_s):
    *_, before, last = planned(load_scenario("paper").with_slots(15))
    slot = last.network, last.demand, before.plan
    milp = load_algorithm(algorithm, SolverOptions(limit_s))
    started_s = time.process_time()  # a busy machine can stretch wall time without limit
    plan = milp(*slot)
    assert time.process_time() - started_s < limit_s + 0.3
    found, heuristic = scores(*slot, plan), scores(*slot, place(*slot))
    assert [found[g] for g in OBJECTIVES[algorithm]] <= [
        heuristic[g] for g in OBJECTIVES[algorithm]
    ]
    if limit_s < 1:
        assert (plan.status, plan.gap) == ("feasible", None)


def test_users_keep_their_instances_while_the_load_grows():
    users = [user(f"u{number}", first_slot=1 + number // 4) for number in range(12)]
    previous = Plan()
    for outcome in run_slots(line_scenario(*users, slots=4), load_algorithm("costm"), 1):
        for before in previous.assignments:
            assert outcome.plan.assignment_by_user[before.user].instances == before.instances
        previous = outcome.plan
    assert sum(instance.cores for instance in previous.instances) == 8


def test_it_admits_more_than_migh_and_names_what_stops_the_rest():
    """The first user's chain takes both cores, on which two others would fit."""
    scenario = line_scenario(
        user("long", "long"),
        user("a", "short"),
        user("b", "short"),
        user("lost", "short", 1e6),
        cores=(2, 0, 0),
        services={"long": service(cycles=(1, 1)), "short": service(users_per_core=1)},
    )
    (outcome,) = run_slots(scenario, load_algorithm("migm"), 1)
    reasons = {r.user: r.reason.partition(":")[0] for r in outcome.plan.rejections}
    assert reasons == {"long": "node-cores", "lost": "coverage"}
    assert len(planned(scenario)[0].plan.rejections) == 3


@pytest.mark.parametrize("algorithm", OBJECTIVES)
def test_no_users_and_no_cores(algorithm):
    scenario = line_scenario(user("u", first_slot=2), slots=2, cores=(0, 0, 0))
    empty, refused = (o.plan for o in run_slots(scenario, load_algorithm(algorithm), 1))
    assert (empty.status, empty.gap, empty.rejections) == ("optimal", 0, ())
    assert (refused.status, len(refused.rejections)) == ("optimal", 1)


def test_a_shortlist_of_routes_gives_a_plan_but_no_gap():
    (outcome,) = run_slots(ring(35, 40, 1), load_algorithm("costm", SolverOptions(1)), 1)
    assert len(outcome.plan.assignments) > 30
    assert (outcome.plan.status, outcome.plan.gap) == ("feasible", None)


def test_a_scenario_that_grows_too_large_is_refused_in_its_first_slot():
    with pytest.raises(InputError, match="Use --algo migh"):
        next(run_slots(ring(5, 100, 30), load_algorithm("linkm"), 1))


def test_a_missing_solver_is_refused_before_any_work(tmp_path):
    done = ctl("plan", "--algo", "costm", "--solver", "nonesuch", "--out", tmp_path / "run")
    assert (done.returncode, done.stdout) == (2, "")
    assert "Solvers found here" in done.stderr
    assert not (tmp_path / "run").exists()


def test_ctrl_c_stops_a_solve():
    arguments = ["plan", "paper", "--algo", "costm", "--time-limit", "600"]
    with subprocess.Popen(
        [sys.executable, "-m", "controller", *arguments],
        cwd=ROOT,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
    ) as process:
        try:
            assert any(line.split()[0] == "9" for line in process.stdout)  # hard slots follow
            time.sleep(0.5)
            process.send_signal(signal.SIGINT)
            assert "Traceback" not in process.communicate(timeout=5)[1]
        finally:
            process.kill()
    assert process.returncode == 130
