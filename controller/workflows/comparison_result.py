"""Comparisons for Python programs. What only they need is imported when one is made."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import ExitStack
from numbers import Integral
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, Any

from controller.comparison.analysis import export
from controller.comparison.analysis.summary import Comparison
from controller.comparison.folder import ComparisonFolder
from controller.comparison.jobs import Job, JobFailure
from controller.placement.algorithm import Algorithm, SolverOptions
from controller.placement.plan import Plan
from controller.placement.registry import algorithm_names, canonical_name
from controller.reporting.summary_tables import summary_basis, summary_tables
from controller.results.records import Result
from controller.results.short_tables import ShortTable, as_html, as_text
from controller.runs.assignments import Settings, value_text
from controller.settings import DelayModel
from topologies.errors import InputError
from topologies.notices import LOGGER, notice
from topologies.scenario.loader import ScenarioSource

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_Named = str | os.PathLike[str] | Algorithm | Callable[..., Plan]


class ComparisonResult:
    """The finished runs of a comparison, and their statistics. It shows as its summary."""

    def __init__(self, comparison: Comparison, failures: Mapping[str, str]) -> None:
        self._comparison = comparison
        self.results = {str(job): result for job, result in comparison.runs.items()}
        """Each run, by a name such as "migh, seed 2"."""
        self.failures = dict(failures)
        """The message of each run that gave no result."""
        self.caveats = comparison.caveats()
        """What a reader must know before quoting a mean."""

    def summary_rows(self) -> list[dict[str, object]]:
        """The rows of summary.csv, as `pandas.DataFrame` takes them."""
        return list(export.summary_rows(self._comparison))

    def curve_rows(self) -> list[dict[str, object]]:
        """The rows of curves.csv."""
        return list(export.curve_rows(self._comparison))

    def data_rows(self) -> list[dict[str, object]]:
        """The rows of data.csv."""
        return list(export.data_rows(self._comparison))

    def __repr__(self) -> str:
        return as_text(*self._shown())

    def _repr_html_(self) -> str:
        return as_html(*self._shown())

    def _shown(self) -> tuple[str, list[ShortTable], list[str]]:
        comparison = self._comparison
        title = f"Scenario {comparison.scenario.name}. {summary_basis(comparison, '±')}"
        failed = [f"Failed: {job}: {text.splitlines()[0]}" for job, text in self.failures.items()]
        return title, list(summary_tables(comparison, "±")), [*failed[:5], *self.caveats[:10]]


def compare(
    scenario: ScenarioSource,
    algorithms: Iterable[_Named] = ("costm", "linkm", "migm", "migh"),
    *,
    seeds: int = 5,
    vary: Mapping[str, Iterable[object]] | None = None,
    params: Mapping[str, object] | None = None,
    options: SolverOptions | None = None,
    delay_models: Sequence[str] = ("formula",),
    on_time: float | None = None,
    simulate: bool = False,
    emulate: bool = False,
    frames: int | None = None,
    allow_programs: bool = False,
    jobs: int | None = None,
    scheduler: str | None = None,
    out: str | os.PathLike[str] | None = None,
    force: bool = False,
) -> ComparisonResult:
    """Runs algorithms on the same workloads, as `ctl compare` does with the same options.

    Args:
        scenario: A scenario, or anything that `load_scenario` takes.
        algorithms: Names that `--algo` takes, or functions. A function runs in this process, and
            its runs are never resumed.
        vary: For a sweep, the values of each path.
        out: A folder for all files of the command. None writes nothing.

    Returns:
        The finished runs. A run that fails is a warning, and is among its `failures`.

    Raises:
        InputError: An argument is wrong, the folder cannot be used, or every run has failed.
        EmulationError: This machine or the cluster cannot do the work.
    """
    from controller.workflows.comparing import ComparisonRequest, ComparisonWork

    for name, count in ("seeds", seeds), ("jobs", 1 if jobs is None else jobs):
        if not isinstance(count, Integral) or count < 1:
            raise InputError(f"{count!r} is no count", "Give a whole number above 0.", place=name)
    names, functions = _algorithms(_listed(algorithms, "algorithms"))
    models = map(str, _listed(delay_models, "delay_models"))
    varied = {
        path: [value_text(path, value) for value in _listed(values, path)]
        for path, values in (vary or {}).items()
    }
    with ExitStack() as stack:
        folder = stack.enter_context(TemporaryDirectory()) if out is None else os.fsdecode(out)
        request = ComparisonRequest(
            source=scenario,
            algorithms=names,
            delay_models=DelayModel.several(models, on_time, ("delay_models", "on_time")),
            seeds=int(seeds),
            slots=None,
            settings=Settings({}, dict(params or {})),
            varied=varied,
            solver_options=options or SolverOptions(),
            jobs=jobs,
            scheduler=scheduler,
            simulate=simulate,
            emulate=emulate,
            frames=frames,
            allow_programs=allow_programs,
            folder=Path(folder),
            force=force,
            functions=functions,
        )
        work = ComparisonWork(request, notice)
        stack.enter_context(work.open())
        outcomes, comparison = work.run(_LoggedProgress())
        if out is not None:
            work.write(outcomes, comparison)
    failures = {str(job): failure.message for job, failure in outcomes.failures.items()}
    if comparison is None:
        raise InputError("every run has failed, as did {}: {}".format(*min(failures.items())))
    return ComparisonResult(comparison, failures)


def read_comparison(folder: str | os.PathLike[str]) -> ComparisonResult:
    """Reads the finished runs of a saved comparison. Its other runs are its `failures`.

    Raises:
        InputError: The folder holds no comparison, or none of its runs has finished.
    """
    saved = ComparisonFolder.read(Path(os.fsdecode(folder)))
    results = saved.finished_results(notice)
    missing = (job for job in saved.manifest.jobs if job not in results)
    failures = dict.fromkeys(map(str, missing), "it failed or did not finish")
    return ComparisonResult(Comparison(results), failures)


def figures(runs: ComparisonResult | Result | Iterable[Result]) -> dict[str, Figure]:
    """The figures of `ctl compare`, by the names of their files. No display is needed.

    Args:
        runs: A comparison, or results of one scenario that differ in algorithm or seed.

    Raises:
        InputError: There is no result, or two have the same algorithm and seed.
    """
    from controller.reporting.figures.drawing import draw_all

    if isinstance(runs, ComparisonResult):
        return draw_all(runs._comparison)
    results = [runs] if isinstance(runs, Result) else list(runs)
    if not results or len((comparison := Comparison(results)).runs) < len(results):
        fix = "Give one or more, each with another algorithm or seed. For a sweep, use `compare`."
        raise InputError("these results cannot be told apart", fix, place="runs")
    return draw_all(comparison)


def _listed(given: object, place: str) -> list[Any]:
    """One item may stand for a list of it."""
    one = isinstance(given, str | Mapping) or not isinstance(given, Iterable)
    if not (items := [given] if one else list(given)):  # type: ignore[call-overload]
        raise InputError("the list is empty", "Give one or more.", place=place)
    return items


def _algorithms(given: Iterable[_Named]) -> tuple[list[str], dict[str, Algorithm]]:
    names: list[str] = []
    functions: dict[str, Algorithm] = {}
    for each in given:
        if not callable(each):
            names.append(canonical_name(os.fsdecode(each)))
            continue
        name = getattr(each, "__name__", type(each).__name__)
        if name in (*names, *algorithm_names()):
            fix = "Give the function another name, or set its __name__."
            raise InputError(f"two algorithms are called {name!r}", fix, place="algorithms")
        names.append(name)
        functions[name] = each
    return list(dict.fromkeys(names)), functions


class _LoggedProgress:
    def notice(self, text: str) -> None:
        notice(text)

    def phase_started(self, activity: str, jobs: int, done_before: int) -> None:
        LOGGER.info("%s %d runs", activity, jobs)

    def slot_done(self, job: Job, slots: int, /) -> None: ...

    def job_finished(self, job: Job, outcome: Result | JobFailure) -> None:
        if isinstance(outcome, JobFailure):
            notice(f"{job} has failed: {outcome.message}")
        else:
            LOGGER.info("%s: done", job)
