"""The one error for bad input. It imports nothing heavy, so the CLI can load it at start."""

from collections.abc import Iterable
from difflib import get_close_matches

KeyPath = tuple[str | int, ...]
"""The keys and list indices that lead to a value in a file, such as ("links", 0, "ends")."""

_MAX_CHOICES_SHOWN = 10


class InputError(Exception):
    """Bad input: a file, an option or an argument is wrong. `ctl` then exits with status 2.

    The message reads "file: place: cause. fix", without the parts that are empty.

    Attributes:
        cause: What is wrong.
        fix: What to do about it.
        file: The file that holds the mistake.
        place: Where it is, such as "line 6, radio.prb" or "--slots".
        others: The further mistakes of the same file, each an `InputError`. The message has a line
            for each.
    """

    others: tuple["InputError", ...] = ()

    def __init__(self, cause: str, fix: str = "", file: str = "", place: str = "") -> None:
        super().__init__(cause, fix, file, place)
        self.cause = cause
        self.fix = fix
        self.file = file
        self.place = place

    def __str__(self) -> str:
        problem = ": ".join(part for part in (self.file, self.place, self.cause) if part)
        return "\n".join([f"{problem}. {self.fix}".rstrip(), *map(str, self.others)])


def nearest(word: str, choices: Iterable[str]) -> str | None:
    """The choice of which `word` is probably a misspelling."""
    by_folded = {choice.casefold(): choice for choice in choices}
    found = get_close_matches(word.casefold(), by_folded, n=1)
    return by_folded[found[0]] if found else None


def suggest(word: str, choices: Iterable[str]) -> str:
    """A sentence that offers the choice nearest to `word`, or else lists the choices."""
    distinct = list(dict.fromkeys(choices))
    if (meant := nearest(word, distinct)) is not None:
        return f"Did you mean {meant!r}?"
    shown = distinct[:_MAX_CHOICES_SHOWN]
    more = ", ..." if len(distinct) > len(shown) else "."
    return f"Use one of: {', '.join(shown)}{more}"
