"""The simulated delay model: it loosens, it tightens, and it returns no plan that is late."""

import json
from dataclasses import replace

import pytest

from controller import api
from controller.budget_correction import loop
from tests.builders import ctl, line_scenario, link, service, user
from tests.full_links import full_links

pytestmark = pytest.mark.slow


def planned(scenario, algorithm="migh", **more):
    return api.plan(scenario, algorithm, delay_model="simulated", **more)


def served(result):
    return [len(slot.users) for slot in result.slots]


def unsatisfied(result, seed=1, **more):
    slots = api.simulate(result.model_copy(update={"seed": seed}), **more).slots
    return [each.id for slot in slots for each in slot.users if not each.simulated.satisfied]


def crowded(budget_ms, users=8, **more):
    """All bursts cross one link in 8 ms. The formula counts that twice; a frame waits once."""
    return line_scenario(
        *(user(f"u{n}", "s", 100 + n) for n in range(users)),
        cores=(0, 0, 48),
        links=[link("gnb", "core", 100, 0), link("core", "cloud", 1e5, 0)],
        services={"s": service(10, budget_ms, cycles=[0])},
        **more,
    )


def all_in_the_cloud(network, demand, previous):
    """It ignores the budgets."""
    instances = [api.Instance(f"i-{u.id}", u.service, 0, "cloud", 1) for u in demand.users]
    assignments = [
        api.Assignment(u.id, "gnb", (f"i-{u.id}",), previous.next_age(u.id)) for u in demand.users
    ]
    return api.Plan(tuple(instances), tuple(assignments))


@pytest.mark.parametrize("algorithm", ["migh", "steady", "costm", "linkm", "migm"])
def test_every_algorithm_serves_more_where_the_formula_is_pessimistic(algorithm):
    result = planned(crowded(13), algorithm)
    assert (served(api.plan(crowded(13), algorithm)), served(result)) == ([5], [8])
    (slot,) = result.slots
    assert all(each.model_ms == pytest.approx(18, abs=0.1) for each in slot.users)
    assert (slot.status, slot.gap, result.scenario) == ("feasible", None, crowded(13))
    assert not unsatisfied(result, frames=5) + unsatisfied(result, frames=5, aligned=True)
    assert api.verify(result) == []


def test_it_tightens_where_poisson_traffic_fills_a_link():
    scenario = full_links(loads=[0.95])
    assert unsatisfied(api.plan(scenario))
    result = planned(scenario, options=api.SolverOptions(time_limit_s=300))
    assert 3 <= served(result)[0] < 6
    assert not any(unsatisfied(result, seed) for seed in range(1, 6))
    assert all(each.reason.startswith("budget:") for each in result.slots[0].rejected)
    assert served(planned(scenario, on_time=0.5)) > served(result)


def test_a_plan_holds_for_aligned_bursts_and_for_any_phases():
    result = planned(crowded(8.5))
    assert served(result) == [5]  # 2 ms of air, 1 ms for each burst, and 1 ms back
    assert not unsatisfied(result, aligned=True, frames=5)
    assert not any(unsatisfied(result, seed, frames=5) for seed in range(30))


def test_late_users_of_an_algorithm_that_ignores_budgets_are_rejected_with_the_reason():
    with pytest.raises(api.BrokenPlanError):
        api.plan(crowded(8.5), all_in_the_cloud)
    (slot,) = planned(crowded(8.5), all_in_the_cloud).slots
    assert 4 <= len(slot.users) == len(slot.instances) <= 5
    assert {each.reason[:24] for each in slot.rejected} == {"budget: in the simulator"}


def test_new_users_are_rejected_before_those_who_are_served_already():
    early = [user(f"old{n}", "s", 200 + n) for n in range(4)]
    late = [user(f"new{n}", "s", 100 + n, first_slot=2) for n in range(4)]
    scenario = crowded(8.5).model_dump() | {"workload": {"slots": 2, "users": early + late}}
    _, second = planned(api.Scenario.model_validate(scenario), all_in_the_cloud).slots
    assert second.rejected and all(each.id.startswith("new") for each in second.rejected)


def test_other_constraints_are_checked_as_ever():
    with pytest.raises(api.BrokenPlanError, match="link-rate"):
        planned(crowded(1000, users=11), all_in_the_cloud)


def test_a_queue_without_end_is_late_whatever_the_budget():
    scenario = full_links(loads=[1.0]).model_dump()
    scenario["services"]["requests"]["budget_ms"] = 1e6
    assert served(planned(api.Scenario.model_validate(scenario))) == [5]


def test_the_loop_is_bounded_by_rounds_and_by_time(monkeypatch):
    calls = []

    def counted(network, demand, previous):
        calls.append(network.scenario.services["s"].budget_ms)
        plan = all_in_the_cloud(network, demand, previous)
        cores = 1 + len(calls) % 3  # never the same plan twice in a row
        return replace(plan, instances=tuple(replace(i, cores=cores) for i in plan.instances))

    assert not unsatisfied(planned(crowded(8.5), counted), aligned=True, frames=5)
    assert len(calls) == loop.MAX_ROUNDS and calls[0] == 8.5 > calls[1]
    hurried = planned(crowded(8.5), counted, options=api.SolverOptions(time_limit_s=1e-9))
    assert (hurried.slots[0].correction.rounds, hurried.slots[0].correction.out_of_time) == (
        1,
        True,
    )
    assert served(hurried)[0] and not unsatisfied(hurried, aligned=True, frames=5)


def tampered(result, change):
    data = json.loads(result.to_json())
    change(data)
    return {violation.constraint for violation in api.verify(api.Result.model_validate(data))}


def test_verify_simulates_again_and_fails_a_tampered_result():
    result = api.simulate(planned(crowded(13)), frames=50)
    assert tampered(result, lambda data: None) == set()
    assert tampered(result, lambda d: d["scenario"]["services"]["s"].update(budget_ms=9)) >= {
        "budget"
    }
    assert tampered(result, lambda d: d["options"].update(delay_model="formula")) == {"budget"}
    assert tampered(result, lambda d: d["slots"][0].update(status="optimal")) == {"status"}
    assert tampered(result, lambda d: d["slots"][0]["users"][0]["simulated"].update(p99_ms=1)) == {
        "simulated"
    }
    hopeful = api.plan(full_links(loads=[0.95]))
    assert tampered(hopeful, lambda d: d["options"].update(delay_model="simulated")) == {"budget"}


def test_the_commands_take_the_model_and_keep_it_with_the_plans(tmp_path):
    done = ctl(
        "plan", "--slots", 2, "--delay-model", "simulated", "--on-time", 0.9, "--out", tmp_path
    )
    assert done.returncode == 0, done.stderr
    again = ctl("simulate", "--plan", tmp_path, "--out", tmp_path / "again", "--json")
    options = json.loads(again.stdout)["options"]
    assert (options["delay_model"], options["on_time"]) == ("simulated", 0.9)
    assert ctl("verify", tmp_path / "again").returncode == 0
    for arguments in (
        ("simulate", "--plan", tmp_path, "--delay-model", "formula"),
        ("plan", "--delay-model", "simulate"),
        ("plan", "--on-time", 0.9),
        ("plan", "--delay-model", "simulated", "--on-time", 99),
    ):
        refused = ctl(*arguments)
        assert (refused.returncode, "Traceback" in refused.stderr) == (2, False)
