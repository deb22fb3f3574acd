"""mecbed for Python programs and for algorithms of your own. These names are kept stable.

docs/api.md is their reference.
"""

import os
from collections.abc import Callable, Mapping
from contextlib import ExitStack
from inspect import signature
from pathlib import Path
from typing import Any

from controller.placement.algorithm import Algorithm, SolverOptions, UserDelays
from controller.placement.draft import Draft
from controller.placement.plan import Assignment, Instance, Plan, Rejection
from controller.placement.violations import BrokenPlanError
from controller.programs.profile import Profile, profile_programs
from controller.programs.specs import ScenarioPrograms
from controller.results.csv_tables import slot_rows, user_rows
from controller.results.reading import read_result
from controller.results.records import Result
from controller.results.writing import run_folder, write_result
from controller.runs.plans import PlanSource, plans_from_algorithm, plans_from_result
from controller.runs.run import Run
from controller.runs.verification import verify
from controller.settings import (
    MAX_MEASURED_FRAMES,
    MAX_SIMULATED_FRAMES,
    MEASURED_FRAMES,
    PROFILED_FRAMES,
    SIMULATED_FRAMES,
    BackendSettings,
    DelayModel,
    checked_dilation,
    checked_frames,
)
from controller.workflows.comparison_result import (
    ComparisonResult,
    compare,
    figures,
    read_comparison,
)
from controller.workflows.saved_run import Destination, RunListener, finish_run
from controller.workflows.scenario_files import import_sites, import_topology, save_scenario
from emulation.errors import EmulationError
from topologies.errors import InputError, suggest
from topologies.network import Network
from topologies.notices import notice
from topologies.radio.coverage import Cell
from topologies.scenario.grid import grid_scenario
from topologies.scenario.loader import ScenarioSource, load_scenario
from topologies.scenario.schema import Scenario
from topologies.workload import Demand, User

__all__ = [
    "Algorithm",
    "Assignment",
    "BrokenPlanError",
    "Cell",
    "ComparisonResult",
    "Demand",
    "Draft",
    "EmulationError",
    "InputError",
    "Instance",
    "Network",
    "Plan",
    "Profile",
    "Rejection",
    "Result",
    "Scenario",
    "SolverOptions",
    "User",
    "UserDelays",
    "compare",
    "deploy",
    "figures",
    "grid_scenario",
    "import_sites",
    "import_topology",
    "load_scenario",
    "plan",
    "profile",
    "read_comparison",
    "read_result",
    "report",
    "save",
    "save_scenario",
    "simulate",
    "slot_rows",
    "user_rows",
    "verify",
]

_Folder = str | os.PathLike[str]


def plan(
    scenario: ScenarioSource,
    algorithm: str | os.PathLike[str] | Algorithm | Callable[..., Plan] = "migh",
    *,
    seed: int = 1,
    options: SolverOptions | None = None,
    delay_model: str = "formula",
    on_time: float | None = None,
    params: Mapping[str, object] | None = None,
    out: _Folder | None = None,
    force: bool = False,
) -> Result:
    """Places the users of every slot, as `ctl plan` does.

    Args:
        scenario: The network and the workload: anything that `load_scenario` takes.
        algorithm: A function, or any name that `--algo` takes.
        seed: Seeds the random workload, and apart from it an algorithm's `rng`.
        options: The solver and time limit of a MILP. None means `SolverOptions()`.
        delay_model: What decides whether a budget is met: "formula" or "simulated".
        on_time: For "simulated", the share of each user's frames that must be within its budget,
            from 0.5 to 0.999. None means 0.99.
        params: Keyword arguments for your own algorithm: numbers, text, booleans or None. The
            result's `options` record each as `params.NAME`.
        out: A folder to save in, as `--out`. It keeps the finished slots however the run ends.
        force: Whether to replace an earlier run there.

    Returns:
        The checked plans and their figures, without measurements.

    Raises:
        InputError: The algorithm, solver or delay model is unknown, `params` do not fit the
            algorithm, or your own algorithm raised an exception or did not return a `Plan`.
        BrokenPlanError: A plan breaks a constraint.
    """
    plans = _placed(scenario, algorithm, seed, options, delay_model, on_time, params)
    return _finished(Run(plans), out, force)


def simulate(
    plans: Result | ScenarioSource,
    *,
    frames: int = SIMULATED_FRAMES,
    aligned: bool = False,
    out: _Folder | None = None,
    force: bool = False,
    **planning: Any,
) -> Result:
    """Simulates plans packet by packet, as `ctl simulate` does, on any system.

    Args:
        plans: A result from `plan` or `read_result`, which is not changed. Or a scenario to place.
        frames: How many frames to count per user and slot, from 1 to 1,000,000.
        aligned: Whether all users send at the same instant, so that their bursts collide.
        out: A folder to save in, as `--out`. It keeps the finished slots however the run ends.
        force: Whether to replace an earlier run there.
        planning: With a scenario, any of `algorithm`, `seed`, `options`, `delay_model`, `on_time`
            and `params`, as for `plan`. The algorithm's `last_delays` are then this run's.

    Returns:
        The same plans with each user's `simulated` delays and each slot's `simulation`. It holds
        no measurements, even if `plans` does.

    Raises:
        InputError: `frames` is out of range, a frame is too large, or the run is too long.
        BrokenPlanError: A plan breaks a constraint.
    """
    settings = BackendSettings(
        checked_frames(frames, MAX_SIMULATED_FRAMES, "frames"), None, aligned
    )
    return _finished(Run(_source(plans, planning), settings), out, force)


