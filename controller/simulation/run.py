"""The simulation loop: each slot's plan and its transition go through the simulator."""

from dataclasses import asdict, dataclass

from controller.placement.plan import Plan
from controller.placement.slots import SlotOutcome
from controller.results.delay_summaries import delay_records, service_figures
from controller.results.recording import record_slot
from controller.results.records import (
    Options,
    SimulatedMigrationRecord,
    SimulatedOutageRecord,
    SimulatedServiceRecord,
    SimulationRecord,
    SlotRecord,
)
from controller.settings import SIMULATED_FRAMES
from controller.simulation.limits import (
    backlog_as_input_error,
    check_traffic,
    check_transition,
    overloaded_queues,
)
from controller.simulation.specs import deployment_spec
from emulation.model.spec import Deployment
from emulation.simulator.steady_state import counted_frames, steady_replay
from emulation.simulator.transitions import ReplayedTransition, replay_transition, schedule_between


@dataclass(frozen=True)
class SimulationSettings:
    """The options of a simulation."""

    seed: int = 1
    """Seeds the users' traffic, as in a deployment."""
    aligned: bool = False
    """All users start their period or their trace at the same instant."""
    frames: int = SIMULATED_FRAMES
    """Counted frames per user and slot."""

    def recorded(self) -> Options:
        return {"phases": "aligned" if self.aligned else "random", "simulated_frames": self.frames}


class SimulatedRun:
    """Call `simulate_slot` with each slot in order."""

    def __init__(self, settings: SimulationSettings) -> None:
        self._settings = settings
        self._previous = Plan()
        self._before: Deployment | None = None

    def simulate_slot(self, outcome: SlotOutcome) -> SlotRecord:
        """Raises `InputError` if the slot's traffic is over a limit."""
        settings, slot = self._settings, outcome.demand.slot
        spec = deployment_spec(outcome, self._previous, settings.seed, settings.aligned)
        with backlog_as_input_error(outcome, spec):
            check_traffic(outcome, spec, settings.frames)
            transition = self._transition(spec, slot)
            delays_ms = steady_replay(spec, counted_frames(spec, settings.frames))
        self._previous, self._before = outcome.plan, spec
        services = {
            service: SimulatedServiceRecord(**dict(record), simulated_over_formula=ratio)
            for service, (record, ratio) in service_figures(outcome, delays_ms).items()
        }
        simulation = SimulationRecord(
            services=services,
            migrations=_migrations(outcome, transition),
            outages=tuple(
                SimulatedOutageRecord(user=user, outage_ms=outage_ms)
                for user, outage_ms in transition.outages_ms.items()
                if user in outcome.demand.user_by_id
            ),
            overloaded=overloaded_queues(outcome, spec),
        )
        return record_slot(
            outcome, simulated=delay_records(outcome, delays_ms), simulation=simulation
        )

    def _transition(self, spec: Deployment, slot: int) -> ReplayedTransition:
        schedule = schedule_between(self._before, spec) if self._before else None
        if not (schedule and schedule.is_timed):
            return ReplayedTransition({}, {})
        check_transition(schedule, slot)
        return replay_transition(schedule)


def _migrations(
    outcome: SlotOutcome, transition: ReplayedTransition
) -> tuple[SimulatedMigrationRecord, ...]:
    return tuple(
        SimulatedMigrationRecord(
            **asdict(move), interruption_ms=transition.interruptions_ms.get((move.user, move.stage))
        )
        for move in outcome.evaluation.moves
    )
