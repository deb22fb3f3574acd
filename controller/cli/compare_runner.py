"""`ctl compare` once its arguments are parsed: run what is missing, write, print."""

import gc
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from rich.console import Console

from controller.cli.command_lines import command_line
from controller.cli.compare_sweep import parse_grid, sweep_points
from controller.cli.exits import ExitStatus, interrupt_on_termination
from controller.cli.output import print_json
from controller.cli.settings import parse_settings
from controller.comparison.analysis.export import summary_json
from controller.comparison.analysis.summary import Comparison
from controller.comparison.cluster.address import check_address, require_dask
from controller.comparison.execution.executor import Executor
from controller.comparison.execution.local import LocalExecutor, default_workers
from controller.comparison.folder import FAILURE_FILE, ComparisonFolder
from controller.comparison.frames import FrameCounts
from controller.comparison.grid_arguments import grid_arguments
from controller.comparison.jobs import Job, job_grid
from controller.comparison.manifest import Manifest
from controller.comparison.resume import open_comparison
from controller.comparison.runner import JobOutcomes, run_jobs
from controller.comparison.variants import Variant
from controller.placement.algorithm import AlgorithmInputs, SolverOptions
from controller.placement.params import PREFIX, recorded_params
from controller.placement.registry import load_algorithm
from controller.programs.specs import ScenarioPrograms
from controller.reporting.comparison_files import OUTPUT_FILES, write_outputs
from controller.reporting.terminal.comparison import JobProgress, print_summary
from controller.reporting.terminal.console import make_console, print_line
from controller.results.delay_sources import Source
from controller.results.verdict import judge_run, users_over_budget
from controller.results.writing import fresh_folder
from controller.settings import (
    MAX_MEASURED_FRAMES,
    MAX_SIMULATED_FRAMES,
    MEASURED_FRAMES,
    SIMULATED_FRAMES,
    DelayModel,
    checked_frames,
)
from emulation.host.requirements import require_linux
from topologies.errors import InputError
from topologies.scenario.loader import load_scenario
from topologies.wording import counted

_STATUSES = {
    "broken plan": ExitStatus.VERDICT,
    "bad input": ExitStatus.BAD_INPUT,
    "machine": ExitStatus.MACHINE,
    "crash": ExitStatus.MACHINE,
}
_MAX_LINES_SHOWN = 4


@dataclass(frozen=True)
class CompareArguments:
    """The parsed arguments of `ctl compare`."""

    source: str
    algorithms: tuple[str, ...]
    delay_models: tuple[DelayModel, ...]
    seeds: int
    slots: int | None
    settings: tuple[str, ...]
    vary: tuple[str, ...]
    solver_options: SolverOptions
    jobs: int | None
    scheduler: str | None
    simulate: bool
    emulate: bool
    frames: int | None
    allow_programs: bool
    folder: Path | None
    force: bool
    as_json: bool

    def manifest(self) -> Manifest:
        """The comparison that is asked for. Every value in it is checked."""
        settings = parse_settings(self.settings)
        grid = parse_grid(self.vary, len(self.algorithms) * len(self.delay_models) * self.seeds)
        variants = (Variant(model, values) for model in self.delay_models for values in grid)
        return Manifest(
            scenario=load_scenario(self.source, self.slots, settings.values),
            options=self.solver_options,
            jobs=tuple(job_grid(self.algorithms, self.seeds, variants)),
            params=recorded_params(settings.params),
            sweep=sweep_points(self.source, self.slots, settings, grid),
        )

    def frame_counts(self) -> FrameCounts:
        """What to simulate and measure. With both, `--frames` holds for both."""
        if self.frames is not None and not (self.simulate or self.emulate):
            cause = "planning alone sends no frames"
            raise InputError(cause, "Add --simulate or --emulate.", place="--frames")

        def count(default: int, limit: int) -> int:
            frames = default if self.frames is None else self.frames
            return checked_frames(frames, limit, "--frames")

        return FrameCounts(  # the lower limit is checked first
            measured=count(MEASURED_FRAMES, MAX_MEASURED_FRAMES) if self.emulate else None,
            simulated=count(SIMULATED_FRAMES, MAX_SIMULATED_FRAMES) if self.simulate else None,
        )

    def resume_command(self, jobs: Sequence[Job], folder: Path) -> str:
        """This command again, without --force, which would delete what is to be resumed."""
        defaults = SolverOptions()
        (grid,) = grid_arguments(jobs)
        words = ["ctl", "compare", self.source, *grid]
        words += [word for setting in self.settings for word in ("--set", setting)]
        for option, value, default in (
            ("--slots", self.slots, None),
            ("--time-limit", self.solver_options.time_limit_s, defaults.time_limit_s),
            ("--solver", self.solver_options.solver, defaults.solver),
            ("--jobs", self.jobs, None),
            ("--scheduler", self.scheduler, None),
            ("--frames", self.frames, None),
        ):
            words += [] if value == default else [option, str(value)]
        words += ["--simulate"] * self.simulate + ["--emulate"] * self.emulate
        words += ["--allow-programs"] * self.allow_programs
        return command_line([*words, "--out", str(folder)])


