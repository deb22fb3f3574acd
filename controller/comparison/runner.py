"""Runs the jobs that have no result yet, and saves each one as it ends."""

from collections.abc import Callable, Collection, Generator, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from typing import Protocol

from controller.comparison.execution.executor import Executor, FinishedJob, run_here
from controller.comparison.folder import ComparisonFolder
from controller.comparison.jobs import BuildNetworkTask, Job, JobFailure, RunTask
from controller.placement.algorithm import Algorithm
from controller.placement.registry import run_options
from controller.results.records import Result
from controller.results.verdict import judge_run
from controller.settings import PLANS_ONLY, BackendSettings
from topologies.errors import InputError
from topologies.wording import counted


class ProgressListener(Protocol):
    """Receives the progress of `run_jobs`. A phase is planning, simulating or emulating."""

    def notice(self, text: str) -> None: ...

    def phase_started(self, activity: str, jobs: int, done_before: int) -> None: ...

    def slot_done(self, job: Job, slots: int, /) -> None: ...

    def job_finished(self, job: Job, outcome: Result | JobFailure) -> None: ...


@dataclass(frozen=True)
class JobOutcomes:
    """The results and failures that `run_jobs` ends with."""

    results: dict[Job, Result]
    """Every finished job in the folder, whether or not it was asked for this time."""
    failures: dict[Job, JobFailure]


def run_jobs(
    folder: ComparisonFolder,
    jobs: Sequence[Job],
    executor: Executor,
    listener: ProgressListener,
    settings: BackendSettings = PLANS_ONLY,
    functions: Mapping[str, Algorithm] | None = None,
    with_feedback: Collection[str] = (),
) -> JobOutcomes:
    """Plans the jobs that have no result, and then simulates and measures them as `settings` say.

    Emulation waits until all other work has ended: a busy solver would spoil its timing. Only the
    algorithms `with_feedback` plan while they are measured, since they ask for the delays.
    The runs of `functions` are always made anew, because nothing tells whether one has changed.
    """
    functions = functions or {}
    manifest = folder.manifest
    results = folder.results(listener.notice)
    if stale := [job for job in results if job.algorithm in functions]:
        listener.notice(f"Replacing {counted(len(stale), 'earlier run')} of the same functions.")
    for job in stale:
        del results[job]
        folder.discard(job)
    for job in results.keys() & set(jobs):
        if not run_options(job.algorithm, manifest.options).items() <= results[job].options.items():
            cause = f"the file of {job.algorithm} has changed since its runs here were made"
            fix = "Choose another folder with --out, or add --force to start again."
            raise InputError(cause, fix, str(folder.path))
    failures: dict[Job, JobFailure] = {}

    def collect(finished_jobs: Generator[FinishedJob, None, None]) -> None:
        with closing(finished_jobs):
            for finished in finished_jobs:
                job, outcome = finished.job, finished.outcome
                if isinstance(outcome, JobFailure):
                    failures[job] = outcome
                elif job in results and _trusted_slot_count(results[job]) > _trusted_slot_count(
                    outcome
                ):
                    listener.notice(f"{job}: the earlier run has more trusted slots, and is kept.")
                    outcome = results[job]
                else:
                    results[job] = outcome
                folder.save(job, outcome)
                listener.job_finished(job, outcome)

    def phase(
        activity: str, among: Sequence[Job], is_due: Callable[[Job], bool], used: BackendSettings
    ) -> None:
        tasks = [
            RunTask(
                job,
                manifest.scenario_of(job),
                manifest.options,
                manifest.params_of(job),
                used,
                None if is_placed(job, used) else results[job],
                functions.get(job.algorithm),
            )
            for job in filter(is_due, among)
        ]
        listener.phase_started(activity, len(tasks), len(among) - len(tasks))
        execute = executor.emulate if used.measured_frames else executor.compute
        collect(execute([task for task in tasks if not task.function], listener.slot_done))
        collect(run_here([task for task in tasks if task.function], listener.slot_done))

    def is_placed(job: Job, used: BackendSettings) -> bool:
        return job not in results or bool(used.measured_frames and job.algorithm in with_feedback)

    new = [job for job in jobs if job not in results]
    if settings.measured_frames and new:
        # Now, and not only after an hour of solving.
        executor.check_emulation(BuildNetworkTask(new[0], manifest.scenario_of(new[0]), settings))
    live = {job for job in new if settings.measured_frames and job.algorithm in with_feedback}
    phase("Planning", [j for j in jobs if j not in live], lambda j: j not in results, PLANS_ONLY)
    if settings.simulated_frames:
        phase(
            "Simulating",
            [job for job in jobs if job in results],
            lambda job: not BackendSettings.of(results[job]).simulated_frames,
            replace(settings, measured_frames=None),
        )
    if settings.measured_frames:
        phase(
            "Emulating",
            [job for job in jobs if job in results or job in live],
            lambda job: job in live or _trusted_slot_count(results[job]) < len(results[job].slots),
            settings,
        )
    return JobOutcomes({job: results[job] for job in manifest.jobs if job in results}, failures)


def _trusted_slot_count(result: Result) -> int:
    return len(judge_run(result).trusted)
