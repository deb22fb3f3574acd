"""What tells the runs of one algorithm and seed apart: the delay model and the varied values."""

import hashlib
import math
import re
from dataclasses import dataclass

from controller.settings import FORMULA, DelayModel

DELAY_MODEL_COLUMN = "delay_model"
_INTEGER = re.compile(r"-?(0|[1-9][0-9]{0,17})")
_DECIMAL = re.compile(r"-?((0|[1-9][0-9]*)(\.[0-9]*)?|\.[0-9]+)([eE][-+]?[0-9]+)?")

Values = tuple[tuple[str, str], ...]
"""Each varied path with one of its values, as the user wrote it."""


@dataclass(frozen=True)
class Variant:
    """The settings of a job that other jobs of its comparison may not share."""

    delay_model: DelayModel = FORMULA
    values: Values = ()

    def texts(self) -> dict[str, str]:
        """Its settings, by their columns in the tables."""
        return {DELAY_MODEL_COLUMN: self.delay_model.name, **dict(self.values)}

    def words(self) -> list[str]:
        """How it differs from `PLAIN`, for a message."""
        return ["simulated model"] * self.delay_model.is_simulated + assignments(self.values)

    def folder_words(self) -> list[str]:
        """The same for a folder's name."""
        words = ["simulated"] * self.delay_model.is_simulated
        if self.values:
            words.append(folder_word("-".join(text for _, text in self.values), self.values))
        return words


PLAIN = Variant()


def assignments(values: Values) -> list[str]:
    return [f"{path}={text}" for path, text in values]


def as_number(text: str) -> float | None:
    """The finite number that a varied value is. None for any other value."""
    if _INTEGER.fullmatch(text):
        return int(text)
    return float(text) if _DECIMAL.fullmatch(text) and math.isfinite(float(text)) else None


def folder_word(text: str, identity: object) -> str:
    """The plain letters and digits of `text`, and a hash that keeps `identity` from all others."""
    digest = hashlib.sha256(str(identity).encode(errors="backslashreplace")).hexdigest()[:8]
    words = re.sub(r"[^a-z0-9_]+", "-", text.lower())[-40:]
    return f"{words}-{digest}".lstrip("-")
