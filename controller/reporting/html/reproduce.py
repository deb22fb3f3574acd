"""The commands that reproduce a run or a comparison."""

import shlex
from collections.abc import Mapping
from dataclasses import asdict, dataclass

from controller.comparison.grid_arguments import grid_arguments
from controller.comparison.jobs import FUNCTION_OPTION, Job
from controller.comparison.manifest import Manifest
from controller.placement.params import PREFIX, param_text
from controller.results.records import Result
from controller.results.verdict import Source, sources_of
from controller.results.writing import RESULT_FILE
from controller.settings import BackendSettings
from topologies.scenario.loader import bundled_names, load_scenario
from topologies.scenario.schema import Scenario
from topologies.scenario.writer import scenario_yaml

SCENARIO_FILE = "scenario.yaml"
_SOLVER_FLAGS = {"time_limit_s": "--time-limit", "solver": "--solver"}
_PLAN_FLAGS = {**_SOLVER_FLAGS, "delay_model": "--delay-model", "on_time": "--on-time"}
_DEPLOY_FLAGS = {"dilation": "--dilation", "phases": "--phases", "frames": "--frames"}
_SIMULATE_FLAGS = {"phases": "--phases", "simulated_frames": "--frames"}
_SIMULATED_FOLDER = "runs/simulated"
_MAX_TRACE_FRAMES_SHOWN = 1000


@dataclass(frozen=True)
class Recipe:
    """What a reader needs to reproduce a result: commands, and the scenario.

    `commands` pairs what a command does with its text. `needs_file` says that the scenario must
    first be saved as `SCENARIO_FILE`. `trace_files` are the frame traces that are too long to be
    part of `scenario_yaml`. `needs_programs` says that measuring needs the user's programs or
    payload files.
    """

    commands: tuple[tuple[str, str], ...]
    scenario_yaml: str
    needs_file: bool
    trace_files: tuple[str, ...]
    needs_programs: bool


def run_recipe(result: Result) -> Recipe:
    """How to reproduce one run."""
    source, sources = _scenario_argument(result.scenario), sources_of(*result.slots)
    # An option can be left over from the run that a plan was taken from.
    deploy_flags = _flags(result.options, _DEPLOY_FLAGS) if "measured" in sources else []
    permission = _permission(result.scenario)
    simulate_flags = _flags(result.options, _SIMULATE_FLAGS)
    # The plans of another tool, or of a function given to the API, name no solver and no `--algo`.
    planned_by_mecbed = "solver" in result.options and FUNCTION_OPTION not in result.options
    commands = []
    if planned_by_mecbed:
        placing = [source, "--algo", result.algorithm, "--seed", str(result.seed)]
        placing += ["--slots", str(len(result.slots)), *_flags(result.options, _PLAN_FLAGS)]
        for name, value in result.options.items():
            if name.startswith(PREFIX):
                placing += ["--set", f"{name}={param_text(value)}"]
        commands += _placing_again(sources, placing, simulate_flags, deploy_flags + permission)
    if "simulated" in sources:
        same = ["ctl", "simulate", "--plan", RESULT_FILE, *simulate_flags]
        commands.append(("Simulate exactly these plans, in this run's folder", same))
    if sources == ["simulated"]:  # with the same phases, so that the two can be compared
        title, deploy_flags = "Deploy", _flags(result.options, {"phases": "--phases"})
    else:
        title = "Measure"
    same = ["ctl", "deploy", "--plan", RESULT_FILE, *deploy_flags, *permission]
    commands.append((f"{title} exactly these plans, in this run's folder", same))
    return _recipe(commands, result.scenario, planned_by_mecbed and source == SCENARIO_FILE)


def _placing_again(
    sources: list[Source], placing: list[str], simulate_flags: list[str], deploy_flags: list[str]
) -> list[tuple[str, list[str]]]:
    if not sources:
        return [("Place again", ["ctl", "plan", *placing])]
    if "simulated" not in sources:
        return [("Place and measure again", ["ctl", "deploy", *placing, *deploy_flags])]
    simulate = ["ctl", "simulate", *placing, *simulate_flags]
    if "measured" not in sources:
        return [("Place and simulate again", simulate)]
    deploy = ["ctl", "deploy", "--plan", f"{_SIMULATED_FOLDER}/{RESULT_FILE}", *deploy_flags]
    return [
        ("Place and simulate again", [*simulate, "--out", _SIMULATED_FOLDER]),
        ("Then measure those plans", deploy),
    ]


def comparison_recipe(manifest: Manifest, runs: Mapping[Job, Result]) -> Recipe:
    """How to reproduce a comparison. An extended one takes several commands."""
    source = _scenario_argument(manifest.scenario)
    in_python = {job.algorithm for job, run in runs.items() if FUNCTION_OPTION in run.options}
    jobs = dict.fromkeys(job for job in manifest.jobs if job.algorithm not in in_python)
    counts = {job: BackendSettings.of(result) for job, result in runs.items() if job in jobs}
    slots = manifest.scenario.workload.slots
    is_fixed = all(scenario.workload.slots == slots for scenario in manifest.scenarios)
    common = (
        ["--slots", str(slots)]
        if is_fixed and "workload.slots" not in manifest.varied_paths
        else []
    )
    common += [
        word
        for path, value in manifest.params.items()
        for word in ("--set", f"{path}={param_text(value)}")
    ]
    common += [*_flags(asdict(manifest.options), _SOLVER_FLAGS), "--out", "runs/repeated"]
    steps = []
    for flag, title, frames in (
        (
            "--simulate",
            "Place and simulate again",
            {j: c.simulated_frames for j, c in counts.items()},
        ),
        ("--emulate", "Place and measure again", {j: c.measured_frames for j, c in counts.items()}),
    ):
        if done := {job: count for job, count in frames.items() if count}:
            extra = [flag, "--frames", str(max(done.values()))]
            extra += max(map(_permission, manifest.scenarios)) if flag == "--emulate" else []
            steps.append((title, grid_arguments(done), extra))
    if (planned := grid_arguments(jobs)) not in (groups for _, groups, _ in steps):
        steps.insert(0, ("Place again", planned, []))
    commands = []
    for title, groups, extra in steps:
        commands += [(title, ["ctl", "compare", source, *grid, *common, *extra]) for grid in groups]
    return _recipe(commands, manifest.scenario, source == SCENARIO_FILE)


def _recipe(commands: list[tuple[str, list[str]]], scenario: Scenario, needs_file: bool) -> Recipe:
    joined = tuple((title, shlex.join(words)) for title, words in commands)
    shown, trace_files = _without_long_traces(scenario)
    shown = shown.model_copy(update={"folder": None})  # a path of the machine that made the run
    return Recipe(joined, scenario_yaml(shown), needs_file, trace_files, scenario.uses_files)


def _permission(scenario: Scenario) -> list[str]:
    return ["--allow-programs"] if scenario.uses_files else []


def _without_long_traces(scenario: Scenario) -> tuple[Scenario, tuple[str, ...]]:
    """The scenario with each long frame trace replaced by its file's name, and those names."""
    services, files = dict(scenario.services), []
    for number, (name, service) in enumerate(scenario.services.items(), 1):
        traffic = service.traffic
        if traffic.frames and len(traffic.frames.times_ms) > _MAX_TRACE_FRAMES_SHOWN:
            files.append(traffic.file or f"frames-{number}.csv")
            traffic = traffic.model_copy(update={"frames": None, "file": files[-1]})
            services[name] = service.model_copy(update={"traffic": traffic})
    return scenario.model_copy(update={"services": services}), tuple(dict.fromkeys(files))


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
