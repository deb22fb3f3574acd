"""The options of `ctl simulate`."""

from typing import Annotated

import typer

from controller.cli import options
from controller.cli.output import reserve_stdout_for_json
from controller.cli.settings import SetOption
from controller.placement.algorithm import SolverOptions
from controller.settings import MAX_SIMULATED_FRAMES, SIMULATED_FRAMES, checked_frames


def simulate(
    context: typer.Context,
    source: options.ScenarioArgument = options.DEFAULT_SCENARIO,
    algo: options.AlgoOption = options.DEFAULT_ALGORITHM,
    seed: options.SeedOption = options.DEFAULT_SEED,
    slots: options.SlotsOption = None,
    assignments: SetOption = None,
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

    from controller.cli.chosen_plans import chosen_plans
    from controller.cli.simulate_runner import run_and_show
    from controller.cli.slot_runner import RunOutputs
    from controller.simulation.run import SimulationSettings

    solver_options = SolverOptions(time_limit_s, solver)
    model = options.delay_model(delay_model, on_time)
    plans = chosen_plans(
        context, source, algo, seed, slots, assignments, solver_options, model, plan_file
    )
    settings = SimulationSettings(plans.seed, phases is options.Phases.ALIGNED, frames)
    raise typer.Exit(run_and_show(plans, settings, RunOutputs(out, force, as_json)))
