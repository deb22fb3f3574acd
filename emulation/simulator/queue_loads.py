"""The mean load of each link and instance, and the queues that have no steady state."""

from collections import defaultdict
from itertools import pairwise

from emulation.model.packets import FULL_PACKET, split_into_packets
from emulation.model.spec import Deployment

Queue = tuple[str, str] | str
"""One direction of a link, or an instance's id."""

_ROUNDING = 1e-3  # sizes are whole bytes
_REPEATING_PATTERNS = "periodic", "trace"


def unstable_queues(deployment: Deployment) -> dict[Queue, float]:
    """The load of each queue that grows without end, where 1 is just full.

    Traffic that repeats can fill a queue's server. Random traffic has to leave some room.
    """
    links = deployment.topology.directed_links()
    loads: defaultdict[Queue, float] = defaultdict(float)
    random: set[Queue] = set()
    for flow in deployment.flows:
        sizes = deployment.leg_bytes(flow, flow.traffic.frame_bytes)
        busy_ms: list[tuple[Queue, float]] = [
            (stage.instance, deployment.instance_by_id[stage.instance].service_ms(size))
            for stage, size in zip(flow.stages, sizes, strict=False)
        ]
        for leg, size in zip(flow.legs, sizes, strict=True):
            full, last_bytes = split_into_packets(size, len(sizes))
            kilobits = (full * FULL_PACKET + last_bytes) * 8e-3
            busy_ms += [(ends, kilobits / links[ends].rate_mbps) for ends in pairwise(leg)]
        for queue, time_ms in busy_ms:
            loads[queue] += time_ms / flow.traffic.frame_ms
            if flow.traffic.pattern not in _REPEATING_PATTERNS:
                random.add(queue)
    return {
        queue: load
        for queue, load in loads.items()
        if load > (1 - _ROUNDING if queue in random else 1 + _ROUNDING)
    }
