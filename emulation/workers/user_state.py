"""A user's state in a VNF, and its form on the wire."""

import os
import struct
from collections.abc import Iterator
from zlib import crc32

from emulation.packets import MAX_DATAGRAM, STATE

_CHUNK = struct.Struct("!BIIIQQII")
"""Kind, user, block, blocks, time of the freeze, frames seen, their digest, checksum of it all."""
_BLOCK_BYTES = MAX_DATAGRAM - _CHUNK.size


class UserState:
    """A count and a digest of the frames seen, and a body that grows to the model's size."""

    def __init__(self, frames: int = 0, digest: int = 0, blocks: list[bytes] | None = None) -> None:
        self.frames = frames
        self.digest = digest
        self.blocks = blocks or [b""]

    @property
    def size(self) -> int:
        return sum(map(len, self.blocks))

    def record(self, mac: bytes) -> None:
        self.frames += 1
        self.digest = crc32(mac, self.digest)

    def grow(self, size: int) -> None:
        missing = size - self.size
        while missing > 0:
            if len(self.blocks[-1]) == _BLOCK_BYTES:
                self.blocks.append(b"")
            added = min(missing, _BLOCK_BYTES - len(self.blocks[-1]))
            self.blocks[-1] += (os.urandom(64) * (added // 64 + 1))[:added]
            missing -= added

    def datagrams(self, user: int, frozen_ns: int) -> Iterator[tuple[bytes, bytes]]:
        """Each block behind its header. The checksum runs on, so the last covers everything."""
        checksum = _seed(self.frames, self.digest)
        for index, block in enumerate(self.blocks):
            checksum = crc32(block, checksum)
            head = (user, index, len(self.blocks), frozen_ns, self.frames, self.digest, checksum)
            yield _CHUNK.pack(STATE, *head), block


class IncomingState:
    """Collects one state. After a gap or a bad checksum it waits for the sender's repeat."""

    def __init__(self) -> None:
        self._blocks: list[bytes] = []
        self._checksum = 0

    def add(self, datagram: bytes) -> tuple[UserState, int] | None:
        """The state and the time of its freeze, once it is whole and checked."""
        _, _, index, count, frozen_ns, frames, digest, expected = _CHUNK.unpack_from(datagram)
        if index != len(self._blocks):
            return None
        block = datagram[_CHUNK.size :]
        checksum = crc32(block, self._checksum if index else _seed(frames, digest))
        if checksum != expected:
            return None
        self._blocks.append(block)
        self._checksum = checksum
        return (UserState(frames, digest, self._blocks), frozen_ns) if index + 1 == count else None


def owner(datagram: bytes) -> int | None:
    """The user whose state this datagram carries, if it carries any."""
    if len(datagram) < _CHUNK.size or datagram[0] != STATE:
        return None
    return int(_CHUNK.unpack_from(datagram)[1])


def _seed(frames: int, digest: int) -> int:
    return crc32(frames.to_bytes(8), digest)
