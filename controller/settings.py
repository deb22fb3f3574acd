"""A run's settings, with their defaults and limits. It imports nothing heavy."""

from collections.abc import Mapping
from dataclasses import dataclass
from numbers import Integral
from typing import Self

from topologies.errors import InputError, suggest

DELAY_MODELS = "formula", "simulated"
ON_TIME, MIN_ON_TIME, MAX_ON_TIME = 0.99, 0.5, 0.999


@dataclass(frozen=True)
class DelayModel:
    """`--delay-model` and `--on-time`."""

    name: str = "formula"
    on_time: float = ON_TIME
    """The share of a user's simulated frames that must be within its budget."""

    @classmethod
    def checked(cls, name: object, on_time: object, places: tuple[str, str]) -> Self:
        """Raises `InputError` at the `places` of the two values. `on_time` may be None."""
        if name not in DELAY_MODELS:
            fix = suggest(str(name), DELAY_MODELS)
            raise InputError(f"unknown delay model {name!r}", fix, place=places[0])
        if on_time is None:
            return cls(str(name))
        if name == "formula":
            fix = f"Leave it out, or set {places[0]} to simulated."
            raise InputError("the formula knows no share of frames", fix, place=places[1])
        if not isinstance(on_time, float) or not MIN_ON_TIME <= on_time <= MAX_ON_TIME:
            fix = f"Give a share from {MIN_ON_TIME} to {MAX_ON_TIME}, such as {ON_TIME}."
            raise InputError(f"{on_time!r} is out of range", fix, place=places[1])
        return cls(str(name), on_time)

    @classmethod
    def of(cls, options: Mapping[str, object]) -> Self:
        """That of a result with these options. Older files have none, and used the formula."""
        name = options.get("delay_model", "formula")
        on_time = options.get("on_time") if name == "simulated" else None
        return cls.checked(name, on_time, ("options.delay_model", "options.on_time"))

    @property
    def is_simulated(self) -> bool:
        return self.name == "simulated"

    def recorded(self) -> dict[str, float | str]:
        return {
            "delay_model": self.name,
            **({"on_time": self.on_time} if self.is_simulated else {}),
        }


FORMULA = DelayModel()


SIMULATED_FRAMES = 1000
MAX_SIMULATED_FRAMES = 1_000_000

MEASURED_FRAMES = 20
MAX_MEASURED_FRAMES = 10_000

PROFILED_FRAMES = 50

MIN_FRAMES_FOR_P99 = 100
"""With fewer, not even one frame is expected beyond the 99th percentile."""


def checked_frames(frames: object, limit: int, place: str) -> int:
    """`frames`, if it is a whole number from 1 to `limit`. Otherwise raises `InputError`."""
    if isinstance(frames, Integral) and not isinstance(frames, bool) and 1 <= int(frames) <= limit:
        return int(frames)
    fix = f"Give a whole number from 1 to {limit}."
    raise InputError(f"cannot count {frames!r} frames per user and slot", fix, place=place)


MIN_DILATION = 1
MAX_DILATION = 10_000


def is_valid_dilation(dilation: float) -> bool:
    """Whether it is in the range. NaN is not."""
    return MIN_DILATION <= dilation <= MAX_DILATION
