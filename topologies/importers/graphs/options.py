"""The choices that override the rules of a topology import."""

from collections.abc import Sequence
from dataclasses import dataclass

DEFAULT_CORES = {"edge": 8, "core": 16, "cloud": 48}


@dataclass(frozen=True)
class TopologyOptions:
    """The options of `ctl import topology`. docs/import-topology.md explains them."""

    cloud: Sequence[str] = ()
    core: Sequence[str] = ()
    edge: Sequence[str] = ()
    edge_cores: int | None = None
    """If given, it wins over the file's cores, as do the next two."""
    core_cores: int | None = None
    cloud_cores: int | None = None
    spacing_m: float = 1000
    arrivals_per_slot: int = 5
    slots: int = 18
    default_rate_mbps: float | None = None
    default_delay_ms: float | None = None
    detour: float = 1
    rate_attribute: str | None = None
    """The one attribute to read in place of the known ones, or "none"; likewise the others."""
    rate_unit: str | None = None
    """The unit of rates that are bare numbers; likewise for delays and lengths."""
    delay_attribute: str | None = None
    delay_unit: str | None = None
    length_attribute: str | None = None
    length_unit: str | None = None
    cores_attribute: str | None = None
    cpu_per_core: float | None = None
    xy_attributes: str | None = None
    """Two names with a comma between them: east, then north."""
    xy: str | None = None
    """degrees, m, km or drawing: what the nodes' coordinates are."""
    encoding: str | None = None
