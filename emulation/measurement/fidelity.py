"""Fidelity: the error of measured times against the replay, and its limits."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from emulation.model.observations import Transition

TRUSTED_P95_ERROR = 0.05
TRUSTED_TRANSITION_ERROR, TRUSTED_TRANSITION_MS = 0.1, 0.5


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


def agrees(measured_ms: float | None, expected_ms: float | None) -> bool:
    """Whether an interruption or an outage is trusted. None stands for one that never ends."""
    if measured_ms is None or expected_ms is None:
        return measured_ms is expected_ms
    limit_ms = max(TRUSTED_TRANSITION_ERROR * expected_ms, TRUSTED_TRANSITION_MS)
    return abs(measured_ms - expected_ms) <= limit_ms


def untrusted_share(transition: Transition) -> float:
    """The share of its interruptions and outages that do not agree with the replay."""
    pairs = [(each.interruption_ms, each.expected_ms) for each in transition.transfers]
    pairs += [(each.outage_ms, each.expected_ms) for each in transition.outages]
    return sum(not agrees(*pair) for pair in pairs) / max(len(pairs), 1)
