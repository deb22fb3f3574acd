"""Plans that move little, by simulated annealing on the users' seats. It proves nothing."""

import math
import time
from random import Random

from controller.placement.milp.annealing.neighbourhood import Change, Proposals
from controller.placement.milp.annealing.penalty import Claim, Tally
from controller.placement.milp.problem import Menu, Problem, Seat

_ROUNDS = 100  # in one cooling; broken limits are reweighed after each
_POLISHING_ROUNDS = 25
_STEPS_PER_USER = 2  # in one round
_MAX_STEPS = 200
_HOT, _COLD = 1.0, 0.3  # in age moved
_AGE_PER_MISFIT = 1.5


class Annealing:
    """Serves the users of `seats`, and no others. It may pass through plans that do not fit."""

    def __init__(self, problem: Problem, menu: Menu, seats: list[Seat]) -> None:
        self._tally, self._random = Tally(problem, seats), Random(0)
        claims = [self._tally.claim(seat) for seat in seats]
        for claim in claims:
            self._tally.add(claim, 1)
        self._proposals = Proposals(problem, menu, self._tally, claims, self._random)
        self._steps = min(_STEPS_PER_USER * len(seats), _MAX_STEPS)

    def cool(self, floor: float, cutoff: float, deadline_s: float) -> list[Seat] | None:
        """The best seats that seem to fit and move at most `cutoff`. None can beat `floor`.

        Each cooling goes on from where the last ended.
        """
        tally, best = self._tally, None
        for round_ in range(_ROUNDS):
            if cutoff < floor or time.monotonic() > deadline_s:
                break
            heat = _HOT * (_COLD / _HOT) ** (round_ / _ROUNDS)
            misfit = tally.reweigh()
            for _ in range(self._steps):
                change = self._proposals.draw()
                gain = -_more_moved(change) - heat * math.log(1 - self._random.random())
                if not change or (allowed := misfit + gain / _AGE_PER_MISFIT) < 0:
                    continue
                if (after := self._try(change)) > allowed:
                    self._undo(change)
                    continue
                self._proposals.accept(change)
                is_better = tally.age_moved <= cutoff
                misfit = after or (self._second_look() if is_better else 0.0)
                if is_better and not misfit:
                    best, cutoff = self._held(), tally.age_moved - 1
        return None if best is None else self._polish(best, deadline_s)

    def _polish(self, claims: list[Claim], deadline_s: float) -> list[Seat]:
        """Lowers the cost, which the cooling is blind to, without moving more."""
        tally, change = self._tally, list(zip(self._held(), claims, strict=True))
        self._try(change)
        self._proposals.accept(change)
        score = tally.age_moved, tally.cost
        for _ in range(_POLISHING_ROUNDS * self._steps):
            if time.monotonic() > deadline_s:
                break
            if not (change := self._proposals.draw()) or _more_moved(change) > 0:
                continue
            if self._try(change) or (tally.age_moved, tally.cost - 1e-6) > score:
                self._undo(change)
                continue
            self._proposals.accept(change)
            score = tally.age_moved, tally.cost
        return [claim.seat for claim in (claims if self._second_look() else self._held())]

    def _second_look(self) -> float:
        """The misfit with every budget counted, which would take too long at each step."""
        self._tally.watch([claim.seat for claim in self._held()])
        return self._tally.misfit()

    def _held(self) -> list[Claim]:
        return list(self._proposals.held.values())

    def _try(self, change: Change) -> float:
        for old, new in change:
            self._tally.add(old, -1)
            self._tally.add(new, 1)
        return self._tally.misfit()

    def _undo(self, change: Change) -> None:
        for old, new in change:
            self._tally.add(new, -1)
            self._tally.add(old, 1)


def _more_moved(change: Change) -> int:
    return sum([new.age_moved - old.age_moved for old, new in change])
