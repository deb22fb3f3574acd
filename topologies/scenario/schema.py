"""The scenario: validated and frozen. Defaults are the values of `bundled/paper.yaml`."""

from itertools import pairwise
from operator import not_
from typing import Annotated, Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from topologies.errors import InputError
from topologies.scenario import limits
from topologies.scenario.consistency import check_parts_agree, check_size
from topologies.scenario.events import Event
from topologies.scenario.field_types import (
    ANY_CASE,
    Count,
    Decibels,
    Latitude,
    Longitude,
    Name,
    NonNegative,
    Position,
    Positive,
    PositiveCount,
    is_absent,
)
from topologies.scenario.validation import FieldError, Section
from topologies.traces.schema import TraceKeys

SCENARIO_VERSION = 1

# The Vienna LTE simulator's, at 10% block errors.
_CQI_THRESHOLDS_DB = (
    *(-6.934, -5.147, -3.18, -1.254, 0.761, 2.70, 4.697, 6.528),
    *(8.576, 10.37, 12.3, 14.18, 15.89, 17.82, 19.83),
)


Tier = Literal["edge", "core", "cloud"]


class Node(Section):
    """A forwarding node with a server. Every `edge` node is also a gNB."""

    tier: Annotated[Tier, ANY_CASE]
    cores: Count
    position_m: Position | None = Field(default=None, exclude_if=is_absent)

    @model_validator(mode="after")
    def _gnb_has_position(self) -> Self:
        if self.tier == "edge" and self.position_m is None:
            raise FieldError(
                (), "an edge node is a gNB and needs a position", "Add position_m: [x, y]."
            )
        return self


class Link(Section):
    """A full-duplex link; the rate and the delay hold for each direction."""

    ends: tuple[Name, Name]
    kind: Annotated[Literal["fronthaul", "backhaul"], ANY_CASE]
    rate_mbps: Positive
    delay_ms: NonNegative


class Compute(Section):
    clock_ghz: Positive = 1.5
    max_cores_per_instance: PositiveCount = 3


class Radio(Section):
    tti_ms: NonNegative = 1.0
    antennas: PositiveCount = 2
    bandwidth_mhz: Positive = 100.0
    prbs: PositiveCount = 500
    tx_power_dbm: Decibels = 46.0
    noise_dbm: Decibels = -94.0
    path_loss_exponent: Positive = 3.5
    cqi_thresholds_db: tuple[Decibels, ...] = _CQI_THRESHOLDS_DB

    @field_validator("cqi_thresholds_db")
    @classmethod
    def _one_rising_threshold_per_cqi(cls, values: tuple[float, ...]) -> tuple[float, ...]:
        if len(values) != len(_CQI_THRESHOLDS_DB) or any(a > b for a, b in pairwise(values)):
            raise FieldError(
                (), "these are not the thresholds of CQI 1 to 15", "Give 15 values in rising order."
            )
        return values


class Stage(Section):
    name: Name
    cycles_per_bit: NonNegative


class Service(Section):
    rate_mbps: Positive
    budget_ms: Positive
    users_per_core: PositiveCount
    chain: tuple[Stage, ...] = Field(min_length=1, max_length=limits.MAX_STAGES)


def paper_services() -> dict[str, Service]:
    rows = {
        "webcasting": (30, 2000, 5, 4, ("cache", "transcoder")),
        "see-through": (10, 40, 3, 10, ("decoder", "stitcher", "encoder")),
        "ima": (5, 20, 3, 10, ("tracker", "warner")),
    }
    return {
        name: Service(
            rate_mbps=rate_mbps,
            budget_ms=budget_ms,
            users_per_core=users_per_core,
            chain=tuple(Stage(name=stage, cycles_per_bit=cycles) for stage in stages),
        )
        for name, (rate_mbps, budget_ms, users_per_core, cycles, stages) in rows.items()
    }


class CorePrices(Section):
    edge: NonNegative = 100.0
    core: NonNegative = 60.0
    cloud: NonNegative = 20.0

    def of(self, tier: Tier) -> float:
        return {"edge": self.edge, "core": self.core, "cloud": self.cloud}[tier]


