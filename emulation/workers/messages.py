"""The commands that the sandbox sends to its workers, and their reports.

A worker replies to each command once. A `Report` can come at any time. Times are real nanoseconds.
"""

from typing import NamedTuple

from emulation.model.packets import Address
from emulation.model.programs import ProgramCall, ProgramSpec


class Report(NamedTuple):
    content: "StateArrived | Processed | ProgramFailed | Delivered | Finished"


# The delay line


class SetWire(NamedTuple):
    """Carry packets between two interfaces, with this delay and rate."""

    ends: tuple[str, str]
    delay_ns: int
    ns_per_byte: float


class CutWire(NamedTuple):
    """Drop the packets that are on a wire, and all that enter it until the next `SetWire`."""

    ends: tuple[str, str]


# The stall monitor


class WatchStalls(NamedTuple):
    """Wake at this interval, or pause if it is 0. Answered like `ReadStalls`."""

    interval_ns: int


class ReadStalls(NamedTuple):
    """Answered with the start and end of each stall since the last command."""


# The fork server


class ForkVnf(NamedTuple):
    """Start a VNF, whose channel follows as a descriptor. Answered with its process id."""

    node_pid: int
    name: str
    sidecar: bool = False
    """Whether it will run a program."""


class ReapVnf(NamedTuple):
    """Wait for the end of a VNF's process."""

    pid: int


# A VNF


class Listen(NamedTuple):
    port: int
    key: bytes


class SetServiceTime(NamedTuple):
    service_ns_per_byte: float
    cpu_ns_per_byte: float
    output_ratio: float = 1.0
    ns_per_cpu_ns: float = 0.0
    """The service time for each nanosecond of a program's CPU time."""


class HoldStates(NamedTuple):
    """Hold state of these sizes for these users, and park the frames of those `awaited`.

    A state that was sent away is taken up again if its user is named.
    """

    state_bytes: dict[int, int]
    awaited: frozenset[int] = frozenset()


class SendState(NamedTuple):
    """Send a user's state away after its last frame here, and again until it has arrived."""

    user: int
    last_frame: int
    target: Address
    block_bytes: int
    ns_per_byte: float
    repeat_ns: int


class FreezeState(NamedTuple):
    """Wait no longer for a released user's last frame."""

    user: int


class ConfirmState(NamedTuple):
    """The released state has arrived."""

    user: int


class InspectStates(NamedTuple):
    """Answered with each user's frame count and state size. A sidecar answers for `users` only."""

    users: frozenset[int] | None = None


class StateArrived(NamedTuple):
    user: int
    state_bytes: int
    interruption_ns: int


# A VNF with a program


class StartProgram(NamedTuple):
    """Answered with the program's process id."""

    program: ProgramSpec
    port: int
    cpu_counter: str | None


class AwaitProgram(NamedTuple):
    """Answered when the function is imported, or the server listens."""


class TryProgram(NamedTuple):
    """Answered with a `ProgramCall` and the output. While `starting`, it may take long."""

    payload: bytes
    starting: bool


class ReadLog(NamedTuple):
    """Answered with the end of the program's log."""


FrameKey = tuple[int, int, int, int]
"""Run, user, frame number and stage."""


class Processed(NamedTuple):
    key: FrameKey
    call: ProgramCall


class ProgramFailed(NamedTuple):
    cause: str
    log: str


# The traffic generator


class Sender(NamedTuple):
    user: int
    gnb_pid: int
    air_ns: int
    stages: list[Address]
    keys: list[bytes]
    return_host: str
    first_frame: int
    times_ns: list[int]
    """Since the start of the run, for each frame from `first_frame` on."""
    sizes: list[int]
    files: tuple[str, ...] = ()
    """The frames carry these in turn, from `first_file` on. Without any they carry random bytes."""
    first_file: int = 0


class Prepare(NamedTuple):
    run: int
    period_ns: int
    timeout_ns: int
    """How long after the last send or delivery the missing frames count as lost."""
    senders: list[Sender]


class Start(NamedTuple):
    start_ns: int


class Stop(NamedTuple):
    """Send no frame from this time on, which counts from the start of the run."""

    time_ns: int


class Delivered(NamedTuple):
    frames: list[tuple[int, int, int]]
    """User, frame number and delay."""


class Finished(NamedTuple):
    lost: list[tuple[int, int]]
    """User and frame number."""
