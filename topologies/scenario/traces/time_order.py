"""Sorts the rows of a trace by time, and finds those whose time is far from all others."""

from array import array
from collections import Counter
from collections.abc import Iterator
from itertools import accumulate, pairwise

from topologies.formats.skipped_rows import ALWAYS_FEW
from topologies.scenario.traces.tracks import SECOND, TraceError, TracePoint, UserKey

MAX_UNSORTED_ROWS = 20_000_000

HeldRow = tuple[int, UserKey, TracePoint, str, int | None]
"""The line, the user, the sample, the service, and the end if the row is a session."""
HOUR = 3600 * SECOND
_MIN_GAP_HOURS = 12
_GAP_IN_SPANS = 3
_MIN_ROWS = 20
_MAX_SHARE = 0.001


class OutOfOrderError(Exception):
    """A user's time went back, so the file must be read again, into memory."""


def check_unsorted_rows(count: int) -> None:
    if count > MAX_UNSORTED_ROWS:
        cause = f"the rows are not in order of time, and over the limit of {MAX_UNSORTED_ROWS:,}"
        raise TraceError(cause, "Sort them by time, or by user and then by time.")


class RowSorter:
    """Keeps the rows in arrays, at 56 bytes each.

    Attributes:
        longest_step: The longest time between two successive rows of a user that was sorted.
    """

    def __init__(self) -> None:
        self.longest_step = 0
        self._users: dict[UserKey, tuple[array[int], array[float]]] = {}
        self._services: dict[str, int] = {}
        self._count = 0
        self._has_ends = False

    def add(self, line: int, user: UserKey, at: TracePoint, service: str, end: int | None) -> None:
        self._count += 1
        check_unsorted_rows(self._count)
        if user not in self._users:
            self._users[user] = array("q"), array("d")
        integers, coordinates = self._users[user]
        number = self._services.setdefault(service, len(self._services))
        integers.extend((at[0], at[3], line, number, end or 0))
        coordinates.extend(at[1:3])
        self._has_ends = end is not None

    def earliest(self) -> int | None:
        return min((min(integers[::5]) for integers, _ in self._users.values()), default=None)

    def rows(self) -> Iterator[HeldRow]:
        """User by user, in order of time. Rows of the same time keep the file's order."""
        services = list(self._services)
        for user, (integers, coordinates) in self._users.items():
            times = integers[::5]
            steps = [after - before for before, after in pairwise(times)]
            if min(steps, default=0) < 0:
                self.longest_step = max(self.longest_step, *map(abs, steps))
            for index in sorted(range(len(times)), key=times.__getitem__):
                time, step, line, service, end = integers[5 * index : 5 * index + 5]
                sample = time, coordinates[2 * index], coordinates[2 * index + 1], step
                yield line, user, sample, services[service], end if self._has_ends else None


# Finds the few rows whose time is far from all others, such as 1970 or a mistyped day. One such row
# would add thousands of empty slots, or shift all users by them.


def usual_hours(rows_by_hour: Counter[int]) -> range | None:
    """The hours that hold all but a few rows, if a wide gap parts those from them."""
    total, hours = rows_by_hour.total(), sorted(rows_by_hour)
    if total < _MIN_ROWS:
        return None
    few = max(ALWAYS_FEW, _MAX_SHARE * total)
    counts = [rows_by_hour[hour] for hour in hours]
    first = sum(rows <= few for rows in accumulate(counts))
    last = len(hours) - 1 - sum(rows <= few for rows in accumulate(reversed(counts)))
    # A sparse trace has wide gaps everywhere, and then a long span too.
    wide = max(_MIN_GAP_HOURS, _GAP_IN_SPANS * (hours[last] - hours[first]))
    gaps = [index for index, (a, b) in enumerate(pairwise(hours)) if b - a > wide]
    if not gaps:
        return None
    start = max((index + 1 for index in gaps if index < first), default=0)
    end = min((index for index in gaps if index >= last), default=len(hours) - 1)
    return range(hours[start], hours[end] + 1)
