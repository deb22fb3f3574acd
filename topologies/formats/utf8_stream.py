"""Turns the bytes of a file of unknown encoding into UTF-8, piece by piece."""

import codecs
import io
from typing import BinaryIO

from topologies.formats.code_pages import CODE_PAGES, LATIN_PAGES, likely_code_pages, sample_words
from topologies.notices import notice

_PIECE_BYTES = 1 << 20
_MAX_OTHER_READINGS = 3
# Bytes below "0" are never a part of a longer character, in UTF-8 or in a code page.
_INSIDE_CHARACTERS = bytes(range(0x30, 0x100))
_AS_PERCENT = "mecbed-percent"


def _as_percent(error: UnicodeError) -> tuple[str, int]:
    """Spells a byte that the code page lacks as %81: names stay distinct, and no parser minds."""
    assert isinstance(error, UnicodeDecodeError)
    return f"%{error.object[error.start]:02X}", error.start + 1


codecs.register_error(_AS_PERCENT, _as_percent)


class Utf8Stream(io.RawIOBase):
    """`source` as UTF-8. Other lines are read in a guessed code page, with a notice.

    They may begin anywhere: in a large file, the first name with an accent can come late.
    """

    def __init__(self, source: BinaryIO, file: str) -> None:
        self._source, self._file = source, file
        self._ready = io.BytesIO()
        self._held = b""
        self._line = 1
        self._page = ""
        self._has_utf8 = self._has_nul = False

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: memoryview) -> int:  # type: ignore[override]
        if not (size := self._ready.readinto(buffer)):
            piece = self._next_piece()
            self._ready = io.BytesIO(self._converted(self._without_nul(piece)))
            self._line += _line_ends(piece)
            size = self._ready.readinto(buffer)
        return size

    def _next_piece(self) -> bytes:
        """The next bytes, up to the end of a line or at least of a character."""
        more = self._source.read(_PIECE_BYTES)
        data = self._held + more
        end = len(data)
        if len(more) == _PIECE_BYTES:
            last_start = len(data.rstrip(bytes(range(0x80, 0xC0)))) - 1
            ends = data.rfind(b"\n") + 1, len(data.rstrip(_INSIDE_CHARACTERS)), last_start, end
            end = next(candidate for candidate in ends if candidate > 0)
        self._held = data[end:]
        return data[:end]

    def _without_nul(self, piece: bytes) -> bytes:
        if not self._has_nul and (at := piece.find(0)) >= 0:
            self._has_nul = True
            line = self._line + _line_ends(piece[:at])
            notice(f"{self._file}: NUL characters are read as spaces, first on line {line}.")
        return piece.replace(b"\0", b" ")

    def _converted(self, piece: bytes) -> bytes:
        if piece.isascii():
            return piece
        if not self._page and _is_utf8(piece):
            self._has_utf8 = True
            return piece
        lines = piece.splitlines(keepends=True)
        if not self._page:
            self._choose_page(lines)
        return b"".join(
            line
            if line.isascii() or (self._has_utf8 and _is_utf8(line))
            else line.decode(self._page, _AS_PERCENT).encode()
            for line in lines
        )

    def _choose_page(self, lines: list[bytes]) -> None:
        legacy = {number: line for number, line in enumerate(lines) if not _is_utf8(line)}
        words = sample_words(list(legacy.values()))
        self._page, *others = likely_code_pages(words)
        # A short Chinese or Russian name can be valid UTF-8 by chance, but most are not.
        in_utf8 = sum(not line.isascii() for line in lines) - len(legacy)
        self._has_utf8 |= self._page in LATIN_PAGES or in_utf8 >= len(legacy)

        def reading(page: str) -> str:
            return " ".join(word.decode(page, _AS_PERCENT)[:30] for word in words[:3])

        readings = {reading(page): page for page in reversed([self._page, *others])}
        rivals = [f"in {page} {text!r}" for text, page in readings.items() if page != self._page]
        also = ", ".join(rivals[::-1][:_MAX_OTHER_READINGS])
        notice(
            f"{self._file}: line {self._line + min(legacy)} is not UTF-8, so such lines are read "
            f"as {CODE_PAGES[self._page]}. That gives {reading(self._page)!r}"
            f"{f' ({also})' if also else ''}. If names look wrong, save the file as UTF-8, or "
            "name its encoding where there is an option for that."
        )


def _is_utf8(data: bytes) -> bool:
    try:
        data.decode()
    except UnicodeDecodeError:
        return False
    return True


def _line_ends(data: bytes) -> int:
    return data.count(b"\n") or data.count(b"\r")
