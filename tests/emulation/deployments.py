"""Small deployments for the emulator, and ways to reach into a running one."""

import os
from itertools import pairwise
from pathlib import Path
from statistics import median

import psutil

from emulation.model.spec import (
    Deployment,
    FlowSpec,
    InstanceSpec,
    LinkSpec,
    NodeSpec,
    StageSpec,
    Topology,
    TrafficSpec,
)

# A virtual machine without hardware support needs a much slower world.
DILATION = float(os.environ.get("MECBED_TEST_DILATION", 10))
NODES = ("gnb", "core", "cloud")


def line(rate_mbps=1500, delay_ms=5, fronthaul_mbps=1500):
    """gnb - core - cloud; the first two arguments are the backhaul's."""
    links = LinkSpec(NODES[:2], fronthaul_mbps, 0.05), LinkSpec(NODES[1:], rate_mbps, delay_ms)
    return Topology(tuple(NodeSpec(name, 4) for name in NODES), links)


def path(source, target):
    first, last = NODES.index(source), NODES.index(target)
    return NODES[first : last + 1] if first <= last else NODES[last : first + 1][::-1]


def vnf(id_, node="cloud", service_ms=0.5, cores=1, output_ratio=1.0):
    """`service_ms` is one core's time for a frame of 12,500 bytes."""
    return InstanceSpec(id_, node, cores, service_ms / 12_500, output_ratio)


def flow(
    user,
    *vnfs,
    phase_ms=0.0,
    frame_bytes=12_500,
    state_bytes=0,
    came_from=None,
    frame_ms=10.0,
    **more,
):
    """`more` is for its `TrafficSpec`."""
    stages = tuple(
        StageSpec(v.id, state_bytes, path(came_from, v.node) if came_from else None) for v in vnfs
    )
    legs = tuple(path(*ends) for ends in pairwise(["gnb", *(v.node for v in vnfs), "gnb"]))
    traffic = TrafficSpec(frame_ms, frame_bytes, phase=phase_ms / frame_ms, **more)
    return FlowSpec(user, traffic, 1.0, stages, legs)


def deployment(vnfs, flows, topology=None):
    return Deployment(topology or line(), 10.0, tuple(vnfs), tuple(flows))


def p50(measurement, user):
    return median(measurement.window.delays_ms[user])


def outside_pid(testbed, inside_pid):
    """The number that a process of the sandbox has out here."""
    for process in psutil.Process(testbed.init_pid).children(recursive=True):
        status = Path(f"/proc/{process.pid}/status").read_text()
        if status.split("NSpid:")[1].splitlines()[0].split()[-1] == str(inside_pid):
            return process.pid
    raise LookupError(inside_pid)


def inside(testbed, node, *command):
    pid = outside_pid(testbed, testbed.info.host_pids[node])
    as_user = ["--user", "--preserve-credentials"] if os.geteuid() else []
    return ["nsenter", "--target", str(pid), "--net", *as_user, *command]
