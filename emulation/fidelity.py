"""Fidelity: the relative error of measured delays against the replay, and its limit."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

TRUSTED_P95_ERROR = 0.05


@dataclass(frozen=True)
class Fidelity:
    """The error of one measurement against the replay.

    Each frame's error is |measured - replayed| / replayed. None when no frame arrived.
    """

    median_error: float | None
    p95_error: float | None
    lost: int
    """The replay delivers every frame, so each loss is the emulator's."""

    @property
    def trusted(self) -> bool:
        return not self.lost and (self.p95_error or 0.0) <= TRUSTED_P95_ERROR


def fidelity_of(
    measured_ms: Mapping[str, Sequence[float | None]], expected_ms: Mapping[str, Sequence[float]]
) -> Fidelity:
    pairs = [
        pair
        for user, expected in expected_ms.items()
        for pair in zip(measured_ms[user], expected, strict=True)
    ]
    # A frame that the replay delivers in no time has no relative error; take it against 1 us.
    errors = [abs(got - ideal) / max(ideal, 1e-3) for got, ideal in pairs if got is not None]
    median, p95 = map(float, np.percentile(errors, [50, 95])) if errors else (None, None)
    return Fidelity(median, p95, len(pairs) - len(errors))
