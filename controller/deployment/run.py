"""The deployment loop: one network, on which each slot is deployed and measured in turn."""

import time
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NoReturn, Self

from controller.deployment.observer import Observer
from controller.deployment.preflight import check_slot_traffic, check_slot_transition
from controller.deployment.program_notices import ProgramNotices
from controller.deployment.slot_records import measured_slot
from controller.deployment.validity import retry_reason
from controller.placement.plan import Plan
from controller.placement.slots import SlotOutcome
from controller.programs.specs import ScenarioPrograms, failure_as_input_error
from controller.results.records import Options, SlotRecord
from controller.settings import MEASURED_FRAMES
from controller.simulation.limits import backlog_as_input_error, check_frame_sizes
from controller.simulation.run import SimulatedRun, SimulationSettings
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


@dataclass(frozen=True)
class DeploySettings:
    """The options of a deployment."""

    seed: int = 1
    """Seeds the users' traffic."""
    dilation: float | None = None
    """None chooses it slot by slot, and measures an untrusted slot again at a higher one."""
    aligned: bool = False
    """All users start their period or their trace at the same instant."""
    keep_awake: bool | None = None
    """Keep the CPUs from sleeping under traffic. None does so where it suits the machine."""
    frames: int = MEASURED_FRAMES
    """Counted frames per user and slot."""
    simulated_frames: int | None = None
    """If set, each slot is also simulated with so many."""
    allow_programs: bool = False
    """Whether the scenario's programs may run, and its payload files be read."""

    @property
    def simulation(self) -> SimulationSettings | None:
        frames = self.simulated_frames
        return SimulationSettings(self.seed, self.aligned, frames) if frames else None

    def recorded(self) -> Options:
        phases = "aligned" if self.aligned else "random"
        simulation = self.simulation.recorded() if self.simulation else {}
        return {"dilation": self.dilation, "phases": phases, "frames": self.frames, **simulation}


class LiveRun:
    """A running deployment.

    Use in a `with` block, and call `deploy_slot` with each slot in order.
    """

    def __init__(
        self, scenario: Scenario, settings: DeploySettings, observers: Iterable[Observer] = ()
    ) -> None:
        self._scenario = scenario
        self._settings = settings
        self._programs = ScenarioPrograms(scenario, settings.allow_programs)
        self._observers: Sequence[Observer] = *observers, ProgramNotices(scenario, self._programs)
        self._chooser = DilationChooser()
        self._previous = Plan()
        self._before: Deployment | None = None
        self._simulator = SimulatedRun(settings.simulation) if settings.simulation else None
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

    def deploy_slot(self, outcome: SlotOutcome) -> SlotRecord:
        """Raises `InputError` if the slot's traffic is over a limit, or a program fails."""
        spec = deployment_spec(outcome, self._previous, self._settings.seed, self._settings.aligned)
        spec = self._programs.added_to(spec, outcome)
        check_frame_sizes(outcome, spec)
        for observer in self._observers:
            observer.applying(outcome)
        with failure_as_input_error():
            spec = self._testbed.start_programs(spec)
        with backlog_as_input_error(outcome, spec), failure_as_input_error():
            check_slot_traffic(outcome, spec, self._settings.frames, self._settings.dilation)
            if self._simulator:
                self._simulated = self._simulator.simulate_slot(outcome)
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
        measurement = self._testbed.measure(dilation, self._settings.frames, give_up)
        self._chooser.observe(measurement.window.host)
        return measurement

    def _observed(self, event: Event) -> None:
        for observer in self._observers:
            observer.observed(event)
