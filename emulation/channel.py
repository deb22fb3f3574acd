"""A message channel between a process and its child: pickles over a private socket pair."""

import pickle
import socket
from typing import Any


class Channel:
    """One end of the channel.

    Raises EOFError when the other side is gone, and TimeoutError when it is stuck.
    """

    def __init__(self, sock: socket.socket, timeout_s: float | None = None) -> None:
        self._socket = sock
        sock.settimeout(timeout_s)

    @classmethod
    def inherited(cls, descriptor: int) -> "Channel":
        sock = socket.socket(fileno=descriptor)
        sock.set_inheritable(False)
        return cls(sock)

    def fileno(self) -> int:
        return self._socket.fileno()

    def send(self, message: object) -> None:
        body = pickle.dumps(message)
        try:
            self._socket.sendall(len(body).to_bytes(4) + body)
        except ConnectionError as error:
            raise EOFError from error

    def receive(self) -> Any:
        return pickle.loads(self._read(int.from_bytes(self._read(4))))

    def close(self) -> None:
        self._socket.close()

    def _read(self, size: int) -> bytearray:
        data = bytearray()
        while len(data) < size:
            try:
                chunk = self._socket.recv(size - len(data))
            except ConnectionError as error:
                raise EOFError from error
            if not chunk:
                raise EOFError
            data += chunk
        return data
