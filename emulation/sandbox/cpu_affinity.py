"""On a machine with two CPUs, gives one to the real-time workers and the other to the VNFs.

The kernel wakes a real-time process where it last ran, even if a VNF is at work there and the other
CPU is free. The VNF then sends late. With more CPUs that is rare. With many VNFs the dilation is so
high that it does no harm, and it matters more that each process can use either CPU.
"""

import contextlib
import os
from collections.abc import Sequence

from emulation.sandbox.vnf_manager import VnfManager
from emulation.sandbox.worker_process import Worker
from emulation.workers.scheduling import PACKET_PRIORITY, real_time

_MAX_VNFS = 200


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
