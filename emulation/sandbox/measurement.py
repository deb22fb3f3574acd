"""A steady-state measurement: every user sends, and nothing changes."""

import math
from functools import partial
from time import monotonic_ns

from emulation.measurement.stalls import Frame, FrameSelection
from emulation.model.observations import FrameDelays, ResourceUsage, Window
from emulation.model.traffic import frames_before, send_schedule
from emulation.sandbox.protocol import Measure
from emulation.sandbox.runtime import Runtime
from emulation.sandbox.traffic_runs import sleep_until
from emulation.workers.messages import Delivered, Finished

_READING_NS = 1_000_000_000
# In a large network, frequent readings and updates would load the host.
_READING_NS_PER_VNF = 5_000_000
_UPDATE_NS_PER_USER = 200_000


def measure(runtime: Runtime, request: Measure) -> Window:
    runtime.dilate(request.dilation)
    runtime.limits.set_quotas(runtime.deployment, request.dilation)
    runtime.vnf_manager.deaths.clear()
    window = _MeasurementRun(runtime, request).run()
    runtime.vnf_manager.ensure_running()
    return window


class _MeasurementRun:
    def __init__(self, runtime: Runtime, request: Measure) -> None:
        self._runtime, self._request = runtime, request
        self._period_ms = runtime.deployment.period_ms
        self._flows = [
            (flow, send_schedule(flow.traffic, range(frames_before(flow.traffic, request.end_ms))))
            for flow in runtime.deployment.flows
        ]
        sent_ms = {flow.user: frames.times_ms for flow, frames in self._flows}
        self._selection = FrameSelection(sent_ms, request.wanted, request.stall_rule)
        ends_ms = [sent_ms[u][each[i]] for u, each in request.wanted.items() for i in (0, -1)]
        periods = [runtime.deployment.period_of(ms) for ms in ends_ms] or [0, 1]
        self._wanted_periods = range(min(periods), max(periods) + 1)
        """The periods in which the wanted frames are sent."""
        self._delays_ms: dict[Frame, float | None] = {}
        self._awaited: list[Frame] = []
        """Counted frames that are not back yet."""
        self._late = 0
        self._update_at_ns = 0
        self._usage: list[ResourceUsage] = []
        self._wanted_read = False
        self._sending = True
        self._abandoned = False
        self._stopped_ms = request.end_ms

    def run(self) -> Window:
        runtime, request, traffic = self._runtime, self._request, self._runtime.traffic
        runtime.host.start(request.stall_rule.large_ms * request.dilation)
        self._clock = traffic.start(
            self._flows, self._period_ms, request.dilation, request.flight_periods
        )
        self._read_counters_at(self._wanted_periods.start)
        self._await_end()
        for _, report in traffic.reports():
            if isinstance(report, Delivered):
                for user, frame, delay_ns in report.frames:
                    self._delays_ms[traffic.names[user], frame] = self._clock.model_ms(delay_ns)
            elif isinstance(report, Finished):
                self._delays_ms |= {(traffic.names[u], frame): None for u, frame in report.lost}
            if not self._sending or monotonic_ns() >= self._update_at_ns:
                self._update()
            if self._is_over():
                break
        if not self._wanted_read and not self._abandoned:  # the network emptied before that time
            sleep_until(self._clock.time_ns(self._wanted_periods.stop * self._period_ms))
            self._read_counters(self._wanted_periods.stop)
        return self._window()

    def _is_over(self) -> bool:
        """Whether all that counts is back. The network empties while the next slot is planned."""
        if self._sending or self._awaited or not self._wanted_read:
            return False
        skipped = self._selection.skipped
        return all((user, frame) in self._delays_ms for user in skipped for frame in skipped[user])

    def _await_end(self) -> None:
        """Check at the first moment at which the measurement can be complete."""

        def check() -> None:
            self._update()
            if self._sending:
                self._await_end()

        self._runtime.traffic.at(self._clock.time_ns(self._selection.earliest_end_ms()), check)

    def _update(self) -> None:
        """Count the frames that are due, pass on those that are back, and stop when done."""
        clock, request = self._clock, self._request
        self._update_at_ns = monotonic_ns() + _UPDATE_NS_PER_USER * len(self._selection.counted)
        if self._sending:
            now_ms = clock.time_ms(monotonic_ns())
            stalls = [(clock.time_ms(a), clock.time_ms(b)) for a, b in self._runtime.host.stalls()]
            self._awaited += self._selection.advance(now_ms, stalls)
        back = [
            (*frame, self._delays_ms[frame]) for frame in self._awaited if frame in self._delays_ms
        ]
        self._awaited = [frame for frame in self._awaited if frame not in self._delays_ms]
        self._runtime.notify(FrameDelays(tuple((user, delay_ms) for user, _, delay_ms in back)))
        if self._sending and request.give_up and not self._selection.complete:
            self._late += sum(request.give_up.is_late(*frame) for frame in back)
            self._abandoned = (
                self._late > request.give_up.max_late
                or bool(self._runtime.vnf_manager.deaths)
                or self._selection.is_hopeless()
            )
        if self._sending and (self._abandoned or self._selection.complete):
            self._sending = False
            self._stopped_ms = min(clock.time_ms(monotonic_ns()), request.end_ms)
            self._runtime.traffic.stop(clock, 0)

    def _read_counters_at(self, period: int) -> None:
        when_ns = self._clock.time_ns(period * self._period_ms)
        self._runtime.traffic.at(when_ns, partial(self._read_counters, period))

    def _read_counters(self, period: int) -> None:
        """At intervals of whole periods, and after the wanted frames."""
        stop = self._wanted_periods.stop
        if self._sending or period == stop:
            self._usage.append(self._runtime.read_counters(steady=bool(self._usage)))
            self._wanted_read = period >= stop
            vnfs = len(self._runtime.deployment.instances)
            interval_ns = max(_READING_NS, _READING_NS_PER_VNF * vnfs)
            following = period + math.ceil(self._clock.model_ms(interval_ns) / self._period_ms)
            self._read_counters_at(min(following, stop) if period < stop else following)

    def _window(self) -> Window:
        selection, delays_ms = self._selection, self._delays_ms
        # No stall excuses a loss, so a skipped frame that is lost counts too.
        lost = {
            user: [frame for frame in frames if delays_ms.get((user, frame)) is None]
            for user, frames in selection.skipped.items()
        }
        self._runtime.notify(FrameDelays(tuple((u, None) for u in lost for _ in lost[u])))
        numbers = {user: sorted(frames + lost[user]) for user, frames in selection.counted.items()}
        host, logs = self._runtime.host.stop(), self._runtime.vnf_manager.program_logs()
        return Window(
            delays_ms={u: [delays_ms.get((u, frame)) for frame in numbers[u]] for u in numbers},
            usage=tuple(self._usage[1:]),
            deaths=tuple(self._runtime.vnf_manager.deaths),
            frame_numbers=numbers,
            skipped=sum(len(selection.skipped[user]) - len(lost[user]) for user in lost),
            host=host,
            abandoned=self._abandoned,
            stopped_ms=self._stopped_ms,
            work=self._runtime.traffic.program_work(),
            program_logs=logs,
        )
