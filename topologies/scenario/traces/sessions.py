"""Turns sessions, in which a user stays at one place from a start to an end, into samples."""

from dataclasses import dataclass, field

from topologies.scenario.traces.tracks import TracePoint, Tracks, UserKey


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
