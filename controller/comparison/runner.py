"""Runs the jobs that a folder lacks, and saves each one as it ends."""

from collections.abc import Generator, Sequence
from contextlib import closing
from dataclasses import dataclass
from typing import Protocol

from controller.comparison.execution.executor import Ended, Executor
from controller.comparison.folder import Folder
from controller.comparison.jobs import EmulateTask, Failure, Job, PlanTask
from controller.placement.registry import run_options
from controller.results.records import Result
from controller.results.verdict import judge_run
from topologies.errors import InputError


class Listener(Protocol):
    def notice(self, text: str) -> None: ...

    def began(self, activity: str, jobs: int, done_before: int) -> None: ...

    def slot_done(self, job: Job, slots: int, /) -> None: ...

    def ended(self, job: Job, outcome: Result | Failure) -> None: ...


@dataclass(frozen=True)
class Outcomes:
    results: dict[Job, Result]
    """Every finished job in the folder, whether or not it was asked for this time."""
    failures: dict[Job, Failure]


def run_jobs(
    folder: Folder, jobs: Sequence[Job], executor: Executor, listener: Listener, *, emulate: bool
) -> Outcomes:
    """Emulation waits until all planning has ended: a busy solver would spoil its timing."""
    manifest = folder.manifest
    results = folder.results(listener.notice)
    for job in results.keys() & set(jobs):
        if not run_options(job.algorithm, manifest.options).items() <= results[job].options.items():
            cause = f"the file of {job.algorithm} has changed since its runs here were made"
            fix = "Choose another folder with --out, or add --force to start again."
            raise InputError(cause, fix, str(folder.path))
    failures: dict[Job, Failure] = {}

    def collect(endings: Generator[Ended, None, None]) -> None:
        with closing(endings):
            for ended in endings:
                job, outcome = ended.job, ended.outcome
                if isinstance(outcome, Failure):
                    failures[job] = outcome
                elif job in results and _trusted(results[job]) > _trusted(outcome):
                    listener.notice(f"{job}: the earlier run has more trusted slots, and is kept.")
                    outcome = results[job]
                else:
                    results[job] = outcome
                folder.save(job, outcome)
                listener.ended(job, outcome)

    plans = [PlanTask(j, manifest.scenario, manifest.options) for j in jobs if j not in results]
    if emulate and plans:
        executor.check_emulation(plans[0])  # not only after an hour of solving
    listener.began("Planning", len(plans), len(jobs) - len(plans))
    collect(executor.plan(plans, listener.slot_done))
    if emulate:
        planned = [job for job in jobs if job in results]
        slots = manifest.scenario.workload.slots
        tasks = [
            EmulateTask(job, results[job]) for job in planned if _trusted(results[job]) < slots
        ]
        listener.began("Emulating", len(tasks), len(planned) - len(tasks))
        collect(executor.emulate(tasks, listener.slot_done))
    return Outcomes({job: results[job] for job in manifest.jobs if job in results}, failures)


def _trusted(result: Result) -> int:
    return len(judge_run(result).trusted)
