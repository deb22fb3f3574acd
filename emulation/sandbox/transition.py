"""The change from one deployment to the next: make before break, under the users' traffic."""

import math
from collections import Counter, defaultdict
from collections.abc import Callable
from dataclasses import replace

from emulation.observations import HEARTBEAT, Transfer, Transition
from emulation.sandbox.faults import Faults, faults_between, outage
from emulation.sandbox.runtime import Runtime
from emulation.sandbox.state_transfers import (
    StateMove,
    copy_ns,
    moves_between,
    ns_per_byte,
    states_to_hold,
)
from emulation.sandbox_messages import Apply
from emulation.spec import Deployment
from emulation.workers import messages

_COPIES = 3
_REACTION_FRAMES = 2
"""From a fault to the new plan. Noticing it and planning are not emulated."""


def apply(runtime: Runtime, request: Apply) -> Transition:
    old, new = runtime.deployment, request.deployment
    moves, faults = moves_between(old, new), faults_between(old, new.topology)
    runtime.routes.install(leg for flow in new.flows for leg in flow.legs)
    runtime.routes.install(move.path for move in moves)
    runtime.limits.size_cores(new)
    runtime.vnf_manager.add(new.instances)
    runtime.deployment = replace(old, topology=faults.before)
    runtime.dilate(request.dilation)
    transition = Transition()
    if moves or faults.affected or _rerouted(old, new):
        # The model gives copying state no CPU cost, so it is not taken out of a quota.
        copying = {instance for move in moves for instance in (move.source, move.target)}
        runtime.limits.remove_quotas(
            {runtime.vnf_manager.vnfs[i].spec.node for i in copying}, copying
        )
        runtime.vnf_manager.configure(states_to_hold(runtime, [*old.flows, *new.flows], moves))
        transition = _Switch(runtime, request, moves, faults).run()
        if transition.lost:  # they may still be queued, and would delay the measurement
            runtime.network.empty(faults.slowed_links)
    runtime.deployment = new
    runtime.network.shape(new.topology, request.dilation)
    runtime.read_counters(steady=False)  # before the counters of retired instances go
    runtime.vnf_manager.remove(
        runtime.vnf_manager.vnfs.keys() - {instance.id for instance in new.instances}
    )
    runtime.vnf_manager.configure(states_to_hold(runtime, new.flows, []))
    runtime.limits.set_quotas(new)
    return transition


def _rerouted(old: Deployment, new: Deployment) -> bool:
    legs = {flow.user: flow.legs for flow in old.flows}
    return any(legs.get(flow.user, flow.legs) != flow.legs for flow in new.flows)


