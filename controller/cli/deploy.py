"""The options of `ctl deploy`."""

from typing import Annotated

import typer

from controller.cli import options
from controller.cli.output import reserve_stdout_for_json
from controller.cli.settings import SetOption
from controller.placement.algorithm import SolverOptions
from controller.settings import (
    MAX_DILATION,
    MAX_MEASURED_FRAMES,
    MEASURED_FRAMES,
    MIN_DILATION,
    checked_frames,
    is_valid_dilation,
)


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
    assignments: SetOption = None,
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

    from controller.cli.chosen_plans import chosen_plans
    from controller.programs.specs import ScenarioPrograms
    from emulation.host.requirements import require_host

    solver_options = SolverOptions(time_limit_s, solver)
    model = options.delay_model(delay_model, on_time)
    plans = chosen_plans(
        context, source, algo, seed, slots, assignments, solver_options, model, plan_file
    )
    ScenarioPrograms(plans.scenario, allow_programs)  # its errors come before the host's
    aligned = phases is options.Phases.ALIGNED
    simulated_frames = plans.frames_to_simulate_again(aligned=aligned)
    require_host()  # before importing what only Linux has
    from controller.cli.deploy_runner import Outputs, run_and_show
    from controller.deployment.preflight import check_host_resources
    from controller.deployment.run import DeploySettings

    settings = DeploySettings(
        plans.seed,
        dilation,
        aligned,
        keep_awake,
        frames=frames,
        simulated_frames=simulated_frames,
        allow_programs=allow_programs,
    )
    outputs = Outputs(out, force, as_json, metrics_host, metrics_port)
    raise typer.Exit(run_and_show(check_host_resources(plans), settings, outputs, hold))
