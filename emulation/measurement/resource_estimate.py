"""Estimates the memory, CPUs and files that a deployment needs, before anything is built."""

import resource
from contextlib import suppress
from pathlib import Path

import psutil

from emulation.host.cgroups import find_hierarchy, usable_cpus
from emulation.host.cpu_share import busy_cores, core_share
from emulation.measurement.dilation import MAX_DILATION, estimate
from emulation.model.packets import VNF_PORTS
from emulation.model.spec import Deployment

# With the kernel's share: page tables, sockets and cgroups.
_VNF_BYTES = 1_700_000
_NODE_BYTES = 2_000_000
_USER_BYTES = 60_000
_MAX_MEMORY_SHARE = 0.8
_MAX_CPU_SHARE = 0.5
_FRAMES_PER_SLOT = 28  # with the transition and the warm-up


def memory_bytes(nodes: int, instances: int, users: int) -> float:
    return nodes * _NODE_BYTES + instances * _VNF_BYTES + users * _USER_BYTES


def spare_bytes() -> float:
    available = psutil.virtual_memory().available
    for limit in "memory.max", "memory/memory.limit_in_bytes":  # a container's own
        with suppress(OSError, ValueError):
            available = min(available, int(Path("/sys/fs/cgroup", limit).read_text()))
    return _MAX_MEMORY_SHARE * available


def missing_resource(deployment: Deployment, before: Deployment | None = None) -> str | None:
    """What the deployment would need and this machine lacks, if anything.

    During the transition, the deployment `before` it runs too.
    """
    both = deployment, before or deployment
    nodes, links = len(deployment.topology.nodes), len(deployment.topology.links)
    instances = len({instance.id for each in both for instance in each.instances})
    user_sockets = len({(flow.user, flow.gnb) for each in both for flow in each.flows})
    users, cpus = len(deployment.flows), usable_cpus(find_hierarchy())
    needed_bytes = memory_bytes(nodes, instances, users)
    if needed_bytes > spare_bytes():
        return (
            f"about {needed_bytes / 1e9:.1f} GB for {nodes} nodes, {instances} VNF processes and "
            f"{users} users, and {spare_bytes() / 1e9:.1f} GB can be spared"
        )
    needed_cpus = busy_cores(deployment) * core_share(deployment, cpus) / _MAX_CPU_SHARE
    if needed_cpus > cpus:
        return f"about {needed_cpus:.1f} CPUs for its VNFs' work, and there are {cpus:g}"
    files = max(2 * nodes + instances, 2 * links, user_sockets) + 100
    if files > (max_files := resource.getrlimit(resource.RLIMIT_NOFILE)[1]):
        return f"about {files} open files, and the limit is {max_files} (ulimit -Hn)"
    if instances > len(VNF_PORTS):
        return f"a UDP port for each of {instances} VNF processes, and there are {len(VNF_PORTS)}"
    if nodes + instances > (processes := _spare_processes()):
        return f"{nodes + instances} processes, and kernel.pid_max leaves {processes}"
    if nodes > (terminals := _spare_terminals()):
        return f"a terminal for each of {nodes} nodes, and kernel.pty.max leaves {terminals}"
    if (dilation := estimate(deployment)) > MAX_DILATION:
        frame_ms = max(flow.traffic.frame_ms for flow in deployment.flows)
        minutes = dilation * _FRAMES_PER_SLOT * frame_ms / 60_000
        return f"a dilation of about {dilation:.0f}, or {minutes:.0f} minutes a slot"
    return None


def _spare_processes() -> int:
    threads = Path("/proc/loadavg").read_text().split()[3].partition("/")[2]
    return int(Path("/proc/sys/kernel/pid_max").read_text()) - int(threads)


def _spare_terminals() -> int:
    limit, used = (int(Path("/proc/sys/kernel/pty", name).read_text()) for name in ("max", "nr"))
    return limit - used
