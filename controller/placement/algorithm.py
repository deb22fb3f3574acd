"""The interface of a placement algorithm, and the options of those that use a solver."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Protocol

from topologies.errors import InputError

if TYPE_CHECKING:  # the command line imports this module, and must start quickly
    from controller.placement.plan import Plan
    from topologies.network import Network
    from topologies.workload import Demand


@dataclass(frozen=True)
class SolverOptions:
    """Options for the MILP algorithms (`costm`, `linkm`, `migm`). Other algorithms ignore them.

    Under the simulated delay model, `time_limit_s` also ends the search with any algorithm.
    """

    time_limit_s: float = 10.0
    """The wall time allowed for one slot, including the time to build the model."""
    solver: str = "highs"
    """The MILP solver, as for `--solver`: `highs`, `cbc` or another that PuLP supports."""


class SolverError(InputError):
    """The solver could not do its work, as without a licence or with a model too large for one."""

    def __init__(self, solver: str, reason: str) -> None:
        reason = " ".join(reason.split()).rstrip(".")
        cause = f"the solver {solver} failed: {reason}"
        super().__init__(cause, "Try --solver highs, which needs no licence.", place="--solver")
        self.args = solver, reason


@dataclass(frozen=True)
class UserDelays:
    """What one user's frames met in the slot before. Delays are None if no frame came back."""

    source: str
    """`measured` in a live deployment, else `simulated`."""
    trusted: bool
    """False if the measurement was not."""
    frames: int
    """How many were counted."""
    mean_ms: float | None
    """The mean round trip."""
    p50_ms: float | None
    """The median."""
    p95_ms: float | None
    """The 95th percentile."""
    p99_ms: float | None
    """The 99th percentile."""
    max_ms: float | None
    """The longest."""
    on_time: float | None
    """The share of the frames that were within the service's budget."""


@dataclass
class AlgorithmInputs:
    """What a user's own algorithm can ask for, by having a parameter of that name."""

    seed: int = 1
    """The run's seed, from which `rng` is made."""
    params: Mapping[str, object] = field(default_factory=dict)
    """The user's keyword arguments."""
    last_delays: Mapping[str, UserDelays] = field(default_factory=dict)
    asked: frozenset[str] = frozenset()
    """The names that the algorithm has asked for. Loading it sets them."""

    @property
    def wants_delays(self) -> bool:
        return "last_delays" in self.asked


class Algorithm(Protocol):
    """A placement algorithm: a function `place(network, demand, previous) -> Plan`.

    It is called once for each slot, with that slot's `Network` and `Demand` and the `Plan` of the
    slot before. Before the first slot, `previous` is the empty plan. It must not change its
    arguments, and its plan must serve or reject each user exactly once.

    It asks for more by the names of further parameters. `last_delays` gets the `UserDelays` of each
    user who was served in the slot before, by id. `rng` gets a `random.Random` that is seeded from
    the run's seed and the slot. Any other gets its value from `params`.

    Under the simulated delay model it is called several times for a slot, each time with other
    budgets in `network.scenario`, and with an `rng` that gives the same numbers.
    """

    def __call__(self, network: Network, demand: Demand, previous: Plan, /) -> Plan: ...
