"""The testbed as a back end: one network, on which each slot is deployed and measured in turn."""

import time
from collections.abc import Iterable, Sequence
from typing import NoReturn, Self

from controller.deployment.observer import Observer
from controller.deployment.preflight import check_slot_traffic, check_slot_transition
from controller.deployment.program_notices import ProgramNotices
from controller.deployment.slot_records import measured_slot, retry_reason
from controller.placement.plan import Plan
from controller.placement.slots import SlotOutcome
from controller.programs.specs import ScenarioPrograms, failure_as_input_error
from controller.results.records import SlotRecord
from controller.settings import MEASURED_FRAMES, BackendSettings
from controller.simulation.backend import SimulatorBackend
from controller.simulation.limits import backlog_as_input_error, check_frame_sizes
from controller.simulation.specs import deployment_spec, topology_spec
from emulation.measurement.dilation import DilationChooser, transition_dilations
from emulation.model.observations import Event, Transition
from emulation.model.spec import Deployment
from emulation.testbed import Measurement, Testbed
from topologies.network import Network
from topologies.notices import notice
from topologies.scenario.schema import Scenario

_MAX_RETRIES = 4
_IDLE_S = 1.0


class EmulatorBackend:
    """A running deployment.

    Use in a `with` block, and call `run_slot` with each slot in order.
    """

    def __init__(
        self,
        scenario: Scenario,
        seed: int,
        settings: BackendSettings,
        observers: Iterable[Observer] = (),
    ) -> None:
        self._scenario, self._seed, self._settings = scenario, seed, settings
        self._frames = settings.measured_frames or MEASURED_FRAMES
        self._programs = ScenarioPrograms(scenario, settings.allow_programs)
        self._observers: Sequence[Observer] = *observers, ProgramNotices(scenario, self._programs)
        self._chooser = DilationChooser()
        self._previous = Plan()
        self._before: Deployment | None = None
        self._simulated: SlotRecord | None = None

    def __enter__(self) -> Self:
        topology = topology_spec(Network(self._scenario))
        self._testbed = Testbed(topology, self._observed, self._settings.keep_awake)
        try:
            for observer in self._observers:
                observer.built(self._testbed)
        except BaseException:
            self._testbed.close()
            raise
        return self

    def __exit__(self, *_: object) -> None:
        self._testbed.close()

    def run_slot(
        self, outcome: SlotOutcome, simulator: SimulatorBackend | None = None
    ) -> SlotRecord:
        """Raises `InputError` if the slot's traffic is over a limit, or a program fails."""
        spec = deployment_spec(outcome, self._previous, self._seed, self._settings.aligned)
        spec = self._programs.added_to(spec, outcome)
        check_frame_sizes(outcome, spec)
        for observer in self._observers:
            observer.applying(outcome)
        with failure_as_input_error():
            spec = self._testbed.start_programs(spec)
        with backlog_as_input_error(outcome, spec), failure_as_input_error():
            check_slot_traffic(outcome, spec, self._frames, self._settings.dilation)
            if simulator:
                self._simulated = simulator.run_slot(outcome)
            return self._deploy(outcome, spec)

    def _deploy(self, outcome: SlotOutcome, spec: Deployment) -> SlotRecord:
        fixed = self._settings.dilation
        dilation = fixed or self._chooser.first(spec)
        timed_at = [] if fixed else transition_dilations(dilation, _MAX_RETRIES)
        if self._before:
            check_slot_transition(self._before, spec, [*timed_at, dilation][0], outcome.demand.slot)
        transition = self._testbed.apply(spec, dilation, timed_at)
        if repeated := [transfer.user for transfer in transition.transfers if transfer.repeated]:
            notice(
                f"Slot {outcome.demand.slot}: the state of {', '.join(sorted(set(repeated)))} had "
                "to be sent again. Those interruptions show this machine's limits; see ctl doctor."
            )
        self._previous, self._before = outcome.plan, spec
        tries = [self._measure(dilation, 0, give_up=not fixed)]
        while not fixed and retry_reason(outcome, tries[-1]) and len(tries) <= _MAX_RETRIES:
            dilation = self._chooser.higher(dilation, tries[-1].fidelity)
            tries.append(self._measure(dilation, len(tries), give_up=len(tries) < _MAX_RETRIES))
        self._chooser.learn(dilation, tries[-1].fidelity)
        self._held = outcome, dilation
        return self._finish(outcome, transition, tries)

    def hold(self) -> NoReturn:
        """Keep measuring the last slot, at its dilation, until interrupted."""
        outcome, dilation = self._held
        while True:
            with failure_as_input_error():
                self._finish(outcome, None, [self._measure(dilation, 0, give_up=False)])
            if not outcome.plan.assignments:  # with no frame to wait for, this loop would spin
                time.sleep(_IDLE_S)

    def _finish(
        self, outcome: SlotOutcome, transition: Transition | None, tries: list[Measurement]
    ) -> SlotRecord:
        slot = measured_slot(outcome, self._testbed.info, transition, tries, self._simulated)
        for observer in self._observers:
            observer.measured(slot)
        return slot

    def _measure(self, dilation: float, retry: int, give_up: bool) -> Measurement:
        for observer in self._observers:
            observer.measuring(dilation, retry)
        measurement = self._testbed.measure(dilation, self._frames, give_up)
        self._chooser.observe(measurement.window.host)
        return measurement

    def _observed(self, event: Event) -> None:
        for observer in self._observers:
            observer.observed(event)
