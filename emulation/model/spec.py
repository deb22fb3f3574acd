"""The specification of what to emulate, as plain data. Times and rates are in model time."""

import math
from array import array
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from emulation.model.packets import output_bytes
from emulation.model.programs import ProgramSpec

Path = tuple[str, ...]
"""Node names from source to target. One name alone means that the traffic stays on that node."""

Recorded = Mapping[tuple[str, int], Mapping[int, "RecordedWork"]]
"""By user and frame, then by stage."""


class RecordedWork(NamedTuple):
    """What a program did with one frame, in model time."""

    cpu_ms: float
    min_ms: float
    """The frame could not leave sooner, because the program was waiting."""
    sent_bytes: int

    def service_ms(self, cores: int) -> float:
        return max(self.cpu_ms / cores, self.min_ms)


@dataclass(frozen=True)
class NodeSpec:
    name: str
    cores: int
    up: bool = True
    """Whether its server runs. The node forwards packets even if not."""


@dataclass(frozen=True)
class LinkSpec:
    """A full-duplex link; each direction has the whole rate and the one-way delay."""

    ends: tuple[str, str]
    rate_mbps: float
    delay_ms: float
    up: bool = True


@dataclass(frozen=True)
class Topology:
    """The nodes and links.

    Every deployment on a testbed has the same nodes and links, in the same order.
    """

    nodes: tuple[NodeSpec, ...]
    links: tuple[LinkSpec, ...]

    def directed_links(self) -> dict[tuple[str, str], LinkSpec]:
        return {
            ends: link for link in self.links for ends in (link.ends, (link.ends[1], link.ends[0]))
        }


@dataclass(frozen=True)
class InstanceSpec:
    """One VNF process. It lives on while consecutive deployments hold its id."""

    id: str
    node: str
    cores: int
    core_ms_per_byte: float
    output_ratio: float = 1.0
    program: ProgramSpec | None = None
    """With one, the two values above are only estimates."""
    wait_ms: float = 0.0
    """The real time that its program takes for a frame, beyond its CPU time."""
    waits: bool = False
    """Whether its program mostly waits, even on an idle host."""

    def service_ms(self, frame_bytes: int) -> float:
        return frame_bytes * self.core_ms_per_byte / self.cores


@dataclass(frozen=True)
class StageSpec:
    """One stage of a user's chain: its instance and its state."""

    instance: str
    state_bytes: int = 0
    state_path: Path | None = None
    """The way from the node that held this stage's state before. None starts with fresh state."""


@dataclass(frozen=True, eq=False)  # it can be long, so it is not hashed by its content
class TraceSpec:
    """Recorded frames, which start again after `loop_ms`."""

    times_ms: tuple[float, ...]
    sizes: tuple[int, ...]
    loop_ms: float

    @cached_property
    def buffers(self) -> tuple["array[float]", "array[int]"]:
        """The times and the sizes, in a form that NumPy reads without a copy."""
        return array("d", self.times_ms), array("q", self.sizes)


@dataclass(frozen=True, eq=False)
class PayloadSpec:
    """Files that frames carry in turn, and the size of each such frame."""

    paths: tuple[str, ...]
    sizes: tuple[int, ...]


@dataclass(frozen=True)
class TrafficSpec:
    """The parameters from which `emulation.model.traffic` makes a user's frames."""

    frame_ms: float
    frame_bytes: int
    """Both are means."""
    pattern: str = "periodic"
    phase: float = 0.0
    """Where in its period or its trace the user starts, from 0 to 1."""
    seed: str = ""
    size_deviation: float = 0.105
    max_size_deviation: float = 0.5
    jitter_ms: float = 2.0
    max_jitter_ms: float = 4.0
    """These four are for the pattern `xr`. The defaults are those of 3GPP TR 38.838."""
    trace: TraceSpec | None = None
    payload: PayloadSpec | None = None
    """With one, the pattern gives only the times."""

    def file_of(self, frame: int) -> int:
        """The index of the file that this frame carries. The phase sets the first."""
        files = len(self.payload.paths) if self.payload else 1
        return (int(self.phase * files) + frame) % files


@dataclass(frozen=True)
class FlowSpec:
    """One user's traffic, through its stages and back."""

    user: str
    traffic: TrafficSpec
    air_ms: float
    """One way."""
    stages: tuple[StageSpec, ...]
    legs: tuple[Path, ...]
    """From the gNB to the first stage, between stages, and from the last stage to the gNB."""

    @property
    def gnb(self) -> str:
        return self.legs[0][0]


@dataclass(frozen=True)
class Deployment:
    """One slot's network, VNF instances and traffic."""

    topology: Topology
    period_ms: float
    """The step in which warm-ups and transitions are timed: the flows' shortest `frame_ms`."""
    instances: tuple[InstanceSpec, ...]
    flows: tuple[FlowSpec, ...]

    def __hash__(self) -> int:
        """Quick, since caches ask for it often."""
        return hash((self.period_ms, len(self.instances), len(self.flows), self.flows[-1:]))

    @cached_property
    def instance_by_id(self) -> dict[str, InstanceSpec]:
        return {instance.id: instance for instance in self.instances}

    @property
    def is_periodic(self) -> bool:
        """Whether all traffic repeats after each period."""
        kinds = {(f.traffic.pattern, f.traffic.frame_ms, f.traffic.payload) for f in self.flows}
        return kinds <= {("periodic", self.period_ms, None)}

    @property
    def has_programs(self) -> bool:
        return any(instance.program for instance in self.instances)

    def period_of(self, time_ms: float) -> int:
        """The number of the period that holds this time. The first has the number 0."""
        return math.floor(time_ms / self.period_ms + 1e-9)  # the sum allows for rounding

    def leg_bytes(self, flow: FlowSpec, frame_bytes: int) -> list[int]:
        """The size on each leg of a frame that is sent with this size."""
        sizes = [frame_bytes]
        for stage in flow.stages:
            sizes.append(output_bytes(sizes[-1], self.instance_by_id[stage.instance].output_ratio))
        return sizes
