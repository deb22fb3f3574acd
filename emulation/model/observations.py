"""The results and events that a testbed reports. Times are clock readings over the dilation."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from emulation.model.programs import ProgramCall

CpuLimit = Literal["cgroup-v1", "cgroup-v2", "paced"]
Propagation = Literal["netem", "delay-line"]


@dataclass(frozen=True)
class BuildInfo:
    """How the running network was built."""

    cpu_limit: CpuLimit
    propagation: Propagation
    host_pids: dict[str, int]
    """Each node's shell, as numbered inside the sandbox."""
    addresses: dict[str, str]
    buffer_bytes: int
    """What a worker's socket holds before it drops packets."""
    kept_awake: bool = False


@dataclass(frozen=True)
class FrameDelays:
    """Steady-state frames that have just returned or been lost: user and delay, None if lost."""

    delays_ms: tuple[tuple[str, float | None], ...]


HEARTBEAT = FrameDelays(())
"""Sent during long work that has nothing to report, or the testbed would time out."""


@dataclass(frozen=True)
class ResourceUsage:
    """What the kernel counted over a stretch of time."""

    span_s: float
    link_bytes: dict[tuple[str, str], int]
    cpu_s: dict[str, float]
    """Seconds of emulated cores, per node."""
    throttled_s: dict[str, float]
    steady: bool
    """Whether the stretch lies within a measurement, and spans whole frames."""


@dataclass(frozen=True)
class VnfDied:
    instance: str
    node: str


Event = FrameDelays | ResourceUsage | VnfDied
Listener = Callable[[Event], None]


class StageWork(NamedTuple):
    """What a stage's program did with one frame. Its times are real, and not dilated."""

    user: str
    frame: int
    stage: int
    call: ProgramCall


@dataclass(frozen=True)
class Transfer:
    """The state of one user's stage going from one instance to another."""

    user: str
    stage: int
    source: str
    target: str
    state_bytes: int
    """What arrived and passed its checksum."""
    interruption_ms: float | None
    """From the old instance's freeze to the new one's resumption. None if the state was lost."""
    repeated: bool
    """The first copy did not arrive in time, so the interruption holds the wait for another."""
    expected_ms: float | None = None
    """The replay's interruption."""


@dataclass(frozen=True)
class Outage:
    """What a fault cost one user. `outage_ms` is None if none of its later frames came back."""

    user: str
    outage_ms: float | None
    lost: int
    expected_ms: float | None = None
    """The replay's outage."""


@dataclass(frozen=True)
class Transition:
    """The change from one deployment to the next, made under traffic."""

    transfers: tuple[Transfer, ...] = ()
    frames: int = 0
    lost: int = 0
    max_ms: float | None = None
    outages: tuple[Outage, ...] = ()
    frames_sent: dict[str, int] = field(default_factory=dict)
    """Per user, the number after its last frame."""
    dilation: float | None = None
    """None if no traffic was needed."""
    retries: int = 0
    work: tuple[StageWork, ...] = ()


@dataclass(frozen=True)
class HostLoad:
    """What the host did during a measurement, in real time."""

    watched_ms: float = 0.0
    stalls_ms: tuple[float, ...] = ()
    """The length of each time in which a CPU did not run the stall monitor."""
    busy_share: float = 0.0

    @property
    def stalled_share(self) -> float:
        return sum(self.stalls_ms) / self.watched_ms if self.stalls_ms else 0.0


@dataclass(frozen=True)
class Window:
    """One steady-state measurement."""

    delays_ms: dict[str, list[float | None]]
    """Per user, each counted frame in order; None for a lost one."""
    usage: tuple[ResourceUsage, ...]
    deaths: tuple[VnfDied, ...]
    frame_numbers: dict[str, list[int]] = field(default_factory=dict)
    """Per user, the numbers of the counted frames."""
    skipped: int = 0
    """Frames that were sent near a stall, and replaced by later ones."""
    host: HostLoad = HostLoad()
    abandoned: bool = False
    """It was stopped early, because it could no longer become trusted."""
    stopped_ms: float = 0.0
    """When the users stopped sending."""
    work: tuple[StageWork, ...] = ()
    """Of all frames that programs served, counted or not."""
    program_logs: dict[str, str] = field(default_factory=dict)
    """By instance, the end of its program's log."""


@dataclass(frozen=True)
class VnfStatus:
    pid: int
    """As numbered inside the sandbox."""
    cgroup: str | None
    states: dict[str, tuple[int, int]]
    """Per user: the frames that its state has seen, and the state's size in bytes."""
