"""The workload's keys for a trace, and the sample of the trace that is saved with a scenario."""

from collections.abc import Collection
from typing import Annotated, Any, Literal, Self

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
AxisOrder = Literal["latitude-first", "longitude-first"]
TimeUnit = Literal["s", "ms", "us", "ns", "min", "h", "days"]
NO_COLUMN = "none"

_SPELLINGS = {"center": "centre", "meters": "metres"}
_READ_AGAIN = "Load the scenario again with the trace's file, and without trace_sample."


class Stay(Section):
    """A user's positions in slots that follow one another. One who returns has another stay."""

    id: Name = Field(description="The user's name in the trace.")
    service: Name = Field(description="The name of one of the services.")
    first_slot: PositiveCount = Field(description="The slot of the first position, counted from 1.")
    positions_m: tuple[Position, ...] = Field(
        min_length=1, description="[x, y] in metres, for each slot in turn."
    )

    @property
    def last_slot(self) -> int:
        return self.first_slot + len(self.positions_m) - 1


class TraceSample(Section):
    """The trace at its first `slots` slots. With it, nothing needs the trace's file."""

    slot_s: Positive = Field(description="The time between the slots at which the trace was read.")
    slots: PositiveCount = Field(description="How many slots were read.")
    trace_slots: PositiveCount = Field(description="How many slots the whole trace covers.")
    stays: tuple[Stay, ...] = Field(description="Each unbroken presence of a user.")

    def truncated(self, slots: int) -> Self:
        """This sample without the slots after `slots`."""
        self.check_covers(slots, self.slot_s)
        stays = tuple(
            stay.model_copy(update={"positions_m": stay.positions_m[: slots - stay.first_slot + 1]})
            for stay in self.stays
            if stay.first_slot <= slots
        )
        return self.model_copy(update={"slots": min(slots, self.slots), "stays": stays})

    def check_covers(self, slots: int, slot_s: float) -> None:
        """Raises `FieldError` unless the sample serves a run of `slots` slots of `slot_s`."""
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
    def _stays_are_consistent(self) -> Self:
        latest: dict[str, Stay] = {}
        for index, stay in enumerate(self.stays):
            before = latest.get(stay.id)
            if before and (before.last_slot >= stay.first_slot or before.service != stay.service):
                cause = f"this stay of {stay.id!r} overlaps its last, or has another service"
                raise FieldError(("stays", index), cause, _READ_AGAIN)
            latest[stay.id] = stay
        return self


def _column(holds: str) -> Any:
    return Field(default=None, exclude_if=is_absent, description=f"The column of {holds}.")


class TraceColumns(Section):
    """A table's columns, each by its heading or its number from 1. `none` says there is none."""

    time: PositiveCount | Name | None = _column("the time, or of a session's start")
    date: PositiveCount | Name | None = _column("the day, if the time does not hold it")
    end: PositiveCount | Name | None = _column("a session's end")
    id: PositiveCount | Name | None = _column("the user's name")
    x: PositiveCount | Name | None = _column("x")
    y: PositiveCount | Name | None = _column("y")
    latitude: PositiveCount | Name | None = _column("the latitude")
    longitude: PositiveCount | Name | None = _column("the longitude")
    point: PositiveCount | Name | None = _column("both coordinates, such as POINT(9.2 45.1)")
    service: PositiveCount | Name | None = _column("the user's service")

    @field_validator("*", mode="wrap")
    @classmethod
    def _explain_both_forms(cls, value: object, handler: ValidatorFunctionWrapHandler) -> object:
        try:
            return handler(value)
        except ValidationError:
            fix = f"Write its heading, its number counted from 1, or {NO_COLUMN}."
            raise FieldError((), f"{value!r:.60} is not a column", fix) from None


class TraceKeys(Section):
    """The keys of `Workload` that name a trace and say how to read it."""

    trace: Name | None = Field(
        default=None,
        exclude_if=is_absent,
        description="A file of users' movements, relative to this file, in place of random "
        "arrivals.",
    )
    trace_shift_m: Position | Literal["centre"] | None = Field(
        default=None,
        exclude_if=is_absent,
        description="[x, y] to add to the trace's positions, or centre to put the trace's middle "
        "on that of the gNBs.",
    )
    trace_gap_s: Positive | None = Field(
        default=None,
        exclude_if=is_absent,
        description="A user whose samples are further apart than this is absent between them.",
    )
    trace_coordinates: Coordinates | None = Field(
        default=None,
        exclude_if=is_absent,
        description="What the trace's x and y are, where the file does not say.",
    )
    trace_dates: Annotated[DateOrder, ANY_CASE] | None = Field(
        default=None, exclude_if=is_absent, description="How to read a date such as 01/02/2024."
    )
    trace_columns: TraceColumns | None = Field(
        default=None,
        exclude_if=is_absent,
        description="Which column of a table holds what, where the file does not say.",
    )
    trace_axes: Annotated[AxisOrder, ANY_CASE] | None = Field(
        default=None,
        exclude_if=is_absent,
        description="The order of degrees in a point, or in a table without a header.",
    )
    trace_time_unit: Annotated[TimeUnit, ANY_CASE] | None = Field(
        default=None,
        exclude_if=is_absent,
        description="The unit of a table's times, where they are plain numbers.",
    )
    trace_sample: TraceSample | None = Field(
        default=None,
        exclude_if=is_absent,
        description="The trace at each slot. mecbed writes it into results, in which it stands "
        "for the file.",
    )

    @field_validator("trace_shift_m", "trace_coordinates", mode="before")
    @classmethod
    def _normalise_spelling(cls, value: object) -> object:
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
