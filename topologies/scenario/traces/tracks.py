"""Collects a stream of samples, keeping only those needed to interpolate at each slot."""

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Literal

from topologies.geography import Point
from topologies.scenario import limits
from topologies.scenario.trace_schema import Coordinates

# Times are whole microseconds, so that 3 x 0.1 s meets the sample at 0.3 s.
SECOND = 1_000_000
_MAX_GAP_PER_MEDIAN_INTERVAL = 1.5

TracePoint = tuple[int, float, float, int]
"""Time, x, y, and a step: the number of the timestep, segment or session, if there are such."""
UserKey = tuple[str, str]
"""A user's id and kind: SUMO lets a person and a vehicle share an id."""
Presence = Literal["samples", "steps", "stated"]
"""What tells that a user is present between two samples.

samples: they are close in time. steps: their steps are the same or adjacent, unless the scenario
gives a longest gap. stated: their steps are the same, because the file says where the user is at
every instant; a longest gap can only join more.
"""


class TraceError(ValueError):
    """A mistake in a trace. The reader that catches it adds the file and the place."""

    def __init__(self, cause: str, fix: str) -> None:
        super().__init__(cause, fix)
        self.cause = cause
        self.fix = fix


@dataclass(slots=True)
class Track:
    """What is kept of one user's samples."""

    first_time: int
    last: TracePoint
    service: str
    next_slot: int
    """Counted from 0: the first slot whose instant lies after `last`."""
    next_instant: float
    """That slot's instant, or infinity if the slot is not read."""
    spans: list[tuple[int, int, TracePoint, TracePoint]] = field(default_factory=list)
    """A range of slots, and the samples on either side of their instants."""


class Tracks:
    """All users' tracks, and the trace's extent in time and space.

    Memory grows with the users and the slots, not with the samples between the slots.
    """

    def __init__(self, slot_s: float, slots: int | None, start: int | None = None) -> None:
        self.slot_s = slot_s
        self.start = start
        """The instant of slot 1. Unless it is given, the first time read is taken for it."""
        self.earliest = self.latest = 0
        self.users: dict[UserKey, Track] = {}
        self.low, self.high = [math.inf, math.inf], [-math.inf, -math.inf]
        self.coordinates: Coordinates | None = None
        self.presence: Presence = "samples"
        self.notes: list[str] = []
        self._slots = slots or limits.MAX_SLOTS
        self._intervals: defaultdict[int, int] = defaultdict(int)
        self._kept = 0
        self._empty = True

    def observe_time(self, time: int) -> None:
        """Notes that the trace reaches this time, with or without users."""
        if self._empty:
            self._empty, self.earliest, self.latest = False, time, time
            self.start = time if self.start is None else self.start
        elif time > self.latest:
            self.latest = time
        elif time < self.earliest:
            self.earliest = time

    def add(self, user: UserKey, sample: TracePoint, service: str = "") -> None:
        """Takes a user's next sample, which is no earlier than its last."""
        time, x, y, step = sample
        if time != self.latest or self._empty:
            self.observe_time(time)
        if self.coordinates == "degrees" and self.users and abs(self.low[0] - x) > 180:
            x += 360 * round((self.low[0] - x) / 360)  # the trace crosses the date line
            sample = time, x, y, step
        low, high = self.low, self.high
        if not (low[0] <= x <= high[0] and low[1] <= y <= high[1]):
            self.low = [min(low[0], x), min(low[1], y)]
            self.high = [max(high[0], x), max(high[1], y)]
        track = self.users.get(user)
        if track is None:
            track = self.users[user] = self._new_track(sample, service)
        elif (interval := time - track.last[0]) > 0:
            # Ten significant bits keep the histogram small however the intervals jitter.
            coarse = (interval >> 10).bit_length()
            self._intervals[interval >> coarse << coarse] += 1
        if service and service != track.service:
            if track.service:
                name = user[0]
                cause = f"{name!r:.60} changes from the service {track.service!r} to {service!r}"
                raise TraceError(cause, "A user keeps its service: use another id for the second.")
            track.service = service
        if track.next_instant <= time:
            end = min(self.slots_until(time), self._slots)
            track.spans.append((track.next_slot, end, track.last, sample))
            track.next_slot, track.next_instant = end, self._instant_if_read(end)
            self._kept += 1
            check_user_slots(self._kept)
        track.last = sample

    def instant(self, index: int) -> int:
        """The time of the slot `index`, counted from 0."""
        return (self.start or 0) + round(index * self.slot_s * SECOND)

    def slots_until(self, time: int) -> int:
        """How many slots have their instant at or before `time`."""
        elapsed = time - (self.start or 0)
        nearest = max(round(elapsed / (self.slot_s * SECOND)), 0)
        return nearest + (self.instant(nearest) <= time)

    def default_max_gap(self) -> int:
        """The longest time between two samples that means sparse sampling and not absence."""
        remaining, median = sum(self._intervals.values()) / 2, 0
        for median in sorted(self._intervals):
            remaining -= self._intervals[median]
            if remaining <= 0:
                break
        return round(max(self.slot_s * SECOND, _MAX_GAP_PER_MEDIAN_INTERVAL * median))

    def positions(self, track: Track, gap: int | None) -> Iterator[tuple[int, Point]]:
        """The user's slots, counted from 1, and its positions by linear interpolation.

        It is absent between samples more than `gap` apart. Without `gap`, it is absent between
        samples that are not in adjacent steps.
        """
        for first, end, (t0, x0, y0, step0), (t1, x1, y1, step1) in track.spans:
            joined = step1 - step0 <= 1 if gap is None else t1 - t0 <= gap
            joined |= self.presence == "stated" and step0 == step1
            for index in range(first if joined else end - 1, end):
                time = self.instant(index)
                if time == t1:
                    yield index + 1, (x1, y1)
                elif joined:
                    part = (time - t0) / (t1 - t0)
                    yield index + 1, (x0 + part * (x1 - x0), y0 + part * (y1 - y0))

    def _new_track(self, first: TracePoint, service: str) -> Track:
        if len(self.users) >= limits.MAX_USERS:
            cause = f"the trace has more users than the limit of {limits.MAX_USERS:,}"
            raise TraceError(cause, "Cut the trace.")
        slot = self.slots_until(first[0] - 1)
        return Track(first[0], first, service, slot, self._instant_if_read(slot))

    def _instant_if_read(self, index: int) -> float:
        return self.instant(index) if index < self._slots else math.inf


def check_user_slots(count: int) -> None:
    if count > limits.MAX_USER_SLOTS:
        cause = f"the users, summed over all slots, pass the limit of {limits.MAX_USER_SLOTS:,}"
        raise TraceError(cause, "Raise workload.slot_s, or run fewer slots with --slots.")
