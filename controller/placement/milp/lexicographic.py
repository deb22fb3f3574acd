"""Lexicographic optimisation with lazy delay constraints (row generation).

The objectives are minimised one after another, and none may make an earlier one worse. Each search
runs on a relaxation that omits most delay constraints. The relaxation gives a lower bound, and its
solutions are decoded into plans. Where such a plan breaks a budget, the relaxation is tightened.
"""

import math
import time
from collections.abc import Sequence
from contextlib import suppress

from controller.placement.checker import check, require_valid
from controller.placement.formulas import within
from controller.placement.milp.annealing.search import SimulatedAnnealing
from controller.placement.milp.candidate_routes import all_routes, shortlist_routes
from controller.placement.milp.decoding.instance_packing import pack_instances
from controller.placement.milp.decoding.instance_sizing import read_sizing, size_instances
from controller.placement.milp.decoding.user_placements import placements_of, read_placements
from controller.placement.milp.formulation.lazy_constraints import LazyDelayConstraints
from controller.placement.milp.formulation.model import WorkingModel, unavoidable_rejections
from controller.placement.milp.objectives import Objective, objective_step, objective_values
from controller.placement.milp.problem import Problem, UserPlacement
from controller.placement.milp.solver.branch_and_bound import BranchAndBound
from controller.placement.milp.solver.highs_lp import NumericalError
from controller.placement.milp.solver.program import OutOfTimeError
from controller.placement.milp.solver.pulp_backend import PulpSearch, PulpSolver
from controller.placement.plan import Plan

_OPTIMAL_GAP = 1e-3
_SEARCH_GAP = 9e-4  # a little less, so that rounding cannot cost a finished search its proof
_SIZING_S = 0.5
_NEAR_BOUND = 0.002  # a solution this close to the lower bound keeps the bound from rising
# Shares of the time left.
_FIRST_ANNEALING_SHARE, _FIRST_SEARCH_SHARE, _SECOND_ANNEALING_SHARE = 0.2, 0.15, 0.5
_FIRST_ANNEALING_RUNS = 2


