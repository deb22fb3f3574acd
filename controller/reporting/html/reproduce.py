"""The commands that make a run or a comparison again."""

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
_SOLVING = {"time_limit_s": "--time-limit", "solver": "--solver"}
_EMULATING = {"dilation": "--dilation", "phases": "--phases"}


@dataclass(frozen=True)
class Recipe:
    """`commands` pairs what a command does with its text. `needs_file` means `SCENARIO_FILE`."""

    commands: tuple[tuple[str, str], ...]
    scenario_yaml: str
    needs_file: bool


def run_recipe(result: Result) -> Recipe:
    source, emulating = _source(result.scenario), _flags(result.options, _EMULATING)
    measured = any(slot.emulation for slot in result.slots)
    # Another tool's plans carry no solver options, and its algorithm is not ours to run.
    ours = "time_limit_s" in result.options
    commands = []
    if ours:
        words = ["ctl", "deploy" if measured else "plan", source, "--algo", result.algorithm]
        words += ["--seed", str(result.seed), "--slots", str(len(result.slots))]
        words += _flags(result.options, _SOLVING) + emulating
        commands.append(("Place and measure again" if measured else "Place again", words))
    same = ["ctl", "deploy", "--plan", RESULT_FILE, *emulating]
    commands.append(("Measure exactly these plans, in this run's folder", same))
    return _recipe(commands, result.scenario, ours and source == SCENARIO_FILE)


def comparison_recipe(manifest: Manifest, results: Iterable[Result]) -> Recipe:
    """A comparison that was extended takes a command for each number of seeds."""
    source = _source(manifest.scenario)
    emulated = [Job(r.algorithm, r.seed) for r in results if any(s.emulation for s in r.slots)]
    common = ["--slots", str(manifest.scenario.workload.slots)]
    common += [*_flags(asdict(manifest.options), _SOLVING), "--out", "runs/repeated"]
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


def _source(scenario: Scenario) -> str:
    """A bundled name only if nothing was edited. The order of nodes and services counts too."""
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
