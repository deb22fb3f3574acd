"""The jobs of a comparison, and the tasks that plan or measure them.

Tasks and their outcomes can be pickled, so they can run on any machine. They touch no files,
except the programs and payload files of a scenario that is emulated.
"""

import re
import traceback
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from itertools import product
from typing import Literal, Protocol, TypeVar

from controller.comparison.variants import PLAIN, Variant, folder_word
from controller.placement.algorithm import SolverOptions
from controller.placement.violations import BrokenPlanError
from controller.results.recording import record_slot
from controller.results.records import Result, SlotRecord
from controller.runs.plans import plans_from_algorithm, plans_from_result
from controller.simulation.run import SimulatedRun, SimulationSettings
from emulation.errors import EmulationError
from emulation.host.requirements import require_linux
from topologies.errors import InputError
from topologies.scenario.schema import Scenario

_PLAIN_NAME = re.compile(r"[a-z0-9_]{1,40}")
T_co = TypeVar("T_co", covariant=True)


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
            stem = folder_word(stem, stem)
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
class PlanTask:
    """Plans every slot of a job."""

    job: Job
    scenario: Scenario
    options: SolverOptions
    params: Mapping[str, object] = field(default_factory=dict)

    def run(self, slot_done: Callable[[int], None]) -> Result:
        job = self.job
        plans = plans_from_algorithm(
            self.scenario,
            job.algorithm,
            job.seed,
            self.options,
            job.variant.delay_model,
            self.params,
        )
        return plans.result(_collect_slots(map(record_slot, plans.outcomes), slot_done))


@dataclass(frozen=True)
class SimulateTask:
    """Simulates saved plans. Measurements that they already have are kept."""

    job: Job
    plans: Result
    frames: int

    def run(self, slot_done: Callable[[int], None]) -> Result:
        plans = plans_from_result(self.plans)
        settings = SimulationSettings(self.job.seed, frames=self.frames)
        slots = _collect_slots(map(SimulatedRun(settings).simulate_slot, plans.outcomes), slot_done)
        if not any(slot.emulation for slot in self.plans.slots):
            return plans.result(slots, settings.recorded())
        # The versions stay those of the measurements.
        both = tuple(map(_with_simulation, self.plans.slots, slots))
        options = {**settings.recorded(), **self.plans.options, "simulated_frames": self.frames}
        return self.plans.model_copy(update={"slots": both, "options": options})


def _with_simulation(slot: SlotRecord, simulated: SlotRecord) -> SlotRecord:
    delays = {user.id: user.simulated for user in simulated.users}
    users = tuple(user.model_copy(update={"simulated": delays[user.id]}) for user in slot.users)
    return slot.model_copy(update={"users": users, "simulation": simulated.simulation})


@dataclass(frozen=True)
class EmulateTask:
    """Deploys saved plans. It needs a machine to itself, or its measurements are not trusted."""

    job: Job
    plans: Result
    frames: int
    allow_programs: bool = False

    def run(self, slot_done: Callable[[int], None]) -> Result:
        require_linux()  # before importing what only Linux has
        from controller.deployment.preflight import check_host_resources
        from controller.deployment.run import DeploySettings, LiveRun

        plans = check_host_resources(plans_from_result(self.plans))
        settings = DeploySettings(
            self.job.seed,
            frames=self.frames,
            simulated_frames=plans.frames_to_simulate_again(aligned=False),
            allow_programs=self.allow_programs,
        )
        with LiveRun(plans.scenario, settings) as live:
            slots = _collect_slots(map(live.deploy_slot, plans.outcomes), slot_done)
        return plans.result(slots, settings.recorded())


@dataclass(frozen=True)
class BuildNetworkTask:
    """Builds the network and takes it down again, to learn early whether a machine can."""

    job: Job
    scenario: Scenario
    allow_programs: bool = False

    def run(self, slot_done: Callable[[int], None]) -> Literal["built"]:
        require_linux()
        from controller.deployment.run import DeploySettings, LiveRun

        with LiveRun(self.scenario, DeploySettings(allow_programs=self.allow_programs)):
            return "built"


def _collect_slots(
    slots: Iterable[SlotRecord], slot_done: Callable[[int], None]
) -> list[SlotRecord]:
    done = []
    for slot in slots:
        done.append(slot)
        slot_done(len(done))
    return done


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
