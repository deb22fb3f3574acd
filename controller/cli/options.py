"""Arguments and options that several commands share."""

import math
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from controller.placement.algorithm import SolverOptions
from controller.placement.registry import algorithm_names, canonical_name
from controller.settings import MAX_ON_TIME, MIN_ON_TIME, ON_TIME, DelayModel

DEFAULT_SCENARIO = "paper"
DEFAULT_ALGORITHM = "migh"
DEFAULT_SEED = 1
DEFAULT_DELAY_MODEL = DelayModel().name
DEFAULT_TIME_LIMIT_S = SolverOptions().time_limit_s
DEFAULT_SOLVER = SolverOptions().solver


class Phases(StrEnum):
    RANDOM = "random"
    ALIGNED = "aligned"


def delay_model(name: str, on_time: float | None) -> DelayModel:
    return DelayModel.checked(name.strip().lower(), on_time, ("--delay-model", "--on-time"))


def frames_help(limit: int) -> str:
    return f"Frames to count per user and slot, up to {limit}."


def positive(value: float | None) -> float | None:
    """An option's callback that accepts finite numbers above 0. A range would accept NaN."""
    if value is not None and not 0 < value < math.inf:
        raise typer.BadParameter("give a number above 0.")
    return value


ScenarioArgument = Annotated[
    str, typer.Argument(metavar="SCENARIO", help="A YAML file or a bundled name.")
]
AlgoOption = Annotated[
    str,
    typer.Option(
        "--algo",
        metavar="NAME",
        callback=canonical_name,
        help=f"The placement algorithm: {', '.join(algorithm_names())}, or FILE.py:FUNCTION.",
    ),
]
SeedOption = Annotated[int, typer.Option("--seed", metavar="N", min=0, help="Seeds the workload.")]
SlotsOption = Annotated[
    int | None,
    typer.Option("--slots", metavar="N", min=1, help="Run N slots instead of the scenario's."),
]
SetOption = Annotated[
    list[str] | None,
    typer.Option(
        "--set",
        metavar="PATH=VALUE",
        help="Change a scenario value, such as links.backhaul.delay_ms=10, or your algorithm's "
        "params.NAME. Repeatable.",
    ),
]
TimeLimitOption = Annotated[
    float,
    typer.Option(
        "--time-limit",
        metavar="SECONDS",
        callback=positive,
        help="The time per slot of a solver, and of the simulated delay model's search.",
    ),
]
SolverOption = Annotated[
    str,
    typer.Option(
        "--solver",
        metavar="NAME",
        help="The MILP solver: highs, or any that PuLP finds, such as cbc, gurobi or cplex.",
    ),
]
DelayModelOption = Annotated[
    str,
    typer.Option(
        "--delay-model",
        metavar="formula|simulated",
        help="What decides whether a budget is met.",
    ),
]
OnTimeOption = Annotated[
    float | None,
    typer.Option(
        "--on-time",
        metavar="SHARE",
        help=f"For the simulated model, the share of a user's frames that must be within its "
        f"budget, from {MIN_ON_TIME} to {MAX_ON_TIME}.  [default: {ON_TIME}]",
    ),
]
PlanOption = Annotated[
    Path | None,
    typer.Option("--plan", metavar="FILE", help="Take this result file's plans instead."),
]
PhasesOption = Annotated[
    Phases,
    typer.Option(
        "--phases", case_sensitive=False, help="When users send: aligned makes bursts collide."
    ),
]
AllowProgramsOption = Annotated[
    bool,
    typer.Option(
        "--allow-programs",
        help="Run the programs, and read the payload files, that the scenario names.",
    ),
]
OutOption = Annotated[
    Path | None,
    typer.Option(
        "--out",
        metavar="DIR",
        help="Write result.json and CSV tables here, and with packets report.html too.",
    ),
]
ForceOption = Annotated[bool, typer.Option("--force", help="Replace an earlier run in --out.")]
JsonOption = Annotated[
    bool, typer.Option("--json", help="Print the result file, and nothing else, to stdout.")
]
