"""The preflight checks: refuse a run or a slot that this host cannot emulate, before it starts."""

from controller.placement.plan import Plan
from controller.placement.slots import SlotOutcome
from controller.simulation.limits import (
    check_traffic,
    check_transition,
    overload_error,
    overloaded_queues,
)
from controller.simulation.specs import deployment_spec
from emulation.errors import EmulationError
from emulation.measurement.dilation import estimate
from emulation.measurement.resource_estimate import memory_bytes, missing_resource, spare_bytes
from emulation.model.spec import Deployment
from emulation.simulator.steady_state import counted_frames, sending_end_ms
from emulation.simulator.transitions import schedule_between
from topologies.errors import InputError
from topologies.notices import notice
from topologies.scenario.schema import Scenario
from topologies.workload import demands

# Below these only memory can run out.
_FEW_USERS = _FEW_NODES = 200
_MAX_LOAD = 1.05  # beyond it, a backlog soon outgrows the sockets' buffers
_MAX_PROGRAM_LOAD = 10  # whether a program keeps up is a question for the measurement
_LONG_MINUTES, _MAX_MINUTES = 5, 24 * 60


class ResourceCheck:
    """Call it with each slot in order. It raises `EmulationError` for one that is too large."""

    def __init__(self, seed: int) -> None:
        self._seed, self._previous = seed, Plan()
        self._before: Deployment | None = None

    def __call__(self, outcome: SlotOutcome) -> SlotOutcome:
        deployment = deployment_spec(outcome, self._previous, self._seed)
        if missing := missing_resource(deployment, self._before):
            slot, users = outcome.demand.slot, len(outcome.plan.assignments)
            fewer = f"--slots {slot - 1}, " if slot > 1 else ""
            raise EmulationError(
                f"This machine cannot emulate slot {slot} with its {users} users: that needs "
                f"{missing}. Use {fewer}a smaller scenario or a larger machine."
            )
        self._previous, self._before = outcome.plan, deployment
        return outcome


def check_slot_traffic(
    outcome: SlotOutcome, spec: Deployment, frames: int, dilation: float | None
) -> None:
    """Raises `InputError` for traffic that cannot be sent. Says if sending it takes long."""
    slot = outcome.demand.slot
    for queue in overloaded_queues(outcome, spec)[:1]:
        if spec.has_programs and queue.load > _MAX_PROGRAM_LOAD:
            fix = "The programs cost more than the scenario declares. `ctl profile` finds how much."
            raise InputError(overload_error(outcome, queue).cause, fix, place=f"slot {slot}")
        if not spec.has_programs and queue.load > _MAX_LOAD:
            raise overload_error(outcome, queue)
        notice(
            f"Slot {slot}: the {queue.queue} is at a load of {queue.load:.1%}. Its queue grows "
            "without end, so the delays rise with --frames."
        )
    check_traffic(outcome, spec, frames)
    dilation = dilation or estimate(spec)
    end_ms = sending_end_ms(spec, counted_frames(spec, frames))
    _check_duration(f"{frames:,} frames take", end_ms, dilation, slot)


def check_slot_transition(before: Deployment, spec: Deployment, dilation: float, slot: int) -> None:
    """As `check_slot_traffic`. A transition lasts until every user has sent by both plans."""
    schedule = schedule_between(before, spec)
    if schedule.needs_traffic:
        check_transition(schedule, slot)
        length_ms = schedule.min_end_ms + schedule.copy_ms
        _check_duration("the change of plan takes", length_ms, dilation, slot)


def _check_duration(what: str, time_ms: float, dilation: float, slot: int) -> None:
    minutes = time_ms * dilation / 60_000
    duration = f"{what} about {minutes:,.0f} minutes at dilation {dilation:.0f}"
    if minutes > _MAX_MINUTES:
        fix = "Lower --frames or the services' frame_ms, or use ctl simulate."
        raise InputError(f"{duration}, over the limit of a day", fix, place=f"slot {slot}")
    if minutes > _LONG_MINUTES:
        notice(f"Slot {slot}: {duration}.")


def is_small(scenario: Scenario, seed: int) -> bool:
    """Whether this machine can hold any plan of it, so that no `ResourceCheck` is needed."""
    workload = scenario.workload
    if len(scenario.nodes) > _FEW_NODES or (workload.trace and not workload.trace_sample):
        return False
    for demand in demands(scenario, seed):
        # As if each stage had a process of its own.
        services = [scenario.services[user.service] for user in demand.users]
        stages = sum(len(service.chain) for service in services)
        max_bytes = memory_bytes(len(scenario.nodes), stages, len(services))
        if len(services) > _FEW_USERS or max_bytes > spare_bytes():
            return False
    return True
