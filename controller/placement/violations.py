"""The types that report a broken constraint.

They are apart from the checker so that the command line can import them and still start quickly.
"""

from collections.abc import Sequence
from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class Violation:
    """One constraint that a plan breaks. `str()` gives it as one line of text."""

    slot: int
    """The slot's number, counted from 1."""
    constraint: str
    """A short fixed name, such as `budget`; docs/model.md lists them."""
    detail: str
    """What breaks the constraint, in words."""

    def __str__(self) -> str:
        return f"slot {self.slot}: {self.constraint}: {self.detail}"


class BrokenPlanError(Exception):
    """Raised when a plan breaks a constraint. Such a plan is neither shown nor deployed.

    Its attribute `violations` is a tuple of every `Violation` found.
    """

    def __init__(self, violations: Sequence[Violation]) -> None:
        super().__init__(violations)
        self.violations = tuple(violations)

    def __str__(self) -> str:
        return "\n".join(["the plan breaks the model:", *map(str, self.violations)])
