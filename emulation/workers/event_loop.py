"""An event loop with timers good to microseconds; asyncio rounds its own up to milliseconds."""

import contextlib
import gc
import heapq
import itertools
import os
import select
import sys
from collections.abc import Callable
from time import monotonic_ns
from typing import Any

from emulation.channel import Channel

# The kernel lets select() overrun by a thousandth of its timeout, so ask for that much less.
_SECONDS_PER_NS = 0.999e-9


class EventLoop:
    """Runs a worker until its channel closes. The first argument is the channel's descriptor."""

    def __init__(self) -> None:
        self._epoll = select.epoll()
        self._readers: dict[int, Callable[[], None]] = {}
        self._timers: list[tuple[int, int, Callable[..., None], tuple[Any, ...]]] = []
        self._sequence = itertools.count()
        self.channel = Channel.inherited(int(sys.argv[1]))

    def watch(self, descriptor: int, on_readable: Callable[[], None]) -> None:
        self._readers[descriptor] = on_readable
        self._epoll.register(descriptor, select.EPOLLIN)

    def forget(self, descriptor: int) -> None:
        del self._readers[descriptor]
        self._epoll.unregister(descriptor)

    def at(self, when_ns: int, action: Callable[..., None], *arguments: object) -> None:
        """Run `action` no earlier than `when_ns` on the monotonic clock."""
        heapq.heappush(self._timers, (when_ns, next(self._sequence), action, arguments))

    def cancel(self, action: Callable[..., None]) -> None:
        self._timers[:] = sorted(timer for timer in self._timers if timer[2] != action)

    def run(self, handle: Callable[[Any], object]) -> None:
        """Reply to each command on the channel with what `handle` returns."""
        self.watch(self.channel.fileno(), lambda: self.channel.send(handle(self.channel.receive())))
        with contextlib.suppress(OSError), open("/proc/self/timerslack_ns", "w") as slack:
            slack.write("1")
        gc.disable()  # a collection would stall packets; the generator collects between runs
        with contextlib.suppress(EOFError):
            self._run_forever()

    def _run_forever(self) -> None:
        timers, readers, poll = self._timers, self._readers, self._epoll.poll
        watched, nothing = [self._epoll.fileno()], ()
        while True:
            now = monotonic_ns()
            while timers and timers[0][0] <= now:
                _, _, action, arguments = heapq.heappop(timers)
                action(*arguments)
            timeout = max(timers[0][0] - monotonic_ns(), 0) * _SECONDS_PER_NS if timers else None
            if select.select(watched, nothing, nothing, timeout)[0]:
                for descriptor, _ in poll(0, 32):
                    if descriptor in readers:
                        readers[descriptor]()


def take_priority() -> None:
    """Run ahead of ordinary processes where that is allowed. Fidelity is checked either way."""
    with contextlib.suppress(OSError):
        os.sched_setscheduler(0, os.SCHED_FIFO, os.sched_param(1))
