"""A user's state in a VNF, and its form on the wire.

The stub computes nothing from the body of a state, so only the body's size is kept. When the state
moves, that many random bytes are sent, carried and checked. A program's state has a real body.
"""

from collections.abc import Iterator
from zlib import crc32

from emulation.model.packets import STATE, STATE_HEADER, state_blocks
from emulation.workers.payload import random_bytes


class UserState:
    """A count and a digest of the frames seen, and the size that the model gives the state."""

    def __init__(self, frames: int = 0, digest: int = 0, size: int = 0) -> None:
        self.frames = frames
        self.digest = digest
        self.size = size
        self.body: bytes | None = None
        """A program's state, while it moves."""

    def record(self, mac: bytes) -> None:
        self.frames += 1
        self.digest = crc32(mac, self.digest)

    def datagrams(
        self, user: int, frozen_ns: int, block_bytes: int
    ) -> Iterator[tuple[bytes, memoryview]]:
        """Each block behind its header. The checksum runs on, so the last covers everything."""
        body = None if self.body is None else memoryview(self.body)
        sizes = state_blocks(self.size if body is None else len(body), block_bytes)
        checksum = _seed(self.frames, self.digest)
        for index, size in enumerate(sizes):
            block = random_bytes(size) if body is None else body[index * block_bytes :][:size]
            checksum = crc32(block, checksum)
            head = (user, index, len(sizes), frozen_ns, self.frames, self.digest, checksum)
            yield STATE_HEADER.pack(STATE, *head), block


class IncomingState:
    """Collects one state. After a gap or a bad checksum it waits for the sender's repeat."""

    def __init__(self, keep_body: bool = False) -> None:
        self._blocks = self._size = self._checksum = 0
        self.body = bytearray() if keep_body else None

    def add(self, datagram: bytes) -> tuple[UserState, int] | None:
        """The state and the time of its freeze, once it is whole and checked."""
        _, _, index, count, frozen_ns, frames, digest, expected = STATE_HEADER.unpack_from(datagram)
        if index != self._blocks:
            return None
        block = memoryview(datagram)[STATE_HEADER.size :]
        checksum = crc32(block, self._checksum if index else _seed(frames, digest))
        if checksum != expected:
            return None
        self._blocks, self._size, self._checksum = index + 1, self._size + len(block), checksum
        if self.body is not None:
            self.body += block
        return (UserState(frames, digest, self._size), frozen_ns) if index + 1 == count else None


def owner(datagram: bytes) -> int | None:
    """The user whose state this datagram carries, if it carries any."""
    if len(datagram) < STATE_HEADER.size or datagram[0] != STATE:
        return None
    return int(STATE_HEADER.unpack_from(datagram)[1])


def _seed(frames: int, digest: int) -> int:
    return crc32(frames.to_bytes(8), digest)
