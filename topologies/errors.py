"""The one error for bad input. It imports nothing heavy, so the CLI can load it at start."""

from collections.abc import Iterable
from difflib import get_close_matches

_MAX_CHOICES_SHOWN = 10


class InputError(Exception):
    """Something the user gave is wrong; the message has the file, place, cause and fix."""

    def __init__(self, cause: str, fix: str = "", file: str = "", place: str = "") -> None:
        super().__init__(cause, fix, file, place)
        self.cause = cause
        self.fix = fix
        self.file = file
        self.place = place

    def __str__(self) -> str:
        problem = ": ".join(part for part in (self.file, self.place, self.cause) if part)
        return f"{problem}. {self.fix}".rstrip()


def suggest(word: str, choices: Iterable[str]) -> str:
    """A sentence that offers the choice nearest to `word`, or else lists the choices."""
    by_folded = {choice.casefold(): choice for choice in choices}
    if nearest := get_close_matches(word.casefold(), by_folded, n=1):
        return f"Did you mean {by_folded[nearest[0]]!r}?"
    shown = list(by_folded.values())[:_MAX_CHOICES_SHOWN]
    more = ", ..." if len(by_folded) > len(shown) else "."
    return f"Use one of: {', '.join(shown)}{more}"
