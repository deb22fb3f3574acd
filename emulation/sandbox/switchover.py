"""One run of a transition's traffic: by the old plan, through any faults, into the new plan."""

from collections import defaultdict
from functools import partial
from time import monotonic_ns

from emulation.model.observations import HEARTBEAT, Outage, Transfer, Transition
from emulation.model.spec import FlowSpec
from emulation.model.traffic import frames_before, send_schedule
from emulation.model.transition import StateMove, TransitionSchedule, outage_ms
from emulation.sandbox.runtime import Runtime
from emulation.sandbox.traffic_runs import sleep_until
from emulation.workers import messages
from emulation.workers.scheduling import FAULT_PRIORITY, real_time

_COPIES = 3
_MIN_COPY_NS = 500_000_000
_MIN_ON_NODE_NS_PER_BYTE = 4.0  # real time: no link is in the way, but the receiver must keep up
_FAULT_LEAD_NS = 3_000_000


class Switchover:
    def __init__(self, runtime: Runtime, schedule: TransitionSchedule, dilation: float) -> None:
        self._runtime, self._schedule, self._dilation = runtime, schedule, dilation
        self._links = schedule.new.topology.directed_links()
        moves = schedule.moves
        self._pending = {(move.target, runtime.traffic.number(move.user)): move for move in moves}
        copy_ns = schedule.copy_ms * dilation * 1e6
        handling_ns = _MIN_ON_NODE_NS_PER_BYTE * sum(move.state_bytes for move in moves)
        self._repeat_ns = _MIN_COPY_NS + round(2 * (copy_ns + handling_ns))
        self._restarted = {death.instance for death in runtime.vnf_manager.deaths}
        """What these instances send is not the state that they had."""
        self._arrivals: dict[StateMove, messages.StateArrived] = {}
        self._delays_ms: defaultdict[str, list[tuple[int, float]]] = defaultdict(list)
        self._lost: defaultdict[str, list[int]] = defaultdict(list)

    def run(self) -> Transition:
        runtime, schedule = self._runtime, self._schedule
        if schedule.fault_ms is None:
            self._start()
            self._collect()
        else:
            with runtime.network.prepared(schedule.new.topology, self._dilation) as change_links:
                self._start()
                fault_ns = self._clock.time_ns(schedule.fault_ms)

                def inject_faults() -> None:
                    with real_time(FAULT_PRIORITY):
                        sleep_until(fault_ns)
                        runtime.vnf_manager.halt(schedule.faults.dead_nodes)
                        change_links()

                runtime.traffic.at(fault_ns - _FAULT_LEAD_NS, inject_faults)
                self._collect()
            runtime.vnf_manager.kill(schedule.faults.dead_nodes)
        runtime.vnf_manager.program_logs()
        return self._summary()

    def _start(self) -> None:
        runtime, schedule, vnfs = self._runtime, self._schedule, self._runtime.vnf_manager.vnfs
        flight, switch, new = schedule.flight_periods, schedule.switch_frames, schedule.new
        for move in schedule.moves:
            ns_per_byte = move.ms_per_byte(self._links) * self._dilation * 1e6
            command = messages.SendState(
                user=runtime.traffic.number(move.user),
                last_frame=switch[move.user] - 1,
                target=(runtime.routes.address(move.path), vnfs[move.target].listen.port),
                block_bytes=move.block_bytes(self._links),
                ns_per_byte=max(ns_per_byte, _MIN_ON_NODE_NS_PER_BYTE * (len(move.path) == 1)),
                repeat_ns=self._repeat_ns,
            )
            runtime.vnf_manager.send(vnfs[move.source], command)
        end_ms = schedule.min_end_ms
        if schedule.moves:
            copies_ms = _COPIES * self._repeat_ns / (self._dilation * 1e6)
            end_ms += (2 * flight + 1) * new.period_ms + copies_ms
        numbers = [(flow, range(switch[flow.user])) for flow in schedule.old.flows]
        numbers += [(f, range(switch[f.user], frames_before(f.traffic, end_ms))) for f in new.flows]
        flows = [(flow, send_schedule(flow.traffic, frames)) for flow, frames in numbers]
        state_paths = [move.path for move in schedule.moves]
        if schedule.faults.slowed_links:  # frames may be as slow as the state, and still count
            flight += new.period_of(schedule.copy_ms)
        self._clock = runtime.traffic.start(
            flows, new.period_ms, self._dilation, flight, state_paths
        )
        for time_ms, users in schedule.freezes():
            runtime.traffic.at(self._clock.time_ns(time_ms), partial(self._freeze, users))

    def _collect(self) -> None:
        names = self._runtime.traffic.names
        for instance, report in self._runtime.traffic.reports():
            if isinstance(report, messages.StateArrived) and instance:
                self._arrived(instance, report)
            elif isinstance(report, messages.Delivered):
                for user, frame, delay_ns in report.frames:
                    self._delays_ms[names[user]].append((frame, self._clock.model_ms(delay_ns)))
                self._runtime.notify(HEARTBEAT)  # these are no steady-state figures
            elif isinstance(report, messages.Finished):
                for user, frame in report.lost:
                    self._lost[names[user]].append(frame)

    def _freeze(self, users: frozenset[str]) -> None:
        vnf_manager = self._runtime.vnf_manager
        for (_, user), move in self._pending.items():
            if move.user in users:
                vnf_manager.send(vnf_manager.vnfs[move.source], messages.FreezeState(user))

    def _arrived(self, instance: str, report: messages.StateArrived) -> None:
        move = self._pending.pop((instance, report.user))
        self._arrivals[move] = report
        vnf_manager = self._runtime.vnf_manager
        vnf_manager.send(vnf_manager.vnfs[move.source], messages.ConfirmState(report.user))
        if not self._pending:
            new = self._schedule.new
            end_ms = (new.period_of(self._clock.time_ms(monotonic_ns())) + 1) * new.period_ms
            self._runtime.traffic.stop(self._clock, max(end_ms, self._schedule.min_end_ms))

    def _summary(self) -> Transition:
        schedule = self._schedule
        frames_sent = {}
        for user in {*self._delays_ms, *self._lost}:
            numbers = [*(frame for frame, _ in self._delays_ms[user]), *self._lost[user]]
            frames_sent[user] = max(numbers) + 1
        delays_ms = [delay for frames in self._delays_ms.values() for _, delay in frames]
        lost = sum(map(len, self._lost.values()))
        return Transition(
            transfers=tuple(map(self._transfer, schedule.moves)),
            frames=len(delays_ms) + lost,
            lost=lost,
            max_ms=max(delays_ms, default=None),
            outages=tuple(
                self._outage(flow)
                for flow in schedule.old.flows
                if flow.user in schedule.faults.affected
            ),
            frames_sent=frames_sent,
            dilation=self._dilation,
            work=self._runtime.traffic.program_work(),
        )

    def _outage(self, flow: FlowSpec) -> Outage:
        user, switch = flow.user, self._schedule.switch_frames[flow.user]
        length_ms = outage_ms(self._delays_ms[user], flow.traffic, switch)
        return Outage(user, length_ms, len(self._lost[user]))

    def _transfer(self, move: StateMove) -> Transfer:
        arrived = None if move.source in self._restarted else self._arrivals.get(move)
        return Transfer(
            move.user,
            move.stage,
            move.path[0],
            move.path[-1],
            arrived.state_bytes if arrived else 0,
            self._clock.model_ms(arrived.interruption_ns) if arrived else None,
            repeated=arrived is not None and arrived.interruption_ns >= self._repeat_ns,
        )
