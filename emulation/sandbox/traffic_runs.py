"""Starts a run of the users' traffic, and collects the workers' reports until it ends."""

import itertools
import selectors
from collections.abc import Iterator
from dataclasses import dataclass
from time import monotonic_ns

from emulation.sandbox.network.routes import Routes
from emulation.sandbox.network.shaped_network import ShapedNetwork
from emulation.sandbox.vnf_manager import VnfManager
from emulation.sandbox.worker_process import Worker
from emulation.spec import FlowSpec
from emulation.workers import messages

_HEAD_START_NS = 5_000_000
_MIN_TIMEOUT_NS = 500_000_000
_HEARTBEAT_TIMEOUT_S = 5.0


@dataclass(frozen=True)
class RunClock:
    """The times of a traffic run's frames on the monotonic clock."""

    dilation: float
    period_ns: int
    start_ns: int

    def frame_ns(self, frame: float) -> int:
        return self.start_ns + int(frame * self.period_ns)

    def frame_now(self) -> int:
        return (monotonic_ns() - self.start_ns) // self.period_ns

    def model_ms(self, real_ns: int) -> float:
        return real_ns / 1e6 / self.dilation


class TrafficRunner:
    """Controls the traffic generator's process."""

    def __init__(self, network: ShapedNetwork, routes: Routes, vnf_manager: VnfManager) -> None:
        self._network = network
        self._routes = routes
        self._vnf_manager = vnf_manager
        self._generator = Worker("traffic_generator")
        self._run_numbers = itertools.count()
        self._numbers: dict[str, int] = {}
        self.names: list[str] = []
        """Users by the number that stands for them in packets."""

    def number(self, user: str) -> int:
        if user not in self._numbers:
            self._numbers[user] = len(self.names)
            self.names.append(user)
        return self._numbers[user]

    def start(
        self, flows: list[tuple[FlowSpec, range]], frame_ms: float, dilation: float, flight: int
    ) -> RunClock:
        """Have each flow send its range of frames."""
        for vnf in self._vnf_manager.vnfs.values():
            if vnf.worker:  # state that came after its run had ended does not belong to this one
                vnf.worker.reports.clear()
        period_ns = round(frame_ms * dilation * 1e6)
        timeout_ns = max(2 * (flight + 1) * period_ns, _MIN_TIMEOUT_NS)
        senders = [self._sender(flow, frames, dilation) for flow, frames in flows]
        self._generator.call(
            messages.Prepare(next(self._run_numbers), period_ns, timeout_ns, senders)
        )
        clock = RunClock(dilation, period_ns, monotonic_ns() + _HEAD_START_NS + 5000 * len(flows))
        self._generator.send(messages.Start(clock.start_ns))
        return clock

    def stop(self, frame: int) -> None:
        self._generator.send(messages.Stop(frame))

    def reports(self, alarms_ns: list[int]) -> Iterator[tuple[str | None, object]]:
        """The workers' reports up to the generator's `Finished`, each with its instance's id.

        Each alarm's position in the sorted `alarms_ns` is yielded when it is due.
        """
        alarms = list(enumerate(alarms_ns))[::-1]
        with selectors.DefaultSelector() as selector:
            selector.register(self._generator.channel.fileno(), selectors.EVENT_READ)
            for vnf in self._vnf_manager.vnfs.values():
                if vnf.worker:
                    selector.register(vnf.worker.channel.fileno(), selectors.EVENT_READ, vnf)
            while True:
                while alarms and alarms[-1][1] <= monotonic_ns():
                    yield None, alarms.pop()[0]
                wait_s = (alarms[-1][1] - monotonic_ns()) / 1e9 if alarms else _HEARTBEAT_TIMEOUT_S
                ready = selector.select(min(wait_s, _HEARTBEAT_TIMEOUT_S))
                if not ready and wait_s >= _HEARTBEAT_TIMEOUT_S:
                    self._generator.read()  # it reports several times a second, so this gives it up
                for key, _ in ready:
                    if (vnf := key.data) is None:
                        self._generator.read()
                    elif worker := vnf.worker:
                        with self._vnf_manager.noting_death(vnf):
                            worker.read()
                        while worker.reports:
                            yield vnf.spec.id, worker.reports.popleft()
                while self._generator.reports:
                    report = self._generator.reports.popleft()
                    yield None, report
                    if isinstance(report, messages.Finished):
                        return

    def _sender(self, flow: FlowSpec, frames: range, dilation: float) -> messages.Sender:
        listeners = [self._vnf_manager.vnfs[stage.instance].listen for stage in flow.stages]
        *to_stages, back = map(self._routes.address, flow.legs)
        return messages.Sender(
            user=self.number(flow.user),
            gnb_pid=self._network.hosts[flow.gnb].pid,
            frame_bytes=flow.frame_bytes,
            phase_ns=round(flow.phase_ms * dilation * 1e6),
            air_ns=round(flow.air_ms * dilation * 1e6),
            stages=[(host, listen.port) for host, listen in zip(to_stages, listeners, strict=True)],
            keys=[listen.key for listen in listeners],
            return_host=back,
            frames=frames,
        )
