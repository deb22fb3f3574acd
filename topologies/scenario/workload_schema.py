"""The keys of a scenario's `workload`: its slots, and who is present in them."""

from numbers import Integral
from typing import Self

from pydantic import Field, model_validator

from topologies.errors import InputError
from topologies.geography import Point
from topologies.scenario.area import PAPER_AREA_M
from topologies.scenario.field_types import (
    Count,
    Name,
    NonNegative,
    Position,
    Positive,
    PositiveCount,
    is_absent,
)
from topologies.scenario.trace_schema import TraceKeys
from topologies.scenario.validation import FieldError, Section


class ListedUser(Section):
    """A user who stands still. Without `last_slot` it stays to the end."""

    id: Name = Field(description="Unique among the users.")
    service: Name = Field(description="The name of one of the services.")
    position_m: Position = Field(description="[x, y] in metres.")
    first_slot: PositiveCount = Field(
        default=1, description="The slot in which the user arrives, counted from 1."
    )
    last_slot: PositiveCount | None = Field(
        default=None,
        exclude_if=is_absent,
        description="The last slot in which it is present. Without it, it stays to the end.",
    )

    @model_validator(mode="after")
    def _leaves_after_arriving(self) -> Self:
        if self.last_slot is not None and self.last_slot < self.first_slot:
            cause = f"slot {self.last_slot} is before first_slot {self.first_slot}"
            raise FieldError(("last_slot",), cause, "Swap or correct the two.")
        return self


class Workload(TraceKeys):
    """Random arrivals, unless `users` or `trace` says who is there."""

    slots: PositiveCount = Field(default=18, description="How many times users are placed.")
    slot_s: Positive = Field(default=60.0, description="The time between two slots, in seconds.")
    arrivals_per_slot: Count = Field(
        default=5, description="New users in each slot, at uniform positions. They stay to the end."
    )
    speeds_kmh: tuple[NonNegative, ...] = Field(
        default=(5.0, 25.0, 50.0),
        min_length=1,
        description="Each arrival draws one of these, and takes a new direction in every slot.",
    )
    area_m: tuple[Positive, Positive] = Field(
        default_factory=lambda: PAPER_AREA_M,  # `Scenario` puts in the one that fits the gNBs
        description="[width, height] of the area in which arrivals appear and move. It starts at "
        "area_corner_m, or else at [0, 0]. Without it, the area is fitted to the gNBs.",
    )
    area_corner_m: Position = Field(
        default=(0.0, 0.0),
        exclude_if=lambda corner: corner == (0, 0),
        description="[x, y] of the south-west corner of area_m.",
    )
    users: tuple[ListedUser, ...] | None = Field(
        default=None,
        exclude_if=is_absent,
        description="Users who stand still, in place of random arrivals.",
    )

    @property
    def has_arrivals(self) -> bool:
        """Whether users arrive at random, and are neither listed nor taken from a trace."""
        return self.users is None and self.trace is None

    @property
    def area_corners_m(self) -> tuple[Point, Point]:
        """The south-west and the north-east corner of the area."""
        (west, south), (width, height) = self.area_corner_m, self.area_m
        return (west, south), (west + width, south + height)

    @model_validator(mode="after")
    def _corner_has_an_area(self) -> Self:
        if "area_corner_m" in self.model_fields_set and "area_m" not in self.model_fields_set:
            fix = "Add area_m: [width, height], or remove this."
            raise FieldError(("area_corner_m",), "the area has a corner but no size", fix)
        return self

    @model_validator(mode="after")
    def _has_one_source(self) -> Self:
        if self.trace is not None and self.users is not None:
            raise FieldError(("trace",), "both trace and users say who is there", "Keep one.")
        if self.trace_sample:
            self.trace_sample.check_covers(self.slots, self.slot_s)
        return self


def checked_slots(slots: object) -> int:
    """A number of slots that a caller gave. Raises `InputError` unless it is 1 or more."""
    if isinstance(slots, bool) or not isinstance(slots, Integral) or int(slots) < 1:
        cause = f"{slots!r:.60} is not a number of slots"
        raise InputError(cause, "Give a whole number of at least 1.", place="--slots")
    return int(slots)
