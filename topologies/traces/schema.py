"""The workload's keys for a trace, and the sample of it that travels with a scenario."""

from collections.abc import Collection
from typing import Annotated, Literal, Self

from pydantic import (
    Field,
    ValidationError,
    ValidatorFunctionWrapHandler,
    field_validator,
    model_validator,
)

from topologies.errors import suggest
from topologies.scenario.field_types import (
    ANY_CASE,
    Name,
    Position,
    Positive,
    PositiveCount,
    is_absent,
)
from topologies.scenario.validation import FieldError, Section

Coordinates = Literal["metres", "degrees"]
DateOrder = Literal["day-first", "month-first"]

_SPELLINGS = {"center": "centre", "meters": "metres"}
_READ_AGAIN = "Load the scenario again with the trace's file, and without trace_sample."


class Stay(Section):
    """A user's positions in slots that follow one another. One who returns has another stay."""

    id: Name
    service: Name
    first_slot: PositiveCount
    positions_m: tuple[Position, ...] = Field(min_length=1)

    @property
    def last_slot(self) -> int:
        return self.first_slot + len(self.positions_m) - 1


class TraceSample(Section):
    """The trace at its first `slots` slots. With it, nothing needs the trace's file."""

    slot_s: Positive
    slots: PositiveCount
    trace_slots: PositiveCount
    stays: tuple[Stay, ...]

    def cut(self, slots: int) -> Self:
        self.check_covers(slots, self.slot_s)
        stays = tuple(
            stay.model_copy(update={"positions_m": stay.positions_m[: slots - stay.first_slot + 1]})
            for stay in self.stays
            if stay.first_slot <= slots
        )
        return self.model_copy(update={"slots": min(slots, self.slots), "stays": stays})

    def check_covers(self, slots: int, slot_s: float) -> None:
        if slot_s != self.slot_s:
            cause = f"the trace was read every {self.slot_s:g} s, not every {slot_s:g} s"
            raise FieldError(("slot_s",), cause, _READ_AGAIN)
        if self.slots < min(slots, self.trace_slots):
            cause = f"only {self.slots} of the trace's {self.trace_slots} slots were read"
            raise FieldError(("slots",), cause, _READ_AGAIN)

    def check_services(self, services: Collection[str]) -> None:
        for index, stay in enumerate(self.stays):
            if stay.service not in services:
                path = ("workload", "trace_sample", "stays", index, "service")
                cause = f"unknown service {stay.service!r}"
                raise FieldError(path, cause, suggest(stay.service, services))

    @model_validator(mode="after")
    def _stays_agree(self) -> Self:
        latest: dict[str, Stay] = {}
        for index, stay in enumerate(self.stays):
            before = latest.get(stay.id)
            if before and (before.last_slot >= stay.first_slot or before.service != stay.service):
                cause = f"this stay of {stay.id!r} overlaps its last, or has another service"
                raise FieldError(("stays", index), cause, _READ_AGAIN)
            latest[stay.id] = stay
        return self


class TraceKeys(Section):
    trace: Name | None = Field(default=None, exclude_if=is_absent)
    trace_shift_m: Position | Literal["centre"] | None = Field(default=None, exclude_if=is_absent)
    trace_gap_s: Positive | None = Field(default=None, exclude_if=is_absent)
    trace_coordinates: Coordinates | None = Field(default=None, exclude_if=is_absent)
    trace_dates: Annotated[DateOrder, ANY_CASE] | None = Field(default=None, exclude_if=is_absent)
    trace_sample: TraceSample | None = Field(default=None, exclude_if=is_absent)

    @field_validator("trace_shift_m", "trace_coordinates", mode="before")
    @classmethod
    def _in_our_spelling(cls, value: object) -> object:
        if not isinstance(value, str):
            return value
        word = value.strip().lower()
        return _SPELLINGS.get(word, word)

    @field_validator("trace_shift_m", mode="wrap")
    @classmethod
    def _explain_both_forms(cls, value: object, handler: ValidatorFunctionWrapHandler) -> object:
        try:
            return handler(value)
        except ValidationError:
            fix = "Write [x, y] in metres, or centre."
            raise FieldError((), f"{value!r:.60} is not a shift", fix) from None

    @model_validator(mode="after")
    def _keys_have_a_trace(self) -> Self:
        for key in TraceKeys.model_fields:
            if self.trace is None and getattr(self, key) is not None:
                raise FieldError((key,), "there is no trace", "Add trace: FILE, or remove this.")
        return self
