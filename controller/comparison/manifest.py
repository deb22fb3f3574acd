"""comparison.json: the settings that all runs of a comparison share, and its jobs."""

from collections.abc import Callable, Iterator
from dataclasses import asdict
from pathlib import Path
from typing import Any, Literal, Self

from pydantic import (
    Field,
    SerializerFunctionWrapHandler,
    ValidationError,
    model_serializer,
    model_validator,
)

from controller.comparison.jobs import PLAIN, Job, Values, assignments
from controller.placement.algorithm import SolverOptions
from controller.placement.params import PREFIX
from controller.placement.registry import is_built_in
from controller.results.records import BaseRecord, Options, Result
from controller.settings import DelayModel
from topologies.errors import InputError
from topologies.scenario.program_folder import with_absolute_folder, with_relative_folder
from topologies.scenario.schema import Scenario

MANIFEST_FILE = "comparison.json"
_MAX_DIFFERENCES_SHOWN = 3


class SweepPoint(BaseRecord):
    """One combination of the varied values, with the scenario and the parameters that it gives."""

    values: Values
    scenario: Scenario
    params: Options = Field(default_factory=dict)


class Manifest(BaseRecord):
    """The content of comparison.json. `scenario` and `params` are without the varied values."""

    version: Literal[1] = 1
    scenario: Scenario
    options: SolverOptions
    jobs: tuple[Job, ...]
    params: Options = Field(default_factory=dict)
    """By path, as in a result's options."""
    sweep: tuple[SweepPoint, ...] = ()

    @model_validator(mode="after")
    def _every_job_has_its_point(self) -> Self:
        points = {point.values for point in self.sweep} or {()}
        if any(job.variant.values not in points for job in self.jobs):
            raise ValueError("a job has values that are not in the sweep")
        return self

    @model_serializer(mode="wrap")
    def _without_unused_keys(self, serialize: SerializerFunctionWrapHandler) -> dict[str, Any]:
        data = serialize(self)
        for job, saved in zip(self.jobs, data["jobs"], strict=True):
            if job.variant == PLAIN:
                del saved["variant"]
        return {key: value for key, value in data.items() if value or key == "jobs"}

    @property
    def varied_paths(self) -> list[str]:
        return [path for point in self.sweep[:1] for path, _ in point.values]

    @property
    def scenarios(self) -> list[Scenario]:
        """Those that its jobs run."""
        return [point.scenario for point in self.sweep] or [self.scenario]

    def scenario_of(self, job: Job) -> Scenario:
        point = self._point(job.variant.values)
        return point.scenario if point else self.scenario

    def params_of(self, job: Job) -> Options:
        """By name. A built-in algorithm takes none, so that it can stand beside one that does."""
        point = self._point(job.variant.values)
        params = {**self.params, **(point.params if point else {})}
        if params and is_built_in(job.algorithm):
            return {}
        return {path.removeprefix(PREFIX): value for path, value in params.items()}

    def _point(self, values: Values) -> SweepPoint | None:
        return next((point for point in self.sweep if point.values == values), None)

    def extended(self, requested: "Manifest") -> Self:
        """With the jobs and points of `requested` added."""
        new = (point for point in requested.sweep if not self._point(point.values))
        jobs = tuple(dict.fromkeys(self.jobs + requested.jobs))
        return self.model_copy(update={"jobs": jobs, "sweep": (*self.sweep, *new)})

    @property
    def on_time(self) -> float | None:
        """The share that the jobs of the simulated delay model ask for. None without such jobs."""
        models = (job.variant.delay_model for job in self.jobs)
        return next((model.on_time for model in models if model.is_simulated), None)

    def differences(self, requested: "Manifest") -> str:
        """The settings that differ in `requested`, in words. Empty if both can share a folder."""
        found = [
            *_differences("", asdict(self.options), asdict(requested.options)),
            *_scenario_differences(self.scenario, requested.scenario),
        ]
        for path in sorted({*self.params, *requested.params}):
            found += _differences(
                path,
                *(repr(m.params[path]) if path in m.params else "unset" for m in (self, requested)),
            )
        found += _differences(
            "--vary", *(" and ".join(m.varied_paths) or "unset" for m in (self, requested))
        )
        for point in requested.sweep:  # a file that only a varied value names may have changed
            if not found and (saved := self._point(point.values)):
                where = ", ".join(assignments(point.values))
                found += (
                    f"with {where}, {text}"
                    for text in _scenario_differences(saved.scenario, point.scenario)
                )
        if self.on_time and requested.on_time:
            found += _differences("--on-time", self.on_time, requested.on_time)
        more = len(found) - _MAX_DIFFERENCES_SHOWN
        return "; ".join(found[:_MAX_DIFFERENCES_SHOWN]) + (f"; {more} more" if more > 0 else "")

    def describes(self, job: Job, result: Result) -> bool:
        """Whether `result` is a complete run of `job` with these settings."""
        scenario = self.scenario_of(job)
        params = {
            k.removeprefix(PREFIX): v for k, v in result.options.items() if k.startswith(PREFIX)
        }
        return (
            (result.algorithm, result.seed) == (job.algorithm, job.seed)
            and DelayModel.of(result.options) == job.variant.delay_model
            and result.scenario == scenario
            and params == self.params_of(job)
            and len(result.slots) == scenario.workload.slots
            and asdict(self.options).items() <= result.options.items()
        )


def read_manifest(folder: Path) -> Manifest:
    file = folder / MANIFEST_FILE
    try:
        return _with_folders(
            Manifest.model_validate_json(file.read_bytes()), with_absolute_folder, folder
        )
    except OSError as error:
        fix = "Give a folder that `ctl compare` wrote."
        raise InputError(f"cannot read it ({error.strerror})", fix, str(file)) from error
    except ValidationError as error:
        cause = "it is damaged, or from a newer mecbed"
        fix = "Choose another folder with --out, or add --force to start again."
        raise InputError(cause, fix, str(file)) from error


def manifest_json(manifest: Manifest, folder: Path) -> str:
    """The text of the comparison.json that is to lie in `folder`."""
    return _with_folders(manifest, with_relative_folder, folder).model_dump_json(indent=1) + "\n"


def _with_folders(
    manifest: Manifest, convert: Callable[[Any, Path], Any], folder: Path
) -> Manifest:
    sweep = tuple(convert(point, folder) for point in manifest.sweep)
    return manifest.model_copy(
        update={"scenario": convert(manifest.scenario, folder), "sweep": sweep}
    )


def _scenario_differences(saved: Scenario, requested: Scenario) -> Iterator[str]:
    return _differences("", saved.model_dump(mode="json"), requested.model_dump(mode="json"))


def _differences(place: str, saved: object, requested: object) -> Iterator[str]:
    if isinstance(saved, dict) and isinstance(requested, dict):
        # Order matters: arrivals take the services in turn, and ties go to the first node.
        if list(saved) != list(requested):
            yield f"{place} has other entries, or another order"
        for key in saved:
            if key in requested:
                yield from _differences(f"{place}.{key}".lstrip("."), saved[key], requested[key])
    elif saved != requested:
        simple = not isinstance(saved, list) and not isinstance(requested, list)
        yield f"{place} is {saved} there, not {requested}" if simple else f"{place} differs"
