"""Takes a trace's rows from its reader, skips the bad ones, and passes the rest on in order."""

import math
import re
import unicodedata
from collections import Counter
from dataclasses import dataclass, field

from topologies.errors import InputError
from topologies.formats.skipped_rows import ALWAYS_FEW, SkippedRows
from topologies.scenario.trace_schema import Coordinates
from topologies.scenario.traces.outliers import MAX_OUTLIER_SHARE
from topologies.scenario.traces.runs import RunKey, Runs
from topologies.scenario.traces.time_order import HOUR, OutOfOrderError, RowSorter
from topologies.scenario.traces.tracks import TraceError, TracePoint, Tracks, UserKey
from topologies.wording import counted, listed

_COLOUR_CODE = re.compile(r"\x1b\[[\d;]*m")
# "1 12" and "11 2" are two users, so a space between digits counts.
_STRAY_SPACE = re.compile(r"(?<!\d) | (?!\d)")
_MAX_SPAN = 2
NO_POSITION = "without a position"
_MAX_COORDINATE = 1e9
# Further apart, two positions at one time are not two fixes of one receiver.
_SAME_PLACE_M = 100
_MAX_CONFLICT_SHARE = 0.25


@dataclass
class Findings:
    """What one reading of the file found out, and the next reading needs from its start."""

    coordinates: Coordinates | None
    start: int | None = None
    is_unsorted: bool = False
    usual_hours: range | None = None
    outliers: set[RunKey] = field(default_factory=set)


