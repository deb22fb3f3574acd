"""The commands that reproduce a run or a comparison."""

import shlex
from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass

from controller.comparison.jobs import Job
from controller.comparison.manifest import Manifest
from controller.results.records import Result
from controller.results.writing import RESULT_FILE
from topologies.scenario.loader import bundled_names, load_scenario
from topologies.scenario.schema import Scenario
from topologies.scenario.writer import scenario_yaml

SCENARIO_FILE = "scenario.yaml"
_SOLVER_FLAGS = {"time_limit_s": "--time-limit", "solver": "--solver"}
_DEPLOY_FLAGS = {"dilation": "--dilation", "phases": "--phases"}


@dataclass(frozen=True)
class Recipe:
    """What a reader needs to reproduce a result: commands, and the scenario.

    `commands` pairs what a command does with its text. `needs_file` says that the scenario must
    first be saved as `SCENARIO_FILE`.
    """

    commands: tuple[tuple[str, str], ...]
    scenario_yaml: str
    needs_file: bool


def run_recipe(result: Result) -> Recipe:
    """How to reproduce one run."""
    source, deploy_flags = (
        _scenario_argument(result.scenario),
        _flags(result.options, _DEPLOY_FLAGS),
    )
    measured = any(slot.emulation for slot in result.slots)
    # Another tool's plans carry no solver options, and its algorithm is not ours to run.
    planned_by_mecbed = "time_limit_s" in result.options
    commands = []
    if planned_by_mecbed:
        words = ["ctl", "deploy" if measured else "plan", source, "--algo", result.algorithm]
        words += ["--seed", str(result.seed), "--slots", str(len(result.slots))]
        words += _flags(result.options, _SOLVER_FLAGS) + deploy_flags
        commands.append(("Place and measure again" if measured else "Place again", words))
    same = ["ctl", "deploy", "--plan", RESULT_FILE, *deploy_flags]
    commands.append(("Measure exactly these plans, in this run's folder", same))
    return _recipe(commands, result.scenario, planned_by_mecbed and source == SCENARIO_FILE)


def comparison_recipe(manifest: Manifest, results: Iterable[Result]) -> Recipe:
    """How to reproduce a comparison. An extended one takes a command per number of seeds."""
    source = _scenario_argument(manifest.scenario)
    emulated = [Job(r.algorithm, r.seed) for r in results if any(s.emulation for s in r.slots)]
    common = ["--slots", str(manifest.scenario.workload.slots)]
    common += [*_flags(asdict(manifest.options), _SOLVER_FLAGS), "--out", "runs/repeated"]
    planned, measured = _by_seeds(manifest.jobs), _by_seeds(emulated)
    commands = []
    for title, groups, extra in (
        ("Place again", {} if planned == measured else planned, []),
        ("Place and measure again", measured, ["--emulate"]),
    ):
        for seeds, names in groups.items():
            words = ["ctl", "compare", source, "--algos", ",".join(names), "--seeds", str(seeds)]
            commands.append((title, words + common + extra))
    return _recipe(commands, manifest.scenario, source == SCENARIO_FILE)


def _recipe(commands: list[tuple[str, list[str]]], scenario: Scenario, needs_file: bool) -> Recipe:
    joined = tuple((title, shlex.join(words)) for title, words in commands)
    return Recipe(joined, scenario_yaml(scenario), needs_file)


def _scenario_argument(scenario: Scenario) -> str:
    """The scenario's bundled name if nothing was edited, or else `SCENARIO_FILE`.

    The order of nodes and services counts too.
    """
    if scenario.name in bundled_names():
        bundled = load_scenario(scenario.name).with_slots(scenario.workload.slots)
        if bundled.model_dump_json() == scenario.model_dump_json():
            return scenario.name
    return SCENARIO_FILE


def _flags(options: Mapping[str, object], flags: Mapping[str, str]) -> list[str]:
    given = ((flag, options.get(name)) for name, flag in flags.items())
    return [word for flag, value in given if value is not None for word in (flag, _word(value))]


def _word(value: object) -> str:
    return str(value).removesuffix(".0") if isinstance(value, float) else str(value)


def _by_seeds(jobs: Iterable[Job]) -> dict[int, list[str]]:
    highest: dict[str, int] = {}
    for job in jobs:
        highest[job.algorithm] = max(job.seed, highest.get(job.algorithm, 0))
    groups: dict[int, list[str]] = {}
    for name, seeds in highest.items():
        groups.setdefault(seeds, []).append(name)
    return groups
