"""Simulated annealing on the users' gNBs and nodes, to minimise the age moved.

It uses geometric cooling and the Metropolis rule. Constraints are penalised and not enforced, so
the search may pass through infeasible placements.
"""

import math
import time
from random import Random

from controller.placement.milp.annealing.neighbourhood import Neighbourhood, NeighbourStep
from controller.placement.milp.annealing.penalty import Penalty, PlacementUsage
from controller.placement.milp.problem import CandidateRoutes, Problem, UserPlacement

_ROUNDS = 100  # in one run; the penalty's weights are updated before each
_COST_ROUNDS = 25
_STEPS_PER_USER = 2  # in one round
_MAX_STEPS = 200
_START_TEMPERATURE, _END_TEMPERATURE = 1.0, 0.3  # in age moved
_COOLING = _END_TEMPERATURE / _START_TEMPERATURE
_AGE_PER_PENALTY = 1.5


class SimulatedAnnealing:
    """A search that serves the users of `placements`, and no others."""

    def __init__(
        self, problem: Problem, candidates: CandidateRoutes, placements: list[UserPlacement]
    ) -> None:
        self._penalty, self._random = Penalty(problem, placements), Random(0)
        usages = [self._penalty.usage(placement) for placement in placements]
        for usage in usages:
            self._penalty.add(usage, 1)
        self._neighbourhood = Neighbourhood(
            problem, candidates, self._penalty, usages, self._random
        )
        self._steps = min(_STEPS_PER_USER * len(placements), _MAX_STEPS)

    def run(
        self, lower_bound: float, cutoff: float, deadline_s: float
    ) -> list[UserPlacement] | None:
        """Cools once, from where the last run ended. It stops early at `lower_bound`.

        Returns the best placements with no penalty and an age moved of at most `cutoff`, or None.
        """
        penalty, best = self._penalty, None
        for round_ in range(_ROUNDS):
            if cutoff < lower_bound or time.monotonic() > deadline_s:
                break
            temperature = _START_TEMPERATURE * _COOLING ** (round_ / _ROUNDS)
            value = penalty.update_weights()
            for _ in range(self._steps):
                step = self._neighbourhood.draw()
                gain = -_extra_age_moved(step) - temperature * math.log(1 - self._random.random())
                if not step or (allowed := value + gain / _AGE_PER_PENALTY) < 0:
                    continue
                if (after := self._apply(step)) > allowed:
                    self._undo(step)
                    continue
                self._neighbourhood.accept(step)
                is_better = penalty.age_moved <= cutoff
                value = after or (self._full_penalty() if is_better else 0.0)
                if is_better and not value:
                    best, cutoff = self._current(), penalty.age_moved - 1
        return None if best is None else self._reduce_cost(best, deadline_s)

    def _reduce_cost(self, usages: list[PlacementUsage], deadline_s: float) -> list[UserPlacement]:
        """Local search on the cost, which the annealing ignores, without moving more."""
        penalty, step = self._penalty, list(zip(self._current(), usages, strict=True))
        self._apply(step)
        self._neighbourhood.accept(step)
        score = penalty.age_moved, penalty.cost
        for _ in range(_COST_ROUNDS * self._steps):
            if time.monotonic() > deadline_s:
                break
            if not (step := self._neighbourhood.draw()) or _extra_age_moved(step) > 0:
                continue
            if self._apply(step) or (penalty.age_moved, penalty.cost - 1e-6) > score:
                self._undo(step)
                continue
            self._neighbourhood.accept(step)
            score = penalty.age_moved, penalty.cost
        return [usage.placement for usage in (usages if self._full_penalty() else self._current())]

    def _full_penalty(self) -> float:
        """The penalty with every budget checked, which would take too long at each step."""
        self._penalty.check_delays_of([usage.placement for usage in self._current()])
        return self._penalty.value()

    def _current(self) -> list[PlacementUsage]:
        return list(self._neighbourhood.current.values())

    def _apply(self, step: NeighbourStep) -> float:
        """Applies the step to the penalty, and returns the new value."""
        for old, new in step:
            self._penalty.add(old, -1)
            self._penalty.add(new, 1)
        return self._penalty.value()

    def _undo(self, step: NeighbourStep) -> None:
        for old, new in step:
            self._penalty.add(new, -1)
            self._penalty.add(old, 1)


def _extra_age_moved(step: NeighbourStep) -> int:
    return sum([new.age_moved - old.age_moved for old, new in step])
