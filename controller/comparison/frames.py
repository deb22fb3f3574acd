"""Whether a comparison simulates and measures its runs, and with how many frames."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self

from controller.results.records import Result
from controller.settings import MEASURED_FRAMES


@dataclass(frozen=True)
class FrameCounts:
    """The frames counted per user and slot. None means not simulated, or not measured."""

    simulated: int | None = None
    measured: int | None = None

    @classmethod
    def of(cls, result: Result) -> Self:
        """Those of a saved run. Measurements without the option `frames` had the default."""
        simulated = result.options.get("simulated_frames")
        measured = result.options.get("frames", MEASURED_FRAMES)
        is_simulated = all(slot.simulation for slot in result.slots)
        is_measured = any(slot.emulation for slot in result.slots)
        return cls(
            simulated if is_simulated and isinstance(simulated, int) else None,
            measured if is_measured and isinstance(measured, int) else None,
        )

    def differences(self, requested: "FrameCounts") -> Iterator[str]:
        """Why runs with these counts and with the requested ones cannot share a mean."""
        for flag, saved, wanted in (
            ("--simulate", self.simulated, requested.simulated),
            ("--emulate", self.measured, requested.measured),
        ):
            if saved and wanted and saved != wanted:
                yield f"--frames of {flag} is {saved} there, not {wanted}"


PLANS_ONLY = FrameCounts()
