"""Each live testbed's control socket, through which `status`, `exec` and `destroy` find it.

The sockets lie in a folder that only their owner can open. One that refuses connections has
outlived its run, and whoever finds it removes it.
"""

import fcntl
import json
import os
import secrets
import socket
import socketserver
import stat
import struct
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import asdict, dataclass, field
from pathlib import Path

from emulation.errors import EmulationError

_REPLY_TIMEOUT_S = 3.0
_POLL_S = 0.5


@dataclass
class Status:
    """What a running testbed reports to `ctl status`."""

    scenario: str = ""
    algorithm: str = ""
    state: str = "starting"
    slot: int = 0
    slots: int = 0
    dilation: float | None = None
    metrics_url: str = ""
    folder: str = ""
    init_pid: int = 0
    host_pids: dict[str, int] = field(default_factory=dict)
    addresses: dict[str, str] = field(default_factory=dict)


@dataclass(frozen=True)
class LiveTestbed:
    """A running testbed, as found through its control socket."""

    id: str
    pid: int
    """Of its `ctl deploy`, as the kernel vouches. 0 if that runs in another PID namespace."""
    status: Status


@contextmanager
def serve_status(current: Callable[[], Status]) -> Iterator[str]:
    """Answers each connection with the current status. Yields the testbed's id."""

    class Handler(socketserver.BaseRequestHandler):
        def handle(self) -> None:
            self.request.settimeout(_REPLY_TIMEOUT_S)
            with suppress(OSError):
                self.request.sendall(json.dumps(asdict(current())).encode())

    class Server(socketserver.UnixStreamServer):
        # Each look at a suspended run stays queued, and a full queue hides its process id.
        request_queue_size = socket.SOMAXCONN

    id_ = secrets.token_hex(3)
    with _locked_folder() as folder:
        _connections(folder, close=True)
        server = Server(str(folder / id_), Handler)
        (folder / id_).chmod(0o600)
        path = (folder / id_).resolve()
    threading.Thread(target=server.serve_forever, args=[_POLL_S], daemon=True).start()
    try:
        yield id_
    finally:
        path.unlink(missing_ok=True)
        server.socket.shutdown(socket.SHUT_RDWR)  # wakes the thread, so that it stops at once
        server.shutdown()
        server.server_close()


def live_testbeds() -> list[LiveTestbed]:
    with _locked_folder() as folder:
        connections = _connections(folder, close=False)
    return [_call(id_, connection) for id_, connection in connections.items()]


def _call(id_: str, connection: socket.socket) -> LiveTestbed:
    with connection, connection.makefile("rb") as stream:
        credentials = connection.getsockopt(socket.SOL_SOCKET, socket.SO_PEERCRED, 12)
        try:
            fields = json.load(stream)
        except (OSError, ValueError):
            fields = {"state": "not answering"}
    known = {name: fields[name] for name in asdict(Status()) if name in fields}
    return LiveTestbed(id_, struct.unpack("3i", credentials)[0], Status(**known))


def _connections(folder: Path, *, close: bool) -> dict[str, socket.socket]:
    connections = {}
    for path in sorted(filter(Path.is_socket, folder.iterdir())):
        connection = connections[path.name] = socket.socket(socket.AF_UNIX)
        connection.settimeout(_REPLY_TIMEOUT_S)
        try:
            connection.connect(str(path))
        except (ConnectionRefusedError, FileNotFoundError):
            path.unlink(missing_ok=True)
            connections.pop(path.name).close()
        except BlockingIOError:
            pass  # alive, but stopped for so long that its backlog is full
        if close:
            connection.close()
    return connections


@contextmanager
def _locked_folder() -> Iterator[Path]:
    """The lock keeps a socket from being taken for dead between its bind and its listen."""
    uid, runtime = os.geteuid(), Path(os.environ.get("XDG_RUNTIME_DIR") or "/nonexistent")
    is_ours = os.access(runtime, os.W_OK) and runtime.stat().st_uid == uid
    path = runtime / "mecbed" if is_ours else Path(f"/tmp/mecbed-{uid}")
    fix = "Remove it, or set XDG_RUNTIME_DIR to a folder of your own."
    try:
        with suppress(FileExistsError):
            path.mkdir(mode=0o700)
        descriptor = os.open(path, os.O_RDONLY | os.O_DIRECTORY | os.O_NOFOLLOW)
    except OSError as error:
        raise EmulationError(f"Cannot use {path} ({error.strerror}). {fix}") from error
    try:
        info = os.fstat(descriptor)
        if info.st_uid != uid or stat.S_IMODE(info.st_mode) & 0o077:
            raise EmulationError(f"{path} is open to other users. {fix}")
        fcntl.flock(descriptor, fcntl.LOCK_EX)
        yield Path(f"/proc/self/fd/{descriptor}")  # short: a socket's path holds 107 bytes
    finally:
        os.close(descriptor)
