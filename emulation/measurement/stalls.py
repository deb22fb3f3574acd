"""Stalls of the host: which of them matter, and which frames a measurement counts in spite of them.

Each user's first frames outside the times that the `StallRule` rules out are counted. No delay is
known here, so no frame can be chosen by its error.
"""

import math
from bisect import bisect_right
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from statistics import geometric_mean

_LARGE_SHARE = 0.04

Interval = tuple[float, float]


def merged(intervals: Iterable[Interval]) -> list[Interval]:
    """The same time as disjoint intervals, in order."""
    result: list[Interval] = []
    for start, end in sorted(intervals):
        if result and start <= result[-1][1]:
            result[-1] = result[-1][0], max(result[-1][1], end)
        else:
            result.append((start, end))
    return result


def covers(intervals: list[Interval], time: float) -> bool:
    """Whether one of these `merged` intervals holds the time."""
    index = bisect_right(intervals, (time, math.inf))
    return index > 0 and time <= intervals[index - 1][1]


@dataclass(frozen=True)
class StallRule:
    """Which stalls rule out which sending times. One rule holds for all users, in model time.

    It does not look at a frame's own delay or flight. That would drop slow frames more often than
    fast ones, and bias the result.
    """

    large_ms: float
    """A longer stall is large."""
    round_trip_ms: float
    """That of the slowest user."""

    @classmethod
    def for_delays(cls, round_trips_ms: Collection[float]) -> "StallRule":
        """A stall is large if it is over 4% of the geometric mean of the users' round trips.

        That mean leans toward the fast users, whose delays a stall changes most.
        """
        mean_ms = geometric_mean([max(ms, 1e-3) for ms in round_trips_ms] or [1.0])
        return cls(_LARGE_SHARE * mean_ms, max(round_trips_ms, default=0.0))

    def ruled_out(self, stalls: Iterable[Interval]) -> list[Interval]:
        """From a round trip before each large stall, until the host has had as long to catch up."""
        return merged(
            (start - self.round_trip_ms, end + (end - start))
            for start, end in stalls
            if end - start > self.large_ms
        )

    def usable_share(self, lengths_ms: Iterable[float], watched_ms: float) -> float:
        """The share of sending times that such stalls leave, if they come as a Poisson process."""
        lost_ms = sum(self.round_trip_ms + 2 * ms for ms in lengths_ms if ms > self.large_ms)
        return math.exp(-lost_ms / watched_ms) if lost_ms else 1.0


MAX_STRETCH = 5
"""Users send at most this many times the frames that are to be counted."""

Frame = tuple[str, int]
"""A user and the number of its frame."""


def end_frame(wanted: range) -> int:
    """No frame from this number on is ever counted."""
    return wanted.start + MAX_STRETCH * len(wanted)


class FrameSelection:
    """The choice, made while the traffic runs. Times are model time since its start."""

    def __init__(
        self, sent_ms: Mapping[str, Sequence[float]], wanted: Mapping[str, range], rule: StallRule
    ) -> None:
        """`sent_ms` is by user and frame number. `wanted` is what counts if nothing stalls."""
        self.counted: dict[str, list[int]] = {user: [] for user in wanted}
        self.skipped: dict[str, list[int]] = {user: [] for user in wanted}
        self.stalls: list[Interval] = []
        self._sent_ms, self._wanted, self._rule = sent_ms, wanted, rule
        self._next = {user: frames.start for user, frames in wanted.items()}
        """The next frame of each user that still needs one."""

    @property
    def complete(self) -> bool:
        return not self._next

    def advance(self, now_ms: float, stalls: Iterable[Interval]) -> list[Frame]:
        """Take in the stalls up to now. Returns the frames that are newly counted."""
        self.stalls = merged([*self.stalls, *stalls])
        ruled_out, newly = self._rule.ruled_out(self.stalls), []
        for user, frame in list(self._next.items()):
            counted, skipped, wanted = self.counted[user], self.skipped[user], self._wanted[user]
            while user in self._next and self._known_ms(user, frame) <= now_ms:
                sent_ms = self._sent_ms[user][frame]
                # A frame that cannot be replaced any more counts, whatever happened to the host.
                replaceable = end_frame(wanted) - frame > self._missing(user)
                if replaceable and covers(ruled_out, sent_ms):
                    skipped.append(frame)
                else:
                    counted.append(frame)
                    newly.append((user, frame))
                self._next[user] = frame = frame + 1
                if not self._missing(user):
                    del self._next[user]
        return newly

    def earliest_end_ms(self) -> float:
        """When the choice is complete, if no further stall comes."""
        return max(
            (
                self._known_ms(user, frame + self._missing(user) - 1)
                for user, frame in self._next.items()
            ),
            default=0.0,
        )

    def is_hopeless(self) -> bool:
        """Whether a user has skipped so many frames that it will not get enough in time."""
        return any(
            len(self.skipped[user])
            > len(self._wanted[user]) + (MAX_STRETCH - 2) * len(self.counted[user])
            for user in self._next
        )

    def _missing(self, user: str) -> int:
        return len(self._wanted[user]) - len(self.counted[user])

    def _known_ms(self, user: str, frame: int) -> float:
        """When no later stall can rule the frame out."""
        return self._sent_ms[user][frame] + self._rule.round_trip_ms
