"""What `ctl compare` prints, and its exit status."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path

from rich.console import Console

from controller.cli.exits import ExitStatus, interrupt_on_termination
from controller.cli.output import command_line, print_json
from controller.comparison.analysis.export import summary_json
from controller.comparison.folder import FAILURE_FILE, ComparisonFolder
from controller.comparison.grid_arguments import grid_arguments
from controller.comparison.jobs import Job
from controller.comparison.runner import JobOutcomes
from controller.placement.algorithm import SolverOptions
from controller.reporting.terminal.comparison import JobProgress, print_summary
from controller.reporting.terminal.console import make_console, print_line
from controller.results.verdict import Source, judge_run, users_over_budget
from controller.workflows.comparing import ComparisonRequest, ComparisonWork
from topologies.wording import counted

_STATUSES = {
    "broken plan": ExitStatus.VERDICT,
    "bad input": ExitStatus.BAD_INPUT,
    "machine": ExitStatus.MACHINE,
    "crash": ExitStatus.MACHINE,
}
_MAX_LINES_SHOWN = 4


def run_and_show(request: ComparisonRequest, settings: Sequence[str], as_json: bool) -> ExitStatus:
    """`settings` are the `--set` options as they were typed."""
    notices = make_console(stderr=True)
    work = ComparisonWork(request, notice := partial(print_line, notices))
    interrupt_on_termination()
    with work.open() as folder:
        resume = f"  {_resume_command(request, work, settings, folder.path)}"
        try:
            notice(f"Writing to {folder.path}. If this is interrupted, resume with:")
            notice(resume)
            outcomes = _compare(work, folder, notices, as_json)
        except KeyboardInterrupt:
            notice("Stopped. Finished runs are kept; resume with:")
            notice(resume)
            return ExitStatus.INTERRUPTED
    statuses = _report_failures(folder, outcomes, notices)
    if work.backend.sends_frames:
        source: Source = "measured" if request.emulate else "simulated"
        statuses += _report_verdicts(outcomes, work.requested.jobs, source, notices)
    if outcomes.failures or ExitStatus.MACHINE in statuses:
        notice("To try those again, and keep the rest:")
        notice(resume)
    return max(statuses, default=ExitStatus.DONE)


def _resume_command(
    request: ComparisonRequest, work: ComparisonWork, settings: Sequence[str], folder: Path
) -> str:
    """This command again, without --force, which would delete what is to be resumed."""
    (grid,), defaults = grid_arguments(work.requested.jobs), SolverOptions()
    words = ["ctl", "compare", str(request.source), *grid]
    words += [word for setting in settings for word in ("--set", setting)]
    for option, value, default in (
        ("--slots", request.slots, None),
        ("--time-limit", request.solver_options.time_limit_s, defaults.time_limit_s),
        ("--solver", request.solver_options.solver, defaults.solver),
        ("--jobs", request.jobs, None),
        ("--scheduler", request.scheduler, None),
        ("--frames", request.frames, None),
    ):
        words += [] if value == default else [option, str(value)]
    words += ["--simulate"] * bool(work.backend.simulated_frames) + ["--emulate"] * request.emulate
    words += ["--allow-programs"] * request.allow_programs
    return command_line([*words, "--out", str(folder)])


def _compare(
    work: ComparisonWork, folder: ComparisonFolder, notices: Console, as_json: bool
) -> JobOutcomes:
    notice = partial(print_line, notices)
    slots = max(scenario.workload.slots for scenario in work.requested.scenarios)
    with JobProgress(notices, slots) as progress:
        outcomes, comparison = work.run(progress)
    if comparison:
        print_summary(notices if as_json else make_console(), comparison)
        shares = comparison.has("simulated_on_time") or comparison.has("measured_on_time")
        if folder.manifest.on_time and not shares:
            notice("For the figure of cost against frames on time, add --simulate or --emulate.")
        notice("Drawing the figures")
    work.write(outcomes, comparison)
    if comparison:
        notice(
            f"Wrote report.html, summary.csv, data.csv, curves.csv and figures/ in {folder.path}"
        )
    if as_json:
        print_json(summary_json(folder.manifest, comparison, outcomes.failures, Path()))
    return outcomes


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
