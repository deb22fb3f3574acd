"""Finds the runs of samples that are far from the rest of a trace, with no journey to them."""

from collections.abc import Iterable, Iterator, Sequence

from topologies.formats.skipped_rows import ALWAYS_FEW, MAX_BAD_SHARE
from topologies.geography import Point
from topologies.scenario.traces.runs import AIRLINER_M_PER_S, JUMP_M, RunKey, Runs, SampleRun

MAX_OUTLIER_SHARE = 0.3
_FAR_USER_M = 25_000
_FAR_IN_RADII = 5
_MAX_SPIKE_SAMPLES = 10
_JOURNEY_M = 1000


def find_outliers(runs: Runs, network: Point | None, network_m: float) -> set[RunKey]:
    """The runs to leave out.

    `network` is the network's middle in the trace's coordinates, if that is known, and `network_m`
    its diameter. A user inside the network is never far.
    """
    everyone = [run for own in runs.by_user.values() for run in own]
    total = sum(run.count for run in everyone)
    if total < ALWAYS_FEW:  # no majority says which is wrong
        return set()
    middle, radius_m = _bulk(runs, everyone)
    places = [middle] if network is None else [middle, network]
    reach_m = _FAR_IN_RADII * radius_m + network_m
    found: set[RunKey] = set()
    far_users: dict[RunKey, SampleRun] = {}
    for user, own in runs.by_user.items():
        beyond_m = [min(runs.metres(p, run.nearest_to(p)) for p in places) - reach_m for run in own]
        if min(beyond_m) > _FAR_USER_M:
            far_users |= {(user, index): run for index, run in enumerate(own)}
        if len(own) > 1:
            found.update((user, index) for index in _wrong_runs(runs, own, beyond_m))
    return found | _strays(runs, far_users, total)


def _strays(runs: Runs, far_users: dict[RunKey, SampleRun], total: int) -> set[RunKey]:
    """The far users' runs that are mistakes, and not a second place that the trace covers."""
    samples = sum(run.count for run in far_users.values())
    if samples > max(ALWAYS_FEW, MAX_OUTLIER_SHARE * total) or 2 * samples >= total:
        return set()
    # A receiver that is stuck writes many rows at one wrong place.
    may_be_stuck = runs.in_degrees and samples <= MAX_BAD_SHARE * total
    real = {
        user
        for (user, _), run in far_users.items()
        if run.count > ALWAYS_FEW
        if not may_be_stuck
        or runs.metres((run.west, run.south), (run.east, run.north)) > _JOURNEY_M
    }
    return {key for key in far_users if key[0] not in real}


def _wrong_runs(runs: Runs, own: Sequence[SampleRun], beyond_m: Sequence[float]) -> Iterator[int]:
    """Walks both ways from a user's main run, and yields the runs that it cannot have made.

    A simulator may move a user at once, so in metres only far runs are yielded.
    """
    main = max(range(len(own)), key=lambda i: (beyond_m[i] <= JUMP_M, own[i].count, -beyond_m[i]))

    def can_travel(a: int, b: int) -> bool:
        return not runs.is_faster(own[min(a, b)].last, own[max(a, b)].first, AIRLINER_M_PER_S)

    def apart_m(a: int, b: int) -> float:
        return runs.metres(own[min(a, b)].last[1:3], own[max(a, b)].first[1:3])

    for step, stop in ((1, len(own)), (-1, -1)):
        kept = main
        for index in range(main + step, stop, step):
            count, is_far, after = own[index].count, beyond_m[index] > JUMP_M, index + step
            is_spike = runs.in_degrees and count <= min(_MAX_SPIKE_SAMPLES, own[kept].count)
            if not can_travel(kept, index):
                is_wrong = is_far or is_spike
            elif after != stop and can_travel(kept, after) and not can_travel(index, after):
                # One of this run and the next is wrong: the one further from where the user was.
                is_spike &= apart_m(kept, index) > apart_m(kept, after)
                is_wrong = (is_far or is_spike) and count <= own[after].count + _MAX_SPIKE_SAMPLES
            else:
                # A flight is possible, but not there and straight back, or to a last lone sample.
                if after == stop:
                    is_lone = is_far and own[kept].count > ALWAYS_FEW
                else:
                    is_lone = 2 * apart_m(kept, after) < apart_m(kept, index)
                is_lone |= is_far and index - step != kept
                is_wrong = is_lone and (count <= ALWAYS_FEW if is_far else is_spike and count == 1)
            if is_wrong:
                yield index
            else:
                kept = index


def _bulk(runs: Runs, everyone: Sequence[SampleRun]) -> tuple[Point, float]:
    """The median position, and a distance from it within which half the samples lie."""
    x = _weighted_median(((run.west + run.east) / 2, run.count) for run in everyone)
    y = _weighted_median(((run.south + run.north) / 2, run.count) for run in everyone)

    def farthest_m(run: SampleRun) -> float:
        return max(runs.metres((x, y), p) for p in ((run.west, run.south), (run.east, run.north)))

    return (x, y), _weighted_median((farthest_m(run), run.count) for run in everyone)


def _weighted_median(pairs: Iterable[tuple[float, int]]) -> float:
    ordered = sorted(pairs)
    remaining = sum(weight for _, weight in ordered) / 2
    for value, weight in ordered:
        remaining -= weight
        if remaining <= 0:
            return value
    return 0.0
