"""Splits a table's line into cells, and clears them of characters that cannot be seen."""

import csv
import re
import unicodedata
from collections.abc import Sequence
from typing import Any

DELIMITERS = ",;\t|"
SPACES = " "
"""As a delimiter: any run of spaces and tabs."""

# Brackets stay with the word before them, as in `x (m)` and `POINT (1 2)`.
_WORD = re.compile(
    r'"([^"]{0,1000})"|([^ \t(\[]+(?: ?[(\[][^)\]]{0,100}[)\]])?[^ \t]*|[^ \t]+)',
)
# The zero-width joiner and non-joiner are not here: emoji and Persian words need them.
_INVISIBLE = str.maketrans(
    dict.fromkeys("\0\xad\u200b\u200e\u200f\u202a\u202b\u202c\u202d\u202e\u2060\ufeff", "")
    | dict.fromkeys("\xa0\u2002\u2003\u2007\u2009\u200a\u202f", " ")
)


def dialect(delimiter: str) -> dict[str, Any]:
    """The options of `csv.reader`."""
    return {"delimiter": delimiter, "skipinitialspace": True}


def split_line(line: str, delimiter: str) -> list[str]:
    """The cleaned cells of a single line."""
    if delimiter == SPACES:
        return cleaned([quoted or word for quoted, word in _WORD.findall(line.strip())])
    return cleaned(next(csv.reader([line], **dialect(delimiter)), []))


def cleaned(raw: Sequence[str]) -> list[str]:
    """The cells as a person sees them, without the empty ones at the end."""
    joined = "".join(raw)
    if not joined.isascii() or "\0" in joined:
        raw = [unicodedata.normalize("NFC", cell.translate(_INVISIBLE)) for cell in raw]
    cells = [*map(str.strip, raw)]
    if '="' in joined:  # ="007" keeps a spreadsheet from making it 7
        cells = [c[2:-1] if c.startswith('="') and c.endswith('"') else c for c in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells
