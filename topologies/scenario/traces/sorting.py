"""Holds the rows of a trace that is not in order of time, and gives them back sorted."""

from array import array
from collections.abc import Iterator
from itertools import pairwise

from topologies.scenario.traces.tracks import TraceError, TracePoint, UserKey

MAX_UNSORTED_ROWS = 50_000_000

HeldRow = tuple[int, UserKey, TracePoint, str, int | None]
"""The line, the user, the sample, the service, and the end if the row is a session."""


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
