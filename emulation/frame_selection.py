"""Chooses the frames that a measurement counts, by their sending time and the host's stalls.

Each user's first frames outside the times that the `StallRule` rules out are counted. No delay is
known here, so no frame can be chosen by its error.
"""

from collections.abc import Iterable, Mapping

from emulation.stalls import Interval, StallRule, merged

MAX_STRETCH = 5
"""Users send at most this many times the frames that are to be counted."""

Frame = tuple[str, int]
"""A user and the number of its frame."""


def end_frame(wanted: range) -> int:
    """No frame from this number on is ever counted."""
    return wanted.start + MAX_STRETCH * len(wanted)


class FrameSelection:
    """The choice, made while the traffic runs. Times are model time since frame 0."""

    def __init__(
        self, phases_ms: Mapping[str, float], frame_ms: float, wanted: range, rule: StallRule
    ) -> None:
        """`wanted` is what counts if nothing stalls."""
        self.counted: dict[str, list[int]] = {user: [] for user in phases_ms}
        self.skipped: dict[str, list[int]] = {user: [] for user in phases_ms}
        self.stalls: list[Interval] = []
        self.examined = 0
        """The number after that of the last frame that was counted or skipped."""
        self.end_frame = end_frame(wanted)
        self._frame_ms, self._wanted, self._rule = frame_ms, len(wanted), rule
        self._phases_ms = phases_ms
        self._next = dict.fromkeys(phases_ms, wanted.start)
        """The next frame of each user that still needs one."""

    @property
    def complete(self) -> bool:
        return not self._next

    def advance(self, now_ms: float, stalls: Iterable[Interval]) -> list[Frame]:
        """Take in the stalls up to now. Returns the frames that are newly counted."""
        self.stalls = merged([*self.stalls, *stalls])
        ruled_out, newly = self._rule.ruled_out(self.stalls), []
        for user, frame in list(self._next.items()):
            counted, skipped = self.counted[user], self.skipped[user]
            while user in self._next and self._known_ms(user, frame) <= now_ms:
                sent_ms = self._phases_ms[user] + frame * self._frame_ms
                # A frame that cannot be replaced any more counts, whatever happened to the host.
                replaceable = self.end_frame - frame > self._wanted - len(counted)
                if replaceable and any(start <= sent_ms <= end for start, end in ruled_out):
                    skipped.append(frame)
                else:
                    counted.append(frame)
                    newly.append((user, frame))
                self._next[user] = frame = frame + 1
                self.examined = max(self.examined, frame)
                if len(counted) == self._wanted:
                    del self._next[user]
        return newly

    def earliest_end_ms(self) -> float:
        """When the choice is complete, if no further stall comes."""
        return max(
            (
                self._known_ms(user, frame + self._wanted - len(self.counted[user]) - 1)
                for user, frame in self._next.items()
            ),
            default=0.0,
        )

    def is_hopeless(self) -> bool:
        """Whether a user has skipped so many frames that it will not get enough in time."""
        return any(
            len(self.skipped[user]) > self._wanted + (MAX_STRETCH - 2) * len(self.counted[user])
            for user in self._next
        )

    def _known_ms(self, user: str, frame: int) -> float:
        """When no later stall can rule the frame out."""
        return self._phases_ms[user] + frame * self._frame_ms + self._rule.round_trip_ms
