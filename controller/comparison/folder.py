"""A comparison's folder on disk.

A job is finished exactly when its own folder holds a valid result file.
"""

from collections.abc import Callable
from pathlib import Path

from controller.comparison.jobs import Job, JobFailure
from controller.comparison.manifest import Manifest, read_manifest
from controller.results.plan_verification import verify_plans
from controller.results.reading import read_result
from controller.results.records import Result
from controller.results.writing import (
    RESULT_FILE,
    RUN_FILES,
    restore_tables,
    unwritable_error,
    write_atomically,
    write_result,
)
from topologies.errors import InputError

FAILURE_FILE = "failure.txt"


class ComparisonFolder:
    """The runs of one comparison.

    Use `ComparisonFolder.read` to read them, and `resume.open_comparison` to add to them.
    """

    def __init__(self, path: Path, manifest: Manifest) -> None:
        self.path = path
        self.manifest = manifest

    @classmethod
    def read(cls, path: Path) -> "ComparisonFolder":
        return cls(path, read_manifest(path))

    def run_folder(self, job: Job) -> Path:
        return self.path / "runs" / job.name

    def results(self, notice: Callable[[str], None]) -> dict[Job, Result]:
        """The finished jobs, each verified. `notice` is told of any file that is left out."""
        results = {}
        for job in self.manifest.jobs:
            file = self.run_folder(job) / RESULT_FILE
            if not file.exists():
                continue
            try:
                result = read_result(file)
            except InputError as error:
                notice(f"{file} counts as unfinished: {error.cause}.")
                continue
            if not self.manifest.describes(job, result):
                cause = "this run has another scenario, algorithm, seed or options"
                raise InputError(cause, "Move it out of the comparison's folder.", str(file))
            if violations := verify_plans(result):
                notice(f"{file} counts as unfinished: {violations[0]}.")
            else:
                restore_tables(result, file.parent)
                results[job] = result
        return results

    def finished_results(self, notice: Callable[[str], None]) -> dict[Job, Result]:
        """As `results`, but raises `InputError` if there are none."""
        if not (results := self.results(notice)):
            fix = "Resume it with `ctl compare --out DIR` and its other options."
            raise InputError("the comparison has no finished run", fix, str(self.path))
        return results

    def discard(self, job: Job) -> None:
        try:
            for name in reversed(RUN_FILES):
                (self.run_folder(job) / name).unlink(missing_ok=True)
        except OSError as error:
            raise unwritable_error(self.run_folder(job), error) from error

    def save(self, job: Job, outcome: Result | JobFailure) -> None:
        """Writes a job's result files, or the message of its failure."""
        folder = self.run_folder(job)
        try:
            folder.mkdir(parents=True, exist_ok=True)
            if isinstance(outcome, JobFailure):
                write_atomically(folder / FAILURE_FILE, f"{outcome.message}\n{outcome.details}")
            else:
                write_result(outcome, folder)
                (folder / FAILURE_FILE).unlink(missing_ok=True)
        except OSError as error:
            raise unwritable_error(folder, error) from error