def deploy(
    plans: Result | ScenarioSource,
    *,
    dilation: float | None = None,
    aligned: bool = False,
    keep_awake: bool | None = None,
    frames: int = MEASURED_FRAMES,
    allow_programs: bool = False,
    out: _Folder | None = None,
    force: bool = False,
    **planning: Any,
) -> Result:
    """Builds the network and measures plans on it, as `ctl deploy` does.

    Args:
        plans: A result from `plan` or `read_result`. It is not changed. If it is simulated,
            it is simulated again with this deployment's phases, and the new result holds both.
            Or a scenario to place.
        dilation: How many times slower than the model to run, from 1 to 10,000. None or 0 chooses
            it for each slot, and measures an untrusted slot again at a higher one.
        aligned: Whether all users send at the same instant, so that their bursts collide.
        keep_awake: Whether to spin the CPUs at idle priority, so that timers fire on time. None
            does so with up to 8 CPUs and no CPU quota.
        frames: How many frames to count per user and slot, from 1 to 10,000.
        allow_programs: Whether the scenario's programs may run, and its payload files be read.
        out: A folder to save in, as `--out`. It keeps the finished slots however the run ends.
        force: Whether to replace an earlier run there.
        planning: With a scenario, any of `algorithm`, `seed`, `options`, `delay_model`, `on_time`
            and `params`, as for `plan`. The algorithm's `last_delays` are then this run's.

    Returns:
        The same plans with measurements. An untrusted slot raises no error, so check each
        slot's `emulation.trusted`, and the `trusted` of each of its migrations and outages.

    Raises:
        InputError: `dilation` or `frames` is out of range, or a program or payload file is not
            allowed, is missing or fails.
        BrokenPlanError: A plan breaks a constraint.
        EmulationError: This machine cannot build or measure the network.
    """
    frames = checked_frames(frames, MAX_MEASURED_FRAMES, "frames")
    dilation = checked_dilation(dilation or None, "dilation")
    settings = BackendSettings(None, frames, aligned, dilation, keep_awake, allow_programs)
    return _finished(Run(_source(plans, planning), settings), out, force)


def profile(
    scenario: Scenario, *, frames: int = PROFILED_FRAMES, allow_programs: bool = False
) -> Profile:
    """Runs each stage's program without a network, as `ctl profile` does. It needs Linux.

    Args:
        scenario: A scenario with programs, from `load_scenario`. It is not changed.
        frames: How many frames to hand to each chain, from 1 to 10,000. With fewer payload files
            than that, it is rounded down so that each file is used equally often.
        allow_programs: Whether the scenario's programs may run, and its payload files be read.

    Returns:
        What the programs cost on this machine's CPU, and the scenario that declares it.

    Raises:
        InputError: `frames` is out of range, no stage has a program, or a program or payload
            file is not allowed, is missing or fails.
        EmulationError: This machine cannot isolate the programs.
    """
    frames = checked_frames(frames, MAX_MEASURED_FRAMES, "frames")
    return profile_programs(scenario, ScenarioPrograms(scenario, allow_programs), frames)


def save(result: Result, folder: str | os.PathLike[str], *, force: bool = False) -> None:
    """Writes result.json, slots.csv and users.csv, as `--out` does.

    Args:
        result: The run to save.
        folder: Where to write. It is made if it does not exist.
        force: Whether to replace an earlier run there, and delete that run's report.

    Raises:
        InputError: The folder cannot be written to, another run is writing there, or it holds a
            run and `force` is false.
    """
    with run_folder(path := Path(os.fsdecode(folder)), force=force):
        write_result(result, path)


def report(folder: _Folder) -> Path:
    """Writes report.html from a saved run or comparison, as `ctl report` does.

    Args:
        folder: One that `save`, `out` or a command has written.

    Returns:
        The report's path.

    Raises:
        InputError: The folder holds no run and no comparison, or cannot be written to.
    """
    from controller.reporting.html.rebuild import rebuild_report

    return rebuild_report(Path(os.fsdecode(folder)), notice)


def _placed(
    scenario: ScenarioSource,
    algorithm: str | os.PathLike[str] | Algorithm = "migh",
    seed: int = 1,
    options: SolverOptions | None = None,
    delay_model: str = "formula",
    on_time: float | None = None,
    params: Mapping[str, object] | None = None,
) -> PlanSource:
    model = DelayModel.checked(delay_model, on_time, ("delay_model", "on_time"))
    name = os.fsdecode(algorithm) if isinstance(algorithm, os.PathLike) else algorithm
    solver = options or SolverOptions()
    return plans_from_algorithm(load_scenario(scenario), name, seed, solver, model, params)


def _source(plans: Result | ScenarioSource, planning: Mapping[str, Any]) -> PlanSource:
    known = list(signature(_placed).parameters)[1:]
    for name in planning.keys() - known:
        raise InputError(f"unknown argument {name!r}", suggest(name, known), place=name)
    if not isinstance(plans, Result):
        return _placed(plans, **planning)
    for name in planning:
        fix = "Leave it out, or give the scenario in place of the result."
        raise InputError("a result has its plans already", fix, place=name)
    return plans_from_result(plans)


def _finished(run: Run, out: _Folder | None, force: bool) -> Result:
    saved = run.plans.saved is not None  # it may be from that very folder
    destination = None if out is None else Destination(Path(os.fsdecode(out)), force, saved)
    with ExitStack() as stack:
        return finish_run(run, destination, RunListener(), stack)
