"""`ctl plan`, `ctl simulate` and `ctl deploy`: their options, and the run that those ask for."""

import os
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from controller.cli import options
from controller.cli.output import reserve_stdout_for_json
from controller.placement.algorithm import SolverOptions
from controller.runs.assignments import parse_settings
from controller.settings import (
    MAX_DILATION,
    MAX_MEASURED_FRAMES,
    MAX_SIMULATED_FRAMES,
    MEASURED_FRAMES,
    MIN_DILATION,
    SIMULATED_FRAMES,
    BackendSettings,
    DelayModel,
    checked_frames,
    is_valid_dilation,
)
from topologies.errors import InputError
from topologies.gc_tuning import fewer_gc_passes

if TYPE_CHECKING:
    from controller.runs.plans import PlanSource
    from controller.workflows.saved_run import Destination


@fewer_gc_passes()
def plan(
    context: typer.Context,
    source: options.ScenarioArgument = options.DEFAULT_SCENARIO,
    algo: options.AlgoOption = options.DEFAULT_ALGORITHM,
    seed: options.SeedOption = options.DEFAULT_SEED,
    slots: options.SlotsOption = None,
    assignments: options.SetOption = None,
    time_limit_s: options.TimeLimitOption = options.DEFAULT_TIME_LIMIT_S,
    solver: options.SolverOption = options.DEFAULT_SOLVER,
    delay_model: options.DelayModelOption = options.DEFAULT_DELAY_MODEL,
    on_time: options.OnTimeOption = None,
    out: options.OutOption = None,
    force: options.ForceOption = False,
    as_json: options.JsonOption = False,
) -> None:
    """Place every slot's users and print the result.

    Example: ctl plan paper --algo migh --seed 2 --out runs/seed2
    """
    reserve_stdout_for_json(as_json)
    plans = _plans(context)

    from controller.cli.run_display import RunDisplay
    from controller.runs.run import Run

    run = Run(plans)
    destination = _destination(run.plans, out, force) if out else None
    raise typer.Exit(RunDisplay(run, destination, as_json).show())


def simulate(
    context: typer.Context,
    source: options.ScenarioArgument = options.DEFAULT_SCENARIO,
    algo: options.AlgoOption = options.DEFAULT_ALGORITHM,
    seed: options.SeedOption = options.DEFAULT_SEED,
    slots: options.SlotsOption = None,
    assignments: options.SetOption = None,
    time_limit_s: options.TimeLimitOption = options.DEFAULT_TIME_LIMIT_S,
    solver: options.SolverOption = options.DEFAULT_SOLVER,
    delay_model: options.DelayModelOption = options.DEFAULT_DELAY_MODEL,
    on_time: options.OnTimeOption = None,
    plan_file: options.PlanOption = None,
    frames: Annotated[
        int, typer.Option(metavar="N", help=options.frames_help(MAX_SIMULATED_FRAMES))
    ] = SIMULATED_FRAMES,
    phases: options.PhasesOption = options.Phases.RANDOM,
    out: options.OutOption = None,
    force: options.ForceOption = False,
    as_json: options.JsonOption = False,
) -> None:
    """Place every slot and simulate its packets, on any system.

    It needs no privileges. Without --out, the files go to a fresh folder under runs/.

    Example: ctl simulate --algo migh --frames 2000
    """
    reserve_stdout_for_json(as_json)
    checked_frames(frames, MAX_SIMULATED_FRAMES, "--frames")

    from controller.cli.run_display import RunDisplay
    from controller.runs.run import Run

    run = Run(_plans(context), BackendSettings(frames, aligned=phases is options.Phases.ALIGNED))
    destination = _destination(run.plans, out, force, plan_file)
    raise typer.Exit(RunDisplay(run, destination, as_json).show())


def _dilation(value: float | None) -> float | None:
    if value is not None and not is_valid_dilation(value):
        raise typer.BadParameter(f"give a number from {MIN_DILATION} to {MAX_DILATION}.")
    return value


