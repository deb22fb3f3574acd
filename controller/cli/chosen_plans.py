"""The plans that `ctl simulate` and `ctl deploy` run: an algorithm's, or those of `--plan`."""

from pathlib import Path

import typer

from controller.cli.settings import parse_settings
from controller.placement.algorithm import SolverOptions
from controller.results.reading import read_result
from controller.runs.plans import PlanSource, plans_from_algorithm, plans_from_result
from controller.settings import DelayModel
from topologies.errors import InputError
from topologies.scenario.loader import load_scenario


def chosen_plans(
    context: typer.Context,
    source: str,
    algorithm: str,
    seed: int,
    slots: int | None,
    assignments: list[str] | None,
    solver_options: SolverOptions,
    model: DelayModel,
    plan_file: Path | None,
) -> PlanSource:
    if plan_file is None:
        values, params = parse_settings(assignments)
        scenario = load_scenario(source, slots, values)
        return plans_from_algorithm(scenario, algorithm, seed, solver_options, model, params)
    if assignments:
        cause = "the file's plans were made for its own values, but --set is given"
        raise InputError(cause, "Leave out one of the two.", place="--plan")
    for name, shown in {"source": "SCENARIO", "algo": "--algo", "seed": "--seed"}.items():
        if _is_given(context, name):
            cause = f"the file has its own scenario, algorithm and seed, but {shown} is given"
            raise InputError(cause, "Leave out one of the two.", place="--plan")
    result = read_result(plan_file)
    saved = DelayModel.of(result.options)
    if _is_given(context, "delay_model") and (
        model.name != saved.name or (_is_given(context, "on_time") and model != saved)
    ):
        cause = "the file's plans were made with another delay model than the one that is given"
        raise InputError(cause, "Leave out one of the two.", place="--plan")
    return plans_from_result(result, slots)


def _is_given(context: typer.Context, parameter: str) -> bool:
    source = context.get_parameter_source(parameter)
    return source is not None and source.name == "COMMANDLINE"
