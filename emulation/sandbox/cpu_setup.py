"""Prepares the host's CPUs for timed packets: which worker runs where, and no sleep.

The kernel wakes a real-time process where it last ran, even if a VNF is at work there and the other
CPU is free. The VNF then sends late. With more CPUs that is rare. With many VNFs the dilation is so
high that it does no harm, and it matters more that each process can use either CPU.
"""

import contextlib
import os
import signal
import subprocess
from collections.abc import Iterator, Sequence

from emulation.host.cgroups import find_hierarchy, usable_cpus
from emulation.sandbox.vnf_manager import VnfManager
from emulation.sandbox.worker_process import Worker, worker_command
from emulation.workers.scheduling import PACKET_PRIORITY, real_time

_MAX_VNFS = 200
_MAX_CPUS = 8


class CpuAffinity:
    def __init__(self, delay_line: Worker | None, generator: Worker, vnfs: VnfManager) -> None:
        self._real_time_workers = [generator, delay_line] if delay_line else []
        self._vnfs = vnfs
        self._cpus = sorted(os.sched_getaffinity(0))
        with real_time(PACKET_PRIORITY) as allowed:
            # Without a delay line, netem does the links' work on the CPU of the sender.
            self._useful = bool(allowed and delay_line and len(self._cpus) == 2)
        self._separate = False

    def arrange(self, instances: int) -> None:
        """Call it before that many VNFs start. They inherit the fork server's CPUs."""
        separate = self._useful and instances <= _MAX_VNFS
        if separate != self._separate:
            self._separate = separate
            vnfs = [vnf.worker for vnf in self._vnfs.vnfs.values() if vnf.worker]
            self._place(self._real_time_workers, self._cpus[:1])
            self._place([self._vnfs.fork_server, *vnfs], self._cpus[1:])

    def _place(self, workers: Sequence[Worker], cpus: list[int]) -> None:
        for worker in workers:
            with contextlib.suppress(ProcessLookupError):  # its end is reported where it is used
                os.sched_setaffinity(worker.pid, cpus if self._separate else self._cpus)


# Keeps the CPUs from going to sleep while packets are timed. A sleeping CPU wakes late, by
# milliseconds if it is a virtual one whose host has lent it out.


def suits_host() -> bool:
    """The loops would eat up a CPU quota, and are too much to impose on a large server."""
    cpus = len(os.sched_getaffinity(0))
    return cpus <= min(_MAX_CPUS, usable_cpus(find_hierarchy()))


class KeepAwake:
    """The idle loops, which run only inside `active()`."""

    def __init__(self, wanted: bool | None) -> None:
        """None leaves the choice to `suits_host`."""
        self.enabled = suits_host() if wanted is None else wanted
        if self.enabled:
            self._loops = subprocess.Popen(worker_command("idle_loop"), start_new_session=True)
        self._signal(signal.SIGSTOP)

    @contextlib.contextmanager
    def active(self) -> Iterator[None]:
        self._signal(signal.SIGCONT)
        try:
            yield
        finally:
            self._signal(signal.SIGSTOP)

    def _signal(self, number: signal.Signals) -> None:
        if self.enabled:
            os.killpg(self._loops.pid, number)
