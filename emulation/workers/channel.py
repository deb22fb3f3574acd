"""A message channel between a process and its child: pickles over a private socket pair."""

import os
import pickle
import socket
import struct
from typing import Any

_DESCRIPTOR = struct.Struct("i")


class Channel:
    """One end of the channel.

    Raises EOFError when the other side is gone, and TimeoutError when it is stuck.
    """

    def __init__(self, sock: socket.SocketType, timeout_s: float | None = None) -> None:
        self._socket = sock
        sock.settimeout(timeout_s)

    @classmethod
    def inherited(cls, descriptor: int) -> "Channel":
        """Takes the descriptor over under the lowest free number, which `select` can watch."""
        sock = socket.SocketType(fileno=os.dup(descriptor))
        os.close(descriptor)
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

    def send_descriptor(self, descriptor: int) -> None:
        try:
            rights = socket.SOL_SOCKET, socket.SCM_RIGHTS, _DESCRIPTOR.pack(descriptor)
            self._socket.sendmsg([b"."], [rights])
        except ConnectionError as error:
            raise EOFError from error

    def receive_descriptor(self) -> int:
        _, rights, _, _ = self._socket.recvmsg(1, socket.CMSG_LEN(_DESCRIPTOR.size))
        if not rights:
            raise EOFError
        return int(_DESCRIPTOR.unpack(rights[0][2])[0])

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
