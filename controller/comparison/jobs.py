"""The jobs of a comparison, and the tasks that plan or measure them.

Tasks and their outcomes can be pickled, so they can run on any machine. They touch no files,
except the programs and payload files of a scenario that is emulated.
"""

import hashlib
import math
import re
import traceback
from collections.abc import Callable, Iterable, Mapping
from dataclasses import asdict, dataclass, field, replace
from itertools import product
from typing import Literal, Protocol, TypeVar

from controller.placement.algorithm import Algorithm, SolverOptions
from controller.placement.violations import BrokenPlanError
from controller.results.records import Result, SlotRecord
from controller.runs.plans import PlanSource, plans_from_algorithm, plans_from_result
from controller.runs.run import Run
from controller.settings import FORMULA, PLANS_ONLY, BackendSettings, DelayModel
from emulation.errors import EmulationError
from emulation.host.requirements import require_linux
from topologies.errors import InputError
from topologies.scenario.schema import Scenario

FUNCTION_OPTION = "python_function"
"""Marks a result whose algorithm no command can name."""
_PLAIN_NAME = re.compile(r"[a-z0-9_]{1,40}")
T_co = TypeVar("T_co", covariant=True)
DELAY_MODEL_COLUMN = "delay_model"
_INTEGER = re.compile(r"-?(0|[1-9][0-9]{0,17})")
_DECIMAL = re.compile(r"-?((0|[1-9][0-9]*)(\.[0-9]*)?|\.[0-9]+)([eE][-+]?[0-9]+)?")

Values = tuple[tuple[str, str], ...]
"""Each varied path with one of its values, as the user wrote it."""


@dataclass(frozen=True)
class Variant:
    """The settings of a job that other jobs of its comparison may not share."""

    delay_model: DelayModel = FORMULA
    values: Values = ()

    def texts(self) -> dict[str, str]:
        """Its settings, by their columns in the tables."""
        return {DELAY_MODEL_COLUMN: self.delay_model.name, **dict(self.values)}

    def words(self) -> list[str]:
        """How it differs from `PLAIN`, for a message."""
        return ["simulated model"] * self.delay_model.is_simulated + assignments(self.values)

    def folder_words(self) -> list[str]:
        """The same for a folder's name."""
        words = ["simulated"] * self.delay_model.is_simulated
        if self.values:
            words.append(_folder_word("-".join(text for _, text in self.values), self.values))
        return words


PLAIN = Variant()


def assignments(values: Values) -> list[str]:
    return [f"{path}={text}" for path, text in values]


def as_number(text: str) -> float | None:
    """The finite number that a varied value is. None for any other value."""
    if _INTEGER.fullmatch(text):
        return int(text)
    return float(text) if _DECIMAL.fullmatch(text) and math.isfinite(float(text)) else None


def _folder_word(text: str, identity: object) -> str:
    """The plain letters and digits of `text`, and a hash that keeps `identity` from all others."""
    digest = hashlib.sha256(str(identity).encode(errors="backslashreplace")).hexdigest()[:8]
    words = re.sub(r"[^a-z0-9_]+", "-", text.lower())[-40:]
    return f"{words}-{digest}".lstrip("-")


@dataclass(frozen=True)
class Job:
    """One run of a comparison: an algorithm, a seed and a variant."""

    algorithm: str
    seed: int
    variant: Variant = PLAIN

    @property
    def name(self) -> str:
        """A folder name that no other job has, even where letter case is ignored."""
        stem = self.algorithm
        if not _PLAIN_NAME.fullmatch(stem):
            stem = _folder_word(stem, stem)
        return "-".join([stem, *self.variant.folder_words(), f"seed{self.seed}"])

    def __str__(self) -> str:
        return ", ".join([self.algorithm, *self.variant.words(), f"seed {self.seed}"])


