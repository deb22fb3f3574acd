"""Finds a placement algorithm by its name. Each is imported only when it is asked for."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import asdict
from importlib import import_module
from typing import TYPE_CHECKING

from controller.placement.algorithm import Algorithm, AlgorithmInputs, SolverOptions
from controller.placement.params import Param, recorded_params
from topologies.errors import InputError, suggest

if TYPE_CHECKING:
    from importlib.metadata import EntryPoint

ENTRY_POINT_GROUP = "mecbed.algorithms"

# A heuristic is the function `place` of its module.
_HEURISTICS = {
    "migh": "controller.placement.migh.planner",
    "steady": "controller.placement.steady.planner",
}
# A MILP is the function of its own name in its module, which takes the solver's options.
_MILPS = dict.fromkeys(("costm", "linkm", "migm"), "controller.placement.milp.planner")
# A baseline is written as a user's own algorithm is. An entry point of its name replaces it.
_BASELINES = {
    "edge-first": "controller.baselines.edge_first",
    "cloud-first": "controller.baselines.cloud_first",
    "random": "controller.baselines.random_server",
    "always-migrate": "controller.baselines.always_migrate",
    "never-migrate": "controller.baselines.never_migrate",
}
_MODULES = _HEURISTICS | _MILPS | _BASELINES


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


def is_built_in(name: str) -> bool:
    """Whether this canonical name stands for one of mecbed's own algorithms on this machine."""
    return name in _MODULES and not (name in _BASELINES and name in _entry_points())


def load_algorithm(
    name: str, options: SolverOptions | None = None, inputs: AlgorithmInputs | None = None
) -> Algorithm:
    """The algorithm with this name: built in, `file.py:function`, or an entry point.

    Raises `InputError` for an unknown name, a solver that is not installed, a plug-in that does
    not load, or params that the algorithm does not take.
    """
    name, inputs = canonical_name(name), inputs or AlgorithmInputs()
    if not is_built_in(name):
        from controller.placement import plugins

        if own := _file_and_function(name):
            return plugins.from_file(*own, inputs)
        return plugins.from_entry_point(_entry_points()[name], inputs)
    if inputs.params:
        cause = f"{name} is built in, and takes no parameters"
        fix = "They are for an algorithm of your own, such as mine.py:place."
        raise InputError(cause, fix, place=f"params.{next(iter(inputs.params))}")
    module = import_module(_MODULES[name])
    if name in _BASELINES:
        from controller.placement.keyword_arguments import keyword_arguments

        arguments_in = keyword_arguments(module.place, name, inputs)
        return lambda network, demand, previous: module.place(
            network, demand, previous, **arguments_in(demand.slot)
        )
    options = options or SolverOptions()
    place: Algorithm = getattr(module, name)(options) if name in _MILPS else module.place
    return place


def run_options(
    name: str, options: SolverOptions, params: Mapping[str, object] | None = None
) -> dict[str, Param]:
    """What a result file records to tell whether a run would be the same again."""
    recorded: dict[str, Param] = asdict(options) | recorded_params(params or {})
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
