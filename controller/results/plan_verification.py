"""Recomputes a result from its scenario, and lists broken constraints and wrong figures."""

import math
from collections.abc import Iterator

from controller.placement.checker import check
from controller.placement.evaluator import Evaluation
from controller.placement.plan import Plan
from controller.placement.violations import Violation
from controller.results.reading import saved_demand, saved_plan
from controller.results.records import Result, SlotRecord
from controller.settings import DelayModel
from topologies.network import networks
from topologies.notices import notice
from topologies.workload import Demand, demands

_Mismatch = tuple[str, str]


def verify_plans(result: Result) -> list[Violation]:
    """Simulates nothing. So under the simulated delay model, it does not check the budgets."""
    by_formula = not DelayModel.of(result.options).is_simulated
    violations: list[Violation] = []
    previous = Plan()
    slots = zip(result.slots, _expected_demands(result), strict=True)
    for (slot, expected), network in zip(slots, networks(result.scenario), strict=False):
        demand, plan = saved_demand(slot), saved_plan(slot)
        checked = check(network, demand, plan, previous, formula_budgets=by_formula)
        mismatches = list(_workload_mismatches(demand, expected))
        if not by_formula and (slot.status == "optimal" or slot.gap is not None):
            mismatches.append(("status", "no optimum or gap is proved under the simulated model"))
        # Without its malformed parts a plan has other loads, so every figure would seem wrong.
        if checked.complete:
            mismatches += _user_mismatches(slot, checked.evaluation)
            mismatches += _total_mismatches(slot, checked.evaluation)
        violations += checked.violations
        violations += (Violation(slot.slot, *mismatch) for mismatch in mismatches)
        previous = plan
    return violations


def _expected_demands(result: Result) -> Iterator[Demand]:
    workload = result.scenario.workload
    if workload.trace is not None and workload.trace_sample is None:
        notice(
            "The file names a trace but holds no trace_sample, so its users are taken as it "
            "lists them."
        )
        return map(saved_demand, result.slots)
    return demands(result.scenario.with_slots(len(result.slots)), result.seed)


def _agrees(stated: float, exact: float, decimals: int) -> bool:
    """Whether `stated` is `exact`, as it is or rounded to `decimals` or more places."""
    error = abs(stated - exact)
    return math.isclose(stated, exact, rel_tol=1e-9, abs_tol=1e-9) or any(
        round(stated, places) == stated and error <= 0.500001 * 10**-places
        for places in range(decimals, 10)
    )


def _workload_mismatches(saved: Demand, expected: Demand) -> Iterator[_Mismatch]:
    for user in expected.users:
        found = saved.user_by_id.get(user.id)
        if found is None:
            yield "workload", f"{user.id} of the scenario's workload is neither served nor rejected"
        elif found.service != user.service:
            yield "workload", f"{user.id} has the service {found.service}, not {user.service}"
        elif not all(map(_agrees, found.position_m, user.position_m, (0, 0))):
            yield "workload", f"{user.id} is at {found.position_m}, not {user.position_m}"
    for user in saved.users:
        if user.id not in expected.user_by_id:
            yield "workload", f"{user.id} is not in the scenario's workload for this slot and seed"


def _user_mismatches(slot: SlotRecord, evaluation: Evaluation) -> Iterator[_Mismatch]:
    for user in slot.users:
        figures = evaluation.users[user.id]
        if user.route != figures.route:
            stated, route = " > ".join(user.route), " > ".join(figures.route)
            yield "route", f"{user.id} is said to take {stated}, but its route is {route}"
        if not _agrees(user.model_ms, figures.model_ms, 3):
            yield "model_ms", f"{user.id}: {_describe_mismatch(user.model_ms, figures.model_ms)}"


def _total_mismatches(slot: SlotRecord, evaluation: Evaluation) -> Iterator[_Mismatch]:
    totals = (
        ("cost", slot.cost, evaluation.cost, 1),
        ("link_mbps", slot.link_mbps, evaluation.link_mbps, 0),
        ("moved_users", slot.moved_users, evaluation.moved_users, 0),
        ("state_mbit", slot.state_mbit, evaluation.state_mbit, 1),
        ("handovers", slot.handovers, len(evaluation.handovers), 0),
    )
    for name, stated, exact, decimals in totals:
        if stated is not None and not _agrees(stated, exact, decimals):
            yield name, _describe_mismatch(stated, exact)
    if slot.moves is not None:
        listed = {(m.user, m.stage, m.source, m.target): m.state_mbit for m in slot.moves}
        recomputed = {(m.user, m.stage, m.source, m.target): m.state_mbit for m in evaluation.moves}
        for move in listed | recomputed:
            if (
                move not in listed
                or move not in recomputed
                or not _agrees(listed[move], recomputed[move], 1)
            ):
                user, stage, source, target = move
                yield "moves", f"stage {stage} of {user}, {source} -> {target}, is misreported"


def _describe_mismatch(stated: float, exact: float) -> str:
    return f"the file says {stated:.10g}, but the plan gives {exact:.10g}"
