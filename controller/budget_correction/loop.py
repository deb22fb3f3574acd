"""The correction loop: plan with corrected budgets, simulate, and repeat.

It wraps any algorithm, and returns only a plan that has passed its simulation. Each slot starts
from the budgets that the slot before has found.
"""

import time
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

from controller.budget_correction.budgets import BudgetSearch, UserDelay
from controller.budget_correction.removal import HURRIED_STEP, without_late_users
from controller.budget_correction.replications import DelayBound, delay_bounds
from controller.placement.algorithm import Algorithm
from controller.placement.checker import require_valid
from controller.placement.plan import Plan
from controller.placement.slots import BudgetCorrection, SlotOutcome, SlotPlanner
from topologies.network import Network
from topologies.scenario.schema import Scenario
from topologies.workload import Demand

MAX_ROUNDS = 8
_CORRECTED = " (by the formula, with the budgets that simulation has corrected)"


@dataclass(frozen=True)
class _Trial:
    """A simulated plan, and the budgets that its algorithm saw."""

    outcome: SlotOutcome
    planner_ms: Mapping[str, float]
    bounds: Mapping[str, DelayBound]

    @cached_property
    def late(self) -> list[str]:
        services, users = self.outcome.network.scenario.services, self.outcome.demand.user_by_id
        bounds = self.bounds.items()
        return [u for u, bound in bounds if bound.bound_ms > services[users[u].service].budget_ms]

    def served(self, previous: Plan) -> tuple[int, int]:
        """How many of the last slot's users, and how many in all."""
        users = self.outcome.plan.assignment_by_user
        return sum(user in previous.assignment_by_user for user in users), len(users)


class CorrectingPlanner:
    """As `SlotPlanner`, with the simulator in place of the formula."""

    def __init__(
        self, scenario: Scenario, place: Algorithm, seed: int, on_time: float, time_limit_s: float
    ) -> None:
        self._place, self._seed, self._on_time = place, seed, on_time
        self._time_limit_s = time_limit_s
        self._true_ms = {name: service.budget_ms for name, service in scenario.services.items()}
        self._start_ms = dict(self._true_ms)
        self._simulation_s = 0.0
        self._planner = SlotPlanner(self._corrected_plan, formula_budgets=False)

    def __call__(self, network: Network, demand: Demand) -> SlotOutcome:
        outcome = self._planner(network, demand)
        return replace(outcome, correction=self._correction)

    def _corrected_plan(self, network: Network, demand: Demand, previous: Plan, /) -> Plan:
        self._slot = network, demand, previous
        self._deadline_s, self._out_of_time = time.monotonic() + self._time_limit_s, False
        self._simulated: list[_Trial] = []
        trials = self._search()
        passed = [trial for trial in trials if not trial.late]
        best = max(reversed(passed), key=lambda trial: trial.served(previous), default=None)
        failed = [trial for trial in trials if trial.late]
        repaired = failed and self._repair(failed, best)
        chosen = repaired or best
        assert chosen
        if failed and chosen is best and chosen.outcome.plan.rejections:  # it is at the limit
            self._start_ms = dict(chosen.planner_ms)
        self._correction = BudgetCorrection(
            dict(chosen.planner_ms), len(trials), len(self._simulated), self._out_of_time
        )
        return chosen.outcome.plan

    def _search(self) -> list[_Trial]:
        searches = {s: BudgetSearch(self._true_ms[s], ms) for s, ms in self._start_ms.items()}
        trials: list[_Trial] = []
        while len(trials) < MAX_ROUNDS:
            started_s = time.monotonic()
            trial = self._try({name: search.planner_ms for name, search in searches.items()})
            repeated = bool(trials) and trial.outcome.plan == trials[-1].outcome.plan
            trials.append(trial)
            next_ms = self._next_budgets(searches, trial)
            self._start_ms = next_ms
            if not trial.late:
                worth = [s for s in searches if searches[s].is_worth_trying(next_ms[s])]
                if not worth or (repeated and not trial.outcome.plan.rejections):
                    break
            elif repeated:
                self._start_ms = dict(trials[-2].planner_ms)  # the algorithm ignores them
                break
            for_repair_s = self._simulation_s if any(each.late for each in trials) else 0
            if not self._has_time_for(time.monotonic() - started_s + for_repair_s):
                break
            for name, search in searches.items():
                search.planner_ms = next_ms[name]
        return trials

    def _next_budgets(
        self, searches: Mapping[str, BudgetSearch], trial: _Trial
    ) -> dict[str, float]:
        """While a service is late, the others keep their budgets."""
        outcome = trial.outcome
        users: dict[str, list[UserDelay]] = {name: [] for name in searches}
        for user in trial.late or trial.bounds:
            bound, formula_ms = trial.bounds[user], outcome.evaluation.users[user].model_ms
            delay = UserDelay(bound.bound_ms, formula_ms, bound.fixed_ms)
            users[outcome.demand.user_by_id[user].service].append(delay)
        present = {user.service for user in outcome.demand.users}
        rejecting = any(each.constraint == "budget" for each in outcome.plan.rejections)
        next_ms = dict(trial.planner_ms)
        for name, search in searches.items():
            if trial.late and users[name]:
                next_ms[name] = search.failed(users[name])
            elif not trial.late and name in present:
                next_ms[name] = search.passed(users[name], rejecting)
        return next_ms

    def _repair(self, failed: list[_Trial], best: _Trial | None) -> _Trial | None:
        """Rejects late users of the most promising plan, while it can still beat the `best`."""
        previous = self._slot[2]
        trial = max(failed, key=lambda each: len(each.outcome.plan.assignments) - len(each.late))
        step = 0
        while trial.late:
            hurried = not self._has_time_for(2 * self._simulation_s)
            step = max(step, HURRIED_STEP) if hurried else step
            plan = without_late_users(trial.outcome, trial.bounds, step)
            smaller = replace(trial, outcome=replace(trial.outcome, plan=plan))
            if best and (
                smaller.served(previous) <= best.served(previous)
                or not self._has_time_for(self._simulation_s)
            ):
                return None
            trial = self._simulate(plan, trial.planner_ms)
            step += 1
        return trial

    def _has_time_for(self, seconds: float) -> bool:
        enough = time.monotonic() + seconds <= self._deadline_s
        self._out_of_time |= not enough
        return enough

    def _try(self, planner_ms: Mapping[str, float]) -> _Trial:
        network, demand, previous = self._slot
        plan = self._place(network.with_budgets(planner_ms, demand), demand, previous)
        rejections = tuple(
            replace(each, reason=each.reason + _CORRECTED) if each.constraint == "budget" else each
            for each in plan.rejections
        )
        # Neither the status nor the gap holds for the true budgets.
        plan = replace(plan, rejections=rejections, status="feasible", gap=None)
        return self._simulate(plan, planner_ms)

    def _simulate(self, plan: Plan, planner_ms: Mapping[str, float]) -> _Trial:
        network, demand, previous = self._slot
        evaluation = require_valid(network, demand, plan, previous, formula_budgets=False)
        outcome = SlotOutcome(network, demand, plan, evaluation, 0.0)
        for known in self._simulated:
            before = known.outcome.plan
            if (before.instances, before.assignments) == (plan.instances, plan.assignments):
                return _Trial(outcome, planner_ms, known.bounds)
        started_s = time.monotonic()
        bounds = delay_bounds(outcome, self._seed, self._on_time)
        self._simulation_s = time.monotonic() - started_s
        self._simulated.append(_Trial(outcome, planner_ms, bounds))
        return self._simulated[-1]
