"""Reads the kernel's counters of links and CPUs, and turns their growth into model time."""

import contextlib
import time
from pathlib import Path

from emulation.model.observations import ResourceUsage
from emulation.sandbox.cpu_limits import CpuLimits
from emulation.sandbox.network.shaped_network import ShapedNetwork
from emulation.sandbox.vnf_manager import VnfManager


class Counters:
    def __init__(self, network: ShapedNetwork, vnf_manager: VnfManager, limits: CpuLimits) -> None:
        self._network = network
        self._vnf_manager = vnf_manager
        self._limits = limits
        self._last: dict[object, float] = {}
        self._read_at = time.monotonic()

    def read(self, dilation: float, steady: bool) -> ResourceUsage:
        """What has been counted since the last reading."""
        before, since = self._last, self._read_at
        self._last, self._read_at = {}, time.monotonic()

        def growth(counter: object, value: float) -> float:
            self._last[counter] = value
            return value - before.get(counter, 0)

        link_bytes = {}
        for node, interfaces in self._network.interfaces.items():
            sent = _sent_bytes(self._network.hosts[node].pid)
            for neighbour, name in interfaces.items():
                link_bytes[node, neighbour] = int(growth((node, neighbour), sent[name]))
        cpu_s = dict.fromkeys(self._network.hosts, 0.0)
        throttled_s = dict(cpu_s)
        groups = list(self._limits.nodes.items())
        for instance, vnf in self._vnf_manager.vnfs.items():
            if vnf.spec.program:  # its CPU time is model time as it is
                cpu_s[vnf.spec.node] += growth(instance, self._vnf_manager.programs.cpu_s[instance])
            elif vnf.worker:
                with contextlib.suppress(OSError):  # it has just died
                    used_s = growth(vnf.worker.pid, _cpu_seconds(vnf.worker.pid))
                    cpu_s[vnf.spec.node] += used_s / self._limits.share / dilation
            if instance in self._limits.instances:
                groups.append((vnf.spec.node, self._limits.instances[instance]))
        for node, group in groups:
            throttled_s[node] += growth(group.path, group.throttled_s()) / dilation
        return ResourceUsage(
            (self._read_at - since) / dilation, link_bytes, cpu_s, throttled_s, steady
        )


def _sent_bytes(pid: int) -> dict[str, int]:
    rows = (line.split(":") for line in Path(f"/proc/{pid}/net/dev").read_text().splitlines()[2:])
    return {name.strip(): int(fields.split()[8]) for name, fields in rows}


def _cpu_seconds(pid: int) -> float:
    """The process's CPU clock (clock_getcpuclockid). /proc's 10 ms ticks exceed a whole quota."""
    return time.clock_gettime(~pid << 3 | 2)
