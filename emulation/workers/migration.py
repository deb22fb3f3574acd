"""A VNF's part in state migration: stop-and-copy, over the emulated links."""

from collections.abc import Callable, Iterator
from time import monotonic_ns
from typing import Generic, TypeVar
from zlib import crc32

from emulation.model.packets import STATE, STATE_HEADER, state_blocks
from emulation.workers.event_loop import EventLoop
from emulation.workers.messages import HoldStates, Report, SendState, StateArrived
from emulation.workers.payload import random_bytes
from emulation.workers.sockets import UdpPort

Job = TypeVar("Job")


# A user's state in a VNF, and its form on the wire. The stub computes nothing from the body of a
# state, so only the body's size is kept. When the state moves, that many random bytes are sent,
# carried and checked. A program's state has a real body.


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


class StateStore(Generic[Job]):
    """Holds the users' states, sends them away and takes them in."""

    def __init__(self, loop: EventLoop, port: UdpPort, resume: Callable[[Job, int], None]) -> None:
        self.states: dict[int, UserState] = {}
        self._loop = loop
        self._port = port
        self._resume = resume
        self.awaited: dict[int, tuple[IncomingState, list[Job]]] = {}
        self._leaving: dict[int, SendState] = {}
        self._frozen: dict[int, UserState] = {}
        self.export_body: Callable[[int], bytes] | None = None
        self.import_body: Callable[[int, bytes], None] | None = None
        """Where a program holds the states, these get one from it and give one to it."""

    def keep(self, command: HoldStates) -> None:
        held = self._frozen | self.states
        self.states = {user: held.get(user) or UserState() for user in command.state_bytes}
        for user, size in command.state_bytes.items():
            self.states[user].size = size
        self.awaited = {
            user: (IncomingState(bool(self.import_body)), []) for user in command.awaited
        }
        self._leaving.clear()
        self._frozen.clear()

    def park(self, user: int, job: Job) -> None:
        """Hold a frame back until the `awaited` state of its user has come."""
        self.awaited[user][1].append(job)

    def release(self, command: SendState) -> None:
        self._leaving[command.user] = command

    def freeze(self, user: int) -> None:
        if user in self._leaving and user in self.states:
            state = self._frozen[user] = self.states.pop(user)
            frozen_ns = monotonic_ns()
            state.body = self.export_body(user) if self.export_body else None
            self._copy(self._leaving[user], state, frozen_ns)

    def forget(self, user: int) -> None:
        self._leaving.pop(user, None)

    def served(self, user: int, frame: int, mac: bytes) -> None:
        self.states[user].record(mac)
        if user in self._leaving and frame >= self._leaving[user].last_frame:
            self.freeze(user)

    def receive(self, datagram: bytes) -> None:
        user = owner(datagram)
        if user is None or user not in self.awaited:
            return
        incoming, parked = self.awaited[user]
        if whole := incoming.add(datagram):
            state, frozen_ns = whole
            self.states[user] = state
            del self.awaited[user]
            if self.import_body and incoming.body is not None:
                self.import_body(user, bytes(incoming.body))
            now = monotonic_ns()
            for job in parked:
                self._resume(job, now)
            self._loop.channel.send(Report(StateArrived(user, state.size, now - frozen_ns)))

    def _copy(self, command: SendState, state: UserState, frozen_ns: int) -> None:
        """Send the state, and again until told that it has arrived."""
        if self._leaving.get(command.user) is command:
            now = monotonic_ns()
            self._send_next(
                command, state.datagrams(command.user, frozen_ns, command.block_bytes), now
            )
            self._loop.after(now + command.repeat_ns, self._copy, command, state, frozen_ns)

    def _send_next(
        self, command: SendState, rest: Iterator[tuple[bytes, memoryview]], due_ns: int
    ) -> None:
        buffers = next(rest, None)
        if buffers and self._leaving.get(command.user) is command:
            self._port.send(buffers, command.target)
            due_ns += int(len(buffers[1]) * command.ns_per_byte)
            self._loop.after(due_ns, self._send_next, command, rest, due_ns)
