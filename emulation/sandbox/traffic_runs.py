"""Runs the users' traffic, one episode at a time."""

import itertools
import selectors
from collections.abc import Iterator
from dataclasses import dataclass
from time import monotonic_ns

from emulation.sandbox.network.routes import Routes
from emulation.sandbox.network.shaped_network import Network
from emulation.sandbox.vnf_manager import Fleet
from emulation.sandbox.worker_process import Worker
from emulation.spec import FlowSpec
from emulation.workers import messages as orders

_HEAD_START_NS = 5_000_000
_MIN_PATIENCE_NS = 500_000_000
_SILENCE_S = 5.0


@dataclass(frozen=True)
class Clock:
    """An episode's frames on the monotonic clock."""

    dilation: float
    period_ns: int
    start_ns: int

    def frame_ns(self, frame: float) -> int:
        return self.start_ns + int(frame * self.period_ns)

    def frame_now(self) -> int:
        return (monotonic_ns() - self.start_ns) // self.period_ns

    def model_ms(self, real_ns: int) -> float:
        return real_ns / 1e6 / self.dilation


class Traffic:
    def __init__(self, network: Network, routes: Routes, fleet: Fleet) -> None:
        self._network = network
        self._routes = routes
        self._fleet = fleet
        self._agent = Worker("traffic_generator")
        self._episodes = itertools.count()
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
    ) -> Clock:
        """Have each flow send its range of frames."""
        for vnf in self._fleet.vnfs.values():
            if vnf.worker:  # state that came after its episode had ended is no news in this one
                vnf.worker.reports.clear()
        period_ns = round(frame_ms * dilation * 1e6)
        patience_ns = max(2 * (flight + 1) * period_ns, _MIN_PATIENCE_NS)
        senders = [self._sender(flow, frames, dilation) for flow, frames in flows]
        self._agent.ask(orders.Prepare(next(self._episodes), period_ns, patience_ns, senders))
        clock = Clock(dilation, period_ns, monotonic_ns() + _HEAD_START_NS + 5000 * len(flows))
        self._agent.tell(orders.Start(clock.start_ns))
        return clock

    def stop(self, frame: int) -> None:
        self._agent.tell(orders.Stop(frame))

    def reports(self, alarms_ns: list[int]) -> Iterator[tuple[str | None, object]]:
        """The workers' reports up to the agent's `Finished`, each with its instance's id.

        Each alarm's position in the sorted `alarms_ns` is yielded when it is due.
        """
        alarms = list(enumerate(alarms_ns))[::-1]
        with selectors.DefaultSelector() as selector:
            selector.register(self._agent.channel.fileno(), selectors.EVENT_READ)
            for vnf in self._fleet.vnfs.values():
                if vnf.worker:
                    selector.register(vnf.worker.channel.fileno(), selectors.EVENT_READ, vnf)
            while True:
                while alarms and alarms[-1][1] <= monotonic_ns():
                    yield None, alarms.pop()[0]
                wait_s = (alarms[-1][1] - monotonic_ns()) / 1e9 if alarms else _SILENCE_S
                ready = selector.select(min(wait_s, _SILENCE_S))
                if not ready and wait_s >= _SILENCE_S:
                    self._agent.read()  # it reports several times a second, so this gives it up
                for key, _ in ready:
                    if (vnf := key.data) is None:
                        self._agent.read()
                    elif worker := vnf.worker:
                        with self._fleet.watching(vnf):
                            worker.read()
                        while worker.reports:
                            yield vnf.spec.id, worker.reports.popleft()
                while self._agent.reports:
                    report = self._agent.reports.popleft()
                    yield None, report
                    if isinstance(report, orders.Finished):
                        return

    def _sender(self, flow: FlowSpec, frames: range, dilation: float) -> orders.Sender:
        serves = [self._fleet.vnfs[stage.instance].serve for stage in flow.stages]
        *to_stages, back = map(self._routes.address, flow.legs)
        return orders.Sender(
            user=self.number(flow.user),
            gnb_pid=self._network.hosts[flow.gnb].pid,
            frame_bytes=flow.frame_bytes,
            phase_ns=round(flow.phase_ms * dilation * 1e6),
            air_ns=round(flow.air_ms * dilation * 1e6),
            stages=[(host, serve.port) for host, serve in zip(to_stages, serves, strict=True)],
            keys=[serve.key for serve in serves],
            return_host=back,
            frames=frames,
        )
