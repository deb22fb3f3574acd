"""The simulator's model again, in SimPy: a resource for each queue, a process for each packet.

It shares only the send schedules and the wire format with `emulation.simulator`.
"""

from collections import defaultdict
from itertools import pairwise

import simpy

from emulation.model.packets import packet_sizes
from emulation.model.traffic import frames_of


def simpy_replay(deployment, counted, end_ms=0.0):
    """Takes and returns what `emulation.simulator.steady_state.replay` does."""
    env = simpy.Environment()
    servers = defaultdict(lambda: simpy.Resource(env))
    links = deployment.topology.directed_links()
    instances = {instance.id: instance for instance in deployment.instances}
    delays = {flow.user: [] for flow in deployment.flows}

    def occupy(queue, busy_ms):
        with servers[queue].request() as turn:
            yield turn
            yield env.timeout(busy_ms)

    def packet(path, size):
        for ends in pairwise(path):
            yield from occupy(ends, size * 8 / (links[ends].rate_mbps * 1000))
            yield env.timeout(links[ends].delay_ms)

    def frame(flow, number, size):
        sent_ms = env.now
        yield env.timeout(flow.air_ms)
        for path, stage in zip(flow.legs, [*flow.stages, None], strict=True):
            if len(path) > 1:
                sizes = packet_sizes(size, len(flow.legs))
                yield env.all_of([env.process(packet(path, each)) for each in sizes])
            if stage:
                instance = instances[stage.instance]
                yield from occupy(instance.id, size * instance.core_ms_per_byte / instance.cores)
                size = max(round(size * instance.output_ratio), 1)
        if number in counted[flow.user]:
            delays[flow.user].append(env.now + flow.air_ms - sent_ms)

    def user(flow):
        for number, (sent_ms, size) in enumerate(frames_of(flow.traffic)):
            if number >= counted[flow.user].stop and sent_ms >= end_ms:
                return
            yield env.timeout(max(sent_ms - env.now, 0))
            env.process(frame(flow, number, size))

    for flow in deployment.flows:
        env.process(user(flow))
    env.run()
    return delays
