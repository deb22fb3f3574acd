"""The specification of what to emulate, as plain data. Times and rates are in model time."""

from dataclasses import dataclass

Path = tuple[str, ...]
"""Node names from source to target. One name alone means that the traffic stays on that node."""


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

    def service_ms(self, frame_bytes: int) -> float:
        return frame_bytes * self.core_ms_per_byte / self.cores


@dataclass(frozen=True)
class StageSpec:
    """One stage of a user's chain: its instance and its state."""

    instance: str
    state_bytes: int = 0
    state_path: Path | None = None
    """The way from the node that held this stage's state before. None starts with fresh state."""


@dataclass(frozen=True)
class FlowSpec:
    """One user's traffic: one frame per period, through its stages and back."""

    user: str
    frame_bytes: int
    phase_ms: float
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
    frame_ms: float
    instances: tuple[InstanceSpec, ...]
    flows: tuple[FlowSpec, ...]
