"""From one deployment to the next: make before break, with the users' traffic running."""

import math
from collections import Counter, defaultdict
from collections.abc import Callable
from dataclasses import replace

from emulation.observations import HEARTBEAT, Transfer, Transition
from emulation.sandbox.faults import Faults, faults_between, outage
from emulation.sandbox.runtime import Rig
from emulation.sandbox.state_transfers import Move, copy_ns, holdings, moves_between, ns_per_byte
from emulation.sandbox_messages import Apply
from emulation.spec import Deployment
from emulation.workers import messages as orders

_COPIES = 3
_REACTION_FRAMES = 2
"""From a fault to the new plan. Noticing it and planning are not emulated."""


def apply(rig: Rig, request: Apply) -> Transition:
    old, new = rig.deployment, request.deployment
    moves, faults = moves_between(old, new), faults_between(old, new.topology)
    rig.routes.install(leg for flow in new.flows for leg in flow.legs)
    rig.routes.install(move.path for move in moves)
    rig.limits.size_cores(new)
    rig.fleet.add(new.instances)
    rig.deployment = replace(old, topology=faults.before)
    rig.dilate(request.dilation)
    transition = Transition()
    if moves or faults.hit or _rerouted(old, new):
        # The model gives copying state no CPU cost, so it is not taken out of a quota.
        copying = {instance for move in moves for instance in (move.source, move.target)}
        rig.limits.lift({rig.fleet.vnfs[i].spec.node for i in copying}, copying)
        rig.fleet.order(holdings(rig, [*old.flows, *new.flows], moves))
        transition = _Switch(rig, request, moves, faults).run()
        if transition.lost:  # they may still be queued, and would delay the measurement
            rig.network.empty(faults.slowed_links)
    rig.deployment = new
    rig.network.shape(new.topology, request.dilation)
    rig.read_counters(steady=False)  # before the counters of retired instances go
    rig.fleet.remove(rig.fleet.vnfs.keys() - {instance.id for instance in new.instances})
    rig.fleet.order(holdings(rig, new.flows, []))
    rig.limits.enforce(new)
    return transition


def _rerouted(old: Deployment, new: Deployment) -> bool:
    legs = {flow.user: flow.legs for flow in old.flows}
    return any(legs.get(flow.user, flow.legs) != flow.legs for flow in new.flows)


class _Switch:
    """Runs the old plan's traffic, through any faults, into the new plan's."""

    def __init__(self, rig: Rig, request: Apply, moves: list[Move], faults: Faults) -> None:
        self._rig, self._request, self._moves, self._faults = rig, request, moves, faults
        # A fault waits until every user has had a frame back, so that its outage has a start.
        self._fault_frame = request.flight_frames + 1
        self._switch_frame = self._fault_frame + _REACTION_FRAMES if faults.hit else 1
        self._pending = {(move.target, rig.traffic.number(move.user)): move for move in moves}
        self._repeat_ns = copy_ns(request.deployment.topology, moves, request.dilation)
        self._arrivals: dict[Move, orders.Arrived] = {}
        self._delays_ms: defaultdict[str, list[tuple[int, float]]] = defaultdict(list)
        self._lost: Counter[str] = Counter()

    def run(self) -> Transition:
        self._start()
        traffic, clock = self._rig.traffic, self._clock
        alarms = self._alarms()
        for instance, report in traffic.reports([clock.frame_ns(frame) for frame, _ in alarms]):
            if isinstance(report, orders.Arrived) and instance:
                self._arrived(instance, report)
            elif isinstance(report, orders.Delivered):
                for user, frame, delay_ns in report.frames:
                    self._delays_ms[traffic.names[user]].append((frame, clock.model_ms(delay_ns)))
                self._rig.notify(HEARTBEAT)  # these are no steady-state figures
            elif isinstance(report, orders.Finished):
                self._lost.update(traffic.names[user] for user, _ in report.lost)
            elif isinstance(report, int):
                alarms[report][1]()
        return self._summary()

    def _start(self) -> None:
        rig, new, dilation = self._rig, self._request.deployment, self._request.dilation
        flight, switch = self._request.flight_frames, self._switch_frame
        for move in self._moves:
            order = orders.Release(
                user=rig.traffic.number(move.user),
                last_frame=switch - 1,
                target=(rig.routes.address(move.path), rig.fleet.vnfs[move.target].serve.port),
                ns_per_byte=ns_per_byte(new.topology, move, dilation),
                repeat_ns=self._repeat_ns,
            )
            rig.fleet.tell(rig.fleet.vnfs[move.source], order)
        copy_frames = math.ceil(_COPIES * self._repeat_ns / (new.frame_ms * dilation * 1e6))
        end = switch + (2 * flight + 2 + copy_frames if self._moves else 1)
        flows = [(flow, range(switch)) for flow in rig.deployment.flows]
        flows += [(flow, range(switch, end)) for flow in new.flows]
        self._clock = rig.traffic.start(flows, new.frame_ms, dilation, flight)

    def _alarms(self) -> list[tuple[int, Callable[[], None]]]:
        """State waits for its user's last frame by the old plan, unless that cannot come."""
        faults, everyone = self._faults, frozenset(move.user for move in self._moves)
        overdue = self._switch_frame + 2 * self._request.flight_frames + 1
        alarms: list[tuple[int, Callable[[], None]]] = []
        if faults.hit:
            alarms.append((self._fault_frame, self._strike))
            alarms.append((self._switch_frame, lambda: self._freeze(faults.cut_off)))
        return [*alarms, (overdue, lambda: self._freeze(everyone))]

    def _strike(self) -> None:
        self._rig.fleet.crash(self._faults.dead_nodes)
        self._rig.network.shape(self._request.deployment.topology, self._request.dilation)

    def _freeze(self, users: frozenset[str]) -> None:
        fleet = self._rig.fleet
        for (_, user), move in self._pending.items():
            if move.user in users:
                fleet.tell(fleet.vnfs[move.source], orders.Freeze(user))

    def _arrived(self, instance: str, report: orders.Arrived) -> None:
        move = self._pending.pop((instance, report.user))
        self._arrivals[move] = report
        self._rig.fleet.tell(self._rig.fleet.vnfs[move.source], orders.Forget(report.user))
        if not self._pending:
            self._rig.traffic.stop(max(self._clock.frame_now(), self._switch_frame) + 1)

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
                for f in self._rig.deployment.flows
                if f.user in self._faults.hit
            ),
        )

    def _transfer(self, move: Move) -> Transfer:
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
