"""Short tables as text and as HTML, which stand for a large object in a shell or a notebook."""

from collections.abc import Sequence
from html import escape

from topologies.wording import printable

ShortTable = tuple[str, Sequence[str], Sequence[Sequence[str]]]
"""A title, which may be empty, a header, and rows."""

_MAX_ROWS, _MAX_TABLES = 20, 12


def as_text(title: str, tables: Sequence[ShortTable], notes: Sequence[str] = ()) -> str:
    lines = [title]
    for caption, rows in _shortened(tables):
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        lines += ["", caption] if caption else [""]
        lines += ("  ".join(map(str.rjust, row, widths)) for row in rows)
    return "\n".join(map(printable, [*lines, *notes]))


def as_html(title: str, tables: Sequence[ShortTable], notes: Sequence[str] = ()) -> str:
    def tag(name: str, *texts: str) -> str:
        return "".join(f"<{name}>{escape(printable(text))}</{name}>" for text in texts if text)

    parts = [tag("p", title)]
    for caption, (header, *rows) in _shortened(tables):
        body = "".join(f"<tr>{tag('td', *row)}</tr>" for row in rows)
        parts.append(f"<table>{tag('caption', caption)}<tr>{tag('th', *header)}</tr>{body}</table>")
    return "".join([*parts, tag("p", *notes)])


def _shortened(tables: Sequence[ShortTable]) -> list[tuple[str, list[Sequence[str]]]]:
    shown = []
    for caption, header, rows in tables[:_MAX_TABLES]:
        if len(rows) > _MAX_ROWS:
            rows = [*rows[: _MAX_ROWS // 2], ["..."] * len(header), *rows[-_MAX_ROWS // 2 :]]
        shown.append((caption, [header, *rows]))
    more = len(tables) - _MAX_TABLES
    return shown + [("", [[f"and {more} more tables"]])] * (more > 0)
