"""Standard output: JSON for `--json`, and pipes whose reader has ended."""

import errno
import os
import stat
import sys
from contextlib import suppress
from typing import Any, BinaryIO

_reserved: list[BinaryIO] = []


def raise_broken_pipe_on_windows() -> None:
    """Makes a write to a closed pipe raise `BrokenPipeError` on Windows, as it does elsewhere.

    Windows reports "invalid argument", which would end `ctl plan | more` with a traceback.
    """
    if sys.platform == "win32":
        for stream in filter(None, (sys.stdout, sys.stderr)):
            with suppress(OSError, AttributeError):  # a stream without a file
                _raise_broken_pipe(stream.buffer)


def _raise_broken_pipe(stream: BinaryIO) -> None:
    """Changes the stream in place, because libraries hold references to it."""
    if not stat.S_ISFIFO(os.fstat(stream.fileno()).st_mode):
        return
    raw: Any = getattr(stream, "raw", stream)
    write = raw.write

    def write_to_pipe(data: bytes) -> Any:
        try:
            return write(data)
        except OSError as error:
            if error.errno == errno.EINVAL:
                raise BrokenPipeError(errno.EPIPE, os.strerror(errno.EPIPE)) from error
            raise

    raw.write = write_to_pipe


def reserve_stdout_for_json(as_json: bool) -> None:
    """From now on, all that a plug-in, a library or a child process prints goes to standard error.

    It redirects the file descriptor, as C code does not write through Python. That is never undone,
    because such code may flush its buffer only at exit.
    """
    stdout = sys.__stdout__
    if as_json and stdout and stdout is sys.stdout and not _reserved:
        stdout.flush()
        _reserved.append(os.fdopen(os.dup(1), "wb", buffering=0))
        if sys.platform == "win32":
            _raise_broken_pipe(_reserved[0])
        os.dup2(2 if sys.stderr else os.open(os.devnull, os.O_WRONLY), 1)


def print_json(text: str) -> None:
    """Prints the text as UTF-8, whatever the locale. A closed pipe is no error."""
    stream = _reserved[0] if _reserved else sys.stdout.buffer
    with suppress(BrokenPipeError):
        data = memoryview(text.encode())
        while data:  # an unbuffered write may take only a part
            data = data[stream.write(data) :]
        stream.flush()
