"""A discrete-event simulation of the same packets through ideal FIFO queues.

Measurements are checked against it. No measured value comes from it.
"""

import functools
import heapq
import math
from itertools import pairwise

from emulation.packets import packet_sizes
from emulation.spec import Deployment, FlowSpec

_Step = tuple[object, float, float, bool]
"""A queue, its time per byte or per frame, the delay after it, and whether it is a link."""


def replay(deployment: Deployment, frames: int) -> dict[str, list[float]]:
    """Each user's delays in ms, when all send `frames` frames into an empty network.

    Links store and forward packet by packet; an instance serves whole frames. Both are first
    come, first served.
    """
    flows = deployment.flows
    steps = _steps(deployment)
    sizes = [packet_sizes(flow.frame_bytes, len(flow.legs)) for flow in flows]
    delays = {flow.user: [0.0] * frames for flow in flows}
    free_at: dict[object, float] = {}

    def scheduled_ms(flow: FlowSpec, frame: int) -> float:
        return flow.phase_ms + frame * deployment.frame_ms

    events = [
        (scheduled_ms(flow, frame) + flow.air_ms, index, frame, packet, 0)
        for index, flow in enumerate(flows)
        for frame in range(frames)
        for packet in range(len(sizes[index]))
    ]
    heapq.heapify(events)
    while events:
        now, index, frame, packet, step = heapq.heappop(events)
        if step == len(steps[index]):
            flow = flows[index]
            delays[flow.user][frame] = now + flow.air_ms - scheduled_ms(flow, frame)
            continue
        queue, cost_ms, after_ms, is_link = steps[index][step]
        packets = sizes[index]
        if not is_link and packet < len(packets) - 1:
            continue
        busy_ms = cost_ms * packets[packet] if is_link else cost_ms
        free_at[queue] = done = max(now, free_at.get(queue, 0.0)) + busy_ms
        for leaving in (packet,) if is_link else range(len(packets)):
            heapq.heappush(events, (done + after_ms, index, frame, leaving, step + 1))
    return delays


def steady_replay(
    deployment: Deployment, frames: int, flight_frames: int
) -> dict[str, list[float]]:
    """The delays of each user's first `frames` frames, when more frames follow them.

    The traffic is periodic. So once two frame periods in a full network have the same delays, all
    later ones have them too, and need no simulation.
    """
    known = flight_frames + 3
    delays = replay(deployment, min(known, frames) + flight_frames)
    if frames > known:
        if all(math.isclose(d[known - 2], d[known - 1], abs_tol=1e-9) for d in delays.values()):
            return {u: d[:known] + [d[known - 1]] * (frames - known) for u, d in delays.items()}
        delays = replay(deployment, frames + flight_frames)
    return {user: delays_ms[:frames] for user, delays_ms in delays.items()}


@functools.lru_cache(maxsize=1)
def round_trips_ms(deployment: Deployment) -> dict[str, float]:
    """Each user's longest delay among its first frames."""
    return {user: max(delays_ms) for user, delays_ms in replay(deployment, 3).items()}


def _steps(deployment: Deployment) -> list[list[_Step]]:
    links = deployment.topology.directed_links()
    instances = {instance.id: instance for instance in deployment.instances}
    paths = []
    for flow in deployment.flows:
        steps: list[_Step] = []
        for index, leg in enumerate(flow.legs):
            for ends in pairwise(leg):
                steps.append((ends, 8e-3 / links[ends].rate_mbps, links[ends].delay_ms, True))
            if index < len(flow.stages):
                instance = instances[flow.stages[index].instance]
                steps.append((instance.id, instance.service_ms(flow.frame_bytes), 0.0, False))
        paths.append(steps)
    return paths
