"""A run's settings, with their defaults and limits. It imports nothing heavy."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from numbers import Integral
from typing import Any, ClassVar, Protocol, Self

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
    def several(cls, names: Iterable[str], on_time: object, places: tuple[str, str]) -> list[Self]:
        """Beside the simulated model, `on_time` is not for the formula."""
        unique = dict.fromkeys(names)
        return [
            cls.checked(name, None if name == "formula" and len(unique) > 1 else on_time, places)
            for name in unique
        ]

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


def checked_dilation(dilation: float | None, place: str) -> float | None:
    """None has it chosen. Raises `InputError` for one that is not valid."""
    if dilation is None or is_valid_dilation(dilation):
        return dilation
    fix = f"Give a number from {MIN_DILATION} to {MAX_DILATION}, or none to have it chosen."
    raise InputError(f"{dilation} is out of range", fix, place=place)


class _SavedRun(Protocol):
    @property
    def options(self) -> Mapping[str, object]: ...

    @property
    def slots(self) -> Sequence[Any]: ...


@dataclass(frozen=True)
class BackendSettings:
    """How a run's plans get their delays: in the simulator, on the testbed, in both or not at all.

    Frames are those counted per user and slot. A back end without a number of them is not used.
    """

    simulated_frames: int | None = None
    measured_frames: int | None = None
    aligned: bool = False
    """All users start their period or their trace at the same instant."""
    dilation: float | None = None
    """None chooses it slot by slot, and measures an untrusted slot again at a higher one."""
    keep_awake: bool | None = None
    """Keep the CPUs from sleeping under traffic. None does so where it suits the machine."""
    allow_programs: bool = False
    """Whether the scenario's programs may run, and its payload files be read."""

    OPTIONS: ClassVar = "dilation", "phases", "frames", "simulated_frames"
    """Their names in a result's options."""

    @classmethod
    def of(cls, result: "_SavedRun") -> Self:
        """Those of a saved run, as far as it states them. The first files had no `frames`."""
        simulated, measured, dilation = (
            result.options.get("simulated_frames"),
            result.options.get("frames", MEASURED_FRAMES),
            result.options.get("dilation"),
        )
        is_simulated = any(slot.simulation for slot in result.slots)
        is_measured = any(slot.emulation for slot in result.slots)
        return cls(
            simulated if is_simulated and isinstance(simulated, int) else None,
            measured if is_measured and isinstance(measured, int) else None,
            result.options.get("phases") == "aligned",
            dilation if is_measured and isinstance(dilation, int | float) else None,
        )

    @property
    def sends_frames(self) -> bool:
        return bool(self.simulated_frames or self.measured_frames)

    @property
    def phases(self) -> str:
        return "aligned" if self.aligned else "random"

    def recorded(self) -> dict[str, float | str | None]:
        values = self.dilation, self.phases, self.measured_frames, self.simulated_frames
        used = self.measured_frames, self.sends_frames, self.measured_frames, self.simulated_frames
        return {k: v for k, v, is_used in zip(self.OPTIONS, values, used, strict=True) if is_used}


PLANS_ONLY = BackendSettings()
