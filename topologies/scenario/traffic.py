"""A service's `traffic` keys, and the frames of a trace that are saved with a scenario."""

from itertools import pairwise
from typing import Annotated, Any, Literal, Self, get_args

from pydantic import Field, field_validator, model_validator

from topologies.errors import suggest
from topologies.scenario import limits
from topologies.scenario.field_types import (
    ANY_CASE,
    Name,
    NonNegative,
    Positive,
    PositiveCount,
    Share,
    as_keyword,
    is_absent,
)
from topologies.scenario.validation import FieldError, Section

Pattern = Literal["periodic", "poisson", "xr", "trace"]
"""Each is the name of a function in `emulation/model/traffic.py`."""

_KEYS_OF_PATTERN = {
    "xr": ("size_deviation", "max_size_deviation", "jitter_ms", "max_jitter_ms"),
    "trace": ("file", "scale_to_rate", "frames"),
}


class FrameTrace(Section):
    """The frames of a trace. With them, nothing needs the trace's file."""

    times_ms: tuple[NonNegative, ...] = Field(
        min_length=1,
        max_length=limits.MAX_TRACE_FRAMES,
        description="When each frame is sent, in rising order.",
    )
    bytes: tuple[PositiveCount, ...] = Field(description="The size of each frame.")
    loop_ms: Positive = Field(description="The time after which the trace starts again.")

    @property
    def rate_mbps(self) -> float:
        return sum(self.bytes) * 8e-3 / self.loop_ms

    @model_validator(mode="after")
    def _is_one_loop(self) -> Self:
        fix = "Remove `frames`, so that the trace's file is read again."
        if len(self.bytes) != len(self.times_ms):
            raise FieldError(("bytes",), "there is not one size for each time", fix)
        if max(self.bytes) > limits.MAX_FRAME_BYTES:
            cause = f"a frame is over the limit of {limits.MAX_FRAME_BYTES:,} bytes"
            raise FieldError(("bytes",), cause, fix)
        if any(a > b for a, b in pairwise((*self.times_ms, self.loop_ms))):
            raise FieldError(("times_ms",), "the times do not rise up to loop_ms", fix)
        return self


def _optional(description: str) -> Any:
    return Field(default=None, exclude_if=is_absent, description=description)


class Traffic(Section):
    """When a user sends its frames, and how large they are. The delay formula ignores it."""

    pattern: Annotated[Pattern, ANY_CASE] = Field(
        default="periodic",
        description="periodic: equal frames, one per frame_ms. poisson: equal frames at "
        "exponential intervals. xr: video frames that vary in size and time. trace: the "
        "frames of a file, looped.",
    )
    size_deviation: Share | None = _optional(
        "xr: the standard deviation of a frame's size, as a share of the mean. Default: 0.105."
    )
    max_size_deviation: Share | None = _optional(
        "xr: the most that a size differs from the mean, as a share of it. Default: 0.5."
    )
    jitter_ms: NonNegative | None = _optional(
        "xr: the standard deviation of a frame's sending time. Default: 2."
    )
    max_jitter_ms: NonNegative | None = _optional(
        "xr: the most that a frame is sent early or late. Default: 4."
    )
    file: Name | None = _optional(
        "trace: a CSV file with the columns time_ms and bytes, relative to this file."
    )
    scale_to_rate: bool | None = _optional(
        "trace: scale the sizes so that the mean rate is rate_mbps. Default: send them as they are."
    )
    frames: FrameTrace | None = _optional(
        "trace: the file's frames. mecbed writes them into results, in which they stand for the "
        "file."
    )

    @model_validator(mode="before")
    @classmethod
    def _takes_a_name_alone(cls, data: Any) -> Any:
        return {"pattern": data} if isinstance(data, str) else data

    @field_validator("pattern", mode="before")
    @classmethod
    def _is_a_known_pattern(cls, name: Any) -> Any:
        if isinstance(name, str) and as_keyword(name) not in get_args(Pattern):
            fix = suggest(name, get_args(Pattern))
            if ".csv" in name.lower():
                fix = "For a file, write traffic: {pattern: trace, file: frames.csv}."
            raise FieldError((), f"unknown pattern {name[:60]!r}", fix)
        return name

    @model_validator(mode="after")
    def _keys_fit_the_pattern(self) -> Self:
        for pattern, keys in _KEYS_OF_PATTERN.items():
            for key in keys:
                if pattern != self.pattern and getattr(self, key) is not None:
                    cause = f"the pattern {self.pattern} does not use {key}"
                    raise FieldError((key,), cause, f"Write pattern: {pattern}, or remove it.")
        if self.pattern == "trace" and self.file is None and self.frames is None:
            raise FieldError((), "the pattern trace needs a file", "Add file: frames.csv.")
        return self
