"""The format of the result file, as pydantic models.

A record takes any well-formed value, because the checker tests the constraints. Unknown keys are
ignored: other tools, and later releases of the same file version, may add their own.
"""

from collections.abc import Iterator, Mapping
from typing import Annotated

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field

from controller.results.short_tables import ShortTable, as_html, as_text
from topologies.scenario.area import with_paper_area
from topologies.scenario.field_types import Position, is_absent
from topologies.scenario.schema import Scenario

RESULT_VERSION = 1
SATISFIED_SHARE = 0.99

Options = Mapping[str, bool | int | float | str | None]
"""A result's `options`."""

_Int64 = Annotated[int, Field(ge=-(2**63), le=2**63)]  # larger ones overflow a float product


class BaseRecord(BaseModel):
    """A part of a saved file: immutable, and without NaN or infinity."""

    model_config = ConfigDict(
        frozen=True, allow_inf_nan=False, validate_by_name=True, serialize_by_alias=True
    )


class InstanceRecord(BaseRecord):
    """A VNF instance of the plan. `stage` counts from 0."""

    id: str
    service: str
    stage: int
    node: str
    cores: _Int64


class DelayRecord(BaseRecord):
    """One user's frames, measured or simulated, in model time.

    Delays are null when no frame came back. The last three keys are null in a file from before
    they were added.
    """

    frames: int
    lost: int
    p50_ms: float | None
    p95_ms: float | None
    max_ms: float | None
    expected_p50_ms: float | None = None
    """The simulator's median for the same frames."""
    mean_ms: float | None = None
    p99_ms: float | None = None
    on_time: float | None = None
    """The share of the frames that were back within the budget. A lost frame was not."""

    @property
    def satisfied(self) -> bool:
        """Whether over 99% of the frames were on time, as 3GPP TR 38.838 counts XR capacity."""
        return self.on_time is not None and self.on_time > SATISFIED_SHARE


class UserRecord(BaseRecord):
    """A served user. `model_ms` is its delay by the formula."""

    id: str
    service: str
    position_m: Position
    age: _Int64
    gnb: str
    instances: tuple[str, ...]
    route: tuple[str, ...]
    model_ms: float
    simulated: DelayRecord | None = Field(default=None, exclude_if=is_absent)
    measured: DelayRecord | None = Field(default=None, exclude_if=is_absent)


class RejectedRecord(BaseRecord):
    """A user who is not served, with the reason."""

    id: str
    service: str
    position_m: Position
    reason: str
    constraint: str | None = None
    """The name of the constraint that stopped the user. Null if the algorithm names none."""


class MoveRecord(BaseRecord):
    """A stage that the plan moves. The file calls its nodes `from` and `to`."""

    user: str
    stage: int
    source: str = Field(validation_alias="from", serialization_alias="from")
    target: str = Field(validation_alias="to", serialization_alias="to")
    state_mbit: float
    state_lost: bool = False


class MigrationRecord(MoveRecord):
    """A move as the emulator carried it out. `state_mbit` is what arrived and was checked."""

    interruption_ms: float | None = None
    repeated: bool = False
    """The state had to be sent again, so the interruption includes the emulator's wait."""
    expected_ms: float | None = None
    """The replay's interruption. Null where a failure destroyed the state."""
    trusted: bool | None = None
    """Whether the interruption agrees with the replay's. Null in a file without that check."""


class OutageRecord(BaseRecord):
    """A user whom a failure hit. `outage_ms` is null if its frames did not return in this slot."""

    user: str
    outage_ms: float | None
    lost: int
    expected_ms: float | None = None
    """The replay's outage. Null if the user does not return in the replay either."""
    trusted: bool | None = None
    """Whether the outage agrees with the replay's. Null in a file without that check."""


class TransitionRecord(BaseRecord):
    """The frames sent while the plan changed; they are in no other figure."""

    frames: int
    lost: int
    max_ms: float | None
    instance_changes: tuple[MigrationRecord, ...] = ()
    """State handed to another instance on the same node."""
    dilation: float | None = None
    retries: int = 0
    """How often it was made again, because an interruption or an outage was not trusted."""


class HostRecord(BaseRecord):
    """What the machine did during one measurement. Times are real, not model time."""

    state: str
    """`stalled` or `overloaded` if the machine disturbed the measurement, else `quiet`."""
    stalled_share: float
    """The share of the time in which a CPU did not run even a real-time timer."""
    longest_stall_ms: float
    busy_share: float
    """The share of the usable CPU time that was used."""
    skipped_frames: int
    """Frames that were sent near a stall and not counted. Later ones took their place."""


class RetryRecord(BaseRecord):
    """An untrusted measurement, which was thrown away."""

    dilation: float
    median_error: float | None
    p95_error: float | None
    lost: int
    distrust: str | None
    abandoned: bool = False
    """It was stopped early, once it could no longer become trusted."""
    host: HostRecord | None = None


class ServiceRecord(DelayRecord):
    """All frames of a service's users, pooled."""

    satisfied_share: float | None = None
    """The share of its served users who are `satisfied`."""
    percentiles_ms: dict[str, float] = Field(default_factory=dict)
    """The distribution of the delays: from "0" to "100", the delay at each percentile."""


class MeasuredServiceRecord(ServiceRecord):
    measured_over_formula: float | None
    """The median over frames of the delay divided by its own user's `model_ms`."""


class SimulatedServiceRecord(ServiceRecord):
    simulated_over_formula: float | None
    """As `measured_over_formula`."""


class LinkUseRecord(BaseRecord):
    """One direction of a link, from the kernel's counters."""

    source: str
    target: str
    mbps: float
    utilization: float


