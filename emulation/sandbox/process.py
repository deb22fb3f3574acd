"""The sandbox as a child process: starts it in new namespaces, and makes sure that it ends."""

import contextlib
import os
import shutil
import socket
import subprocess
import sys
import tempfile

import psutil

from emulation.host import cgroups
from emulation.host.unshare import environment, isolated
from emulation.workers.channel import Channel

_EXIT_S = 5
_TEARDOWN_S = 120  # the kernel needs a while to end thousands of processes


def _delegated_scope() -> list[str]:
    """A prefix that has systemd hand us a cgroup v2 group to manage, if it will."""
    hierarchy = cgroups.find_hierarchy()
    if not hierarchy or hierarchy.version != 2 or not shutil.which("systemd-run"):
        return []
    manager = [] if os.geteuid() == 0 else ["--user"]
    prefix = [
        "systemd-run",
        *manager,
        "--scope",
        "--quiet",
        "--collect",
        "-p",
        "Delegate=yes",
        "--",
    ]
    try:
        subprocess.run([*prefix, "true"], capture_output=True, timeout=10, check=True)
    except (OSError, subprocess.SubprocessError):
        return []
    return prefix


class SandboxProcess:
    """The running sandbox.

    The sandbox ends as soon as its channel closes, so it cannot outlive this process.
    """

    def __init__(self, timeout_s: float) -> None:
        cgroups.remove_stale_cgroups()
        ours, theirs = socket.socketpair()
        self.channel = Channel(ours, timeout_s)
        self._log = tempfile.TemporaryFile()  # noqa: SIM115 - closed by stop()
        python = [sys.executable, "-P", "-m", "emulation.sandbox.main", str(theirs.fileno())]
        with theirs:
            self._process = subprocess.Popen(
                _delegated_scope() + isolated(python),
                stdin=subprocess.DEVNULL,
                stdout=self._log,
                stderr=self._log,
                pass_fds=[theirs.fileno()],
                env=environment(),
                start_new_session=True,  # Ctrl-C is the controller's to handle
            )

    def init_pid(self) -> int:
        """The sandbox's process 1, as numbered out here."""
        return psutil.Process(self._process.pid).children()[0].pid

    def log_tail(self) -> str:
        size = os.fstat(self._log.fileno()).st_size
        tail = os.pread(self._log.fileno(), 2000, max(size - 2000, 0))
        return " / ".join(tail.decode(errors="replace").strip().splitlines()[-3:])

    def stop(self) -> None:
        with contextlib.ExitStack() as steps:  # each step runs, whatever the one before raised
            steps.callback(cgroups.remove_stale_cgroups)
            steps.callback(self._log.close)
            steps.callback(self._process.wait)
            steps.callback(self._process.kill)
            self.channel.close()
            if not self._has_ended(_EXIT_S):
                with contextlib.suppress(psutil.Error, IndexError):
                    psutil.Process(self.init_pid()).kill()
                self._has_ended(_TEARDOWN_S)

    def _has_ended(self, timeout_s: float) -> bool:
        """`unshare` ends after process 1, and that after all others."""
        try:
            self._process.wait(timeout_s)
        except subprocess.TimeoutExpired:
            return False
        return True
