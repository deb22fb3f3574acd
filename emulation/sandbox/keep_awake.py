"""Keeps the CPUs from going to sleep while packets are timed.

A sleeping CPU wakes late, by milliseconds if it is a virtual one whose host has lent it out.
"""

import contextlib
import os
import signal
import subprocess
from collections.abc import Iterator

from emulation.host.cgroups import find_hierarchy, usable_cpus
from emulation.sandbox.worker_process import worker_command

_MAX_CPUS = 8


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
