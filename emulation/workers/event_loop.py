"""An event loop with timers good to microseconds; asyncio rounds its own up to milliseconds.

Waking a process costs more than handling a packet, and takes 20-60 us in a virtual machine. So the
loop wakes early for a precise timer and then waits actively, and it does not wake for input that
can wait until the next timer. No timer ever runs early.
"""

import contextlib
import gc
import heapq
import itertools
import select
from collections.abc import Callable
from time import monotonic_ns
from typing import Any

from emulation.workers.channel import Channel
from emulation.workers.scheduling import remove_timer_slack

# The kernel lets select() overrun by a thousandth of its timeout, so ask for that much less.
_SECONDS_PER_NS = 0.999e-9
_MIN_SLEEP_NS = 15_000
_FIRST_LEAD_NS, _MAX_LEAD_NS, _LEAD_STEP_NS = 50_000, 100_000, 1000


class EventLoop:
    """Runs a worker until its channel closes."""

    def __init__(self, channel: Channel) -> None:
        self.channel = channel
        self.input_may_wait_ns = 0
        """A packet carries the time of its arrival, so reading it this much later does no harm."""
        self._epoll = select.epoll()
        self._readers: dict[int, Callable[[], None]] = {}
        self._timers: list[tuple[int, int, bool, Callable[..., None], tuple[Any, ...]]] = []
        self._sequence = itertools.count()

    def watch(self, descriptor: int, on_readable: Callable[[], None]) -> None:
        self._readers[descriptor] = on_readable
        self._epoll.register(descriptor, select.EPOLLIN)

    def forget(self, descriptor: int) -> None:
        del self._readers[descriptor]
        self._epoll.unregister(descriptor)

    def at(self, when_ns: int, action: Callable[..., None], *arguments: object) -> None:
        """Run `action` at `when_ns` on the monotonic clock, as precisely as possible."""
        heapq.heappush(self._timers, (when_ns, next(self._sequence), True, action, arguments))

    def after(self, when_ns: int, action: Callable[..., None], *arguments: object) -> None:
        """As `at`, but cheaper, for an action that may be late by the time that waking takes."""
        heapq.heappush(self._timers, (when_ns, next(self._sequence), False, action, arguments))

    def cancel(self, action: Callable[..., None]) -> None:
        self._timers[:] = sorted(timer for timer in self._timers if timer[3] != action)

    def run(self, handle: Callable[[Any], object]) -> None:
        """Reply to each command on the channel with what `handle` returns."""
        self.watch(self.channel.fileno(), lambda: self.channel.send(handle(self.channel.receive())))
        remove_timer_slack()
        gc.disable()  # a collection would stall packets; the generator collects between runs
        with contextlib.suppress(EOFError):
            self._run_forever()

    def close(self) -> None:
        self._epoll.close()
        self.channel.close()

    def _run_forever(self) -> None:
        timers, readers, poll, wait = self._timers, self._readers, self._epoll.poll, select.select
        everything, commands, nothing = [self._epoll.fileno()], [self.channel.fileno()], ()
        lead_ns = _FIRST_LEAD_NS
        while True:
            now = monotonic_ns()
            while timers and timers[0][0] <= (now + lead_ns if timers[0][2] else now):
                when_ns, _, _, action, arguments = heapq.heappop(timers)
                while monotonic_ns() < when_ns:
                    pass
                action(*arguments)
            ready = poll(0 if timers else -1, 32)
            for descriptor, _ in ready:
                if descriptor in readers:
                    readers[descriptor]()
            if ready or not timers:
                continue
            wake_ns = timers[0][0] - lead_ns if timers[0][2] else timers[0][0]
            if (spare_ns := wake_ns - monotonic_ns()) > _MIN_SLEEP_NS:
                watched = commands if spare_ns < self.input_may_wait_ns else everything
                if not wait(watched, nothing, nothing, spare_ns * _SECONDS_PER_NS)[0]:
                    # The lead follows the upper quartile of the time that waking takes.
                    if monotonic_ns() - wake_ns < lead_ns:
                        lead_ns -= _LEAD_STEP_NS
                    elif lead_ns < _MAX_LEAD_NS:
                        lead_ns += 3 * _LEAD_STEP_NS
