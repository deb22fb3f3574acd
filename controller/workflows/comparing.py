"""A comparison from its request to its files: checks it, runs what is missing, and summarises."""

import gc
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import dataclass, field
from pathlib import Path

from controller.comparison.analysis.export import summary_json
from controller.comparison.analysis.summary import Comparison
from controller.comparison.cluster.address import check_address, require_dask
from controller.comparison.execution.executor import Executor
from controller.comparison.execution.local import LocalExecutor, default_workers
from controller.comparison.folder import ComparisonFolder, open_comparison
from controller.comparison.jobs import Variant, job_grid
from controller.comparison.manifest import Manifest
from controller.comparison.runner import JobOutcomes, ProgressListener, run_jobs
from controller.comparison.sweep import sweep_grid, sweep_points
from controller.placement.algorithm import Algorithm, AlgorithmInputs, SolverOptions
from controller.placement.params import PREFIX, recorded_params
from controller.placement.plugins import guarded
from controller.placement.registry import load_algorithm
from controller.programs.specs import ScenarioPrograms
from controller.reporting.comparison_files import OUTPUT_FILES, write_outputs
from controller.results.writing import fresh_folder
from controller.runs.assignments import Settings
from controller.settings import (
    MAX_MEASURED_FRAMES,
    MAX_SIMULATED_FRAMES,
    MEASURED_FRAMES,
    SIMULATED_FRAMES,
    BackendSettings,
    DelayModel,
    checked_frames,
)
from emulation.host.requirements import require_linux
from emulation.simulator import compiling
from topologies.errors import InputError
from topologies.scenario.loader import ScenarioSource, load_scenario
from topologies.wording import counted


@dataclass(frozen=True)
class ComparisonRequest:
    """What `ctl compare` and `api.compare` are asked for."""

    source: ScenarioSource
    algorithms: Sequence[str]
    delay_models: Sequence[DelayModel]
    seeds: int
    slots: int | None
    settings: Settings
    varied: Mapping[str, Sequence[str]]
    solver_options: SolverOptions
    jobs: int | None
    scheduler: str | None
    simulate: bool
    emulate: bool
    frames: int | None
    allow_programs: bool
    folder: Path | None
    force: bool
    functions: Mapping[str, Algorithm] = field(default_factory=dict)
    """Those of the algorithms that are no names of `--algo`."""

    def manifest(self) -> Manifest:
        """Every value in it is checked."""
        grid = sweep_grid(self.varied, len(self.algorithms) * len(self.delay_models) * self.seeds)
        variants = (Variant(model, values) for model in self.delay_models for values in grid)
        return Manifest(
            scenario=load_scenario(self.source, self.slots, self.settings.values),
            options=self.solver_options,
            jobs=tuple(job_grid(self.algorithms, self.seeds, variants)),
            params=recorded_params(self.settings.params),
            sweep=sweep_points(self.source, self.slots, self.settings, grid),
        )

    def backend(self) -> BackendSettings:
        """`frames` holds for both back ends. Two delay models are told apart only by frames."""
        simulate = self.simulate or (len(self.delay_models) > 1 and not self.emulate)
        if self.frames is not None and not (simulate or self.emulate):
            cause = "planning alone sends no frames"
            raise InputError(cause, "Add --simulate or --emulate.", place="--frames")

        def count(default: int, limit: int) -> int:
            frames = default if self.frames is None else self.frames
            return checked_frames(frames, limit, "--frames")

        return BackendSettings(  # the lower limit is checked first
            measured_frames=count(MEASURED_FRAMES, MAX_MEASURED_FRAMES) if self.emulate else None,
            simulated_frames=count(SIMULATED_FRAMES, MAX_SIMULATED_FRAMES) if simulate else None,
            allow_programs=self.allow_programs,
        )


class ComparisonWork:
    """Checks a request. `open` then takes its folder, for `run` and `write`."""

    def __init__(self, request: ComparisonRequest, notice: Callable[[str], None]) -> None:
        self._request, self._notice = request, notice
        self.backend, self.requested = request.backend(), request.manifest()
        for scenario in self.requested.scenarios if request.emulate else ():
            ScenarioPrograms(scenario, request.allow_programs)  # before any work
        self._with_feedback = self._check_algorithms()

    @contextmanager
    def open(self) -> Iterator[ComparisonFolder]:
        """The executor comes before the folder, so that `force` deletes nothing in vain."""
        request = self._request
        with _rare_garbage_collection(), self._new_executor() as self._executor:
            path, force = request.folder or fresh_folder("compare"), request.force
            with open_comparison(
                path, self.requested, OUTPUT_FILES, force=force, frames=self.backend
            ) as self._folder:
                yield self._folder

    def run(self, listener: ProgressListener) -> tuple[JobOutcomes, Comparison | None]:
        """There is no `Comparison` if no run has finished."""
        jobs, own = self.requested.jobs, (self._request.functions, self._with_feedback)
        outcomes = run_jobs(self._folder, jobs, self._executor, listener, self.backend, *own)
        if others := len(outcomes.results.keys() - set(jobs)):
            self._notice(f"The summary includes {counted(others, 'other run')} from this folder.")
        return outcomes, Comparison(outcomes.results) if outcomes.results else None

    def write(self, outcomes: JobOutcomes, comparison: Comparison | None) -> None:
        manifest, path = self._folder.manifest, self._folder.path
        summary = summary_json(manifest, comparison, outcomes.failures, path)
        write_outputs(path, manifest, comparison, summary, self._notice)

    def _check_algorithms(self) -> set[str]:
        """So that a missing solver or a wrong parameter is one error, and not one per job.

        Returns the algorithms that ask for the delays of the slot before.
        """
        requested, functions = self.requested, self._request.functions
        inputs = {
            job.algorithm: AlgorithmInputs(params=requested.params_of(job))
            for job in requested.jobs
            if job.seed == 1
        }
        for name, given in inputs.items():
            if name in functions:
                guarded(functions[name], name, given)
            else:
                load_algorithm(name, requested.options, given)
        varied = (path for path in requested.varied_paths if path.startswith(PREFIX))
        if paths := [*requested.params, *varied]:
            without = [name for name, given in inputs.items() if not given.params]
            if len(without) == len(inputs):
                fix = "They are for an algorithm of your own, such as mine.py:place."
                raise InputError("built-in algorithms take no parameters", fix, place=paths[0])
            if without:
                self._notice(
                    f"Built in, and so run without {', '.join(paths)}: {', '.join(without)}."
                )
        return {name for name, given in inputs.items() if given.wants_delays}

    def _new_executor(self) -> AbstractContextManager[Executor]:
        request = self._request
        if request.scheduler is None:
            if request.emulate:
                require_linux()
            if self.backend.sends_frames or self.requested.on_time:
                compiling.load()  # or each job's process would compile it on a new installation
            return nullcontext(LocalExecutor(request.jobs or default_workers()))
        check_address(request.scheduler)
        require_dask()

        from controller.comparison.cluster.executor import cluster_executor

        return cluster_executor(
            request.scheduler, request.jobs, self._notice, emulate=request.emulate
        )


@contextmanager
def _rare_garbage_collection() -> Iterator[None]:
    """Results are millions of objects that stay to the end, and each full pass visits them all."""
    thresholds = gc.get_threshold()
    gc.set_threshold(100_000, 50, 100)
    try:
        yield
    finally:
        gc.set_threshold(*thresholds)
