"""`ctl compare`: its arguments. `compare_display` shows the work."""

from pathlib import Path
from typing import Annotated

import typer

from controller.cli import options
from controller.cli.output import reserve_stdout_for_json
from controller.placement.algorithm import SolverOptions
from controller.placement.registry import canonical_name
from controller.settings import MEASURED_FRAMES, SIMULATED_FRAMES, DelayModel
from topologies.errors import InputError

_PAPER_ALGORITHMS = "costm,linkm,migm,migh"


def _parse_algorithms(text: str) -> tuple[str, ...]:
    names = [name.strip() for name in text.split(",") if name.strip()]
    if not names:
        raise InputError("no algorithm is named", "Give one or more: a,b.", place="--algos")
    try:
        return tuple(dict.fromkeys(map(canonical_name, names)))
    except InputError as error:
        place = "--algos" if error.place == "--algo" else error.place
        raise InputError(error.cause, error.fix, error.file, place) from error


def compare(
    source: options.ScenarioArgument = options.DEFAULT_SCENARIO,
    algos: Annotated[
        str, typer.Option(metavar="A,B", help="The algorithms to compare.")
    ] = _PAPER_ALGORITHMS,
    seeds: Annotated[int, typer.Option(metavar="N", min=1, help="Run seeds 1 to N.")] = 5,
    slots: options.SlotsOption = None,
    settings: options.SetOption = None,
    vary: Annotated[
        list[str] | None,
        typer.Option(
            metavar="PATH=A,B",
            help="Run with each of these values, as --set would give it. Repeat it for a grid.",
        ),
    ] = None,
    time_limit_s: options.TimeLimitOption = options.DEFAULT_TIME_LIMIT_S,
    solver: options.SolverOption = options.DEFAULT_SOLVER,
    delay_model: Annotated[
        list[str] | None,
        typer.Option(
            metavar="A,B",
            help="What decides whether a budget is met: formula, simulated, or both side by side. "
            "Both imply --simulate, unless --emulate is given.  [default: formula]",
        ),
    ] = None,
    on_time: options.OnTimeOption = None,
    jobs: Annotated[
        int | None,
        typer.Option(
            metavar="N",
            min=1,
            help="Plan or simulate N runs at a time.  [default: one per physical core]",
        ),
    ] = None,
    scheduler: Annotated[
        str | None,
        typer.Option(metavar="ADDRESS", help="Run the jobs on the Dask cluster at HOST:PORT."),
    ] = None,
    simulate: Annotated[
        bool, typer.Option("--simulate", help="Also simulate the packets of each run.")
    ] = False,
    emulate: Annotated[
        bool, typer.Option("--emulate", help="Also deploy and measure each run, one at a time.")
    ] = False,
    frames: Annotated[
        int | None,
        typer.Option(
            metavar="N",
            help="Frames to count per user and slot.  "
            f"[default: {SIMULATED_FRAMES} simulated, {MEASURED_FRAMES} measured]",
        ),
    ] = None,
    allow_programs: options.AllowProgramsOption = False,
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Write here; resumes or extends a comparison in it."),
    ] = None,
    force: Annotated[
        bool, typer.Option("--force", help="Delete the comparison in --out and start again.")
    ] = False,
    as_json: Annotated[
        bool, typer.Option("--json", help="Print summary.json, and nothing else, to stdout.")
    ] = False,
) -> None:
    """Run algorithms on the same workloads; write tables and figures.

    Without --out, the files go to a fresh folder under runs/.

    Example: ctl compare --algos costm,migh --seeds 3 --slots 6
    """
    reserve_stdout_for_json(as_json)
    algorithms = _parse_algorithms(algos)
    names = ",".join(delay_model or [options.DEFAULT_DELAY_MODEL]).lower().split(",")
    models = DelayModel.several(map(str.strip, names), on_time, ("--delay-model", "--on-time"))

    from controller.cli.compare_display import run_and_show
    from controller.comparison.sweep import parse_axes
    from controller.runs.assignments import parse_settings
    from controller.workflows.comparing import ComparisonRequest

    request = ComparisonRequest(
        source=source,
        algorithms=algorithms,
        delay_models=models,
        seeds=seeds,
        slots=slots,
        settings=parse_settings(settings),
        varied=parse_axes(vary or ()),
        solver_options=SolverOptions(time_limit_s, solver.lower()),
        jobs=jobs,
        scheduler=scheduler,
        simulate=simulate,
        emulate=emulate,
        frames=frames,
        allow_programs=allow_programs,
        folder=out,
        force=force,
    )
    raise typer.Exit(run_and_show(request, settings or (), as_json))
