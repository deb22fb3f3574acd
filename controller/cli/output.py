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
    stdout = sys.__stdout__
    if as_json and stdout and stdout is sys.stdout and not _reserved:
        stdout.flush()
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
