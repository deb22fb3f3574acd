"""The schedule of a transition: what changes, and in which frame period."""

from dataclasses import dataclass

from emulation.spec import Deployment
from emulation.transition.faults import Faults, faults_between
from emulation.transition.state_moves import StateMove, moves_between

_REACTION_FRAMES = 2
"""From a fault to the new plan. Noticing it and planning are not emulated."""


@dataclass(frozen=True)
class TransitionSchedule:
    """Users send by the old plan before `switch_frame`, and by the new plan from then on."""

    old: Deployment
    new: Deployment
    flight_frames: int
    """How many frame periods a round trip may span, by either plan."""
    moves: tuple[StateMove, ...]
    faults: Faults

    @classmethod
    def between(cls, old: Deployment, new: Deployment, flight_frames: int) -> "TransitionSchedule":
        moves, faults = moves_between(old, new), faults_between(old, new.topology)
        return cls(old, new, flight_frames, moves, faults)

    @property
    def is_timed(self) -> bool:
        """Whether there is an interruption or an outage to measure."""
        return bool(self.moves or self.faults.affected)

    @property
    def needs_traffic(self) -> bool:
        """False if users only come and go, or instances only change their size."""
        legs = {flow.user: flow.legs for flow in self.old.flows}
        return self.is_timed or any(legs.get(f.user, f.legs) != f.legs for f in self.new.flows)

    @property
    def fault_frame(self) -> int | None:
        """A fault waits until every user has had a frame back, so that its outage has a start."""
        return self.flight_frames + 1 if self.faults.affected else None

    @property
    def switch_frame(self) -> int:
        return 1 if self.fault_frame is None else self.fault_frame + _REACTION_FRAMES

    def freezes(self) -> list[tuple[int, frozenset[str]]]:
        """When which users' states stop waiting for their last frame by the old plan."""
        overdue_frame = self.switch_frame + 2 * self.flight_frames + 1
        everyone = frozenset(move.user for move in self.moves)
        return [(self.switch_frame, self.faults.disconnected), (overdue_frame, everyone)]
