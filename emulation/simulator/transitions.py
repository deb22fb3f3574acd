"""Simulates the change from one deployment to the next: its interruptions and its outages."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace

from emulation.model.observations import Transition
from emulation.model.spec import Deployment, Recorded
from emulation.model.transition import TransitionSchedule, faults_between, moves_between, outage_ms
from emulation.simulator.program_costs import recorded
from emulation.simulator.simulation import Simulation, Source
from emulation.simulator.steady_state import flight_periods


@dataclass(frozen=True)
class ReplayedTransition:
    interruptions_ms: dict[tuple[str, int], float]
    """By user and stage."""
    outages_ms: dict[str, float | None]
    """For each user whom a fault hit. None if it does not return."""


def schedule_between(old: Deployment, new: Deployment) -> TransitionSchedule:
    old_flight = math.ceil(flight_periods(old) * (old.period_ms / new.period_ms))
    flight = max(old_flight if old.flows else 1, flight_periods(new))
    traffic = {flow.user: flow.traffic for flow in new.flows}
    flows = (replace(flow, traffic=traffic.get(flow.user, flow.traffic)) for flow in old.flows)
    old = replace(old, flows=tuple(flows))
    moves, faults = moves_between(old, new), faults_between(old, new.topology)
    return TransitionSchedule(old, new, flight, moves, faults)


def transition_sources(
    schedule: TransitionSchedule, frames_sent: Mapping[str, int] | None = None
) -> list[Source]:
    """Each user by the old plan and by the new one, with as many frames as `frames_sent` says.

    Without it, users send as in a deployment: until all state has arrived. Their number of frames
    is not known then, so none is counted.
    """
    switch = schedule.switch_frames
    sources = [Source(flow, range(switch[flow.user])) for flow in schedule.old.flows]
    for flow in schedule.new.flows:
        first = switch[flow.user]
        if frames_sent is None:
            sources.append(Source(flow, range(first, 0), range(0), schedule.min_end_ms, True))
        else:
            sources.append(Source(flow, range(first, frames_sent.get(flow.user, 0))))
    return sources if frames_sent is None else [s._replace(counted=s.numbers) for s in sources]


def replay_transition(
    schedule: TransitionSchedule,
    frames_sent: Mapping[str, int] | None = None,
    work: Recorded | None = None,
    delay_line_dilation: float | None = None,
) -> ReplayedTransition:
    """`frames_sent` is as for `transition_sources`. With netem, there is no delay line."""
    sources = transition_sources(schedule, frames_sent)
    simulation = Simulation(
        schedule.new, sources, schedule, recorded=work, delay_line_dilation=delay_line_dilation
    )
    simulation.run()
    affected = {f.user: f.traffic for f in schedule.old.flows if f.user in schedule.faults.affected}
    if affected and frames_sent is None:
        sent = {s.flow.user: n for s, n in zip(sources, simulation.frames_sent(), strict=True)}
        return replay_transition(schedule, sent, work, delay_line_dilation)
    returned: dict[str, list[tuple[int, float]]] = {user: [] for user in affected}
    for source, results in zip(sources, simulation.results(), strict=True):
        if source.flow.user in affected:
            frames = zip(source.counted, results.delays_ms.tolist(), strict=True)
            returned[source.flow.user] += [each for each in frames if not math.isnan(each[1])]
    interruptions = zip(schedule.moves, simulation.interruptions_ms(), strict=True)
    return ReplayedTransition(
        {(move.user, move.stage): ms for move, ms in interruptions if math.isfinite(ms)},
        {u: outage_ms(returned[u], affected[u], schedule.switch_frames[u]) for u in affected},
    )


def with_expected(
    measured: Transition, schedule: TransitionSchedule, delay_line: bool
) -> Transition:
    """The measured transition, with the replay's figure beside each interruption and outage.

    Programs take the times that were recorded, and their states have the sizes that arrived.
    `delay_line` says that the delay line, and not netem, delayed the packets.
    """
    moves = (
        replace(move, state_bytes=transfer.state_bytes)
        if schedule.new.instance_by_id[move.target].program and transfer.interruption_ms is not None
        else move
        for move, transfer in zip(schedule.moves, measured.transfers, strict=True)
    )
    schedule, dilation = replace(schedule, moves=tuple(moves)), measured.dilation or 1
    work = recorded((schedule.old, schedule.new), measured.work, dilation)
    ideal = replay_transition(
        schedule, measured.frames_sent, work, dilation if delay_line else None
    )
    return replace(
        measured,
        transfers=tuple(
            replace(each, expected_ms=ideal.interruptions_ms.get((each.user, each.stage)))
            for each in measured.transfers
        ),
        outages=tuple(
            replace(each, expected_ms=ideal.outages_ms[each.user]) for each in measured.outages
        ),
    )
