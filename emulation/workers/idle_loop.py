"""A busy loop at idle priority on each usable CPU. It gives way to any other work."""

import contextlib
import os
from pathlib import Path

_NICEST = 19


def main() -> None:
    # A session is weighed as a whole against other sessions, whatever its tasks' policy.
    with contextlib.suppress(OSError):
        Path("/proc/self/autogroup").write_text(str(_NICEST))
    os.nice(_NICEST)  # so that the kernel's counters keep this time apart from real work
    os.sched_setscheduler(0, os.SCHED_IDLE, os.sched_param(0))
    for cpu in os.sched_getaffinity(0):
        if os.fork() == 0:
            os.sched_setaffinity(0, {cpu})
            while True:
                pass
    os.wait()


if __name__ == "__main__":
    main()
