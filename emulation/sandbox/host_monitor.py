"""Watches the host during a measurement: its stalls, and how busy its CPUs are."""

import os
from pathlib import Path
from time import monotonic_ns

from emulation.measurement.stalls import merged
from emulation.model.observations import HostLoad
from emulation.sandbox.worker_process import start_worker
from emulation.workers.messages import ReadStalls, WatchStalls

_MIN_INTERVAL_MS = 2.0
_MAX_INTERVAL_MS = 10.0
_TIMERS_PER_STALL = 2


class HostMonitor:
    """Controls the stall monitor's process."""

    def __init__(self) -> None:
        self._monitor = start_worker("stall_monitor")
        self._stalls: list[tuple[int, int]] = []
        self._started_ns = 0
        self._ticks = 0, 0

    def start(self, large_stall_ms: float) -> None:
        """Watch closely enough to see a stall of that real length."""
        interval_ms = max(large_stall_ms / _TIMERS_PER_STALL, _MIN_INTERVAL_MS)
        self._monitor.call(WatchStalls(round(min(interval_ms, _MAX_INTERVAL_MS) * 1e6)))
        self._stalls, self._started_ns, self._ticks = [], monotonic_ns(), _cpu_ticks()

    def stalls(self) -> list[tuple[int, int]]:
        """The start and end of each stall since the last call, on the monotonic clock."""
        stalls: list[tuple[int, int]] = self._monitor.call(ReadStalls())
        self._stalls += stalls
        return stalls

    def stop(self) -> HostLoad:
        self._stalls += self._monitor.call(WatchStalls(0))
        busy, total = (now - then for now, then in zip(_cpu_ticks(), self._ticks, strict=True))
        return HostLoad(
            watched_ms=(monotonic_ns() - self._started_ns) / 1e6,
            stalls_ms=tuple((end - start) / 1e6 for start, end in merged(self._stalls)),
            busy_share=busy / total if total > 0 else 0.0,
        )


def _cpu_ticks() -> tuple[int, int]:
    """The busy and the total time of our CPUs. The keep-awake loops are `nice`, and not busy."""
    ours, busy, total = {f"cpu{cpu}" for cpu in os.sched_getaffinity(0)}, 0, 0
    for name, *fields in map(str.split, Path("/proc/stat").read_text().splitlines()):
        if name in ours:
            user, nice, system, idle, iowait, irq, softirq, steal = map(int, fields[:8])
            busy += user + system + irq + softirq
            total += user + nice + system + idle + iowait + irq + softirq + steal
    return busy, total
