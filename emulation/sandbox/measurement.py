"""A steady-state measurement: every user sends, and nothing changes."""

import math

from emulation.observations import FrameDelays, ResourceUsage, Window
from emulation.sandbox.runtime import Runtime
from emulation.sandbox_messages import Measure
from emulation.workers.messages import Delivered, Finished

_READING_NS = 1_000_000_000


def measure(runtime: Runtime, request: Measure) -> Window:
    deployment, counted, traffic = runtime.deployment, request.counted, runtime.traffic
    runtime.dilate(request.dilation)
    runtime.limits.set_quotas(deployment)
    runtime.vnf_manager.deaths.clear()
    delays: dict[str, list[float | None]] = {
        flow.user: [None] * len(counted) for flow in deployment.flows
    }
    frames = range(counted.stop + request.flight_frames)
    flows = [(flow, frames) for flow in deployment.flows]
    clock = traffic.start(flows, deployment.frame_ms, request.dilation, request.flight_frames)
    readings = [*counted[:: math.ceil(_READING_NS / clock.period_ns)], counted.stop]
    usage: list[ResourceUsage] = []
    for _, report in traffic.reports([clock.frame_ns(frame) for frame in readings]):
        results: list[tuple[int, int, float | None]] = []
        if isinstance(report, Delivered):
            results += ((user, frame, clock.model_ms(ns)) for user, frame, ns in report.frames)
        elif isinstance(report, Finished):
            results += ((user, frame, None) for user, frame in report.lost)
        else:
            usage.append(runtime.read_counters(steady=bool(usage)))
        counted_results = [
            (traffic.names[user], frame, ms) for user, frame, ms in results if frame in counted
        ]
        for user, frame, delay_ms in counted_results:
            delays[user][frame - counted.start] = delay_ms
        runtime.notify(
            FrameDelays(tuple((user, delay_ms) for user, _, delay_ms in counted_results))
        )
    runtime.vnf_manager.ensure_running()
    return Window(delays, tuple(usage[1:]), tuple(runtime.vnf_manager.deaths))
