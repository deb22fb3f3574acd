"""Cuts each user's samples into runs, wherever it jumps. `outliers.py` then judges the runs.

Only a summary of each run is kept, so the file is still streamed.
"""

import math
from dataclasses import dataclass

from topologies.geography import Point, great_circle_m
from topologies.scenario.traces.tracks import SECOND, TracePoint, UserKey

METRES_PER_DEGREE = 111_195
JUMP_M = 5000
AIRLINER_M_PER_S = 350
_CAR_M_PER_S = 70
_LONG_JUMP_M = 50_000

RunKey = tuple[UserKey, int]
"""A user, and the number of one of its runs."""


@dataclass(slots=True)
class SampleRun:
    """Successive samples of a user, with no jump between them, and their bounding box."""

    first: TracePoint
    last: TracePoint
    before_last: TracePoint | None
    """The user's sample before `last`, which may be of the run before."""
    west: float
    south: float
    east: float
    north: float
    count: int = 1

    def nearest_to(self, point: Point) -> Point:
        x, y = point
        return min(max(x, self.west), self.east), min(max(y, self.south), self.north)


class Runs:
    """All users' runs. Give it each user's samples in order of time."""

    def __init__(self) -> None:
        self.in_degrees = False
        self.by_user: dict[UserKey, list[SampleRun]] = {}

    def add(self, user: UserKey, sample: TracePoint) -> int:
        """Returns the number of the sample's run."""
        _, x, y, _ = sample
        runs = self.by_user.get(user)
        if runs is None:
            self.by_user[user] = [SampleRun(sample, sample, None, x, y, x, y)]
            return 0
        run = runs[-1]
        last = run.last
        at_most_m = abs(x - last[1]) + abs(y - last[2])
        if self.in_degrees:
            at_most_m *= METRES_PER_DEGREE
        if at_most_m >= JUMP_M and self._is_jump(run, sample):
            runs.append(SampleRun(sample, sample, last, x, y, x, y))
        else:
            run.before_last, run.last = last, sample
            run.count += 1
            if x < run.west:
                run.west = x
            elif x > run.east:
                run.east = x
            if y < run.south:
                run.south = y
            elif y > run.north:
                run.north = y
        return len(runs) - 1

    def metres(self, a: Point, b: Point) -> float:
        return great_circle_m(a[1], a[0], b[1], b[0]) if self.in_degrees else math.dist(a, b)

    def is_faster(self, a: TracePoint, b: TracePoint, m_per_s: float) -> bool:
        """Whether the samples are a jump apart, and further than this speed takes a user."""
        return self.metres(a[1:3], b[1:3]) > max(JUMP_M, m_per_s * abs(b[0] - a[0]) / SECOND)

    def _is_jump(self, run: SampleRun, sample: TracePoint) -> bool:
        """Whether the step is too fast for a car, and does not go on with a flight."""
        earlier, last = run.before_last, run.last
        if not self.is_faster(last, sample, _CAR_M_PER_S):
            return False
        if self.is_faster(last, sample, AIRLINER_M_PER_S):
            return True
        step_m = self.metres(last[1:3], sample[1:3])
        if earlier is None:
            return step_m > _LONG_JUMP_M
        was_flying = self.is_faster(earlier, last, _CAR_M_PER_S)
        return not (was_flying and self.metres(earlier[1:3], sample[1:3]) > step_m)