class _Switch:
    """Runs the old plan's traffic, through any faults, into the new plan's."""

    def __init__(
        self, runtime: Runtime, request: Apply, moves: list[StateMove], faults: Faults
    ) -> None:
        self._runtime, self._request, self._moves, self._faults = runtime, request, moves, faults
        # A fault waits until every user has had a frame back, so that its outage has a start.
        self._fault_frame = request.flight_frames + 1
        self._switch_frame = self._fault_frame + _REACTION_FRAMES if faults.affected else 1
        self._pending = {(move.target, runtime.traffic.number(move.user)): move for move in moves}
        self._repeat_ns = copy_ns(request.deployment.topology, moves, request.dilation)
        self._arrivals: dict[StateMove, messages.StateArrived] = {}
        self._delays_ms: defaultdict[str, list[tuple[int, float]]] = defaultdict(list)
        self._lost: Counter[str] = Counter()

    def run(self) -> Transition:
        self._start()
        traffic, clock = self._runtime.traffic, self._clock
        alarms = self._alarms()
        for instance, report in traffic.reports([clock.frame_ns(frame) for frame, _ in alarms]):
            if isinstance(report, messages.StateArrived) and instance:
                self._arrived(instance, report)
            elif isinstance(report, messages.Delivered):
                for user, frame, delay_ns in report.frames:
                    self._delays_ms[traffic.names[user]].append((frame, clock.model_ms(delay_ns)))
                self._runtime.notify(HEARTBEAT)  # these are no steady-state figures
            elif isinstance(report, messages.Finished):
                self._lost.update(traffic.names[user] for user, _ in report.lost)
            elif isinstance(report, int):
                alarms[report][1]()
        return self._summary()

    def _start(self) -> None:
        runtime, new, dilation = self._runtime, self._request.deployment, self._request.dilation
        flight, switch = self._request.flight_frames, self._switch_frame
        for move in self._moves:
            command = messages.SendState(
                user=runtime.traffic.number(move.user),
                last_frame=switch - 1,
                target=(
                    runtime.routes.address(move.path),
                    runtime.vnf_manager.vnfs[move.target].listen.port,
                ),
                ns_per_byte=ns_per_byte(new.topology, move, dilation),
                repeat_ns=self._repeat_ns,
            )
            runtime.vnf_manager.send(runtime.vnf_manager.vnfs[move.source], command)
        copy_frames = math.ceil(_COPIES * self._repeat_ns / (new.frame_ms * dilation * 1e6))
        end = switch + (2 * flight + 2 + copy_frames if self._moves else 1)
        flows = [(flow, range(switch)) for flow in runtime.deployment.flows]
        flows += [(flow, range(switch, end)) for flow in new.flows]
        self._clock = runtime.traffic.start(flows, new.frame_ms, dilation, flight)

    def _alarms(self) -> list[tuple[int, Callable[[], None]]]:
        """State waits for its user's last frame by the old plan, unless that cannot come."""
        faults, everyone = self._faults, frozenset(move.user for move in self._moves)
        overdue = self._switch_frame + 2 * self._request.flight_frames + 1
        alarms: list[tuple[int, Callable[[], None]]] = []
        if faults.affected:
            alarms.append((self._fault_frame, self._inject_faults))
            alarms.append((self._switch_frame, lambda: self._freeze(faults.disconnected)))
        return [*alarms, (overdue, lambda: self._freeze(everyone))]

    def _inject_faults(self) -> None:
        self._runtime.vnf_manager.crash(self._faults.dead_nodes)
        self._runtime.network.shape(self._request.deployment.topology, self._request.dilation)

    def _freeze(self, users: frozenset[str]) -> None:
        vnf_manager = self._runtime.vnf_manager
        for (_, user), move in self._pending.items():
            if move.user in users:
                vnf_manager.send(vnf_manager.vnfs[move.source], messages.FreezeState(user))

    def _arrived(self, instance: str, report: messages.StateArrived) -> None:
        move = self._pending.pop((instance, report.user))
        self._arrivals[move] = report
        self._runtime.vnf_manager.send(
            self._runtime.vnf_manager.vnfs[move.source], messages.ConfirmState(report.user)
        )
        if not self._pending:
            self._runtime.traffic.stop(max(self._clock.frame_now(), self._switch_frame) + 1)

    def _summary(self) -> Transition:
        delays_ms = [delay for frames in self._delays_ms.values() for _, delay in frames]
        frame_ms, lost = self._request.deployment.frame_ms, self._lost
        return Transition(
            transfers=tuple(map(self._transfer, self._moves)),
            frames=len(delays_ms) + lost.total(),
            lost=lost.total(),
            max_ms=max(delays_ms, default=None),
            outages=tuple(
                outage(f.user, self._delays_ms[f.user], lost[f.user], self._switch_frame, frame_ms)
                for f in self._runtime.deployment.flows
                if f.user in self._faults.affected
            ),
        )

    def _transfer(self, move: StateMove) -> Transfer:
        arrived = self._arrivals.get(move)
        return Transfer(
            move.user,
            move.stage,
            move.path[0],
            move.path[-1],
            arrived.state_bytes if arrived else 0,
            self._clock.model_ms(arrived.interruption_ns) if arrived else None,
            repeated=arrived is not None and arrived.interruption_ns >= self._repeat_ns,
        )
