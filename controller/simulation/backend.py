"""The simulator as a back end: each slot's plan and its transition go through it."""

from controller.placement.plan import Plan
from controller.placement.slots import SlotOutcome
from controller.results.delay_summaries import delay_records, service_figures
from controller.results.recording import record_slot
from controller.results.records import (
    MoveRecord,
    SimulatedMigrationRecord,
    SimulatedOutageRecord,
    SimulatedServiceRecord,
    SimulationRecord,
    SlotRecord,
)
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
from topologies.gc_tuning import fewer_gc_passes


class SimulatorBackend:
    """Call `run_slot` with each slot in order."""

    def __init__(self, seed: int, frames: int, aligned: bool = False) -> None:
        self._seed, self._frames, self._aligned = seed, frames, aligned
        self._previous = Plan()
        self._before: Deployment | None = None

    @fewer_gc_passes()
    def run_slot(self, outcome: SlotOutcome) -> SlotRecord:
        """Raises `InputError` if the slot's traffic is over a limit."""
        spec = deployment_spec(outcome, self._previous, self._seed, self._aligned)
        with backlog_as_input_error(outcome, spec):
            check_traffic(outcome, spec, self._frames)
            transition = self._transition(spec, outcome.demand.slot)
            delays_ms = steady_replay(spec, counted_frames(spec, self._frames))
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
            **{key: getattr(move, key) for key in MoveRecord.model_fields},
            interruption_ms=transition.interruptions_ms.get((move.user, move.stage)),
        )
        for move in outcome.evaluation.moves
    )
