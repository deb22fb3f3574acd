"""The types of a scenario's values, with their bounds and their conversion from text."""

import re
from contextlib import suppress
from typing import Annotated

from pydantic import BeforeValidator, Field

from topologies.scenario.validation import FieldError

# The minus sign of typeset text, and the full-width forms of East Asian keyboards.
_TO_ASCII = {0x2212: ord("-")} | {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}


def _as_number(value: object) -> object:
    """Text from a file becomes a number here, so that `4e3` is a count as well as a rate."""
    if isinstance(value, bool):
        raise FieldError((), f"{value} is not a number", "Write a number.")
    if isinstance(value, str):
        value = value if value.isascii() else value.translate(_TO_ASCII)
        if re.fullmatch(r"[-+]?[\d.]*\d(,\d+)+(\.\d+)?", value.strip()):
            cause = f"the comma in {value!r} may mark decimals or thousands"
            raise FieldError((), cause, "Write decimals with a point, and no separators.")
        with suppress(ValueError):
            return float(value) if "e" in value.lower() else value
    return value


def as_keyword(value: object) -> object:
    return (
        value.translate(_TO_ASCII).strip().removesuffix(".").lower()
        if isinstance(value, str)
        else value
    )


def is_absent(value: object) -> bool:
    """For `Field(exclude_if=...)`: optional fields are left out of files, not written as null."""
    return value is None


# The bounds are far beyond real use; they keep the model's products and powers finite.
MAX_MAGNITUDE = 10**12
_NUMERIC = BeforeValidator(_as_number)
ANY_CASE = BeforeValidator(as_keyword)
Number = Annotated[float, Field(ge=-MAX_MAGNITUDE, le=MAX_MAGNITUDE), _NUMERIC]
NonNegative = Annotated[float, Field(ge=0, le=MAX_MAGNITUDE), _NUMERIC]
Positive = Annotated[float, Field(gt=0, le=MAX_MAGNITUDE), _NUMERIC]
Share = Annotated[float, Field(ge=0, le=1), _NUMERIC]
Decibels = Annotated[float, Field(ge=-300, le=300), _NUMERIC]
Count = Annotated[int, Field(ge=0, le=MAX_MAGNITUDE), _NUMERIC]
PositiveCount = Annotated[int, Field(ge=1, le=MAX_MAGNITUDE), _NUMERIC]
Name = Annotated[str, Field(min_length=1)]
Position = tuple[Number, Number]
Latitude = Annotated[float, Field(ge=-90, le=90), _NUMERIC]
Longitude = Annotated[float, Field(ge=-180, le=180), _NUMERIC]
