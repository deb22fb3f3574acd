"""Takes spellings of an id that differ only in what cannot be seen as one user."""

import re
import unicodedata

from topologies.wording import counted, listed

_COLOUR_CODE = re.compile(r"\x1b\[[\d;]*m")
# "1 12" and "11 2" are two users, so a space between digits counts.
_STRAY_SPACE = re.compile(r"(?<!\d) | (?!\d)")


class UserNames(dict[str, str]):
    """Maps any spelling of an id to the first that was looked up, which stands for the others."""

    def __init__(self) -> None:
        super().__init__()
        self._first_by_letters: dict[str, str] = {}
        self._with_several: dict[str, None] = {}

    def __missing__(self, name: str) -> str:
        letters = _STRAY_SPACE.sub("", _visible(name))
        first = self[name] = self._first_by_letters.setdefault(letters, name)
        if first != name:
            self._with_several[first] = None
        return first

    def has_several(self, first: str) -> bool:
        return first in self._with_several

    def final(self, first: str) -> str:
        """The user's id: as the file has it, or tidied if the file has several spellings."""
        return (_visible(first) or first) if first in self._with_several else first

    def notes(self) -> list[str]:
        names = [f"{self.final(name)!r:.60}" for name in self._with_several]
        if not names:
            return []
        return [
            "spellings that differ only in white space or unseen characters are one user; this "
            f"joins the rows of {counted(len(names), 'id')}: {listed(names)}."
        ]


def _visible(name: str) -> str:
    """The name without unseen or full-width characters, and with single spaces."""
    if not (name.isascii() and name.isprintable()):
        name = unicodedata.normalize("NFKC", _COLOUR_CODE.sub("", name))
        name = "".join(
            c for c in name if c.isspace() or unicodedata.category(c) not in ("Cc", "Cf")
        )
    return " ".join(name.split())
