"""The interface of a placement algorithm, and the options of those that use a solver."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Protocol

if TYPE_CHECKING:  # the command line imports this module, and must start quickly
    from controller.placement.plan import Plan
    from topologies.network import Network
    from topologies.workload import Demand


@dataclass(frozen=True)
class SolverOptions:
    """Options for the MILP algorithms (`costm`, `linkm`, `migm`). Other algorithms ignore them."""

    time_limit_s: float = 10.0
    """The wall time allowed for one slot, including the time to build the model."""
    solver: str = "highs"
    """The MILP solver, as for `--solver`: `highs`, `cbc` or another that PuLP supports."""


class Algorithm(Protocol):
    """A placement algorithm: a function `place(network, demand, previous) -> Plan`.

    It is called once for each slot, with that slot's `Network` and `Demand` and the `Plan` of the
    slot before. Before the first slot, `previous` is the empty plan. It must not change its
    arguments, and its plan must serve or reject each user exactly once.
    """

    def __call__(self, network: Network, demand: Demand, previous: Plan, /) -> Plan: ...
