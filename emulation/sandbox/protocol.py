"""The requests that a testbed sends to its sandbox, and the replies.

Events may come first; then one `Reply`, or an `ErrorReply`.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from emulation.errors import ProgramError
from emulation.measurement.stalls import StallRule
from emulation.model.spec import Deployment, Topology
from emulation.model.transition import StateMove, TransitionSchedule


@dataclass(frozen=True)
class Build:
    topology: Topology
    next_hops: dict[str, dict[str, str]]
    """For commands run inside: per node with several links, the neighbour toward each other."""
    keep_awake: bool | None = None
    """Whether loops keep the CPUs from sleeping under traffic. None: if that suits the machine."""


@dataclass(frozen=True)
class TryPrograms:
    """Add the instances of the next deployment, and try its new programs on so many frames."""

    deployment: Deployment
    frames: int


@dataclass(frozen=True)
class PrepareSwitch:
    """Add the routes and the instances of the next deployment.

    Answered with the moves, in which a program's state has its true size.
    """

    deployment: Deployment
    moves: tuple[StateMove, ...]


@dataclass(frozen=True)
class Switch:
    """Run a transition's traffic, or run it again."""

    schedule: TransitionSchedule
    dilation: float


@dataclass(frozen=True)
class Commit:
    """Remove what only the last deployment needed."""

    deployment: Deployment
    dilation: float
    flight_periods: int


@dataclass(frozen=True)
class GiveUp:
    """When a measurement can no longer become trusted."""

    expected_ms: Mapping[str, Sequence[float]]
    """By user and frame number."""
    max_error: float
    """A frame with a larger relative error is late."""
    max_late: float

    def is_late(self, user: str, frame: int, delay_ms: float | None) -> bool:
        return delay_ms is None or delay_ms > self.expected_ms[user][frame] * (1 + self.max_error)


@dataclass(frozen=True)
class Measure:
    dilation: float
    wanted: dict[str, range]
    """Each user's frames that count if the host does not stall. Those before them warm up."""
    end_ms: float
    """Users send until then at most."""
    flight_periods: int
    """How many periods a round trip may span."""
    stall_rule: StallRule
    give_up: GiveUp | None
    """None runs to the end in any case."""


@dataclass(frozen=True)
class InspectVnfs:
    pass


Request = Build | TryPrograms | PrepareSwitch | Switch | Commit | Measure | InspectVnfs


@dataclass(frozen=True)
class Reply:
    value: object


@dataclass(frozen=True)
class ErrorReply:
    message: str
    program: ProgramError | None = None
