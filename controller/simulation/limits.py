"""Refuses a slot whose traffic is too much to simulate, and names the queues that are overloaded.

A deployment passes the same checks, since its frames are simulated too.
"""

from collections.abc import Iterator
from contextlib import contextmanager

from controller.placement.slots import SlotOutcome
from controller.results.records import OverloadRecord
from controller.simulation.specs import process_id
from emulation.errors import BacklogError
from emulation.model.packets import FULL_PACKET, MAX_FRAME_BYTES
from emulation.model.spec import Deployment, FlowSpec
from emulation.model.traffic import largest_frame_bytes
from emulation.model.transition import TransitionSchedule
from emulation.simulator.queue_loads import unstable_queues
from emulation.simulator.steady_state import flight_periods, last_send_ms
from topologies.errors import InputError
from topologies.notices import notice

MAX_COUNTED_FRAMES = 100_000_000
"""Of all users in one slot. Each delay is kept."""
MAX_STEPS = 1_000_000_000
"""In one slot. A step is a packet on a link, or a frame in an instance."""
MAX_STATE_STEPS = 20_000_000
MAX_TRANSITION_STEPS = 100_000_000
"""Of the frames that are sent while the plan changes."""
_MANY_STEPS = 100_000_000


def check_traffic(outcome: SlotOutcome, spec: Deployment, frames: int) -> None:
    """Raises `InputError` for a frame that is too large, or for too many. Says if it takes long."""
    place = f"slot {outcome.demand.slot}"
    check_frame_sizes(outcome, spec)
    if frames * len(spec.flows) > MAX_COUNTED_FRAMES:
        cause = (
            f"{frames:,} frames of each of {len(spec.flows):,} users are over the limit of "
            f"{MAX_COUNTED_FRAMES:,} in all"
        )
        raise InputError(cause, "Lower --frames.", place=place)
    # Each check bounds the work of the next, which is more exact.
    steps_per_ms = _steps_per_ms(spec)
    span_ms = frames * max((flow.traffic.frame_ms for flow in spec.flows), default=0.0)
    _check_steps(steps_per_ms, span_ms, frames, place)
    if any(flow.traffic.trace for flow in spec.flows):  # a trace may pause for long
        span_ms = last_send_ms(spec, {flow.user: range(frames) for flow in spec.flows})
        _check_steps(steps_per_ms, span_ms, frames, place)
    span_ms += 2 * flight_periods(spec) * spec.period_ms
    _check_steps(steps_per_ms, span_ms, frames, place)
    if (steps := steps_per_ms * span_ms) > _MANY_STEPS and not spec.is_periodic:
        notice(f"Slot {outcome.demand.slot}: simulating {steps:.1e} steps can take minutes.")


def check_transition(schedule: TransitionSchedule, slot: int) -> None:
    """Raises `InputError` if its state or its frames are too much to simulate."""
    steps = sum(move.state_bytes / FULL_PACKET * len(move.path) for move in schedule.moves)
    if steps > MAX_STATE_STEPS:
        cause = f"moving its state takes {steps:.1e} steps, over the limit of {MAX_STATE_STEPS:.0e}"
        raise InputError(cause, "Lower state_fraction.", place=f"slot {slot}")
    if (steps := _steps_per_ms(schedule.new) * schedule.copy_ms) > MAX_TRANSITION_STEPS:
        cause = (
            f"the frames that are sent while its state moves take {steps:.1e} steps, over the "
            f"limit of {MAX_TRANSITION_STEPS:.0e}"
        )
        fix = "Give the links that it crosses a shorter delay or a higher rate."
        raise InputError(cause, fix, place=f"slot {slot}")
    steps = _steps_per_ms(schedule.old) * schedule.switch_ms
    if steps <= MAX_TRANSITION_STEPS:  # finding the end takes time for each of those frames
        steps += _steps_per_ms(schedule.new) * (schedule.min_end_ms - schedule.switch_ms)
    if steps > MAX_TRANSITION_STEPS:
        cause = (
            f"until each user has sent a frame by both plans, the change of plan takes {steps:.1e} "
            f"steps, over the limit of {MAX_TRANSITION_STEPS:.0e}"
        )
        fix = "Shorten the traces' pauses, or bring the services' frame_ms nearer to each other."
        raise InputError(cause, fix, place=f"slot {slot}")


def overloaded_queues(outcome: SlotOutcome, spec: Deployment) -> tuple[OverloadRecord, ...]:
    """The queues that grow without end, the fullest first."""
    instances = {
        process_id(instance): f"instance {instance.id} on {instance.node}"
        for instance in outcome.plan.instances
    }
    return tuple(
        OverloadRecord(
            queue=instances[queue] if isinstance(queue, str) else "link {} to {}".format(*queue),
            load=load,
        )
        for queue, load in sorted(unstable_queues(spec).items(), key=lambda item: -item[1])
    )


def overload_error(outcome: SlotOutcome, queue: OverloadRecord) -> InputError:
    cause = f"the queue of the {queue.queue} grows without end, at a load of {queue.load:.1%}"
    fix = (
        "Plans reserve rate_mbps. Check that a trace sends no more than that, that frames are "
        "well over 100 bytes, and that random traffic has room to spare."
    )
    return InputError(cause, fix, place=f"slot {outcome.demand.slot}")


@contextmanager
def backlog_as_input_error(outcome: SlotOutcome, spec: Deployment) -> Iterator[None]:
    try:
        yield
    except BacklogError as error:
        if overloaded := overloaded_queues(outcome, spec):
            raise overload_error(outcome, overloaded[0]) from None
        fix = "Lower the links' delays or the services' rates."
        raise InputError(str(error), fix, place=f"slot {outcome.demand.slot}") from None


def check_frame_sizes(outcome: SlotOutcome, spec: Deployment) -> None:
    one_of_each = {outcome.demand.user_by_id[flow.user].service: flow for flow in spec.flows}
    for service, flow in one_of_each.items():
        size = max(spec.leg_bytes(flow, largest_frame_bytes(flow.traffic)))
        if size > MAX_FRAME_BYTES:
            cause = f"a frame of {size:,} bytes is over the limit of {MAX_FRAME_BYTES:,}"
            fix = "Lower its frame_ms, its rate_mbps, an output_ratio or its trace's sizes."
            raise InputError(cause, fix, place=f"services.{service}")


def _steps_per_ms(spec: Deployment) -> float:
    return sum(_steps(spec, flow) / flow.traffic.frame_ms for flow in spec.flows)


def _steps(spec: Deployment, flow: FlowSpec) -> int:
    sizes = spec.leg_bytes(flow, flow.traffic.frame_bytes)
    legs = zip(flow.legs, sizes, strict=True)
    return len(flow.stages) + sum((len(leg) - 1) * (size // FULL_PACKET + 1) for leg, size in legs)


def _check_steps(steps_per_ms: float, span_ms: float, frames: int, place: str) -> None:
    if (steps := steps_per_ms * span_ms) > MAX_STEPS:
        cause = (
            f"all users send for {span_ms / 1000:.3g} s, until each has {frames:,} frames back; "
            f"that takes {steps:.1e} steps, over the limit of {MAX_STEPS:.0e}"
        )
        fix = "Lower --frames, or bring the services' frame_ms nearer to each other."
        raise InputError(cause, fix, place=place)
