"""The stall monitor: a periodic real-time timer on each CPU, which notes when it wakes late.

This is the method of `cyclictest`. The timers run ahead of the emulator's own processes, so only
something outside can delay them: the hypervisor, the kernel, or a program of higher priority.
"""

import contextlib
import os
import sys
import threading
from collections import deque
from time import monotonic_ns, sleep

from emulation.workers.channel import Channel
from emulation.workers.messages import WatchStalls
from emulation.workers.scheduling import MONITOR_PRIORITY, remove_timer_slack, take_priority

_MAX_CPUS = 8
_MIN_STALL_NS = 300_000


class _Timer(threading.Thread):
    def __init__(self, cpu: int | None, phase: float = 0.0) -> None:
        super().__init__(daemon=True)
        self._cpu = cpu
        self._phase = phase
        self._interval_ns = 0
        self._watching = threading.Event()
        self._due_ns: int | None = None
        self._stalls: deque[tuple[int, int]] = deque()

    def watch(self, interval_ns: int) -> None:
        self._interval_ns = interval_ns
        self._stalls.clear()
        if interval_ns:
            self._watching.set()
        else:
            self._watching.clear()

    def take_stalls(self) -> list[tuple[int, int]]:
        """Those since the last call. One that still lasts is given up to now, and again later."""
        now, due_ns = monotonic_ns(), self._due_ns
        stalls = [self._stalls.popleft() for _ in range(len(self._stalls))]
        return [*stalls, (due_ns, now)] if due_ns and now - due_ns > _MIN_STALL_NS else stalls

    def run(self) -> None:
        if self._cpu is not None:
            with contextlib.suppress(OSError):  # the CPU was taken offline
                os.sched_setaffinity(0, {self._cpu})
        while self._watching.wait():
            now = monotonic_ns()
            while interval_ns := self._interval_ns:
                wait_ns = interval_ns - (now - int(self._phase * interval_ns)) % interval_ns
                self._due_ns = due_ns = now + wait_ns
                sleep(wait_ns / 1e9)
                if (now := monotonic_ns()) - due_ns > _MIN_STALL_NS:
                    self._stalls.append((due_ns, now))
            self._due_ns = None


def main() -> None:
    channel = Channel.inherited(int(sys.argv[1]))
    remove_timer_slack()
    cpus = sorted(os.sched_getaffinity(0))[:_MAX_CPUS]
    # Without real-time priority, a timer on a fixed CPU would wait for programs that the scheduler
    # keeps out of the other workers' way.
    timers = [_Timer(None)]
    if take_priority(MONITOR_PRIORITY):
        timers = [_Timer(cpu, number / len(cpus)) for number, cpu in enumerate(cpus)]
    for timer in timers:
        timer.start()
    with contextlib.suppress(EOFError):
        while True:
            command = channel.receive()
            stalls = [stall for timer in timers for stall in timer.take_stalls()]
            if isinstance(command, WatchStalls):
                for timer in timers:
                    timer.watch(command.interval_ns)
            channel.send(stalls)


if __name__ == "__main__":
    main()
