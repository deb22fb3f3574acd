"""The keys of a scenario file, as frozen pydantic models. Defaults are `bundled/paper.yaml`'s.

Each key's `description` appears in `ctl schema` and in the comments of `ctl init`. The docstrings
of the sections appear in `ctl schema` too. After changing either, run:

    ctl schema > docs/scenario.schema.json
"""

from collections.abc import Mapping
from itertools import pairwise
from operator import not_
from typing import Annotated, Any, Literal, Self

from pydantic import Field, ModelWrapValidatorHandler, field_validator, model_validator

from topologies.errors import InputError
from topologies.geography import Point
from topologies.scenario import consistency
from topologies.scenario.area import default_area
from topologies.scenario.changed_values import changed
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
from topologies.scenario.services import Service, paper_services
from topologies.scenario.validation import FieldError, Section, SeveralFieldsError, with_defaults
from topologies.scenario.workload_schema import Workload, checked_slots

SCENARIO_VERSION = 1

# The Vienna LTE simulator's, at 10% block errors.
_CQI_THRESHOLDS_DB = (
    *(-6.934, -5.147, -3.18, -1.254, 0.761, 2.70, 4.697, 6.528),
    *(8.576, 10.37, 12.3, 14.18, 15.89, 17.82, 19.83),
)


Tier = Literal["edge", "core", "cloud"]
LinkKind = Literal["fronthaul", "backhaul"]
_KIND_OF_A_LONE_LINK: LinkKind = "backhaul"  # `Scenario` puts in the one that fits the ends
NO_POSITION = "an edge node is a gNB and needs a position", "Add position_m: [x, y]."


class Node(Section):
    """A forwarding node with a server. Every `edge` node is also a gNB."""

    tier: Annotated[Tier, ANY_CASE] = Field(
        description="Sets the price of a core. Every edge node is a gNB."
    )
    cores: Count = Field(description="The server's CPU cores; 0 for a node that only forwards.")
    position_m: Position | None = Field(
        default=None, exclude_if=is_absent, description="[x, y] in metres. Required for edge nodes."
    )

    @model_validator(mode="after")
    def _gnb_has_position(self) -> Self:
        if self.tier == "edge" and self.position_m is None:
            raise FieldError((), *NO_POSITION)
        return self


class Link(Section):
    """A full-duplex link; the rate and the delay hold for each direction."""

    ends: tuple[Name, Name] = Field(description="The names of the two nodes.")
    kind: Annotated[LinkKind, ANY_CASE] = Field(
        default_factory=lambda: _KIND_OF_A_LONE_LINK,
        description="Groups links in results and metrics. Default: fronthaul from a gNB to a gNB "
        "or a core node, and otherwise backhaul.",
    )
    rate_mbps: Positive = Field(description="The rate of each direction, in Mbit/s.")
    delay_ms: NonNegative = Field(description="The one-way propagation delay, in milliseconds.")


# The servers' processors.
class Compute(Section):
    clock_ghz: Positive = Field(default=1.5, description="The speed of one core.")
    max_cores_per_instance: PositiveCount = Field(
        default=3, description="The most cores that one VNF instance can have."
    )


# The radio values that all gNBs share.
class Radio(Section):
    tti_ms: NonNegative = Field(
        default=1.0, description="The transmission time interval, paid once in each direction."
    )
    antennas: PositiveCount = Field(
        default=2, description="MIMO streams; a user's need for PRBs is divided by this."
    )
    bandwidth_mhz: Positive = Field(
        default=100.0,
        description="A gNB can serve a user if bandwidth_mhz x log2(1 + SINR) >= its rate.",
    )
    prbs: PositiveCount = Field(
        default=500,
        description="The physical resource blocks that each gNB shares among its users.",
    )
    tx_power_dbm: Decibels = Field(default=46.0, description="Every gNB's transmit power.")
    noise_dbm: Decibels = Field(default=-94.0, description="The noise power at a user.")
    path_loss_exponent: Positive = Field(
        default=3.5, description="Received power falls with distance to this power."
    )
    cqi_thresholds_db: tuple[Decibels, ...] = Field(
        default=_CQI_THRESHOLDS_DB, description="The least SINR of CQI 1 to 15, in rising order."
    )

    @field_validator("cqi_thresholds_db")
    @classmethod
    def _one_rising_threshold_per_cqi(cls, values: tuple[float, ...]) -> tuple[float, ...]:
        if len(values) != len(_CQI_THRESHOLDS_DB) or any(a > b for a, b in pairwise(values)):
            raise FieldError(
                (), "these are not the thresholds of CQI 1 to 15", "Give 15 values in rising order."
            )
        return values


