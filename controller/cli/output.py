"""JSON on standard output, for `--json`."""

import os
import sys
from contextlib import suppress
from typing import BinaryIO

_reserved: list[BinaryIO] = []


def reserve_stdout_for_json(as_json: bool) -> None:
    """From now on, all that a plug-in, a library or a child process prints goes to standard error.

    It redirects the file descriptor, as C code does not write through Python. That is never undone,
    because such code may flush its buffer only at exit.
    """
    if as_json and sys.stdout and sys.stdout is sys.__stdout__ and not _reserved:
        sys.stdout.flush()
        _reserved.append(os.fdopen(os.dup(1), "wb", buffering=0))
        os.dup2(2 if sys.stderr else os.open(os.devnull, os.O_WRONLY), 1)


def print_json(text: str) -> None:
    """Prints the text as UTF-8, whatever the locale. A closed pipe is no error."""
    stream = _reserved[0] if _reserved else sys.stdout.buffer
    with suppress(BrokenPipeError):
        data = memoryview(text.encode())
        while data:  # an unbuffered write may take only a part
            data = data[stream.write(data) :]
        stream.flush()