class LexicographicOptimiser:
    """The incumbent `best` and each objective's lower bound. Call `minimise` on each in order."""

    def __init__(
        self,
        problem: Problem,
        solver: PulpSolver,
        objectives: Sequence[Objective],
        start: Plan,
        deadline_s: float,
    ) -> None:
        self._problem, self._solver, self._objectives = problem, solver, objectives
        self.best = Incumbent(problem, objectives, start)
        self._bounds = dict.fromkeys(objectives, 0.0)
        self._lazy = LazyDelayConstraints()
        routes = all_routes(problem, deadline_s)
        self.has_all_routes = routes is not None
        """If False, the routes are a shortlist, and a bound over them proves nothing."""
        self._candidates = (
            shortlist_routes(problem, placements_of(problem, start)) if routes is None else routes
        )
        routed = self._candidates if self.has_all_routes else problem.cells
        self._bounds[Objective.REJECTIONS] = unavoidable_rejections(problem, routed)

    def gap(self, objective: Objective) -> float:
        """The relative optimality gap, among plans that are no worse on earlier objectives."""
        score = self.best.scores[objective]
        return max(0.0, 1 - self._bounds[objective] / score) if score else 0.0

    def is_proven(self, objective: Objective) -> bool:
        return self.gap(objective) <= (0 if objective is Objective.REJECTIONS else _OPTIMAL_GAP)

    def minimise(self, objective: Objective, deadline_s: float) -> None:
        """Improves the incumbent and the bound, until they meet or the deadline passes."""
        if objective is Objective.MOVES and not self.is_proven(objective):
            self._minimise_moves(deadline_s)
        self._search(objective, math.inf, deadline_s)

    def relaxation(self, objective: Objective, cutoff: float, deadline_s: float) -> WorkingModel:
        """The working model with the delay constraints so far, for a search up to `cutoff`."""
        earlier = self._objectives[: self._objectives.index(objective)]
        limits = {each: self.best.scores[each] for each in earlier}
        if objective is Objective.MOVES:
            limits[objective] = math.floor(cutoff)
        model = WorkingModel(self._problem, self._candidates, self._lazy, limits, deadline_s)
        if objective is Objective.MOVES:
            model.branch_on_cores_early()
        return model

    def _minimise_moves(self, deadline_s: float) -> None:
        """Simulated annealing for the plan and searches for the bound, twice in turn.

        Where cores and budgets both bind, few of the relaxations' solutions become valid plans.
        """
        objective, placements = Objective.MOVES, placements_of(self._problem, self.best.plan)
        annealing = SimulatedAnnealing(self._problem, self._candidates, placements)
        self._anneal(annealing, _FIRST_ANNEALING_RUNS, _FIRST_ANNEALING_SHARE, deadline_s)
        self._raise_moves_bound(_partial_deadline(_FIRST_SEARCH_SHARE, deadline_s))
        # A narrow gap leaves little to find, and time may be enough to close it.
        runs = round(self.best.scores[objective] - self._bounds[objective])
        self._anneal(annealing, runs, _SECOND_ANNEALING_SHARE, deadline_s)
        self._raise_moves_bound(deadline_s)

    def _raise_moves_bound(self, deadline_s: float) -> None:
        """Searches under a limit on the age moved that doubles.

        A low limit fixes most users, so the model is far smaller and tighter.
        """
        objective, max_score = Objective.MOVES, -1.0
        while (
            self.has_all_routes
            and max_score < self._bounds[objective] < self.best.scores[objective]
        ):
            max_score = 2 * self._bounds[objective]
            self._search(objective, max_score, deadline_s)

    def _anneal(
        self, annealing: SimulatedAnnealing, runs: int, share: float, deadline_s: float
    ) -> None:
        objective, until_s = Objective.MOVES, _partial_deadline(share, deadline_s)
        for _ in range(runs):
            if placements := annealing.run(
                self._bounds[objective], self.best.scores[objective] - 1, until_s
            ):
                self._offer_sized(placements, deadline_s)

    def _offer_sized(self, placements: list[UserPlacement], deadline_s: float) -> None:
        """Sizes the instances for these placements, and offers that plan to the incumbent."""
        sizing_s = min(deadline_s, time.monotonic() + _SIZING_S)
        with suppress(OutOfTimeError):
            if sizing := size_instances(self._problem, placements, self._solver, sizing_s):
                self.best.offer(pack_instances(self._problem, placements, sizing))

    def _search(self, objective: Objective, max_score: float, deadline_s: float) -> None:
        """The row generation loop, over the plans that score at most `max_score`."""
        search = self._new_search(objective, max_score)
        has_next_relaxation = not self.is_proven(objective)
        # What has been proven by then still holds, and the gap says how much that is.
        with suppress(OutOfTimeError, NumericalError):
            while has_next_relaxation:
                had_budgets = any(self._lazy.on_average.values())
                has_next_relaxation = self._search_relaxation(objective, search, deadline_s)
                if has_next_relaxation and not had_budgets:
                    # Restart, as the branches so far were chosen without any delay constraint.
                    self._record_bound(objective, search.bound)
                    search = self._new_search(objective, max_score)
        self._record_bound(objective, search.bound)

    def _record_bound(self, objective: Objective, bound: float) -> None:
        if self.has_all_routes and bound > self._bounds[objective]:
            step = objective_step(self._problem.scenario, objective)
            self._bounds[objective] = step * math.ceil(bound / step - 1e-4) if step else bound

    def _new_search(self, objective: Objective, max_score: float) -> BranchAndBound | PulpSearch:
        cutoff = min(self._cutoff(objective), max_score + 0.001)
        if self._solver.name == "HiGHS":
            return BranchAndBound(cutoff)
        gap = 0 if objective_step(self._problem.scenario, objective) else _SEARCH_GAP
        return PulpSearch(self._solver, cutoff, gap)

    def _cutoff(self, objective: Objective) -> float:
        """The objective cutoff: the highest score at which a plan is still worth finding."""
        score, step = self.best.scores[objective], objective_step(self._problem.scenario, objective)
        return score - 0.999 * step if step else score * (1 - _SEARCH_GAP)

    def _search_relaxation(
        self, objective: Objective, search: BranchAndBound | PulpSearch, deadline_s: float
    ) -> bool:
        """Searches the present relaxation. True if there is a tighter one to go on with."""
        problem, first_cutoff = self._problem, search.cutoff
        model = self.relaxation(objective, first_cutoff, deadline_s)
        terms = (
            model.perturbed_objective(objective)
            if isinstance(search, BranchAndBound)
            else model.objectives[objective]
        )
        for values in search.solutions(model.program, terms, deadline_s):
            placements = read_placements(model, values)
            plan = pack_instances(problem, placements, read_sizing(model, values, placements))
            late_users = self.best.offer(plan)
            if late := [placement for placement in placements if placement.user.id in late_users]:
                self._offer_sized(placements, deadline_s)
            search.cutoff = min(search.cutoff, self._cutoff(objective))
            if self.is_proven(objective):
                break
            value = sum(values[variable] * cost for variable, cost in terms)
            # Tightening slows the search, so it waits for a solution near the lower bound.
            # Solutions with few moves are too rare to wait for.
            should_tighten = value <= search.bound + _NEAR_BOUND * abs(value) + 1e-6
            should_tighten |= objective is Objective.MOVES or not model.has_budgets
            if (
                should_tighten
                and value <= search.cutoff
                and self._lazy.try_tighten(self._candidates, late)
            ):
                return True
            if objective is Objective.MOVES and search.cutoff < math.floor(first_cutoff):
                return True
        return False


def _partial_deadline(share: float, deadline_s: float) -> float:
    now_s = time.monotonic()
    return now_s + share * (deadline_s - now_s)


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
