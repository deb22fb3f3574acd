"""Asks the kernel's scheduler to wake a thread on time."""

import contextlib
import os
from collections.abc import Iterator

PACKET_PRIORITY, FAULT_PRIORITY, MONITOR_PRIORITY = 1, 2, 3


def take_priority(priority: int) -> bool:
    """Run ahead of ordinary processes (SCHED_FIFO). Returns whether that is allowed."""
    try:
        os.sched_setscheduler(0, os.SCHED_FIFO, os.sched_param(priority))
    except OSError:
        return False
    return True


@contextlib.contextmanager
def real_time(priority: int) -> Iterator[bool]:
    """Take the priority for a block. Gives whether that is allowed."""
    policy, parameters = os.sched_getscheduler(0), os.sched_getparam(0)
    taken = take_priority(priority)
    try:
        yield taken
    finally:
        if taken:
            os.sched_setscheduler(0, policy, parameters)


def remove_timer_slack() -> None:
    """By default the kernel may delay a timer by 50 us, to serve it together with others."""
    with contextlib.suppress(OSError):
        slack = os.open("/proc/self/timerslack_ns", os.O_WRONLY)
        try:
            os.write(slack, b"1")
        finally:
            os.close(slack)
