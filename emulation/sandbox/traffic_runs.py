"""Starts a run of the users' traffic, and collects the workers' reports until it ends."""

import heapq
import itertools
import math
import selectors
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from time import monotonic_ns, sleep

from emulation.model.observations import HEARTBEAT, Listener, StageWork
from emulation.model.spec import FlowSpec, Path
from emulation.model.traffic import SendSchedule
from emulation.sandbox.network.reassembly import Reassembly
from emulation.sandbox.network.routes import Routes
from emulation.sandbox.network.shaped_network import ShapedNetwork
from emulation.sandbox.vnf_manager import VnfManager
from emulation.sandbox.worker_process import Worker, start_worker
from emulation.workers import messages

_HEAD_START_NS = 5_000_000
_MIN_TIMEOUT_NS = 500_000_000
_HEARTBEAT_TIMEOUT_S = 5.0


@dataclass(frozen=True)
class RunClock:
    """A traffic run's model time on the monotonic clock."""

    dilation: float
    start_ns: int

    def model_ms(self, real_ns: int) -> float:
        return real_ns / 1e6 / self.dilation

    def time_ms(self, clock_ns: int) -> float:
        """The model time since the start, at a reading of the clock."""
        return self.model_ms(clock_ns - self.start_ns)

    def time_ns(self, time_ms: float) -> int:
        """The reverse of `time_ms`."""
        return self.start_ns + math.ceil(time_ms * 1e6 * self.dilation)


def _real_ns(time_ms: float, dilation: float) -> int:
    return round(time_ms * dilation * 1e6)


def sleep_until(clock_ns: int) -> None:
    sleep(max(clock_ns - monotonic_ns(), 0) / 1e9)


class TrafficRunner:
    """Controls the traffic generator's process."""

    def __init__(self, network: ShapedNetwork, routes: Routes, vnf_manager: VnfManager) -> None:
        self._network = network
        self._routes = routes
        self._vnf_manager = vnf_manager
        self.generator = start_worker("traffic_generator")
        self._reassembly = Reassembly(network.pids)
        self._alarms: list[tuple[int, int, Callable[[], None]]] = []
        self._running = False
        self._alarm_numbers = itertools.count()
        self._run = -1
        self._numbers: dict[str, int] = {}
        self.names: list[str] = []
        """Users by the number that stands for them in packets."""

    def number(self, user: str) -> int:
        if user not in self._numbers:
            self._numbers[user] = len(self.names)
            self.names.append(user)
        return self._numbers[user]

    def start(
        self,
        flows: list[tuple[FlowSpec, SendSchedule]],
        period_ms: float,
        dilation: float,
        flight_periods: int,
        state_paths: Iterable[Path] = (),
    ) -> RunClock:
        """Have each flow send its frames."""
        self._alarms.clear()
        self._running, self._vnf_manager.unused = True, 0
        for vnf in self._vnf_manager.vnfs.values():
            if vnf.worker:  # state that came after its run had ended does not belong to this one
                vnf.worker.reports.clear()
        period_ns = _real_ns(period_ms, dilation)
        timeout_ns = max(2 * (flight_periods + 1) * period_ns, _MIN_TIMEOUT_NS)
        legs = (leg for flow, _ in flows for leg in flow.legs)
        self._reassembly.allow([*legs, *state_paths], timeout_ns / 1e9)
        senders = [self._sender(flow, frames, dilation) for flow, frames in flows]
        self._run += 1
        self._vnf_manager.programs.processed.clear()
        self.generator.call(messages.Prepare(self._run, period_ns, timeout_ns, senders))
        clock = RunClock(dilation, monotonic_ns() + _HEAD_START_NS + 5000 * len(flows))
        self.generator.send(messages.Start(clock.start_ns))
        return clock

    def stop(self, clock: RunClock, time_ms: float) -> None:
        """Send no frame that is due at this model time or later."""
        self.generator.send(messages.Stop(_real_ns(time_ms, clock.dilation)))

    def program_work(self) -> tuple[StageWork, ...]:
        """What the programs have reported of the latest run."""
        return tuple(
            StageWork(self.names[user], frame, stage, call)
            for (run, user, frame, stage), call in self._vnf_manager.programs.processed
            if run == self._run
        )

    def wait_until_empty(self, notify: Listener) -> None:
        """Wait for the end of a run whose remaining reports are of no interest."""
        self._alarms.clear()
        if self._running:
            for _ in self.reports():
                notify(HEARTBEAT)

    def at(self, when_ns: int, action: Callable[[], None]) -> None:
        """Have `reports` call the action at that time, if the run lasts so long."""
        heapq.heappush(self._alarms, (when_ns, next(self._alarm_numbers), action))

    def reports(self) -> Iterator[tuple[str | None, object]]:
        """The workers' reports up to the generator's `Finished`, each with its instance's id."""
        with selectors.DefaultSelector() as selector:
            # The fork server has nothing to report, but its end is noticed.
            for worker in self.generator, self._vnf_manager.fork_server:
                selector.register(worker.channel.fileno(), selectors.EVENT_READ, worker)
            for vnf in self._vnf_manager.vnfs.values():
                if vnf.worker:
                    selector.register(vnf.worker.channel.fileno(), selectors.EVENT_READ, vnf)
            while True:
                wait_s = self._run_alarms()
                if self.generator.reports:
                    wait_s = 0
                ready = selector.select(min(wait_s, _HEARTBEAT_TIMEOUT_S))
                if not ready and wait_s >= _HEARTBEAT_TIMEOUT_S:
                    self.generator.read()  # it reports several times a second, so this gives it up
                for key, _ in ready:
                    if isinstance(key.data, Worker):
                        key.data.read()
                    elif worker := key.data.worker:
                        with self._vnf_manager.noting_death(key.data):
                            worker.read()
                        while worker.reports:
                            yield key.data.spec.id, worker.reports.popleft()
                while self.generator.reports:
                    report = self.generator.reports.popleft()
                    self._running = not isinstance(report, messages.Finished)
                    yield None, report
                    if not self._running:
                        return

    def _run_alarms(self) -> float:
        """Returns how long the selector may wait, which rounds up to whole milliseconds."""
        while self._alarms:
            if (spare_ns := self._alarms[0][0] - monotonic_ns() - 1_000_000) > 0:
                return spare_ns / 1e9
            when_ns, _, action = heapq.heappop(self._alarms)
            sleep_until(when_ns)
            action()
        return math.inf

    def _sender(self, flow: FlowSpec, frames: SendSchedule, dilation: float) -> messages.Sender:
        listeners = [self._vnf_manager.vnfs[stage.instance].listen for stage in flow.stages]
        *to_stages, back = map(self._routes.address, flow.legs)
        return messages.Sender(
            user=self.number(flow.user),
            gnb_pid=self._network.pids[flow.gnb],
            air_ns=_real_ns(flow.air_ms, dilation),
            stages=[(host, listen.port) for host, listen in zip(to_stages, listeners, strict=True)],
            keys=[listen.key for listen in listeners],
            return_host=back,
            first_frame=frames.first,
            times_ns=[_real_ns(time_ms, dilation) for time_ms in frames.times_ms],
            sizes=frames.sizes,
            files=flow.traffic.payload.paths if flow.traffic.payload else (),
            first_file=flow.traffic.file_of(frames.first),
        )
