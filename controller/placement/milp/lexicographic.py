"""Minimises one goal after another: relaxations give bounds, and their solutions become plans."""

import math
import time
from collections.abc import Sequence
from contextlib import suppress

from controller.placement.milp.annealing.search import Annealing
from controller.placement.milp.candidate_routes import shortlist, whole_menu
from controller.placement.milp.decoding.assignments import read_seats, seats_of
from controller.placement.milp.decoding.instance_packing import pack
from controller.placement.milp.decoding.instance_sizing import read_sizing, size
from controller.placement.milp.formulation.lazy_constraints import Watchlist
from controller.placement.milp.formulation.model import Model, unavoidable_rejections
from controller.placement.milp.incumbent import Incumbent
from controller.placement.milp.objectives import Goal, grain
from controller.placement.milp.problem import Problem, Seat
from controller.placement.milp.solver.branch_and_bound import Tree
from controller.placement.milp.solver.highs_lp import NumericalError
from controller.placement.milp.solver.program import OutOfTimeError
from controller.placement.milp.solver.pulp_backend import Solver, SolverSearch
from controller.placement.plan import Plan

_OPTIMAL_GAP = 1e-3
_SEARCH_GAP = 9e-4  # a little less, so that rounding cannot cost a finished search its proof
_SIZING_S = 0.5
_NEAR = 0.002  # a solution this close to the bound holds it down
_GLANCE = 2, 0.2  # the most coolings, and their share of the time left
_STILL_SHARE = 0.15  # of the time left, for the search in which nobody moves
_ANNEALING = 10, 0.5