def run_and_show(arguments: CompareArguments) -> ExitStatus:
    """Runs the comparison, writes its files, prints its summary, and returns the exit status."""
    frames = arguments.frame_counts()
    requested = arguments.manifest()
    for scenario in requested.scenarios if arguments.emulate else ():
        ScenarioPrograms(scenario, arguments.allow_programs)  # before any work
    notices = make_console(stderr=True)
    _check_algorithms(requested, arguments.algorithms, notices)
    interrupt_on_termination()
    # The executor comes before the folder, so that --force deletes nothing in vain.
    with _rare_garbage_collection(), _executor(arguments, notices) as executor:
        return _compare(arguments, requested, frames, executor, notices)


@contextmanager
def _rare_garbage_collection() -> Iterator[None]:
    """Results are millions of objects that stay to the end, and each full pass visits them all."""
    thresholds = gc.get_threshold()
    gc.set_threshold(100_000, 50, 100)
    try:
        yield
    finally:
        gc.set_threshold(*thresholds)


def _check_algorithms(requested: Manifest, names: Sequence[str], notices: Console) -> None:
    """So that a missing solver or a wrong parameter is one error, and not one per job."""
    params = {job.algorithm: requested.params_of(job) for job in requested.jobs if job.seed == 1}
    for name in names:
        load_algorithm(name, requested.options, AlgorithmInputs(params=params[name]))
    if paths := [*requested.params, *(p for p in requested.varied_paths if p.startswith(PREFIX))]:
        without = [name for name in names if not params[name]]
        if len(without) == len(names):
            fix = "They are for an algorithm of your own, such as mine.py:place."
            raise InputError("built-in algorithms take no parameters", fix, place=paths[0])
        if without:
            print_line(
                notices, f"Built in, and so run without {', '.join(paths)}: {', '.join(without)}."
            )


def _executor(arguments: CompareArguments, notices: Console) -> AbstractContextManager[Executor]:
    if arguments.scheduler is None:
        if arguments.emulate:
            require_linux()
        return nullcontext(LocalExecutor(arguments.jobs or default_workers()))
    check_address(arguments.scheduler)
    require_dask()

    from controller.comparison.cluster.executor import cluster_executor

    notice = partial(print_line, notices)
    return cluster_executor(arguments.scheduler, arguments.jobs, notice, emulate=arguments.emulate)


