"""Exit statuses, and the one place where errors become them."""

import io
import logging
import signal
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from enum import IntEnum
from typing import NoReturn

from controller.cli.output import guarded_streams
from controller.placement.violations import BrokenPlanError
from controller.system.interrupts import HANGUP_SIGNALS
from emulation.errors import EmulationError
from topologies.errors import InputError
from topologies.notices import LOGGER


class ExitStatus(IntEnum):
    """The exit statuses of `ctl`.

    `VERDICT` is a broken constraint or a missed budget. `MACHINE` means that this machine cannot do
    the work, or could not measure faithfully.
    """

    DONE = 0
    VERDICT = 1
    BAD_INPUT = 2
    MACHINE = 3
    INTERRUPTED = 130


class _NoticeHandler(logging.Handler):
    """Prints the notices of `topologies.notices` on standard error.

    Each is printed once, though a sweep reads its scenario for every point.
    """

    def __init__(self) -> None:
        super().__init__()
        self._printed: set[str] = set()

    def emit(self, record: logging.LogRecord) -> None:
        from controller.reporting.terminal.console import make_console, print_line

        if (text := record.getMessage()) not in self._printed:
            self._printed.add(text)
            print_line(make_console(stderr=True), text, "yellow")


@contextmanager
def errors_as_exits() -> Iterator[None]:
    """Turns an expected error into one message on standard error and an exit status.

    Only a bug shows a traceback.
    """
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # a name outside the locale's letters
    notices = _NoticeHandler()
    LOGGER.addHandler(notices)
    LOGGER.propagate = False
    try:
        with guarded_streams():
            yield
    except BrokenPlanError as error:
        _fail(error, ExitStatus.VERDICT)
    except InputError as error:
        _fail(error, ExitStatus.BAD_INPUT)
    except EmulationError as error:
        _fail(error, ExitStatus.MACHINE)
    finally:
        LOGGER.removeHandler(notices)
        LOGGER.propagate = True


def interrupt_on_termination() -> None:
    """Makes `kill` and a closed terminal stop the command as cleanly as Ctrl-C does."""
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    for number in HANGUP_SIGNALS:
        if signal.getsignal(number) is signal.SIG_DFL:  # nohup's choice stands
            signal.signal(number, signal.default_int_handler)


def _fail(error: Exception, status: ExitStatus) -> NoReturn:
    from controller.reporting.terminal.console import make_console, print_line

    console = make_console(stderr=True)
    for line in f"Error: {error}".splitlines():
        print_line(console, line)
    sys.exit(status)
