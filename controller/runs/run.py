"""The run loop. Every command, the API and comparisons get their slots from a `Run`.

A back end is imported only if it is used, so that planning starts quickly.
"""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from dataclasses import replace
from itertools import starmap
from types import MappingProxyType
from typing import TYPE_CHECKING, Self

from controller.deployment.observer import Observer
from controller.placement.algorithm import UserDelays
from controller.placement.slots import SlotOutcome
from controller.results.recording import record_run, record_slot
from controller.results.records import Result, SlotRecord
from controller.runs.plans import PlanSource
from controller.settings import PLANS_ONLY, SIMULATED_FRAMES, BackendSettings
from topologies.network import Network
from topologies.workload import Demand

if TYPE_CHECKING:
    from controller.deployment.backend import EmulatorBackend
    from controller.simulation.backend import SimulatorBackend


class Run:
    """Plans slot after slot, and finds the delays of each on the back ends that `settings` name.

    Use it in a `with` block, which holds the testbed. Iterating runs the scenario's own slots.
    """

    def __init__(self, plans: PlanSource, settings: BackendSettings = PLANS_ONLY) -> None:
        if settings.measured_frames:
            from controller.programs.specs import ScenarioPrograms
            from emulation.host.requirements import require_host, require_linux

            ScenarioPrograms(plans.scenario, settings.allow_programs)  # errors before the host's
            settings = plans.with_saved_simulation(settings)
            require_linux()
            require_host()
        self.plans, self.settings = plans, settings
        self.slots: list[SlotRecord] = []
        self.observers: Sequence[Observer] = ()
        """Of the testbed. Set them before the `with` block."""
        self.emulator: EmulatorBackend | None = None
        frames = settings.simulated_frames
        self._simulator = _simulator(plans.seed, frames, settings.aligned) if frames else None
        self._last: SlotOutcome | None = None
        self._stack = ExitStack()

    def __enter__(self) -> Self:
        if self.settings.measured_frames:
            # Only now, since other systems cannot import them.
            from controller.deployment.backend import EmulatorBackend
            from controller.deployment.preflight import ResourceCheck, is_small

            plans = self.plans
            if not is_small(plans.scenario.with_slots(plans.slots), plans.seed):
                # Only plans tell what a large run needs. Those that wait for delays cannot yet.
                check, planner = ResourceCheck(plans.seed), plans.planner
                plans = replace(plans, planner=lambda *inputs: check(planner(*inputs)))
                self.plans = plans if plans.feedback else plans.planned_ahead()
            backend = EmulatorBackend(plans.scenario, plans.seed, self.settings, self.observers)
            self.emulator = self._stack.enter_context(backend)
        return self

    def __exit__(self, *_: object) -> None:
        self._stack.close()

    def __iter__(self) -> Iterator[SlotRecord]:
        return starmap(self.step, self.plans.inputs)

    def step(self, network: Network, demand: Demand) -> SlotRecord:
        """Runs the next slot with this network and these users."""
        if self.plans.feedback and self._last:
            self.plans.feedback.last_delays = MappingProxyType(dict(self._delays(self._last)))
        outcome = self._last = self.plans.planner(network, demand)
        if self.emulator:
            slot = self.emulator.run_slot(outcome, self._simulator)
        else:
            slot = self._simulator.run_slot(outcome) if self._simulator else record_slot(outcome)
        self.slots.append(slot)
        return slot

    def result(self) -> Result:
        """With the slots that are finished."""
        plans = self.plans
        options = {**plans.options, **self.settings.recorded()}
        return record_run(plans.scenario, plans.algorithm, plans.seed, self.slots, options)

    def _delays(self, last: SlotOutcome) -> Iterator[tuple[str, UserDelays]]:
        """Those of the slot before. Without a back end, it is simulated just for this."""
        slot = self.slots[-1]
        if not self.settings.sends_frames:
            slot = _simulator(self.plans.seed, SIMULATED_FRAMES, False).run_slot(last)
        trusted = slot.emulation is None or slot.emulation.trusted
        for user in slot.users:
            if figures := user.measured or user.simulated:
                values = figures.model_dump(exclude={"lost", "expected_p50_ms"})
                source = "measured" if user.measured else "simulated"
                yield user.id, UserDelays(source=source, trusted=trusted, **values)


def _simulator(seed: int, frames: int, aligned: bool) -> "SimulatorBackend":
    from controller.simulation.backend import SimulatorBackend

    return SimulatorBackend(seed, frames, aligned)
