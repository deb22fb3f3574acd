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
    """`time_limit_s` is for one slot, model building included. Heuristics ignore both."""

    time_limit_s: float = 10.0
    solver: str = "highs"


class Algorithm(Protocol):
    """Plans one slot. Before the first slot, `previous` is the empty plan."""

    def __call__(self, network: Network, demand: Demand, previous: Plan, /) -> Plan: ...
