"""The change from one deployment to the next: make before break, under the users' traffic.

`prepare` adds what the new deployment needs. `switch` moves the traffic over, and can be repeated,
since nothing old is given up until `commit`.
"""

from collections.abc import Iterable, Sequence
from dataclasses import replace

from emulation.model.observations import Transition
from emulation.model.spec import Deployment, FlowSpec
from emulation.model.traffic import send_schedule
from emulation.model.transition import StateMove, TransitionSchedule
from emulation.sandbox.runtime import Runtime
from emulation.sandbox.switchover import Switchover
from emulation.workers.messages import HoldStates, InspectStates

_MAX_UNUSED_VNFS = 100


def prepare(runtime: Runtime, new: Deployment, moves: Sequence[StateMove]) -> tuple[StateMove, ...]:
    runtime.routes.install([*(leg for f in new.flows for leg in f.legs), *(m.path for m in moves)])
    runtime.limits.size_cores(new)
    runtime.affinity.arrange(len(new.instances))
    runtime.vnf_manager.deaths.clear()
    runtime.vnf_manager.add(new.instances)
    return tuple(_with_true_size(runtime, move) for move in moves)


def _with_true_size(runtime: Runtime, move: StateMove) -> StateMove:
    source, user = runtime.vnf_manager.vnfs[move.source], runtime.traffic.number(move.user)
    if source.spec.program and source.worker:
        with runtime.vnf_manager.noting_death(source):
            source.worker.send(InspectStates(frozenset({user})))
            states = runtime.vnf_manager.programs.wait(source.worker)
            return replace(move, state_bytes=states[user][1] if user in states else 0)
    return move


def switch(runtime: Runtime, schedule: TransitionSchedule, dilation: float) -> Transition:
    old, new, moves, vnf_manager = schedule.old, schedule.new, schedule.moves, runtime.vnf_manager
    runtime.deployment = replace(old, topology=schedule.faults.before)
    runtime.dilate(dilation)
    # The model gives copying state no CPU cost, so it is not taken out of a quota.
    copying = {instance for move in moves for instance in (move.source, move.target)}
    resized = {instance.id for instance in set(new.instances) - set(old.instances)}
    runtime.limits.remove_quotas(
        {vnf_manager.vnfs[i].spec.node for i in copying}, copying | resized
    )
    vnf_manager.configure(_states_to_hold(runtime, [*old.flows, *new.flows], moves), again=copying)
    transition = Switchover(runtime, schedule, dilation).run()
    if transition.lost:  # they may still be queued, and would delay the next run
        runtime.network.empty(schedule.faults.slowed_links)
    return transition


def commit(runtime: Runtime, new: Deployment, dilation: float, flight_periods: int) -> None:
    runtime.read_counters(steady=False)  # before the counters of retired instances go
    runtime.vnf_manager.remove(
        runtime.vnf_manager.vnfs.keys() - {instance.id for instance in new.instances}
    )
    runtime.deployment = new
    runtime.dilate(dilation)
    runtime.vnf_manager.configure(_states_to_hold(runtime, new.flows, []))
    if runtime.vnf_manager.unused > _MAX_UNUSED_VNFS:
        _warm_up(runtime, dilation, flight_periods)
    runtime.limits.set_quotas(new, dilation)


def _warm_up(runtime: Runtime, dilation: float, flight_periods: int) -> None:
    """Send one frame of every user, and wait until the network is empty again.

    With its first frames, a forked VNF copies the pages that it writes to. When many do so at once,
    the backlog would outlast a measurement's own warm-up.
    """
    deployment = runtime.deployment
    flows = [(flow, send_schedule(flow.traffic, range(1))) for flow in deployment.flows]
    runtime.traffic.start(flows, deployment.period_ms, dilation, flight_periods)
    runtime.traffic.wait_until_empty(runtime.notify)


def _states_to_hold(
    runtime: Runtime, flows: Iterable[FlowSpec], moves: Sequence[StateMove]
) -> dict[str, HoldStates]:
    """What each instance holds for these flows. State that is to move grows at its source."""
    sizes: dict[str, dict[int, int]] = {instance: {} for instance in runtime.vnf_manager.vnfs}
    awaited: dict[str, set[int]] = {instance: set() for instance in runtime.vnf_manager.vnfs}
    for flow in flows:
        for stage in flow.stages:
            sizes[stage.instance][runtime.traffic.number(flow.user)] = stage.state_bytes
    for move in moves:
        user = runtime.traffic.number(move.user)
        sizes[move.source][user] = sizes[move.target].pop(user)
        awaited[move.target].add(user)
    return {i: HoldStates(sizes[i], frozenset(awaited[i])) for i in sizes}
