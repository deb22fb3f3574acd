"""Helpers that format counts, lists and names for messages and reports."""

from collections.abc import Collection
from itertools import islice


def counted(number: int, noun: str) -> str:
    """A number with its noun in the right form: "1 link", "1,200 links"."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def listed(items: Collection[str], max_shown: int = 15) -> str:
    """The items with commas between them; a long list ends in "and 3 more"."""
    shown = ", ".join(islice(items, max_shown))
    more = len(items) - max_shown
    return f"{shown} and {more:,} more" if more > 0 else shown


def printable(text: str) -> str:
    """`text` with control characters spelt out, so that it cannot end a line or drive a terminal.

    Python's escapes are also those of YAML's double quotes.
    """
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in text)
