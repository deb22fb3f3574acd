"""The source of a run's plans: an algorithm, or a saved result."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Self

from controller.placement.algorithm import Algorithm, SolverOptions
from controller.placement.registry import canonical_name, load_algorithm, run_options
from controller.results.reading import saved_outcomes
from controller.results.recording import record_run
from controller.results.records import Result, SlotRecord
from controller.slots import SlotOutcome, run_slots
from topologies.errors import InputError
from topologies.scenario.schema import Scenario

Options = Mapping[str, bool | int | float | str | None]


@dataclass(frozen=True)
class PlanSource:
    """A run's settings, and an iterator over its checked slots."""

    scenario: Scenario
    algorithm: str
    seed: int
    options: Options
    slots: int
    outcomes: Iterator[SlotOutcome]

    @classmethod
    def by(
        cls, place: Algorithm, scenario: Scenario, name: str, seed: int, options: Options
    ) -> Self:
        outcomes = run_slots(scenario, place, seed)
        return cls(scenario, name, seed, options, scenario.workload.slots, outcomes)

    def result(self, slots: Iterable[SlotRecord], more_options: Options | None = None) -> Result:
        options = {**self.options, **(more_options or {})}
        return record_run(self.scenario, self.algorithm, self.seed, slots, options)


def plans_from_algorithm(
    scenario: Scenario, algorithm: str, seed: int, options: SolverOptions
) -> PlanSource:
    name = canonical_name(algorithm)
    return PlanSource.by(
        load_algorithm(name, options), scenario, name, seed, run_options(name, options)
    )


def plans_from_result(result: Result, slots: int | None = None) -> PlanSource:
    if slots and slots > len(result.slots):
        cause = f"the plan holds {len(result.slots)} slots, not {slots}"
        raise InputError(cause, "Lower it or leave it out.", place="--slots")
    outcomes = saved_outcomes(result)[:slots]
    scenario, options = result.scenario, result.options
    return PlanSource(
        scenario, result.algorithm, result.seed, options, len(outcomes), iter(outcomes)
    )
