"""mecbed for Python programs and for algorithms of your own. These names are kept stable.

docs/api.md is their reference.
"""

import os
from collections.abc import Callable, Mapping
from pathlib import Path

from controller.placement.algorithm import Algorithm, SolverOptions, UserDelays
from controller.placement.draft import Draft
from controller.placement.plan import Assignment, Instance, Plan, Rejection
from controller.placement.violations import BrokenPlanError
from controller.programs.profile import Profile, profile_programs
from controller.programs.specs import ScenarioPrograms
from controller.results.csv_tables import slot_rows, user_rows
from controller.results.reading import read_result
from controller.results.recording import record_slot
from controller.results.records import Result
from controller.results.writing import prepare_folder, write_result
from controller.runs.plans import plans_from_algorithm, plans_from_result
from controller.runs.verification import verify
from controller.settings import (
    MAX_DILATION,
    MAX_MEASURED_FRAMES,
    MAX_SIMULATED_FRAMES,
    MEASURED_FRAMES,
    MIN_DILATION,
    PROFILED_FRAMES,
    SIMULATED_FRAMES,
    DelayModel,
    checked_frames,
    is_valid_dilation,
)
from controller.simulation.run import SimulatedRun, SimulationSettings
from emulation.errors import EmulationError
from emulation.host.requirements import require_linux
from topologies.errors import InputError
from topologies.network import Network
from topologies.radio.coverage import Cell
from topologies.scenario.loader import load_scenario
from topologies.scenario.schema import Scenario
from topologies.workload import Demand, User

__all__ = [
    "Algorithm",
    "Assignment",
    "BrokenPlanError",
    "Cell",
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
    "deploy",
    "load_scenario",
    "plan",
    "profile",
    "read_result",
    "save",
    "simulate",
    "slot_rows",
    "user_rows",
    "verify",
]


def plan(
    scenario: Scenario,
    algorithm: str | os.PathLike[str] | Algorithm | Callable[..., Plan] = "migh",
    *,
    seed: int = 1,
    options: SolverOptions | None = None,
    delay_model: str = "formula",
    on_time: float | None = None,
    params: Mapping[str, object] | None = None,
) -> Result:
    """Places the users of every slot, as `ctl plan` does.

    Args:
        scenario: The network and the workload, from `load_scenario`.
        algorithm: A function, or any name that `--algo` takes.
        seed: Seeds the random workload, and apart from it an algorithm's `rng`.
        options: The solver and time limit of a MILP. None means `SolverOptions()`.
        delay_model: What decides whether a budget is met: "formula" or "simulated".
        on_time: For "simulated", the share of each user's frames that must be within its budget,
            from 0.5 to 0.999. None means 0.99.
        params: Keyword arguments for your own algorithm: numbers, text, booleans or None. The
            result's `options` record each as `params.NAME`.

    Returns:
        The checked plans and their figures, without measurements.

    Raises:
        InputError: The algorithm, solver or delay model is unknown, `params` do not fit the
            algorithm, or your own algorithm raised an exception or did not return a `Plan`.
        BrokenPlanError: A plan breaks a constraint.
    """
    model = DelayModel.checked(delay_model, on_time, ("delay_model", "on_time"))
    options = options or SolverOptions()
    if isinstance(algorithm, os.PathLike):
        algorithm = os.fsdecode(algorithm)
    plans = plans_from_algorithm(scenario, algorithm, seed, options, model, params)
    return plans.result(map(record_slot, plans.outcomes))


def simulate(plans: Result, *, frames: int = SIMULATED_FRAMES, aligned: bool = False) -> Result:
    """Simulates a result's plans packet by packet, as `ctl simulate --plan` does, on any system.

    Args:
        plans: A result from `plan` or `read_result`. It is not changed.
        frames: How many frames to count per user and slot, from 1 to 1,000,000.
        aligned: Whether all users send at the same instant, so that their bursts collide.

    Returns:
        The same plans with each user's `simulated` delays and each slot's `simulation`. It holds
        no measurements, even if `plans` does.

    Raises:
        InputError: `frames` is out of range, a frame is too large, or the run is too long.
        BrokenPlanError: A plan breaks a constraint.
    """
    frames = checked_frames(frames, MAX_SIMULATED_FRAMES, "frames")
    source = plans_from_result(plans)
    settings = SimulationSettings(plans.seed, aligned, frames)
    slots = map(SimulatedRun(settings).simulate_slot, source.outcomes)
    return source.result(slots, settings.recorded())


def deploy(
    plans: Result,
    *,
    dilation: float | None = None,
    aligned: bool = False,
    keep_awake: bool | None = None,
    frames: int = MEASURED_FRAMES,
    allow_programs: bool = False,
) -> Result:
    """Builds the network and measures a result's plans on it, as `ctl deploy --plan` does.

    Args:
        plans: A result from `plan` or `read_result`. It is not changed. If it is simulated,
            it is simulated again with this deployment's phases, and the new result holds both.
        dilation: How many times slower than the model to run, from 1 to 10,000. None or 0 chooses
            it for each slot, and measures an untrusted slot again at a higher one.
        aligned: Whether all users send at the same instant, so that their bursts collide.
        keep_awake: Whether to spin the CPUs at idle priority, so that timers fire on time. None
            does so with up to 8 CPUs and no CPU quota.
        frames: How many frames to count per user and slot, from 1 to 10,000.
        allow_programs: Whether the scenario's programs may run, and its payload files be read.

    Returns:
        The same plans with measurements. An untrusted slot raises no error, so check each
        slot's `emulation.trusted`, and the `trusted` of each of its migrations and outages.

    Raises:
        InputError: `dilation` or `frames` is out of range, or a program or payload file is not
            allowed, is missing or fails.
        BrokenPlanError: A plan breaks a constraint.
        EmulationError: This machine cannot build or measure the network.
    """
    if dilation and not is_valid_dilation(dilation):
        fix = f"Give a number from {MIN_DILATION} to {MAX_DILATION}, or None to have it chosen."
        raise InputError(f"{dilation} is out of range", fix, place="dilation")
    frames = checked_frames(frames, MAX_MEASURED_FRAMES, "frames")
    ScenarioPrograms(plans.scenario, allow_programs)  # its errors come before the host's
    require_linux()  # before importing what only Linux has

    from controller.deployment.preflight import check_host_resources
    from controller.deployment.run import DeploySettings, LiveRun

    source = check_host_resources(plans_from_result(plans))
    simulated_frames = source.frames_to_simulate_again(aligned=aligned)
    settings = DeploySettings(
        plans.seed,
        dilation or None,
        aligned,
        keep_awake,
        frames=frames,
        simulated_frames=simulated_frames,
        allow_programs=allow_programs,
    )
    with LiveRun(source.scenario, settings) as live:
        return source.result(map(live.deploy_slot, source.outcomes), settings.recorded())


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
        InputError: The folder cannot be written to, or it holds a run and `force` is false.
    """
    path = Path(os.fsdecode(folder))
    prepare_folder(path, force=force)
    write_result(result, path)