def _compare(
    arguments: CompareArguments,
    requested: Manifest,
    frames: FrameCounts,
    executor: Executor,
    notices: Console,
) -> ExitStatus:
    jobs = requested.jobs
    slots = max(scenario.workload.slots for scenario in requested.scenarios)
    path = arguments.folder or fresh_folder("compare")
    with open_comparison(
        path, requested, OUTPUT_FILES, force=arguments.force, frames=frames
    ) as folder:
        try:
            print_line(notices, f"Writing to {path}. If this is interrupted, resume with:")
            print_line(notices, f"  {arguments.resume_command(jobs, path)}")
            with JobProgress(notices, slots) as progress:
                outcomes = run_jobs(
                    folder,
                    jobs,
                    executor,
                    progress,
                    frames,
                    allow_programs=arguments.allow_programs,
                )
            _write_summary(folder, outcomes, jobs, notices, as_json=arguments.as_json)
        except KeyboardInterrupt:
            print_line(notices, "Stopped. Finished runs are kept; resume with:")
            print_line(notices, f"  {arguments.resume_command(jobs, path)}")
            return ExitStatus.INTERRUPTED
    statuses = _report_failures(folder, outcomes, notices)
    if arguments.emulate or arguments.simulate:
        source: Source = "measured" if arguments.emulate else "simulated"
        statuses += _report_verdicts(outcomes, jobs, source, notices)
    if outcomes.failures or ExitStatus.MACHINE in statuses:
        print_line(notices, "To try those again, and keep the rest:")
        print_line(notices, f"  {arguments.resume_command(jobs, path)}")
    return max(statuses, default=ExitStatus.DONE)


def _write_summary(
    folder: ComparisonFolder,
    outcomes: JobOutcomes,
    jobs: Sequence[Job],
    notices: Console,
    *,
    as_json: bool,
) -> None:
    notice = partial(print_line, notices)
    comparison = Comparison(outcomes.results) if outcomes.results else None
    summary = summary_json(folder.manifest, comparison, outcomes.failures, folder.path)
    if others := len(outcomes.results.keys() - set(jobs)):
        notice(f"The summary includes {counted(others, 'other run')} from this folder.")
    if comparison:
        print_summary(notices if as_json else make_console(), comparison)
        shares = comparison.has("simulated_on_time") or comparison.has("measured_on_time")
        if folder.manifest.on_time and not shares:
            notice("For the figure of cost against frames on time, add --simulate or --emulate.")
        notice("Drawing the figures")
    write_outputs(folder.path, folder.manifest, comparison, summary, notice)
    if comparison:
        notice(
            f"Wrote report.html, summary.csv, data.csv, curves.csv and figures/ in {folder.path}"
        )
    if as_json:
        print_json(summary_json(folder.manifest, comparison, outcomes.failures, Path()))


def _report_failures(
    folder: ComparisonFolder, outcomes: JobOutcomes, notices: Console
) -> list[ExitStatus]:
    for job, failure in outcomes.failures.items():
        lines = f"Error: {job}: {failure.message}".splitlines()
        for line in lines[:_MAX_LINES_SHOWN]:
            print_line(notices, line, "red")
        if failure.details or len(lines) > _MAX_LINES_SHOWN:
            print_line(notices, f"  See {folder.run_folder(job) / FAILURE_FILE}")
    return [_STATUSES[failure.kind] for failure in outcomes.failures.values()]


def _report_verdicts(
    outcomes: JobOutcomes, jobs: Sequence[Job], source: Source, notices: Console
) -> list[ExitStatus]:
    statuses = []
    for job in filter(outcomes.results.__contains__, jobs):
        result = outcomes.results[job]
        verdict = judge_run(result)
        judged = verdict.trusted if source == "measured" else result.slots
        if users := {u.id for s in judged for u in users_over_budget(s, result.scenario, source)}:
            text = f"{job}: the {source} p95 of {counted(len(users), 'user')} is over budget."
            print_line(notices, text, "red")
            statuses.append(ExitStatus.VERDICT)
        if verdict.untrusted and source == "measured":
            slots = counted(len(verdict.untrusted), "slot")
            print_line(notices, f"{job}: {slots} untrusted. Stop other work on its machine.", "red")
            statuses.append(ExitStatus.MACHINE)
    return statuses
