"""Opens a user's file as text: unpacks gzip, and detects the character encoding."""

import codecs
import gzip
import io
import re
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path
from typing import BinaryIO, TextIO, cast

from topologies.errors import InputError
from topologies.formats.utf8_stream import Utf8Stream

# UTF-32's byte-order marks begin like UTF-16's, so they come first.
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_SNIFFED_BYTES = 4096
# Fixed-width exports pad a value with NULs. In binary files they come among other bytes.
_BINARY = re.compile(rb"\A\0|\0[^\0\s,;|\"]|[\x01-\x08\x0e-\x19]")
MAX_LINE_LENGTH = 100_000


@contextmanager
def open_bytes(path: Path) -> Iterator[BinaryIO]:
    """The file's bytes, unpacked if it is gzipped. Errors while it is read become `InputError`."""
    try:
        with ExitStack() as stack:
            stream = stack.enter_context(path.open("rb"))
            if stream.peek(2).startswith(b"\x1f\x8b"):
                yield cast(BinaryIO, stack.enter_context(gzip.GzipFile(fileobj=stream)))
            else:
                yield stream
    except (gzip.BadGzipFile, EOFError, zlib.error) as error:
        fix = "Download or pack it again."
        raise InputError(f"its gzip packing is damaged ({error})", fix, str(path)) from error
    except OSError as error:
        fix = "Give the path of a readable file."
        raise InputError(f"cannot read it ({error.strerror})", fix, str(path)) from error


@contextmanager
def open_text(path: Path, encoding: str | None = None) -> Iterator[TextIO]:
    """The file as a text stream, line ends unchanged. A byte-order mark overrides `encoding`."""
    with open_bytes(path) as stream:
        head = stream.read(_SNIFFED_BYTES)
        found = _known_encoding(head, encoding, str(path))
        data: BinaryIO = io.BufferedReader(
            _PrefixedStream(head.removeprefix(codecs.BOM_UTF8), stream)
        )
        try:
            if found is None:
                data = io.BufferedReader(Utf8Stream(data, str(path)))
            yield io.TextIOWrapper(data, found or "utf-8", newline="")
        except UnicodeError as error:
            fix = "Save it as UTF-8, or name its true encoding."
            raise InputError(f"it is not all {found or 'utf-8'} text", fix, str(path)) from error


def read_text(path: Path, max_megabytes: int, encoding: str | None = None) -> str:
    """The whole text, with every line end as a newline."""
    with open_text(path, encoding) as stream:
        return remaining_text(stream, str(path), max_megabytes)


def remaining_text(stream: TextIO, file: str, max_megabytes: int) -> str:
    """What is left of an open file's text, with every line end as a newline."""
    pieces = []
    while piece := stream.read(1_000_000):
        pieces.append(piece)
        if len(pieces) > max_megabytes:
            cause = f"it is larger than the limit of {max_megabytes} MB"
            raise InputError(cause, "Check that it is the right file, or cut it.", file)
    return "".join(pieces).replace("\r\n", "\n").replace("\r", "\n")


def peek_text(stream: TextIO) -> str:
    """The start of a stream from `open_text`, which stays unread: a pipe cannot be opened twice."""
    start = cast(io.BufferedReader, stream.buffer).peek(_SNIFFED_BYTES)
    return start.decode(stream.encoding, "ignore")


def _known_encoding(head: bytes, given: str | None, file: str) -> str | None:
    """The encoding that is marked, given or evident; None for UTF-8 or a code page."""
    if head.startswith(codecs.BOM_UTF8):
        return None
    for mark, name in _BYTE_ORDER_MARKS:
        if head.startswith(mark):
            return name
    if given:
        try:
            "".encode(given)
        except LookupError:
            fix = "Name one such as utf-8, cp1250 or cp1251."
            raise InputError(f"unknown encoding {given!r}", fix, file) from None
        return given
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) // 4 and min(even, odd) * 10 < max(even, odd):
        return "utf-16-le" if odd > even else "utf-16-be"
    if (even or odd) and _BINARY.search(head):
        fix = "Export a spreadsheet as CSV, and unpack an archive other than gzip."
        raise InputError("this is not a text file", fix, file)
    return None


class _PrefixedStream(io.RawIOBase):
    """A stream of the bytes already read, then the rest: a pipe cannot be rewound."""

    def __init__(self, head: bytes, rest: BinaryIO) -> None:
        self._head = io.BytesIO(head)
        self._rest = rest

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: memoryview) -> int:  # type: ignore[override]
        data = self._head.read(len(buffer)) or self._rest.read(len(buffer))
        buffer[: len(data)] = data
        return len(data)


def limited_lines(
    stream: TextIO, file: str, fix: str, max_length: int = MAX_LINE_LENGTH
) -> Iterator[str]:
    """The lines with their ends. `fix` is the advice given for a line that is too long."""
    for number, line in enumerate(iter(partial(stream.readline, max_length + 1), ""), 1):
        if len(line) > max_length:
            cause = f"the line is longer than the limit of {max_length:,} characters"
            raise InputError(cause, fix, file, f"line {number}")
        yield line.lstrip("\ufeff")  # concatenated files have a byte-order mark at each join