class Samples:
    """One reading of a trace. A reader calls `add` or `skip_bad` for each row, and then `finish`.

    While each user's rows are in order of time, none is kept in memory. Otherwise `add` raises
    `OutOfOrderError`, and the next reading holds and sorts them all.
    """

    def __init__(self, file: str, tracks: Tracks, findings: Findings) -> None:
        self.file, self.tracks, self.notes = file, tracks, tracks.notes
        self.skipped = SkippedRows(file)
        self.is_unsorted = findings.is_unsorted
        self.sorter = RowSorter()
        self.runs = Runs()
        self.degree_guess = _DegreeGuess()
        self.rows_by_hour: Counter[int] = Counter()
        """Of the rows that come through `is_usual_time`."""
        self._usual_hours = findings.usual_hours
        self._outliers = findings.outliers
        self._names = _UserNames()
        self._sessions = Sessions(tracks)
        self._last: dict[UserKey, TracePoint] = {}
        self._rows = self._conflicts = self._far_rows = self._first_far_line = 0
        self._first_conflict: InputError | None = None

    def add(
        self, line: int, user: UserKey, at: TracePoint, service: str = "", end: int | None = None
    ) -> None:
        """Takes a position, or with `end` a session at that position."""
        _, x, y, _ = at
        coordinates = self.tracks.coordinates
        is_plain = coordinates != "degrees" and abs(x) + abs(y) <= _MAX_COORDINATE
        if not is_plain and (fault := _position_fault(x, y, coordinates == "degrees")):
            self.skip_bad(line, fault[0], self.error(line, *fault[1:]))
            return
        self._rows += 1
        if coordinates is None:
            self.degree_guess.add(x, y)
        user = self._names[user[0]], user[1]
        try:
            if self.is_unsorted:
                self.sorter.add(line, user, at, service, end)
            else:
                self._take(line, user, at, service, end)
        except TraceError as error:
            raise self.error(line, error.cause, error.fix) from None

    def is_usual_time(self, line: int, time: int) -> bool:
        """For a time that a device recorded. If it is far from all others, the row is skipped."""
        self.rows_by_hour[hour := time // HOUR] += 1
        if self._usual_hours is None or hour in self._usual_hours:
            return True
        self.skipped.skip(line, "with a time far from all others")
        return False

    def skip_bad(self, line: int, reason: str, error: InputError) -> None:
        """Counts a row that cannot be read. `error` is raised if there are many."""
        self._rows += 1
        self.skipped.skip_bad(line, reason, error)

    def count_row(self) -> None:
        """Counts a good row that does not come through `add`."""
        self._rows += 1

    def error(self, line: int, cause: str, fix: str) -> InputError:
        return InputError(cause, fix, self.file, f"line {line}")

    def finish(self) -> None:
        """Passes on the rows that were held back."""
        if self.tracks.start is None:
            self.tracks.start = self.sorter.earliest()
        for row in self.sorter.rows():
            try:
                self._take(*row)
            except TraceError as error:
                raise self.error(row[0], error.cause, error.fix) from None
        self._sessions.finish()
        users = self.tracks.users
        self.tracks.users = {(self._names.final(n), kind): t for (n, kind), t in users.items()}

    def report(self) -> None:
        """Refuses a file with many bad rows, and otherwise notes what was done to the rows."""
        if self._first_conflict and self._conflicts >= _MAX_CONFLICT_SHARE * self._rows:
            raise self._first_conflict
        self.skipped.require_few(self._rows)
        if self._far_rows > max(ALWAYS_FEW, MAX_OUTLIER_SHARE * self._rows):
            cause = "this position is far from the user's others, with no journey to it"
            fix = (
                f"So are {self._far_rows:,} of {self._rows:,} rows, which is too many to skip. "
                "Check that each user has its own id, and the units of times and positions."
            )
            raise self.error(self._first_far_line, cause, fix)
        if self.is_unsorted:
            self.notes.append("the rows are not in order of time, so they were sorted.")
        if overlaps := self._sessions.overlaps:
            self.notes.append(
                f"in {counted(overlaps, 'row')}, a session starts before the user's last one ends, "
                "at another place. The later one counts while it lasts."
            )
        self.notes += self._names.notes() + self.skipped.notes()

    def _take(
        self, line: int, user: UserKey, at: TracePoint, service: str, end: int | None
    ) -> None:
        last = self._last.get(user)
        if last and at[0] < last[0]:
            raise OutOfOrderError
        self.runs.in_degrees = self.tracks.coordinates == "degrees"
        run = self.runs.add(user, at)
        if self._outliers and (user, run) in self._outliers:
            self.skipped.skip(line, "far from the rest, with no journey to them")
            self._far_rows += 1
            self._first_far_line = self._first_far_line or line
        elif end is not None:
            self._last[user] = at
            self._sessions.add(user, at, end, service)
        elif last and at[0] == last[0] and at[1:3] != last[1:3]:
            self._skip_same_time(line, user[0], self.runs.metres(last[1:3], at[1:3]))
        else:
            self._last[user] = at
            self.tracks.add(user, at, service)

    def _skip_same_time(self, line: int, name: str, metres: float) -> None:
        if metres <= _SAME_PLACE_M:
            self.skipped.skip(line, "with the same user and time as an earlier row, which is kept")
            return
        cause = f"{name!r:.60} is in two places at the same time, {metres:,.0f} m apart"
        fix = (
            "Give each user its own id, and write times in full. In a table, "
            "workload.trace_columns names the columns of the id and the time."
        )
        if self._names.has_several(name):
            cause += ", if the ids that differ from it only in white space are the same user"
        error = self.error(line, cause, fix)
        self._conflicts += 1
        self._first_conflict = self._first_conflict or error
        self.skipped.skip_bad(line, "with a second place for a user at one time", error)


def is_position(x: float, y: float) -> bool:
    """False for NaN, and for a number that no map has."""
    return abs(x) <= _MAX_COORDINATE and abs(y) <= _MAX_COORDINATE


def _position_fault(x: float, y: float, in_degrees: bool) -> tuple[str, str, str] | None:
    """Why this is no position: the reason for the notice, then the error's cause and fix."""
    if not is_position(x, y):
        return NO_POSITION, f"({x:g}, {y:g}) is not a position", "Correct it, or remove it."
    if in_degrees and (abs(y) > 90 or abs(x) > 180):
        cause = f"latitude {y:g}, longitude {x:g} is not on Earth"
        return "with a position off the Earth", cause, "Check that they are degrees, not swapped."
    if in_degrees and not (x or y):
        cause = "latitude 0, longitude 0 is what a GPS receiver writes without a fix"
        return "at latitude 0, longitude 0", cause, "Remove such rows."
    return None


class _DegreeGuess:
    """The extent of the positions. Those at 0,0 are counted apart: they may be failed GPS fixes."""

    def __init__(self) -> None:
        self._west = self._south = math.inf
        self._east = self._north = -math.inf
        self._zeros = self._others = 0
        self._is_finer_than_centimetres = False

    def add(self, x: float, y: float) -> None:
        if not (x or y):
            self._zeros += 1
            return
        self._others += 1
        if not (self._west <= x <= self._east and self._south <= y <= self._north):
            self._west, self._east = min(self._west, x), max(self._east, x)
            self._south, self._north = min(self._south, y), max(self._north, y)
            self._is_finer_than_centimetres |= (round(x, 2), round(y, 2)) != (x, y)

    def is_degrees(self) -> bool:
        span = max(self._east - self._west, self._north - self._south)
        return self._may_be_degrees() and span < _MAX_SPAN

    def notes(self) -> list[str]:
        if self.is_degrees():
            return [
                f"as metres, x and y would span under {_MAX_SPAN} m, so they are read as longitude "
                "and latitude. If they are metres, set workload.trace_coordinates: metres."
            ]
        return [
            "x and y are read as metres. If they are longitude and latitude, set "
            "workload.trace_coordinates: degrees."
        ] * self._may_be_degrees()

    def _may_be_degrees(self) -> bool:
        on_earth = max(-self._west, self._east) <= 180 and max(-self._south, self._north) <= 90
        return on_earth and self._is_finer_than_centimetres and self._zeros < self._others


@dataclass(slots=True)
class _OpenSessions:
    """A user's sessions that may go on after `since`: end, x and y, the latest to start last."""

    since: int
    service: str = ""
    sessions: list[tuple[int, float, float]] = field(default_factory=list)


class Sessions:
    """Takes each user's sessions in order of start. Where two overlap, the later one counts."""

    def __init__(self, tracks: Tracks) -> None:
        self.overlaps = 0
        self._tracks = tracks
        self._users: dict[UserKey, _OpenSessions] = {}
        self._step = 0

    def add(self, user: UserKey, start: TracePoint, end: int, service: str) -> None:
        time, x, y, _ = start
        state = self._users.setdefault(user, _OpenSessions(time))
        self._write(user, state, time - 1)
        self.overlaps += any(s[0] > time and s[1:] != (x, y) for s in state.sessions[-2:])
        state.since, state.service = time, service
        state.sessions.append((end, x, y))

    def finish(self) -> None:
        for user, state in self._users.items():
            self._write(user, state, max(end for end, _, _ in state.sessions))

    def _write(self, user: UserKey, state: _OpenSessions, until: int) -> None:
        """Adds the user's samples up to the time `until`."""
        while state.sessions and state.since <= until:
            end, x, y = state.sessions[-1]
            if end >= state.since:
                self._step += 2  # steps that are not adjacent leave the user absent between them
                for time in (state.since, min(end, until)):
                    self._tracks.add(user, (time, x, y, self._step), state.service)
                state.since = min(end, until) + 1
            if end <= until:
                state.sessions.pop()


class _UserNames(dict[str, str]):
    """Maps any spelling of an id to the first that was looked up, which stands for the others."""

    def __init__(self) -> None:
        super().__init__()
        self._first_by_letters: dict[str, str] = {}
        self._with_several: dict[str, None] = {}

    def __missing__(self, name: str) -> str:
        letters = _STRAY_SPACE.sub("", _visible(name))
        first = self[name] = self._first_by_letters.setdefault(letters, name)
        if first != name:
            self._with_several[first] = None
        return first

    def has_several(self, first: str) -> bool:
        return first in self._with_several

    def final(self, first: str) -> str:
        """The user's id: as the file has it, or tidied if the file has several spellings."""
        return (_visible(first) or first) if first in self._with_several else first

    def notes(self) -> list[str]:
        names = [f"{self.final(name)!r:.60}" for name in self._with_several]
        if not names:
            return []
        return [
            "spellings that differ only in white space or unseen characters are one user; this "
            f"joins the rows of {counted(len(names), 'id')}: {listed(names)}."
        ]


def _visible(name: str) -> str:
    """The name without unseen or full-width characters, and with single spaces."""
    if not (name.isascii() and name.isprintable()):
        name = unicodedata.normalize("NFKC", _COLOUR_CODE.sub("", name))
        name = "".join(
            c for c in name if c.isspace() or unicodedata.category(c) not in ("Cc", "Cf")
        )
    return " ".join(name.split())
