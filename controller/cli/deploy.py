"""The options of `ctl deploy`."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from controller.cli import options
from controller.dilation_range import MAX_DILATION, MIN_DILATION, is_valid_dilation
from controller.placement.algorithm import SolverOptions
from topologies.errors import InputError


class Phases(StrEnum):
    RANDOM = "random"
    ALIGNED = "aligned"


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
    time_limit_s: options.TimeLimitOption = options.DEFAULT_TIME_LIMIT_S,
    solver: options.SolverOption = options.DEFAULT_SOLVER,
    plan_file: Annotated[
        Path | None,
        typer.Option("--plan", metavar="FILE", help="Deploy this result file's plans instead."),
    ] = None,
    dilation: Annotated[
        float | None,
        typer.Option(
            metavar="K",
            callback=_dilation,
            help="Run K times slower than the model.  [default: chosen slot by slot]",
        ),
    ] = None,
    phases: Annotated[
        Phases,
        typer.Option(case_sensitive=False, help="When users send: aligned makes bursts collide."),
    ] = Phases.RANDOM,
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
    out: options.OutOption = None,
    force: options.ForceOption = False,
    as_json: options.JsonOption = False,
) -> None:
    """Place every slot, build its network, and measure real packets.

    Without --out, the files go to a fresh folder under runs/.

    Example: ctl deploy --algo migh --slots 3
    """
    from controller.plan_source import plans_from_algorithm, plans_from_result
    from controller.results.reading import read_result
    from emulation.host.requirements import require_host
    from topologies.scenario.loader import load_scenario

    if plan_file is None:
        scenario = load_scenario(source, slots)
        plans = plans_from_algorithm(scenario, algo, seed, SolverOptions(time_limit_s, solver))
    else:
        for name, shown in {"source": "SCENARIO", "algo": "--algo", "seed": "--seed"}.items():
            if (given := context.get_parameter_source(name)) and given.name == "COMMANDLINE":
                cause = f"the file has its own scenario, algorithm and seed, but {shown} is given"
                raise InputError(cause, "Leave out one of the two.", place="--plan")
        plans = plans_from_result(read_result(plan_file), slots)
    require_host()  # before importing what only Linux has
    from controller.cli.deploy_runner import Outputs, run_and_show
    from controller.deployment.preflight import check_host_resources
    from controller.deployment.run import DeploySettings

    settings = DeploySettings(plans.seed, dilation, phases is Phases.ALIGNED, keep_awake)
    outputs = Outputs(out, force, as_json, metrics_host, metrics_port)
    raise typer.Exit(run_and_show(check_host_resources(plans), settings, outputs, hold))
