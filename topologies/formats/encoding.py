"""Opens a user's file as text: unpacks gzip, and detects the character encoding."""

import codecs
import gzip
import io
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import BinaryIO, TextIO, cast

from topologies.errors import InputError
from topologies.notices import notice

# UTF-32's byte-order marks begin like UTF-16's, so they come first.
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_SNIFFED_BYTES = 16 << 20
_SAVE_AS_UTF8 = "Save it as UTF-8."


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
        found = _detect_encoding(head, encoding, str(path))
        try:
            yield io.TextIOWrapper(
                io.BufferedReader(_PrefixedStream(head, stream)), found, newline=""
            )
        except UnicodeError as error:
            raise InputError(f"it is not all {found} text", _SAVE_AS_UTF8, str(path)) from error


def read_text(path: Path, max_megabytes: int, encoding: str | None = None) -> str:
    """The whole text, with every line end as a newline."""
    pieces = []
    with open_text(path, encoding) as stream:
        while piece := stream.read(1_000_000):
            pieces.append(piece)
            if len(pieces) > max_megabytes:
                cause = f"it is larger than the limit of {max_megabytes} MB"
                raise InputError(cause, "Check that it is the right file, or cut it.", str(path))
    return "".join(pieces).replace("\r\n", "\n").replace("\r", "\n")


def _detect_encoding(head: bytes, given: str | None, file: str) -> str:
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
    even, odd = head[:4096:2].count(0), head[1:4096:2].count(0)
    if max(even, odd) > min(len(head), 4096) // 4 and min(even, odd) * 10 < max(even, odd):
        return "utf-16-le" if odd > even else "utf-16-be"
    if even or odd:
        fix = "Export a spreadsheet as CSV, and unpack an archive other than gzip."
        raise InputError("this is not a text file", fix, file)
    try:
        codecs.getincrementaldecoder("utf-8")().decode(head, final=len(head) < _SNIFFED_BYTES)
    except UnicodeDecodeError as error:
        line = head.count(b"\n", 0, error.start) + 1
        notice(
            f"{file}: line {line} is not UTF-8, so the file is read as Windows-1252. "
            "If names look wrong, save it as UTF-8."
        )
        return "cp1252"
    return "utf-8"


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