# The price of one CPU core at each tier.
class CorePrices(Section):
    edge: NonNegative = Field(default=100.0, description="The price of a core at an edge node.")
    core: NonNegative = Field(default=60.0, description="The price of a core at a core node.")
    cloud: NonNegative = Field(default=20.0, description="The price of a core in a cloud.")

    def of(self, tier: Tier) -> float:
        return {"edge": self.edge, "core": self.core, "cloud": self.cloud}[tier]


class Costs(Section):
    """Prices per slot."""

    cpu_core: CorePrices = Field(
        default=CorePrices(), description="For each allocated core, by its node's tier."
    )
    link_mbps: NonNegative = Field(
        default=0.1, description="For each Mbit/s on each direction of each link."
    )
    prb: NonNegative = Field(default=0.05, description="For each PRB in use.")
    state_mbit: NonNegative = Field(default=1.0, description="For each Mbit of state moved.")


class Origin(Section):
    """Where the scenario's (0, 0) lies, in WGS 84 degrees. x runs east and y north."""

    latitude: Latitude = Field(description="Degrees north of the equator.")
    longitude: Longitude = Field(description="Degrees east of Greenwich.")


class Scenario(Section):
    """A network, its services and its users: the validated, frozen content of a scenario file.

    Get one from `load_scenario`, or from a dict with `Scenario.model_validate`, which runs the same
    checks but raises pydantic's `ValidationError` and reads no trace. Sections have the file's keys
    as attributes, as in `scenario.radio.prbs`; `ctl schema` describes them all.

    Attributes:
        version: The version of the file format.
        name: The name shown in results.
        frame_ms: The time between two frames of one user, unless its service has its own.
        origin: The `latitude` and `longitude` of the point (0, 0), or None.
        folder: Where its programs start and its payload files are found, or None without any.
        nodes: Each node by name, with `tier`, `cores` and `position_m`.
        links: The links before any event, with `ends`, `kind`, `rate_mbps` and `delay_ms`.
        compute: The servers' `clock_ghz` and `max_cores_per_instance`.
        radio: The radio values that all gNBs share, such as `prbs`.
        services: Each service by name, with `rate_mbps`, `budget_ms`, `users_per_core`, `traffic`
            and `chain`. Its `leg_rates_mbps` is the rate into each stage and back to the gNB.
        costs: The prices per slot of cores, link traffic, PRBs and moved state.
        state_fraction: A moved stage transfers `state_fraction` x rate x age Mbit of state.
        workload: The number of `slots`, their length `slot_s`, and where users come from.
        events: The scheduled failures and repairs.
    """

    version: PositiveCount = Field(
        default=SCENARIO_VERSION, description="The version of the file format."
    )
    name: Name = Field(
        default="scenario", description="Shown in results. Without it, the file's name is used."
    )
    frame_ms: Positive = Field(
        default=10.0,
        description="Each user sends one burst of rate x frame_ms bits per frame. A service can "
        "have its own.",
    )
    origin: Origin | None = Field(
        default=None,
        exclude_if=is_absent,
        description="Where (0, 0) lies on Earth. It places a trace of latitudes and longitudes.",
    )
    folder: Name | None = Field(
        default=None,
        exclude_if=is_absent,
        description="Where programs start and payload files are found, relative to this file. "
        "Default: this file's folder.",
    )
    nodes: dict[Name, Node] = Field(
        description="The nodes by name. The tier is edge, core or cloud; every edge node is a gNB"
        " and needs position_m. A node with 0 cores only forwards."
    )
    links: tuple[Link, ...] = Field(
        default=(),
        description="Full-duplex links: rate_mbps and the one-way delay_ms hold for each "
        "direction. They must connect all nodes; traffic takes the path of least "
        "delay.",
    )
    compute: Compute = Field(default=Compute(), description="The servers' processors.")
    radio: Radio = Field(
        default=Radio(), description="Shared by all gNBs. Every gNB interferes with every other."
    )
    services: dict[Name, Service] = Field(
        default_factory=paper_services,
        min_length=1,
        description="The services by name. Arrivals take them in turn. For webcasting, "
        "see-through and ima, keys that are left out keep the paper scenario's "
        "values.",
    )
    costs: Costs = Field(default=Costs(), description="Prices per slot. costm minimises their sum.")
    state_fraction: NonNegative = Field(
        default=0.1,
        description="A moved stage transfers state_fraction x rate_mbps x age Mbit, where age "
        "counts the slots in a row in which its user was served.",
    )
    workload: Workload = Field(
        default=Workload(),
        description="Who asks for service: random arrivals, listed users, or a trace.",
    )
    events: tuple[Event, ...] = Field(
        default=(),
        exclude_if=not_,
        description="Links that change their rate or delay, failures, and their repairs.",
    )

    @property
    def uses_files(self) -> bool:
        """Whether a stage has a program, or a service has payload files."""
        services = self.services.values()
        return any(s.payload or any(stage.program for stage in s.chain) for s in services)

    @property
    def gnb_positions_m(self) -> list[Point]:
        """The position of each edge node, in the order of `nodes`."""
        return [n.position_m for n in self.nodes.values() if n.tier == "edge" and n.position_m]

    def frame_ms_of(self, service: str) -> float:
        """The mean time between two frames of a user of this service.

        Args:
            service: The service's name.

        Returns:
            The service's own `frame_ms`, or else the scenario's.
        """
        return self.services[service].frame_ms or self.frame_ms

    def with_slots(self, slots: int | None) -> Self:
        """A copy of this scenario, cut or extended to another number of slots.

        With the same seed, the slots that both have hold the same users.

        Args:
            slots: The new number of slots, or None to change nothing.

        Returns:
            The copy, or this scenario itself for None.

        Raises:
            InputError: `slots` is below 1, the run would be over a size limit, or it needs slots of
                a trace that were not read. For those, pass `slots` to `load_scenario`.
        """
        if slots is None:
            return self
        slots = checked_slots(slots)
        sample = self.workload.trace_sample
        try:
            changes = {"slots": slots, "trace_sample": sample and sample.truncated(slots)}
            workload = self.workload.model_copy(update=changes)
            scenario = self.model_copy(update={"workload": workload})
            scenario._check_size()
        except FieldError as error:
            raise InputError(error.cause, error.fix, place="--slots") from None
        return scenario

    def with_values(self, values: Mapping[str, object]) -> Self:
        """A copy of this scenario with some values changed, as `--set` changes them.

        Args:
            values: The new value at each path, such as `{"links.backhaul.delay_ms": 10}`. They are
                set in this order. Below `nodes` comes a name or else a tier; below `links`, a kind
                or `A:B`; below another list, an item's name or its index from 0.

        Returns:
            The copy, validated as a file is.

        Raises:
            InputError: A path matches nothing, a value is invalid, or a trace would have to be read
                again. For that, pass `values` to `load_scenario`.
        """
        scenario = changed(self, values, can_read_traces=False)
        return scenario.with_slots(scenario.workload.slots)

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
    def _sections_are_consistent(self) -> Self:
        self._check_size()
        outline = consistency.Outline(
            tiers={name: node.tier for name, node in self.nodes.items()},
            links=[link.ends for link in self.links],
            services=self.services,
            users=[(user.id, user.service) for user in self.workload.users or ()],
            events=self.events,
        )
        if errors := list(consistency.inconsistencies(outline)):
            raise SeveralFieldsError(errors)
        if self.workload.trace_sample:
            self.workload.trace_sample.check_services(self.services)
        return self

    @model_validator(mode="wrap")
    @classmethod
    def _fit_defaults_to_nodes(cls, data: Any, handler: ModelWrapValidatorHandler[Self]) -> Self:
        scenario = handler(data)
        if scenario is not data:  # one that exists passes here again as a part of a result
            links = tuple(map(scenario._with_kind, scenario.links))
            vars(scenario).update(links=links, workload=scenario._workload_with_area())
        return scenario

    def _with_kind(self, link: Link) -> Link:
        if "kind" in link.model_fields_set:
            return link
        tiers = {self.nodes[end].tier for end in link.ends}
        is_fronthaul = "edge" in tiers and "cloud" not in tiers
        return with_defaults(link, kind="fronthaul" if is_fronthaul else "backhaul")

    def _workload_with_area(self) -> Workload:
        workload = self.workload
        if "area_m" in workload.model_fields_set or not workload.has_arrivals:
            return workload
        corner_m, size_m = default_area(self.gnb_positions_m)
        return with_defaults(workload, area_corner_m=corner_m, area_m=size_m)

    def _check_size(self) -> None:
        workload, slots = self.workload, self.workload.slots
        if workload.users is not None:
            users = len(workload.users)
            stays = (min(u.last_slot or slots, slots) - u.first_slot + 1 for u in workload.users)
            user_slots = sum(max(stay, 0) for stay in stays)
        else:  # a trace's users are counted while it is read
            users = 0 if workload.trace else slots * workload.arrivals_per_slot
            user_slots = users * (slots + 1) // 2
        consistency.check_size(
            nodes=len(self.nodes),
            services=len(self.services),
            slots=slots,
            users=users,
            user_slots=user_slots,
        )
