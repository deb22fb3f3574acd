"""A VNF's side of moving state: stop and copy, over the emulated links."""

from collections.abc import Callable, Iterator
from time import monotonic_ns
from typing import Generic, TypeVar

from emulation.workers.event_loop import Loop
from emulation.workers.messages import Arrived, Keep, Release, Report
from emulation.workers.sockets import Port
from emulation.workers.user_state import Incoming, UserState, owner

Job = TypeVar("Job")


class StateStore(Generic[Job]):
    """Holds the users' states, sends them away and takes them in."""

    def __init__(self, loop: Loop, port: Port, resume: Callable[[Job, int], None]) -> None:
        self.states: dict[int, UserState] = {}
        self._loop = loop
        self._port = port
        self._resume = resume
        self._awaited: dict[int, tuple[Incoming, list[Job]]] = {}
        self._leaving: dict[int, Release] = {}

    def keep(self, order: Keep) -> None:
        self.states = {user: self.states.get(user) or UserState() for user in order.state_bytes}
        for user, size in order.state_bytes.items():
            self.states[user].grow(size)
        self._awaited = {user: (Incoming(), []) for user in order.awaited}
        self._leaving.clear()

    def park(self, user: int, job: Job) -> bool:
        """Hold a frame back if its user's state is still on the way."""
        if user not in self._awaited:
            return False
        self._awaited[user][1].append(job)
        return True

    def release(self, order: Release) -> None:
        self._leaving[order.user] = order

    def freeze(self, user: int) -> None:
        if user in self._leaving and user in self.states:
            self._copy(self._leaving[user], self.states.pop(user), monotonic_ns())

    def forget(self, user: int) -> None:
        self._leaving.pop(user, None)

    def served(self, user: int, frame: int) -> None:
        order = self._leaving.get(user)
        if order and frame >= order.last_frame:
            self.freeze(user)

    def receive(self, datagram: bytes) -> None:
        user = owner(datagram)
        if user is None or user not in self._awaited:
            return
        incoming, parked = self._awaited[user]
        if whole := incoming.add(datagram):
            state, frozen_ns = whole
            self.states[user] = state
            del self._awaited[user]
            now = monotonic_ns()
            for job in parked:
                self._resume(job, now)
            self._loop.channel.send(Report(Arrived(user, state.size, now - frozen_ns)))

    def _copy(self, order: Release, state: UserState, frozen_ns: int) -> None:
        """Send the state, and again until told that it has arrived."""
        if self._leaving.get(order.user) is order:
            now = monotonic_ns()
            self._send_next(order, state.datagrams(order.user, frozen_ns), now)
            self._loop.at(now + order.repeat_ns, self._copy, order, state, frozen_ns)

    def _send_next(self, order: Release, rest: Iterator[tuple[bytes, bytes]], due_ns: int) -> None:
        buffers = next(rest, None)
        if buffers and self._leaving.get(order.user) is order:
            self._port.send(buffers, order.target)
            due_ns += int(len(buffers[1]) * order.ns_per_byte)
            self._loop.at(due_ns, self._send_next, order, rest, due_ns)