def deploy(
    context: typer.Context,
    source: options.ScenarioArgument = options.DEFAULT_SCENARIO,
    algo: options.AlgoOption = options.DEFAULT_ALGORITHM,
    seed: options.SeedOption = options.DEFAULT_SEED,
    slots: options.SlotsOption = None,
    assignments: options.SetOption = None,
    time_limit_s: options.TimeLimitOption = options.DEFAULT_TIME_LIMIT_S,
    solver: options.SolverOption = options.DEFAULT_SOLVER,
    delay_model: options.DelayModelOption = options.DEFAULT_DELAY_MODEL,
    on_time: options.OnTimeOption = None,
    plan_file: options.PlanOption = None,
    frames: Annotated[
        int, typer.Option(metavar="N", help=options.frames_help(MAX_MEASURED_FRAMES))
    ] = MEASURED_FRAMES,
    dilation: Annotated[
        float | None,
        typer.Option(
            metavar="K",
            callback=_dilation,
            help="Run K times slower than the model.  [default: chosen slot by slot]",
        ),
    ] = None,
    phases: options.PhasesOption = options.Phases.RANDOM,
    keep_awake: Annotated[
        bool | None,
        typer.Option(
            show_default=False,
            help="Spin the CPUs at idle priority, so that timers fire on time.  "
            "[default: on, with up to 8 CPUs and no CPU quota]",
        ),
    ] = None,
    hold: Annotated[
        bool, typer.Option("--hold", help="Keep the last slot running and measured until stopped.")
    ] = False,
    metrics_port: Annotated[
        int, typer.Option(metavar="N", min=0, max=65535, help="For Prometheus; 0 takes a free one.")
    ] = 9810,
    metrics_host: Annotated[
        str, typer.Option(metavar="ADDRESS", help="Where the metrics are served.")
    ] = "127.0.0.1",
    allow_programs: options.AllowProgramsOption = False,
    out: options.OutOption = None,
    force: options.ForceOption = False,
    as_json: options.JsonOption = False,
) -> None:
    """Place every slot, build its network, and measure real packets.

    Without --out, the files go to a fresh folder under runs/.

    Example: ctl deploy --algo migh --slots 3
    """
    reserve_stdout_for_json(as_json)
    checked_frames(frames, MAX_MEASURED_FRAMES, "--frames")

    from controller.runs.run import Run

    aligned = phases is options.Phases.ALIGNED
    settings = BackendSettings(None, frames, aligned, dilation, keep_awake, allow_programs)
    run = Run(_plans(context), settings)

    from controller.cli.deploy_display import DeployDisplay  # the run has seen that this is Linux

    destination = _destination(run.plans, out, force, plan_file)
    display = DeployDisplay(run, destination, as_json, (metrics_host, metrics_port), hold)
    raise typer.Exit(display.show())


def _destination(
    plans: "PlanSource", out: Path | None, force: bool, plan_file: Path | None = None
) -> "Destination":
    from controller.results.writing import RESULT_FILE, fresh_folder
    from controller.workflows.saved_run import Destination

    folder = out or fresh_folder(plans.algorithm)
    own = {os.path.realpath(each) for each in (folder, folder / RESULT_FILE)}
    holds_the_plans = bool(plan_file and os.path.realpath(plan_file) in own)
    return Destination(folder, force, holds_the_plans, is_fresh=not out)


def _plans(context: typer.Context) -> "PlanSource":
    """An algorithm's, or those of `--plan`. The three commands share these options."""
    from controller.results.reading import read_result
    from controller.runs.plans import plans_from_algorithm, plans_from_result
    from topologies.scenario.loader import load_scenario

    given = context.params
    model = options.delay_model(given["delay_model"], given["on_time"])
    if given.get("plan_file") is None:
        values, params = parse_settings(given["assignments"])
        scenario = load_scenario(given["source"], given["slots"], values)
        solver = SolverOptions(given["time_limit_s"], given["solver"])
        return plans_from_algorithm(scenario, given["algo"], given["seed"], solver, model, params)
    if given["assignments"]:
        cause = "the file's plans were made for its own values, but --set is given"
        raise InputError(cause, "Leave out one of the two.", place="--plan")
    for name, shown in {"source": "SCENARIO", "algo": "--algo", "seed": "--seed"}.items():
        if _is_given(context, name):
            cause = f"the file has its own scenario, algorithm and seed, but {shown} is given"
            raise InputError(cause, "Leave out one of the two.", place="--plan")
    result = read_result(given["plan_file"])
    saved = DelayModel.of(result.options)
    if _is_given(context, "delay_model") and (
        model.name != saved.name or (_is_given(context, "on_time") and model != saved)
    ):
        cause = "the file's plans were made with another delay model than the one that is given"
        raise InputError(cause, "Leave out one of the two.", place="--plan")
    return plans_from_result(result, given["slots"])


def _is_given(context: typer.Context, parameter: str) -> bool:
    source = context.get_parameter_source(parameter)
    return source is not None and source.name == "COMMANDLINE"
