"""Defers Ctrl-C and termination signals while results are saved."""

import signal
import threading
from types import FrameType
from typing import Self

HANGUP_SIGNALS = [getattr(signal, name) for name in ("SIGHUP", "SIGBREAK") if hasattr(signal, name)]
"""What a closed terminal sends. Windows has only the second, which Ctrl-Break sends too."""


class InterruptGuard:
    """In a `with` block, handles each signal that would raise KeyboardInterrupt.

    They raise it as usual until `deferring` is set. From then on, they only set `interrupted`.
    `deferring` is a plain attribute, because Python may run a signal handler at any call.
    """

    def __init__(self) -> None:
        self.deferring = False
        self.interrupted = False
        self._signals = [
            number
            for number in (signal.SIGINT, signal.SIGTERM, *HANGUP_SIGNALS)
            if signal.getsignal(number) is signal.default_int_handler
            and threading.current_thread() is threading.main_thread()  # no other gets signals
        ]

    def __enter__(self) -> Self:
        for number in self._signals:
            signal.signal(number, self._handle)
        return self

    def __exit__(self, *_: object) -> None:
        for number in self._signals:
            signal.signal(number, signal.default_int_handler)

    def _handle(self, number: int, frame: FrameType | None) -> None:
        if not self.deferring:
            raise KeyboardInterrupt
        self.interrupted = True