class NodeUseRecord(BaseRecord):
    """Allocated cores; emulated cores' worth of CPU time used; seconds throttled per second."""

    cores: int
    busy_cores: float
    throttled: float


class ProgramRecord(BaseRecord):
    """What the program of a service's stage did with the counted frames, over all its instances.

    Its times are real CPU time on the measuring host. The scenario has the declared values.
    """

    service: str
    stage: int
    name: str = ""
    frames: int
    errors: int
    """A server's answers with a status of 300 to 499. Their bodies went on."""
    cpu_ms_p50: float
    cpu_ms_p95: float
    cycles_per_bit: float
    output_ratio: float
    wait_ms: float = 0.0
    """The real time that a frame took beyond its CPU time, at the 10th percentile."""
    mostly_waits: bool = False
    log: str = ""
    """The end of one instance's output."""


class EmulationRecord(BaseRecord):
    """How a slot was measured, and what was measured beyond each user's delay.

    `distrust` says why a slot is not `trusted`. The errors are against the replay.
    """

    dilation: float
    cpu_limit: str
    propagation: str | None = None
    kept_awake: bool | None = None
    trusted: bool
    distrust: str | None = None
    median_error: float | None = None
    p95_error: float | None = None
    host: HostRecord | None = None
    retries: tuple[RetryRecord, ...] = ()
    migrations: tuple[MigrationRecord, ...] = ()
    outages: tuple[OutageRecord, ...] = ()
    transition: TransitionRecord | None = None
    services: dict[str, MeasuredServiceRecord] = Field(default_factory=dict)
    links: tuple[LinkUseRecord, ...] = ()
    nodes: dict[str, NodeUseRecord] = Field(default_factory=dict)
    programs: tuple[ProgramRecord, ...] = ()


class SimulatedMigrationRecord(MoveRecord):
    """A move in the simulator. `interruption_ms` is null where a failure destroyed the state."""

    interruption_ms: float | None = None


class SimulatedOutageRecord(BaseRecord):
    """A user whom a failure hit. `outage_ms` is null if its frames do not return in this slot."""

    user: str
    outage_ms: float | None


class OverloadRecord(BaseRecord):
    """A link or an instance whose queue grows without end. `load` is 1 when it is just full."""

    queue: str
    load: float


class SimulationRecord(BaseRecord):
    """What was simulated in a slot beyond each user's delay."""

    services: dict[str, SimulatedServiceRecord] = Field(default_factory=dict)
    migrations: tuple[SimulatedMigrationRecord, ...] = ()
    outages: tuple[SimulatedOutageRecord, ...] = ()
    overloaded: tuple[OverloadRecord, ...] = ()
    """With any, the delays have no steady state: they rise with the number of frames."""


class CorrectionRecord(BaseRecord):
    """How the simulated delay model found a slot's plan."""

    budgets_ms: dict[str, float]
    """By service, the budget that the algorithm was given for the formula."""
    rounds: int
    """How often the algorithm was called."""
    simulations: int
    """How many plans were simulated, with those from which late users were removed."""
    out_of_time: bool = False
    """The time limit ended the search, so a faster machine may find a better plan."""


class SlotRecord(BaseRecord):
    """One slot: its plan, the plan's figures, and any simulated or measured ones."""

    slot: int
    solve_s: float
    status: str
    gap: float | None = None
    cost: float
    link_mbps: float
    moved_users: int
    state_mbit: float
    handovers: int | None = Field(default=None, exclude_if=is_absent)
    moves: tuple[MoveRecord, ...] | None = Field(default=None, exclude_if=is_absent)
    instances: tuple[InstanceRecord, ...]
    users: tuple[UserRecord, ...]
    rejected: tuple[RejectedRecord, ...] = ()
    correction: CorrectionRecord | None = Field(default=None, exclude_if=is_absent)
    simulation: SimulationRecord | None = Field(default=None, exclude_if=is_absent)
    emulation: EmulationRecord | None = Field(default=None, exclude_if=is_absent)

    def __repr_args__(self) -> Iterator[tuple[str, object]]:
        """A few figures in place of every user's."""
        yield from (("slot", self.slot), ("served", len(self.users)))
        yield from (("rejected", len(self.rejected)), ("cost", round(self.cost, 1)))
        yield "moved_users", self.moved_users
        for source in "simulated", "measured":
            delays = (getattr(user, source) for user in self.users)
            if p95s_ms := [each.p95_ms for each in delays if each and each.p95_ms is not None]:
                yield f"worst_{source}_p95_ms", round(max(p95s_ms), 2)
        if self.emulation:
            yield "trusted", self.emulation.trusted


class Result(BaseRecord):
    """A whole run: the content of result.json.

    With the algorithm, seed and scenario, `options` and `versions` let a run be repeated.
    """

    version: int = RESULT_VERSION
    algorithm: str
    seed: int
    options: dict[str, bool | int | float | str | None] = Field(default_factory=dict)
    versions: dict[str, str] = Field(default_factory=dict)
    scenario: Annotated[Scenario, BeforeValidator(with_paper_area)]
    slots: tuple[SlotRecord, ...]

    def to_json(self) -> str:
        """The text of result.json."""
        return self.model_dump_json(indent=1) + "\n"

    def __repr__(self) -> str:
        return as_text(*self._shown())

    __str__ = __repr__

    def _repr_html_(self) -> str:
        return as_html(*self._shown())

    def _shown(self) -> tuple[str, list[ShortTable]]:
        cells = [dict(slot.__repr_args__()) for slot in self.slots]
        header = list(dict.fromkeys(key for row in cells for key in row))
        rows = [[str(row.get(key, "-")) for key in header] for row in cells]
        run = f"Scenario {self.scenario.name}, {self.algorithm}, seed {self.seed}"
        return run, [("", header, rows)]
