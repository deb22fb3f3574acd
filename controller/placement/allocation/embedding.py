"""What the ledger keeps: shared queues, and each user's booking of them.

A city's slot makes these by the hundred thousand, and a frozen dataclass takes four times as long
to make. So none is frozen, though only the ledger may change one.
"""

from dataclasses import dataclass, field

from controller.placement.formulas import ROUNDING, drain_ms
from topologies.radio.coverage import Cell
from topologies.scenario.schema import Service


@dataclass(eq=False, slots=True, kw_only=True)
class Queue:
    """One direction of a link, or an instance: whoever loads it delays all its users."""

    name: str
    capacity_mbps: float
    frame_ms: float
    load_mbps: float = 0.0
    users: dict[str, "Booking"] = field(default_factory=dict)
    ms_per_mbps: float = field(init=False)
    most_mbps: float = field(init=False)
    """The largest load that is `within` its capacity."""
    most_ms: float = field(init=False)
    """No load that it may carry delays its users by more."""
    ceilings: list[tuple[float, int, "Booking"]] = field(default_factory=list, repr=False)
    """A heap of the delays at which a user's budget needs another look; see `slack`."""

    def __post_init__(self) -> None:
        self.set_capacity(self.capacity_mbps)
        self.most_ms = self.frame_ms * ROUNDING

    def set_capacity(self, capacity_mbps: float) -> None:
        self.capacity_mbps = capacity_mbps
        self.most_mbps = capacity_mbps * ROUNDING
        self.ms_per_mbps = drain_ms(self.frame_ms, 1.0, capacity_mbps)

    def delay_ms(self, extra_mbps: float = 0.0) -> float:
        return (self.load_mbps + extra_mbps) * self.ms_per_mbps


@dataclass(eq=False, slots=True, kw_only=True)
class Vnf(Queue):
    """An instance. It holds its cores only while it has users."""

    service: str
    stage: int
    node: str
    cores: int
    inherited_id: str | None
    """Its id in last slot's plan; None if it is new."""


@dataclass(eq=False, slots=True)
class Request:
    """A user to place. `home` is its chain of last slot, and empty for a newcomer."""

    user: str
    service_name: str
    service: Service
    age: int
    cells: tuple[Cell, ...]
    home: tuple[Vnf, ...]


@dataclass(eq=False, slots=True)
class Booking:
    """`fixed_ms` is the part of the delay that no load changes: air and propagation."""

    request: Request
    cell: Cell
    chain: tuple[Vnf, ...]
    crossings: dict[Queue, int]
    fixed_ms: float
    serial: int = field(default=0, init=False)
    """Of its valid ceilings; 0 while it has none."""

    def excess_ms(self) -> float:
        """The delay at present loads, less the budget."""
        delay_ms = self.fixed_ms
        for queue, times in self.crossings.items():
            delay_ms += times * queue.load_mbps * queue.ms_per_mbps
        return delay_ms - self.request.service.budget_ms


@dataclass(slots=True)
class Refusal:
    """The limit that stops a booking, under the checker's name for it, and where it is met."""

    constraint: str
    detail: str
    node: str | None = None
    queue: Queue | None = None
    late: Booking | None = None
    excess_ms: float = 0.0

    def __str__(self) -> str:
        return f"{self.constraint}: {self.detail}"


def short_of_cores(node: str) -> Refusal:
    return Refusal("node-cores", f"{node} has too few cores left", node)


def overloaded(queue: Queue) -> Refusal:
    constraint = "instance-speed" if isinstance(queue, Vnf) else "link-rate"
    return Refusal(constraint, f"{queue.name} cannot carry its rate", queue=queue)


def too_slow(request: Request, draft: Booking | None, excess_ms: float) -> Refusal:
    detail = f"its delay would be over {request.service.budget_ms:g} ms"
    return Refusal("budget", detail, late=draft, excess_ms=excess_ms)


def makes_late(other: Booking, excess_ms: float) -> Refusal:
    detail = f"its load would push {other.request.user} over its delay budget"
    return Refusal("budget", detail, late=other, excess_ms=excess_ms)
