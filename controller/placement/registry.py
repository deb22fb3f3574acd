"""Algorithms by name. Each is imported only when it is asked for."""

from __future__ import annotations

from dataclasses import asdict, dataclass
from importlib import import_module
from typing import TYPE_CHECKING, Protocol

from topologies.errors import InputError, suggest

if TYPE_CHECKING:
    from importlib.metadata import EntryPoint

    from controller.placement.plan import Plan
    from topologies.network import Network
    from topologies.workload import Demand

ENTRY_POINT_GROUP = "mecbed.algorithms"

# A heuristic's module has `place`; a MILP's has `build(options)`, which returns its `place`.
_HEURISTICS = {name: f"controller.placement.{name}.planner" for name in ("migh", "steady")}
_MILPS = {name: f"controller.placement.{name}" for name in ("costm", "linkm", "migm")}
_MODULES = _HEURISTICS | _MILPS


@dataclass(frozen=True)
class SolverOptions:
    """`time_limit_s` is for one slot, model building included. Heuristics ignore both."""

    time_limit_s: float = 10.0
    solver: str = "highs"


class Algorithm(Protocol):
    """Plans one slot. Before the first slot, `previous` is the empty plan."""

    def __call__(self, network: Network, demand: Demand, previous: Plan, /) -> Plan: ...


def algorithm_names() -> list[str]:
    return list(_MODULES)


def canonical_name(name: str) -> str:
    """The registered spelling of `name`, given in any letter case; a file's name as it is."""
    if name.lower() in _MODULES:
        return name.lower()
    if _file_and_function(name):
        return name
    if name.lower() in (installed := _entry_points()):
        return name.lower()
    fix = suggest(name, [*_MODULES, *installed])
    if name.endswith(".py"):
        fix = f"Name its function too: {name}:place"
    raise InputError(f"unknown algorithm {name!r}", fix, place="--algo")


def load_algorithm(name: str, options: SolverOptions | None = None) -> Algorithm:
    """Raises `InputError` for a solver that is not installed, or a plug-in that does not load."""
    name = canonical_name(name)
    if name not in _MODULES:
        from controller.placement import plugins

        own = _file_and_function(name)
        return plugins.from_file(*own) if own else plugins.from_entry_point(_entry_points()[name])
    module = import_module(_MODULES[name])
    place: Algorithm = module.build(options or SolverOptions()) if name in _MILPS else module.place
    return place


def run_options(name: str, options: SolverOptions) -> dict[str, float | str]:
    """What a result file records to tell whether a run would be the same again."""
    recorded: dict[str, float | str] = asdict(options)
    if own := _file_and_function(name):
        from controller.placement.plugins import file_digest

        recorded["algorithm_sha256"] = file_digest(own[0])
    return recorded


def _file_and_function(name: str) -> tuple[str, str] | None:
    file, _, function = name.rpartition(":")
    return (file, function) if file.endswith(".py") else None


def _entry_points() -> dict[str, EntryPoint]:
    from importlib.metadata import entry_points

    return {entry.name.lower(): entry for entry in entry_points(group=ENTRY_POINT_GROUP)}
