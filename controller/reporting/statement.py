"""Sentences and figures as text, which the terminal and the HTML report both show."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

_MAX_DETAILS = 5


@dataclass(frozen=True)
class Statement:
    """A sentence about a run, with any details and advice. `tone` chooses its colour."""

    text: str
    tone: Literal["good", "warning", "bad", "plain"]
    details: tuple[str, ...] = ()
    fix: str | None = None


def format_optional(value: float | None, form: str) -> str:
    """`value` in the format `form`, or a dash for None."""
    return "-" if value is None else format(value, form)


def format_share(share: float | None) -> str:
    """A share as a percentage. Only all is 100%, and only none is 0%."""
    if share is None or share in (0, 1):
        return format_optional(share, ".0%")
    if not 0.0001 <= share <= 0.9999:
        return "<0.01%" if share < 0.5 else ">99.99%"
    return f"{share:.2%}"


def format_significant(value: float) -> str:
    """Three significant digits. Whole numbers below a million are written in full."""
    return format(value, ".0f" if 100 <= value < 1e6 else ".3g")


def format_mbit(mbit: float) -> str:
    """One decimal, or more where that would show a small state as none."""
    return format(mbit, ".2g" if 0 < mbit < 0.05 else ".1f")


def first_details(details: Sequence[str]) -> tuple[str, ...]:
    """The first few, and a line that counts the others."""
    others = len(details) - _MAX_DETAILS
    return *details[:_MAX_DETAILS], *[f"and {others} more; result.json has them all"] * (others > 0)
