"""The choices that override the rules of a topology import."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from enum import StrEnum
from typing import Any

MAX_COUNT = 10**9
DEFAULT_CORES = {"edge": 8, "core": 16, "cloud": 48}


class RateUnit(StrEnum):
    """The choices of `--rate-unit`."""

    BPS = "bps"
    KBPS = "kbps"
    MBPS = "mbps"
    GBPS = "gbps"


class LinkDelayUnit(StrEnum):
    """The choices of `--delay-unit`."""

    NS = "ns"
    US = "us"
    MS = "ms"
    S = "s"


class LinkLengthUnit(StrEnum):
    """The choices of `--length-unit`."""

    M = "m"
    KM = "km"
    MI = "mi"


class CoordinateUnit(StrEnum):
    """The choices of `--xy`."""

    DEGREES = "degrees"
    M = "m"
    KM = "km"
    DRAWING = "drawing"


def _at_least(minimum: int, default: int | None = None) -> Any:
    return field(default=default, metadata={"ge": minimum, "le": MAX_COUNT})


def _positive(default: float | None = None) -> Any:
    return field(default=default, metadata={"gt": 0, "allow_inf_nan": False})


@dataclass(frozen=True)
class TopologyOptions:
    """The options of `ctl import topology`. docs/import-topology.md explains them."""

    cloud: Sequence[str] = ()
    core: Sequence[str] = ()
    edge: Sequence[str] = ()
    edge_cores: int | None = _at_least(0)
    """If given, it wins over the file's cores, as do the next two."""
    core_cores: int | None = _at_least(0)
    cloud_cores: int | None = _at_least(0)
    spacing_m: float = _positive(1000)
    arrivals_per_slot: int = _at_least(0, 5)
    slots: int = _at_least(1, 18)
    default_rate_mbps: float | None = _positive()
    default_delay_ms: float | None = _positive()
    detour: float = _positive(1)
    rate_attribute: str | None = None
    """The one attribute to read in place of the known ones, or "none"; likewise the others."""
    rate_unit: RateUnit | None = None
    """The unit of rates that are bare numbers; likewise for delays and lengths."""
    delay_attribute: str | None = None
    delay_unit: LinkDelayUnit | None = None
    length_attribute: str | None = None
    length_unit: LinkLengthUnit | None = None
    cores_attribute: str | None = None
    cpu_per_core: float | None = _positive()
    xy_attributes: str | None = None
    """Two names with a comma between them: east, then north."""
    xy: CoordinateUnit | None = None
    """What the nodes' coordinates are."""
    encoding: str | None = None
