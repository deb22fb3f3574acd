"""The incumbent: the best plan so far that has passed the checker."""

import math
from collections.abc import Sequence

from controller.placement.checker import check, require_valid
from controller.placement.formulas import within
from controller.placement.milp.objectives import Objective, objective_values
from controller.placement.milp.problem import Problem
from controller.placement.plan import Plan


class Incumbent:
    """The best `plan` and its `scores`. Plans are compared lexicographically on `objectives`."""

    def __init__(self, problem: Problem, objectives: Sequence[Objective], start: Plan) -> None:
        self._problem, self._objectives = problem, objectives
        self.plan = start
        evaluation = require_valid(problem.network, problem.demand, start, problem.previous)
        self.scores = objective_values(problem.demand, problem.previous, start, evaluation)

    def offer(self, plan: Plan) -> set[str]:
        """Keeps the plan if it is valid and better. Returns the ids of its users over budget."""
        problem = self._problem
        verdict = check(problem.network, problem.demand, plan, problem.previous)
        if not verdict.violations:
            scores = objective_values(problem.demand, problem.previous, plan, verdict.evaluation)
            if self._is_better(scores):
                self.plan, self.scores = plan, scores
        services, users = problem.scenario.services, problem.demand.user_by_id
        return {
            id_
            for id_, figures in verdict.evaluation.users.items()
            if not within(figures.model_ms, services[users[id_].service].budget_ms)
        }

    def _is_better(self, scores: dict[Objective, float]) -> bool:
        for objective in self._objectives:
            if not math.isclose(scores[objective], self.scores[objective], rel_tol=1e-9):
                return scores[objective] < self.scores[objective]
        return False
