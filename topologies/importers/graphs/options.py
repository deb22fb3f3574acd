"""The choices that override the rules of a topology import."""

from collections.abc import Sequence
from dataclasses import dataclass


@dataclass(frozen=True)
class TopologyOptions:
    """The options of `ctl import topology`. docs/import-topology.md explains them."""

    cloud: Sequence[str] = ()
    core: Sequence[str] = ()
    edge: Sequence[str] = ()
    edge_cores: int = 8
    core_cores: int = 16
    cloud_cores: int = 48
    spacing_m: float = 1000
    arrivals_per_slot: int = 5
    slots: int = 18
    default_rate_mbps: float | None = None
    default_delay_ms: float | None = None
    detour: float = 1
    rate_unit: str | None = None
    """bps, kbps, mbps or gbps: the unit of rates that are bare numbers."""
    xy: str | None = None
    """degrees, m or km: the unit of nodes' x and y, which otherwise belong to a drawing."""
    encoding: str | None = None
