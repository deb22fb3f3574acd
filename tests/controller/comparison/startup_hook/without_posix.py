"""Takes from this Python what Windows lacks. That includes what macOS lacks."""

import os
import select
import signal
import socket
import subprocess
import sys
import time
import warnings
from types import SimpleNamespace

import psutil

MODULES = "fcntl grp mininet pty pwd resource termios tty"
NAMES = {
    os: "fchmod fork getegid geteuid getgid getloadavg getpgid getpgrp getuid killpg mkfifo nice "
    "pread register_at_fork sched_getaffinity sched_setaffinity setpgid setsid sysconf "
    "O_CLOEXEC O_DIRECTORY O_NOFOLLOW O_NONBLOCK",
    select: "epoll poll",
    signal: "alarm pthread_sigmask setitimer SIGALRM SIGCHLD SIGCONT SIGHUP SIGKILL SIGPIPE "
    "SIGQUIT SIGSTOP SIGUSR1",
    socket: "AF_UNIX SCM_RIGHTS SO_PEERCRED",
    time: "clock_gettime tzset",
}


def remove_posix():
    # These two have other code for Windows, but here they choose by the real system.
    subprocess.signal = psutil.signal = SimpleNamespace(**vars(signal))
    sys.modules.update(dict.fromkeys(MODULES.split()))
    for module, names in NAMES.items():
        for name in names.split():
            delattr(module, name)
    # With PYTHONWARNDEFAULTENCODING, a file that we open in the locale's encoding is an error.
    warnings.filterwarnings("ignore", category=EncodingWarning)
    ours = r"(controller|emulation|topologies)\."
    warnings.filterwarnings("error", category=EncodingWarning, module=ours)
