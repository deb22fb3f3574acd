"""Python child processes that take pickled requests, and cannot outlive their parent.

A child reads requests from its standard input, and writes replies to its standard output.
"""

import os
import pickle
import signal
import subprocess
import sys
import threading
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from queue import SimpleQueue
from typing import Any

import psutil

_ENDED = EOFError, OSError, pickle.UnpicklingError


class ChildEndedError(Exception):
    """The child process has ended, so no reply will come."""


class ChildProcess:
    """The parent's end. With `own_group`, a Ctrl-C in the terminal reaches only the parent."""

    def __init__(
        self,
        module: str,
        *,
        own_group: bool = False,
        environment: Mapping[str, str] | None = None,
        stderr: int | None = None,
    ) -> None:
        paths = [str(Path(__file__).parents[2]), os.environ.get("PYTHONPATH")]
        python_path = {"PYTHONPATH": os.pathsep.join(filter(None, paths))}
        self._own_group = own_group
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", module],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=stderr,
            env={**os.environ, **python_path, **(environment or {})},
            start_new_session=own_group,  # Windows ignores this, and takes the flag below
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0) if own_group else 0,
        )

    def send(self, request: object) -> None:
        assert self._process.stdin
        data = pickle.dumps(request)
        try:
            pickle.dump(data, self._process.stdin)
            self._process.stdin.flush()
        except OSError:
            raise ChildEndedError from None

    def receive(self) -> Any:
        assert self._process.stdout
        try:
            return pickle.load(self._process.stdout)
        except _ENDED:
            raise ChildEndedError from None

    def kill(self) -> None:
        """Kills the process and those that it has started."""
        if sys.platform != "win32" and self._own_group and hasattr(os, "killpg"):
            with suppress(ProcessLookupError, PermissionError):  # macOS: the latter for a zombie
                os.killpg(self._process.pid, signal.SIGKILL)
        elif self._process.poll() is None:
            _kill_descendants(self._process.pid)
            self._process.kill()

    def close(self) -> int:
        """After `kill`, once no thread waits in `receive`. Returns the exit status."""
        with suppress(OSError), self._process:  # closes its pipes
            pass
        return self._process.wait()


class ParentProcess:
    """The child's end. From now on, standard input is empty, and prints go to standard error."""

    def __init__(self) -> None:
        self._replies = os.fdopen(os.dup(sys.stdout.fileno()), "wb")
        os.dup2(sys.stderr.fileno(), sys.stdout.fileno())
        # On Windows, a library that looks at standard input as it loads, as NumPy's do, would
        # hang for as long as a thread waits to read there.
        self._request_pipe = os.dup(sys.stdin.fileno())
        with open(os.devnull, "rb") as empty:
            os.dup2(empty.fileno(), sys.stdin.fileno())
        self._requests: SimpleQueue[bytes] = SimpleQueue()
        threading.Thread(target=self._read_until_parent_exits, daemon=True).start()

    def receive(self) -> Any:
        return pickle.loads(self._requests.get())

    def send(self, reply: object) -> None:
        data = pickle.dumps(reply)
        try:
            sys.stdout.flush()
            self._replies.write(data)
            self._replies.flush()
        except OSError:
            _end_with_descendants()

    def _read_until_parent_exits(self) -> None:
        """Each request comes as pickled bytes, so that this thread imports nothing."""
        with suppress(*_ENDED), os.fdopen(self._request_pipe, "rb") as stream:
            while True:
                self._requests.put(pickle.load(stream))
        _end_with_descendants()


def _kill_descendants(pid: int) -> None:
    with suppress(psutil.Error, OSError):
        for descendant in psutil.Process(pid).children(recursive=True):
            with suppress(psutil.Error, OSError):
                descendant.kill()


def _end_with_descendants() -> None:
    if sys.platform != "win32" and hasattr(os, "killpg") and os.getpgrp() == os.getpid():
        os.killpg(os.getpid(), signal.SIGKILL)
    _kill_descendants(os.getpid())
    os._exit(1)