def job_grid(
    algorithms: Iterable[str], seeds: int, variants: Iterable[Variant] = (PLAIN,)
) -> list[Job]:
    """Every algorithm with every variant, and with seeds 1 to `seeds`.

    The order is seed by seed, so that an interrupted comparison has every algorithm on its first
    seeds.
    """
    grid = product(range(1, seeds + 1), algorithms, variants)
    return [Job(name, seed, variant) for seed, name, variant in grid]


@dataclass(frozen=True)
class JobFailure:
    """Why a job gave no result. `kind` decides the exit status; `details` is a traceback."""

    kind: Literal["broken plan", "bad input", "machine", "crash"]
    message: str
    details: str = ""


class Task(Protocol[T_co]):
    """Work for one job. `run` calls `slot_done` with the number of slots finished so far."""

    @property
    def job(self) -> Job: ...

    def run(self, slot_done: Callable[[int], None]) -> T_co: ...


@dataclass(frozen=True)
class RunTask:
    """Runs every slot of a job, with its algorithm or else with the `saved` plans.

    One that measures needs a machine to itself, or its measurements are not trusted.
    """

    job: Job
    scenario: Scenario
    options: SolverOptions = field(default_factory=SolverOptions)
    params: Mapping[str, object] = field(default_factory=dict)
    settings: BackendSettings = PLANS_ONLY
    saved: Result | None = None
    function: Algorithm | None = None
    """The algorithm, if it was given to the API as a function. It cannot leave this process."""

    def run(self, slot_done: Callable[[int], None]) -> Result:
        with Run(self._plans(), self.settings) as run:
            for slot in run:
                slot_done(slot.slot)
        result, saved = run.result(), self.saved
        if run.emulator or not (saved and any(slot.emulation for slot in saved.slots)):
            return result
        # A simulation is added to the measurements. The versions stay those of the measurements.
        slots = tuple(map(_with_simulation, saved.slots, result.slots))
        options = (
            result.options | saved.options | {"simulated_frames": run.settings.simulated_frames}
        )
        return saved.model_copy(update={"slots": slots, "options": options})

    def _plans(self) -> PlanSource:
        if self.saved:
            return plans_from_result(self.saved)
        job, algorithm = self.job, self.function or self.job.algorithm
        model = job.variant.delay_model
        plans = plans_from_algorithm(
            self.scenario, algorithm, job.seed, self.options, model, self.params
        )
        marks = {**asdict(self.options), FUNCTION_OPTION: True} if self.function else {}
        return replace(plans, options={**plans.options, **marks})


def _with_simulation(slot: SlotRecord, simulated: SlotRecord) -> SlotRecord:
    delays = {user.id: user.simulated for user in simulated.users}
    users = tuple(user.model_copy(update={"simulated": delays[user.id]}) for user in slot.users)
    return slot.model_copy(update={"users": users, "simulation": simulated.simulation})


@dataclass(frozen=True)
class BuildNetworkTask:
    """Builds the network and takes it down again, to learn early whether a machine can."""

    job: Job
    scenario: Scenario
    settings: BackendSettings = PLANS_ONLY

    def run(self, slot_done: Callable[[int], None]) -> Literal["built"]:
        require_linux()  # before importing what only Linux has
        from controller.deployment.backend import EmulatorBackend

        with EmulatorBackend(self.scenario, self.job.seed, self.settings):
            return "built"


def run_task(task: Task[T_co], slot_done: Callable[[int], None]) -> T_co | JobFailure:
    """Runs a task. An error is returned and not raised, so that the other jobs go on."""
    try:
        return task.run(slot_done)
    except BrokenPlanError as error:
        return JobFailure("broken plan", str(error))
    except InputError as error:
        return JobFailure("bad input", str(error))
    except EmulationError as error:
        return JobFailure("machine", str(error))
    except MemoryError:
        return JobFailure("machine", "it ran out of memory. Lower --jobs.")
    except Exception as error:
        return JobFailure("crash", f"{type(error).__name__}: {error}", traceback.format_exc())
