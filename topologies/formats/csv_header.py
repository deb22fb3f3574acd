"""Splits a table's lines into cells, and finds its delimiter and its header.

`csv.Sniffer` finds no title above the header, no other names for a column and no decimal commas.
"""

import csv
import re
import unicodedata
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import zip_longest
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
HEADER_WITHIN_LINES = 50
SEP_LINE = re.compile(r'\s*"?sep=(.)"?[,;\s]*', re.IGNORECASE)
_UNIT = re.compile(
    r"\s*[(\[](.*)[)\]]$"
    r"|[\s_/]+(?:in[\s_])?(k?m|met(?:er|re)s|ft|deg|degrees|dd|m?s|sec|seconds|min|h)$|\s*(°)$"
)
_UNIT_CELL = re.compile(
    r"[(\[]\D{0,20}[)\]]|[-\u2013\u2014#%]|°[a-z]?|[a-z]{1,5}/[a-z]{1,3}|units?:?"
    r"|k?m|(kilo)?met(er|re)s?|ft|feet|(decimal )?deg(rees?)?([ _](north|east|n|e))?|dd|wgs ?84"
    r"|[mnuµμ]?s|secs?|(milli)?seconds?|min(utes)?|h|hours|days|utc|[-ymdhs:/. t]{8,}"
    r"|[kmg]?(b|bytes?|bits?|bps|hz)|db[mi]?|w|cores|v?cpus?|count|text"
)

Columns = Mapping[str, Sequence[str]]
HeaderGuesser = Callable[[Sequence[str]], Sequence[str] | None]


@dataclass(frozen=True)
class TableLayout:
    """Where a table starts, and how its lines are split.

    Attributes:
        line: The header's last line, or the first row's if the file has no header.
        indices: The column of each of our names, if the caller has chosen them.
    """

    delimiter: str
    line: int
    header: list[str]
    has_header: bool = True
    indices: Mapping[str, int] | None = None


def find_header(
    head: Sequence[str], columns: Columns, headerless: HeaderGuesser | None = None
) -> TableLayout | None:
    """The line and the delimiter that give the most of the wanted columns."""
    wanted = [set(map(_match_key, aliases)) for aliases in columns.values()]
    head = head[:HEADER_WITHIN_LINES]
    best, best_score = None, (0, 0)
    for layout in _delimited_lines(head):
        if headerless and best_score[0] < 2 and (names := headerless(layout.header)):
            return TableLayout(layout.delimiter, layout.line, list(names), has_header=False)
        found = _count_found(layout.header, wanted)
        score = found, 0 if found else sum(map(bool, layout.header))
        if score > best_score:
            best, best_score = layout, score
    # The words of a title can look like headings, so spaces are the last thing to try.
    spaced = _spaced_lines(head, wanted) if best_score[0] < 2 else ()
    for layout in (*_joined_lines(head, best), *spaced):
        if (found := _count_found(layout.header, wanted)) > max(best_score[0], 1):
            best, best_score = layout, (found, 0)
    return best


def matching(header: Sequence[str], alias: str) -> list[int]:
    """The columns with this heading, whatever its case, punctuation and unit."""
    key = _match_key(alias)
    return [index for index, cell in enumerate(header) if key and key in _match_keys(cell)]


def unit_of(heading: str) -> str:
    """The unit in lower case, such as `km` for `X (km)`; or else empty."""
    found = _UNIT.search(heading.casefold())
    return next(filter(None, found.groups()), "").strip() if found else ""


def with_units(header: Sequence[str], cells: Sequence[str]) -> list[str] | None:
    """The header with the units of the row below it, or None if that is no row of units."""
    if not all(_UNIT_CELL.fullmatch(cell.casefold()) for cell in cells if cell):
        return None
    units = (cell.strip("()[]-\u2013\u2014# ") for cell in cells)
    return [
        f"{heading} ({unit})" if unit and not unit_of(heading) else heading
        for heading, unit in zip_longest(header, units, fillvalue="")
    ]


def _delimited_lines(head: Sequence[str]) -> Iterator[TableLayout]:
    delimiters = DELIMITERS
    for number, line in enumerate(head, 1):
        if declared := SEP_LINE.fullmatch(line):
            delimiters = declared[1]
        else:
            yield from (TableLayout(mark, number, split_line(line, mark)) for mark in delimiters)


def _joined_lines(head: Sequence[str], best: TableLayout | None) -> Iterator[TableLayout]:
    """Headers over two lines, as merged cells give: an empty heading takes the one above it."""
    if best is None:
        return
    for line in range(max(best.line, 2), min(best.line + 1, len(head)) + 1):
        upper, lower = (split_line(text, best.delimiter) for text in head[line - 2 : line])
        if sum(map(bool, upper)) > 1 and not any(cell[:1].isdecimal() for cell in lower):
            cells = [below or above for above, below in zip_longest(upper, lower, fillvalue="")]
            yield TableLayout(best.delimiter, line, cells)


def _spaced_lines(head: Sequence[str], wanted: Sequence[set[str]]) -> Iterator[TableLayout]:
    """The lines as words. Two words that make one heading, such as `user id`, stay together."""
    known = {key for keys in wanted for key in keys}
    for number, line in enumerate(head, 1):
        words = split_line(" ".join(line.lstrip("#% \t").split()), SPACES)
        below = max((len(split_line(text, SPACES)) for text in head[number:][:3]), default=0)
        index = 0
        while index + 1 < len(words) and 0 < below < len(words):
            pair = " ".join(words[index : index + 2])
            if not known.isdisjoint(_match_keys(pair)):
                words[index : index + 2] = [pair]
            index += 1
        if below != 1:
            yield TableLayout(SPACES, number, words)


def _count_found(cells: Iterable[str], wanted: Sequence[set[str]]) -> int:
    keys = {key for cell in cells for key in _match_keys(cell)}
    return sum(not keys.isdisjoint(aliases) for aliases in wanted)


def _match_key(heading: str) -> str:
    """The heading without case, accents and punctuation."""
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKD", heading.casefold())))


def _match_keys(heading: str) -> tuple[str, str]:
    """The heading's key with and without its unit."""
    return _match_key(heading), _match_key(_UNIT.sub("", heading.casefold()[:200]))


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
