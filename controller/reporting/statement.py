"""The type of the sentences that the terminal and the HTML report both show."""

from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True)
class Statement:
    """A sentence about a run, with any details and advice. `tone` chooses its colour."""

    text: str
    tone: Literal["good", "warning", "bad", "plain"]
    details: tuple[str, ...] = ()
    fix: str | None = None
