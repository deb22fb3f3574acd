"""Gives an algorithm that asks for them the delays of the slot before."""

from collections.abc import Iterable, Iterator
from types import MappingProxyType

from controller.placement.algorithm import AlgorithmInputs, UserDelays
from controller.placement.slots import SlotOutcome
from controller.results.records import SlotRecord
from controller.simulation.run import SimulatedRun, SimulationSettings


class Feedback:
    """The delays are those that the run `observe`s. If it finds none, its slots are simulated."""

    def __init__(self, inputs: AlgorithmInputs, seed: int) -> None:
        self._inputs = inputs
        self._seed = seed
        self._observed: SlotRecord | None = None

    def follow(self, outcomes: Iterable[SlotOutcome], slots: int) -> Iterator[SlotOutcome]:
        for outcome in outcomes:
            self._observed = None
            yield outcome
            if outcome.demand.slot < slots:
                slot = self._observed or self._simulated(outcome)
                self._inputs.last_delays = MappingProxyType(dict(_delays(slot)))

    def observe(self, slot: SlotRecord) -> None:
        """Call it before the next slot is planned."""
        self._observed = slot

    def _simulated(self, outcome: SlotOutcome) -> SlotRecord:
        return SimulatedRun(SimulationSettings(self._seed)).simulate_slot(outcome)


def _delays(slot: SlotRecord) -> Iterator[tuple[str, UserDelays]]:
    trusted = slot.emulation is None or slot.emulation.trusted
    for user in slot.users:
        if figures := user.measured or user.simulated:
            values = figures.model_dump(exclude={"lost", "expected_p50_ms"})
            source = "measured" if user.measured else "simulated"
            yield user.id, UserDelays(source=source, trusted=trusted, **values)
