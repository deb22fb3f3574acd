"""The best checked plan so far."""

import math
from collections.abc import Sequence

from controller.placement.checker import check, require_valid
from controller.placement.formulas import within
from controller.placement.milp.objectives import Goal, measure
from controller.placement.milp.problem import Problem
from controller.placement.plan import Plan


class Incumbent:
    """Plans are compared on `goals`, in that order."""

    def __init__(self, problem: Problem, goals: Sequence[Goal], start: Plan) -> None:
        self._problem, self._goals = problem, goals
        self.plan = start
        evaluation = require_valid(problem.network, problem.demand, start, problem.previous)
        self.scores = measure(problem.demand, problem.previous, start, evaluation)

    def offer(self, plan: Plan) -> set[str]:
        """Keeps the plan if it is valid and better. Returns the users who are late."""
        problem = self._problem
        verdict = check(problem.network, problem.demand, plan, problem.previous)
        if not verdict.violations:
            scores = measure(problem.demand, problem.previous, plan, verdict.evaluation)
            if self._is_better(scores):
                self.plan, self.scores = plan, scores
        services, users = problem.scenario.services, problem.demand.user_by_id
        return {
            id_
            for id_, figures in verdict.evaluation.users.items()
            if not within(figures.model_ms, services[users[id_].service].budget_ms)
        }

    def _is_better(self, scores: dict[Goal, float]) -> bool:
        for goal in self._goals:
            if not math.isclose(scores[goal], self.scores[goal], rel_tol=1e-9):
                return scores[goal] < self.scores[goal]
        return False
