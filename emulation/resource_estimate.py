"""Estimates the memory, CPUs and files that a deployment needs, before anything is built."""

import resource
from contextlib import suppress
from pathlib import Path

import psutil

from emulation.dilation import estimate
from emulation.host.cgroups import find_hierarchy, usable_cpus
from emulation.host.cpu_share import busy_cores, core_share
from emulation.spec import Deployment

_VNF_BYTES = 6_000_000
_NODE_BYTES = 2_000_000
_MAX_MEMORY_SHARE = 0.8
_MAX_CPU_SHARE = 0.5
_MAX_DILATION = 2000
_FRAMES_PER_SLOT = 32  # with the transition and the warm-up


def memory_bytes(nodes: int, instances: int, state_bytes: float) -> float:
    return nodes * _NODE_BYTES + instances * _VNF_BYTES + state_bytes


def spare_bytes() -> float:
    available = psutil.virtual_memory().available
    for limit in "memory.max", "memory/memory.limit_in_bytes":  # a container's own
        with suppress(OSError, ValueError):
            available = min(available, int(Path("/sys/fs/cgroup", limit).read_text()))
    return _MAX_MEMORY_SHARE * available


def missing_resource(deployment: Deployment) -> str | None:
    """What the deployment would need and this machine lacks, if anything."""
    nodes, links = len(deployment.topology.nodes), len(deployment.topology.links)
    instances, cpus = len(deployment.instances), usable_cpus(find_hierarchy())
    state_bytes = sum(stage.state_bytes for flow in deployment.flows for stage in flow.stages)
    needed_bytes = memory_bytes(nodes, instances, state_bytes)
    if needed_bytes > spare_bytes():
        return (
            f"about {needed_bytes / 1e9:.1f} GB for {nodes} nodes, {instances} VNF processes and "
            f"their state, and {spare_bytes() / 1e9:.1f} GB can be spared"
        )
    needed_cpus = busy_cores(deployment) * core_share(deployment, cpus) / _MAX_CPU_SHARE
    if needed_cpus > cpus:
        return f"about {needed_cpus:.1f} CPUs for its VNFs' work, and there are {cpus:g}"
    files = max(2 * nodes + instances, 2 * links, 2 * len(deployment.flows)) + 100
    if files > (max_files := resource.getrlimit(resource.RLIMIT_NOFILE)[1]):
        return f"about {files} open files, and the limit is {max_files} (ulimit -Hn)"
    if nodes > (terminals := _spare_terminals()):
        return f"a terminal for each of {nodes} nodes, and kernel.pty.max leaves {terminals}"
    if (dilation := estimate(deployment)) > _MAX_DILATION:
        minutes = dilation * _FRAMES_PER_SLOT * deployment.frame_ms / 60_000
        return f"a dilation of about {dilation:.0f}, or {minutes:.0f} minutes a slot"
    return None


def _spare_terminals() -> int:
    limit, used = (int(Path("/proc/sys/kernel/pty", name).read_text()) for name in ("max", "nr"))
    return limit - used
