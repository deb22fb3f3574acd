"""Finds positions far from the rest of a trace, to which their user cannot have travelled.

Each user's samples are cut into runs wherever it jumps. Only a summary of each run is kept, so the
file is still streamed. A journey has no jumps, so it is kept however far it leads.
"""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

from topologies.formats.skipped_rows import ALWAYS_FEW, MAX_BAD_SHARE
from topologies.geography import Point, great_circle_m
from topologies.scenario.traces.tracks import SECOND, TracePoint, UserKey

METRES_PER_DEGREE = 111_195
MAX_OUTLIER_SHARE = 0.3
_JUMP_M = 5000
_AIRLINER_M_PER_S = 350
# A longer step is suspect at a lower speed, because few samples may hide a wrong one.
_LONG_JUMP_M = 50_000
_TRAIN_M_PER_S = 70
_FAR_USER_M = 25_000
_FAR_IN_RADII = 5
_MAX_SPIKE_SAMPLES = 10

RunKey = tuple[UserKey, int]
"""A user, and the number of one of its runs."""


@dataclass(slots=True)
class _Run:
    """Successive samples of a user, with no jump between them, and their bounding box."""

    first: TracePoint
    last: TracePoint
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
        self._runs: dict[UserKey, list[_Run]] = {}

    def add(self, user: UserKey, sample: TracePoint) -> int:
        """Returns the number of the sample's run."""
        _, x, y, _ = sample
        runs = self._runs.setdefault(user, [])
        if not runs or self._is_jump(runs[-1].last, sample):
            runs.append(_Run(sample, sample, x, y, x, y))
        else:
            run = runs[-1]
            run.last = sample
            run.count += 1
            if not run.west <= x <= run.east:
                run.west, run.east = min(run.west, x), max(run.east, x)
            if not run.south <= y <= run.north:
                run.south, run.north = min(run.south, y), max(run.north, y)
        return len(runs) - 1

    def outliers(self, network: Point | None, network_m: float) -> dict[RunKey, int]:
        """The runs to leave out, and how many samples each has.

        `network` is the network's middle in the trace's coordinates, if that is known, and
        `network_m` its diameter. A user inside the network is never far.
        """
        everyone = [run for runs in self._runs.values() for run in runs]
        total = sum(run.count for run in everyone)
        if total < ALWAYS_FEW:  # no majority says which is wrong
            return {}
        middle, radius_m = self._bulk(everyone)
        places = [middle] if network is None else [middle, network]
        reach_m = _FAR_IN_RADII * radius_m + network_m
        found: dict[RunKey, int] = {}
        far_users: dict[RunKey, int] = {}
        for user, runs in self._runs.items():
            beyond_m = [
                min(self.metres(place, run.nearest_to(place)) for place in places) - reach_m
                for run in runs
            ]
            if min(beyond_m) > _FAR_USER_M:
                far_users |= {(user, index): run.count for index, run in enumerate(runs)}
            elif len(runs) > 1:
                found |= {(user, i): runs[i].count for i in self._unreachable(runs, beyond_m)}
        return found | self._strays(far_users, total)

    def _strays(self, far_users: dict[RunKey, int], total: int) -> dict[RunKey, int]:
        """The far users' runs that are mistakes, and not a second place that the trace covers."""
        samples = sum(far_users.values())
        if self.in_degrees and samples <= MAX_BAD_SHARE * total:
            return far_users
        lasting = {user for (user, _), count in far_users.items() if count > ALWAYS_FEW}
        is_few = samples <= max(ALWAYS_FEW, MAX_OUTLIER_SHARE * total) and 2 * samples < total
        return {key: n for key, n in far_users.items() if is_few and key[0] not in lasting}

    def _unreachable(self, runs: Sequence[_Run], beyond_m: Sequence[float]) -> Iterator[int]:
        """Walks both ways from the user's main run, and yields the runs that it cannot have made.

        A simulator may move a user at once, so in metres only far runs are yielded.
        """
        main = max(
            range(len(runs)), key=lambda i: (beyond_m[i] <= _JUMP_M, runs[i].count, -beyond_m[i])
        )
        for step, stop in ((1, len(runs)), (-1, -1)):
            kept = main
            for index in range(main + step, stop, step):
                run, is_far = runs[index], beyond_m[index] > _JUMP_M
                before, after = runs[min(kept, index)].last, runs[max(kept, index)].first
                seconds = (after[0] - before[0]) / SECOND
                metres = self.metres(before[1:3], after[1:3])
                if metres > max(_JUMP_M, _AIRLINER_M_PER_S * seconds):
                    is_spike = self.in_degrees and run.count <= _MAX_SPIKE_SAMPLES
                    is_wrong = is_far or is_spike
                else:  # a flight is possible, but not one with hardly a sample at its far end
                    is_wrong = (
                        is_far
                        and run.count <= ALWAYS_FEW
                        and self._is_lone(runs, kept, index, step)
                    )
                if is_wrong:
                    yield index
                else:
                    kept = index

    def _is_lone(self, runs: Sequence[_Run], kept: int, index: int, step: int) -> bool:
        """Whether the run follows a wrong one, or the user is back where it was right after it."""
        if index - step != kept:
            return True
        if not 0 <= index + step < len(runs):
            return runs[kept].count > ALWAYS_FEW
        earlier, later = sorted((kept, index + step))
        return self.metres(runs[earlier].last[1:3], runs[later].first[1:3]) < _LONG_JUMP_M

    def _bulk(self, runs: Sequence[_Run]) -> tuple[Point, float]:
        """The median position, and a distance from it within which half the samples lie."""
        x = _weighted_median(((run.west + run.east) / 2, run.count) for run in runs)
        y = _weighted_median(((run.south + run.north) / 2, run.count) for run in runs)
        corners = (
            (max(self.metres((x, y), (r.west, r.south)), self.metres((x, y), (r.east, r.north))))
            for r in runs
        )
        return (x, y), _weighted_median(zip(corners, (run.count for run in runs), strict=True))

    def _is_jump(self, before: TracePoint, after: TracePoint) -> bool:
        bound = abs(after[1] - before[1]) + abs(after[2] - before[2])
        if bound * (METRES_PER_DEGREE if self.in_degrees else 1) < _JUMP_M:
            return False
        metres = self.metres(before[1:3], after[1:3])
        speed = _TRAIN_M_PER_S if metres > _LONG_JUMP_M else _AIRLINER_M_PER_S
        return metres > max(_JUMP_M, speed * (after[0] - before[0]) / SECOND)

    def metres(self, a: Point, b: Point) -> float:
        return great_circle_m(a[1], a[0], b[1], b[0]) if self.in_degrees else math.dist(a, b)


def _weighted_median(pairs: Iterable[tuple[float, int]]) -> float:
    ordered = sorted(pairs)
    remaining = sum(weight for _, weight in ordered) / 2
    for value, weight in ordered:
        remaining -= weight
        if remaining <= 0:
            return value
    return 0.0
