"""The data types of the allocation state: queues, requests, embeddings and infeasibilities.

A large slot makes hundreds of thousands of these, and a frozen dataclass takes four times as long
to make. So none is frozen, but only the allocation state may change one.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field

from controller.placement.formulas import ROUNDING_FACTOR, LegLoads, drain_ms
from controller.placement.plan import Rejection
from topologies.radio.coverage import Cell
from topologies.scenario.services import Service


@dataclass(eq=False, slots=True, kw_only=True)
class SharedQueue:
    """One direction of a link, or an instance. Load from any user delays all its users."""

    name: str
    capacity_mbps: float
    frame_ms: float
    """The scenario's, to which bursts refer."""
    max_ms: float
    """An upper bound on its delay, at any load that it may carry."""
    load_mbps: float = 0.0
    """The sum of its users' rates, which its capacity limits."""
    burst_mbps: float = 0.0
    """The sum of its users' bursts (see `LegLoads`), which decides its delay."""
    users: dict[str, "Embedding"] = field(default_factory=dict)
    ms_per_mbps: float = field(init=False)
    max_mbps: float = field(init=False)
    """The largest load that is `within` its capacity."""
    thresholds: list[tuple[float, int, "Embedding"]] = field(default_factory=list, repr=False)
    """A heap of (delay above which to check a user again, version, user); see `delay_slack`."""

    def __post_init__(self) -> None:
        self.set_capacity(self.capacity_mbps)

    def set_capacity(self, capacity_mbps: float) -> None:
        self.capacity_mbps = capacity_mbps
        self.max_mbps = capacity_mbps * ROUNDING_FACTOR
        self.ms_per_mbps = drain_ms(self.frame_ms, 1.0, capacity_mbps)

    def delay_ms(self, extra_burst_mbps: float = 0.0) -> float:
        return (self.burst_mbps + extra_burst_mbps) * self.ms_per_mbps


@dataclass(eq=False, slots=True, kw_only=True)
class InstanceQueue(SharedQueue):
    """A VNF instance. It is open, and holds its cores, only while it has users."""

    service: str
    stage: int
    node: str
    cores: int
    inherited_id: str | None
    """Its id in the previous slot's plan; None if it is new."""


@dataclass(eq=False, slots=True)
class ChainRequest:
    """A user's request for a service chain (the paper's SFC request)."""

    user: str
    service_name: str
    service: Service
    legs: LegLoads
    age: int
    cells: tuple[Cell, ...]
    """The gNBs that cover it, fewest PRBs first."""
    previous_chain: tuple[InstanceQueue, ...]
    """Its instances of the previous slot; empty for a new user."""


@dataclass(eq=False, slots=True)
class Embedding:
    """A request mapped to a gNB and to an instance for each stage.

    It is called a candidate until it is added to the allocation state.
    """

    request: ChainRequest
    cell: Cell
    chain: tuple[InstanceQueue, ...]
    crossings: dict[SharedQueue, int]
    """How many times its traffic passes each queue: the links first, then the instances."""
    load_factors: Mapping[SharedQueue, float]
    """Its traffic through each queue, as a multiple of its first leg's.

    Unless a stage changes the rate, this is `crossings`.
    """
    fixed_ms: float
    """The part of the delay that no load changes: air and propagation."""
    version: int = field(default=0, init=False)
    """The version of its valid delay thresholds; 0 while it has none."""

    def excess_ms(self) -> float:
        """The delay at present loads, minus the budget."""
        delay_ms = self.fixed_ms
        for queue, times in self.crossings.items():
            delay_ms += times * queue.burst_mbps * queue.ms_per_mbps
        return delay_ms - self.request.service.budget_ms


@dataclass(slots=True)
class Infeasibility:
    """The constraint that an embedding would break, under the checker's name, and where."""

    constraint: str
    detail: str
    node: str | None = None
    """The node that has too few cores, if that is the cause."""
    queue: SharedQueue | None = None
    """The link or instance that is full, if that is the cause."""
    over_budget: Embedding | None = None
    """The candidate or the other user whose delay would be `excess_ms` over its budget."""
    excess_ms: float = 0.0

    def __str__(self) -> str:
        return f"{self.constraint}: {self.detail}"

    def rejection(self, user: str, note: str = "") -> Rejection:
        return Rejection(user, f"{self}{note}", self.constraint)


def short_of_cores(node: str) -> Infeasibility:
    return Infeasibility("node-cores", f"{node} has too few cores left", node)


def overloaded(queue: SharedQueue) -> Infeasibility:
    constraint = "instance-speed" if isinstance(queue, InstanceQueue) else "link-rate"
    return Infeasibility(constraint, f"{queue.name} cannot carry its rate", queue=queue)


def own_budget_exceeded(
    request: ChainRequest, candidate: Embedding | None, excess_ms: float
) -> Infeasibility:
    detail = f"its delay would be over {request.service.budget_ms:g} ms"
    return Infeasibility("budget", detail, over_budget=candidate, excess_ms=excess_ms)


def other_budget_exceeded(other: Embedding, excess_ms: float) -> Infeasibility:
    detail = f"its load would push {other.request.user} over its delay budget"
    return Infeasibility("budget", detail, over_budget=other, excess_ms=excess_ms)
