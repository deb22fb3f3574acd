"""What the commands print: JSON, commands to copy, and streams that are closed or full."""

import errno
import os
import re
import shlex
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from typing import Any, BinaryIO

from topologies.errors import InputError

_READER_IS_GONE = errno.EPIPE, errno.EINVAL, errno.ECONNRESET, errno.EIO
"""A closed pipe, the same on Windows, a closed socket and a closed terminal."""

_reserved: list[BinaryIO] = []
_lost: list[OSError] = []
_PLAIN_ON_WINDOWS = re.compile(r"[\w./:\\=+-]+")


@contextmanager
def guarded_streams() -> Iterator[None]:
    """A stream that takes no more stops only the printing, so that the files are still written.

    `ctl plan | head` is no error. Output that is lost otherwise raises `InputError` at the end.
    """
    for number, name in enumerate(("stdin", "stdout", "stderr")):
        if getattr(sys, name) is None:  # it is closed, so a file of ours could get its number
            null = open(os.devnull, "w" if number else "r", encoding="utf-8")  # noqa: SIM115
            os.set_inheritable(null.fileno(), True)
            setattr(sys, name, null)
    _lost.clear()
    for stream in sys.stdout, sys.stderr:
        with suppress(AttributeError):  # a stream without a file
            _drop_refused_writes(stream.buffer, _lost if stream is sys.stdout else [])
    try:
        yield
    except SystemExit as end:
        sys.stdout.flush()
        if not _lost:
            raise
        error = InputError(f"cannot write to it ({_lost[0].strerror})", file="standard output")
        if not end.code:
            raise error from None
        print(f"Error: {error}", file=sys.stderr)
        raise


def _drop_refused_writes(stream: BinaryIO, lost: list[OSError]) -> None:
    """Changes the stream in place, because libraries hold references to it."""
    raw: Any = getattr(stream, "raw", stream)
    write = raw.write

    def write_or_drop(data: bytes) -> Any:
        try:
            return write(data)
        except OSError as error:
            if error.errno not in _READER_IS_GONE:
                lost.append(error)
            raw.write = len
            return len(data)

    raw.write = write_or_drop


def reserve_stdout_for_json(as_json: bool) -> None:
    """From now on, all that a plug-in, a library or a child process prints goes to standard error.

    It redirects the file descriptor, as C code does not write through Python. That is never undone,
    because such code may flush its buffer only at exit.
    """
    stdout = sys.__stdout__
    if as_json and stdout and stdout is sys.stdout and not _reserved:
        stdout.flush()
        _reserved.append(os.fdopen(os.dup(1), "wb", buffering=0))
        _drop_refused_writes(_reserved[0], _lost)
        os.dup2(sys.stderr.fileno(), 1)


def print_json(text: str) -> None:
    """Prints the text as UTF-8, whatever the locale."""
    stream = _reserved[0] if _reserved else sys.stdout.buffer
    data = memoryview(text.encode())
    while data:  # an unbuffered write may take only a part
        data = data[stream.write(data) :]
    stream.flush()


def command_line(words: Iterable[str]) -> str:
    if sys.platform == "win32":
        return " ".join(map(_quoted_for_windows, words))
    return shlex.join(words)


def _quoted_for_windows(word: str) -> str:
    """In double quotes, which both cmd.exe and PowerShell know.

    `subprocess.list2cmdline` quotes for no shell: it leaves signs such as & and ( bare.
    """
    if _PLAIN_ON_WINDOWS.fullmatch(word):
        return word
    # A backslash is special only before a quote, and the closing quote is one.
    escaped = re.sub(r'(\\+)(?="|\Z)', r"\1\1", word).replace('"', '""')
    return f'"{escaped}"'