class Costs(Section):
    """Prices per slot."""

    cpu_core: CorePrices = CorePrices()
    link_mbps: NonNegative = 0.1
    prb: NonNegative = 0.05
    state_mbit: NonNegative = 1.0


class ListedUser(Section):
    """A user who stands still. Without `last_slot` it stays to the end."""

    id: Name
    service: Name
    position_m: Position
    first_slot: PositiveCount = 1
    last_slot: PositiveCount | None = Field(default=None, exclude_if=is_absent)

    @model_validator(mode="after")
    def _leaves_after_arriving(self) -> Self:
        if self.last_slot is not None and self.last_slot < self.first_slot:
            cause = f"slot {self.last_slot} is before first_slot {self.first_slot}"
            raise FieldError(("last_slot",), cause, "Swap or correct the two.")
        return self


class Workload(TraceKeys):
    """Random arrivals, unless `users` or `trace` says who is there."""

    slots: PositiveCount = 18
    slot_s: Positive = 60.0
    arrivals_per_slot: Count = 5
    speeds_kmh: tuple[NonNegative, ...] = Field(default=(5.0, 25.0, 50.0), min_length=1)
    area_m: tuple[Positive, Positive] = (2000.0, 2000.0)
    users: tuple[ListedUser, ...] | None = Field(default=None, exclude_if=is_absent)

    @model_validator(mode="after")
    def _has_one_source(self) -> Self:
        if self.trace is not None and self.users is not None:
            raise FieldError(("trace",), "both trace and users say who is there", "Keep one.")
        if self.trace_sample:
            self.trace_sample.check_covers(self.slots, self.slot_s)
        return self


class Origin(Section):
    """Where the scenario's (0, 0) lies, in WGS 84 degrees. x runs east and y north."""

    latitude: Latitude
    longitude: Longitude


class Scenario(Section):
    version: PositiveCount = SCENARIO_VERSION
    name: Name = "scenario"
    frame_ms: Positive = 10.0
    origin: Origin | None = Field(default=None, exclude_if=is_absent)
    nodes: dict[Name, Node]
    links: tuple[Link, ...] = ()
    compute: Compute = Compute()
    radio: Radio = Radio()
    services: dict[Name, Service] = Field(default_factory=paper_services, min_length=1)
    costs: Costs = Costs()
    state_fraction: NonNegative = 0.1
    workload: Workload = Workload()
    events: tuple[Event, ...] = Field(default=(), exclude_if=not_)

    def with_slots(self, slots: int | None) -> Self:
        """This scenario cut or extended to `slots` slots; None leaves it as it is."""
        if slots is None:
            return self
        sample = self.workload.trace_sample
        try:
            changes = {"slots": slots, "trace_sample": sample and sample.cut(slots)}
            workload = self.workload.model_copy(update=changes)
            scenario = self.model_copy(update={"workload": workload})
            check_size(scenario)
        except FieldError as error:
            raise InputError(error.cause, error.fix, place="--slots") from None
        return scenario

    @model_validator(mode="before")
    @classmethod
    def _refuse_newer_version(cls, data: Any) -> Any:
        # Before the other checks: a newer file's new keys are not spelling mistakes.
        version = str(data.get("version")) if isinstance(data, dict) else ""
        if version.isdecimal() and int(version) > SCENARIO_VERSION:
            cause = f"version {version} is newer than this mecbed reads ({SCENARIO_VERSION})"
            raise FieldError(("version",), cause, "Upgrade mecbed.")
        return data

    @field_validator("services", mode="before")
    @classmethod
    def _complete_paper_services(cls, services: Any) -> Any:
        if not isinstance(services, dict):
            return services
        paper = paper_services()
        return {
            name: paper[name].model_dump() | given
            if name in paper and isinstance(given, dict)
            else given
            for name, given in services.items()
        }

    @model_validator(mode="after")
    def _parts_agree(self) -> Self:
        check_parts_agree(self)
        return self
