"""The requests that a testbed sends to its sandbox, and the replies.

Events may come first; then one `Reply`, or an `ErrorReply`.
"""

from dataclasses import dataclass

from emulation.spec import Deployment, Topology


@dataclass(frozen=True)
class Build:
    topology: Topology
    next_hops: dict[str, dict[str, str]]
    """For commands run inside: per node with several links, the neighbour toward each other."""
    keep_awake: bool | None = None
    """Whether loops keep the CPUs from sleeping under traffic. None: if that suits the machine."""


@dataclass(frozen=True)
class Apply:
    deployment: Deployment
    dilation: float
    flight_frames: int
    """How many frame periods a round trip may span."""


@dataclass(frozen=True)
class Measure:
    dilation: float
    counted: range
    """The frames that count. Those before warm up; as many as are in flight follow."""
    flight_frames: int


@dataclass(frozen=True)
class InspectVnfs:
    pass


Request = Build | Apply | Measure | InspectVnfs


@dataclass(frozen=True)
class Reply:
    value: object


@dataclass(frozen=True)
class ErrorReply:
    message: str