class Descent:
    def __init__(
        self,
        problem: Problem,
        solver: Solver,
        goals: Sequence[Goal],
        start: Plan,
        deadline_s: float,
    ) -> None:
        self._problem, self._solver, self._goals = problem, solver, goals
        self.best = Incumbent(problem, goals, start)
        self._bounds = dict.fromkeys(goals, 0.0)
        self._watchlist = Watchlist()
        whole = whole_menu(problem, deadline_s)
        self.is_whole = whole is not None
        """If not, the routes are a shortlist, and a bound over them says nothing of the others."""
        self._menu = shortlist(problem, seats_of(problem, start)) if whole is None else whole
        routed = self._menu if self.is_whole else problem.cells
        self._bounds[Goal.REJECTIONS] = unavoidable_rejections(problem, routed)

    def gap(self, goal: Goal) -> float:
        """Among the plans that are no worse on the goals before it."""
        score = self.best.scores[goal]
        return max(0.0, 1 - self._bounds[goal] / score) if score else 0.0

    def is_proven(self, goal: Goal) -> bool:
        return self.gap(goal) <= (0 if goal is Goal.REJECTIONS else _OPTIMAL_GAP)

    def minimise(self, goal: Goal, deadline_s: float) -> None:
        if goal is Goal.MOVES and not self.is_proven(goal):
            self._minimise_moves(deadline_s)
        self._search(goal, math.inf, deadline_s)

    def _minimise_moves(self, deadline_s: float) -> None:
        """Where cores and budgets both bind, few of the relaxations' solutions become plans."""
        goal, seats = Goal.MOVES, seats_of(self._problem, self.best.plan)
        annealing = Annealing(self._problem, self._menu, seats)
        self._anneal(annealing, *_GLANCE, deadline_s)
        self._search(goal, 0, _part_way(_STILL_SHARE, deadline_s))
        self._anneal(annealing, *_ANNEALING, deadline_s)
        # A low ceiling pins most users, which makes the model far smaller and tighter.
        ceiling = -1.0
        while self.is_whole and ceiling < self._bounds[goal] < self.best.scores[goal]:
            ceiling = 2 * self._bounds[goal]
            self._search(goal, ceiling, deadline_s)

    def _anneal(self, annealing: Annealing, coolings: int, share: float, deadline_s: float) -> None:
        goal, until_s = Goal.MOVES, _part_way(share, deadline_s)
        for _ in range(coolings):
            if seats := annealing.cool(self._bounds[goal], self.best.scores[goal] - 1, until_s):
                self._offer_sized(seats, deadline_s)

    def _offer_sized(self, seats: list[Seat], deadline_s: float) -> None:
        sizing_s = min(deadline_s, time.monotonic() + _SIZING_S)
        with suppress(OutOfTimeError):
            if sizing := size(self._problem, seats, self._solver, sizing_s):
                self.best.offer(pack(self._problem, seats, sizing))

    def _search(self, goal: Goal, ceiling: float, deadline_s: float) -> None:
        """Among the plans that score at most `ceiling`."""
        search, is_loose = self._new_search(goal, ceiling), not self.is_proven(goal)
        # What has been proven by then still holds, and the gap says how much that is.
        with suppress(OutOfTimeError, NumericalError):
            while is_loose:
                had_budgets = any(self._watchlist.corridors.values())
                is_loose = self._round(goal, search, deadline_s)
                if is_loose and not had_budgets:  # its branches were chosen blind to the budgets
                    self._record(goal, search.bound)
                    search = self._new_search(goal, ceiling)
        self._record(goal, search.bound)

    def _record(self, goal: Goal, bound: float) -> None:
        if self.is_whole and bound > self._bounds[goal]:
            step = grain(self._problem.scenario, goal)
            self._bounds[goal] = step * math.ceil(bound / step - 1e-4) if step else bound

    def _new_search(self, goal: Goal, ceiling: float) -> Tree | SolverSearch:
        cutoff = min(self._cutoff(goal), ceiling + 0.001)
        if self._solver.name == "HiGHS":
            return Tree(cutoff)
        gap = 0 if grain(self._problem.scenario, goal) else _SEARCH_GAP
        return SolverSearch(self._solver, cutoff, gap)

    def _cutoff(self, goal: Goal) -> float:
        """The most that a plan may score and still be worth finding."""
        score, step = self.best.scores[goal], grain(self._problem.scenario, goal)
        return score - 0.999 * step if step else score * (1 - _SEARCH_GAP)

    def _round(self, goal: Goal, search: Tree | SolverSearch, deadline_s: float) -> bool:
        """Searches the present relaxation. True if there is a tighter one to go on with."""
        problem = self._problem
        limits = {g: self.best.scores[g] for g in self._goals[: self._goals.index(goal)]}
        if goal is Goal.MOVES:
            limits[goal] = math.floor(search.cutoff)
        model = Model(problem, self._menu, self._watchlist, limits, deadline_s)
        if goal is Goal.MOVES:
            model.rank_cores_early()
        objective = model.nudged(goal) if isinstance(search, Tree) else model.goals[goal]
        for values in search.solutions(model.program, objective, deadline_s):
            seats = read_seats(model, values)
            draft = pack(problem, seats, read_sizing(model, values, seats))
            late_users = self.best.offer(draft)
            if late := [seat for seat in seats if seat.user.id in late_users]:
                self._offer_sized(seats, deadline_s)
            search.cutoff = min(search.cutoff, self._cutoff(goal))
            if self.is_proven(goal):
                break
            value = sum(values[variable] * cost for variable, cost in objective)
            # Tightening slows the search, so it waits for a solution that holds the bound down.
            # Solutions with few moves are too rare to wait for.
            is_due = value <= search.bound + _NEAR * abs(value) + 1e-6
            is_due |= goal is Goal.MOVES or not model.has_budgets
            if is_due and value <= search.cutoff and self._watchlist.tighten(self._menu, late):
                return True
            if search.cutoff < limits.get(goal, -math.inf):
                return True
        return False


def _part_way(share: float, deadline_s: float) -> float:
    now_s = time.monotonic()
    return now_s + share * (deadline_s - now_s)
