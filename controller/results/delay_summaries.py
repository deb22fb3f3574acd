"""Summarises frames' delays, measured or simulated, for each user and each service.

A lost frame's delay is None. Percentiles interpolate linearly between the two nearest frames.
"""

from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from controller.placement.slots import SlotOutcome
from controller.results.records import SATISFIED_SHARE, DelayRecord, ServiceRecord

_Delays = Sequence[float | None] | NDArray[np.float64]
_UserDelays = Mapping[str, _Delays]

_PERCENTILES = (0, 1, 2, *range(5, 95, 5), 92, 94, 95, 96, 97, 98, 99, 99.5, 99.8, 99.9, 100)
_ROUNDING_MS = 1e-6  # of the simulator's clock; a frame that takes just its budget is on time


def delay_records(
    outcome: SlotOutcome, delays_ms: _UserDelays, expected_ms: _UserDelays | None = None
) -> dict[str, DelayRecord]:
    """By user. `expected_ms` holds the simulator's delays for measured frames."""
    return {
        user: _summary(
            _as_array(frames),
            _budget_ms(outcome, user),
            _as_array(expected_ms[user]) if expected_ms else None,
        )
        for user, frames in delays_ms.items()
    }


def service_figures(
    outcome: SlotOutcome, delays_ms: _UserDelays, expected_ms: _UserDelays | None = None
) -> dict[str, tuple[ServiceRecord, float | None]]:
    """By service: its pooled frames, and their median over their own users' `model_ms`."""
    users_of: dict[str, list[str]] = {}
    for user in delays_ms:
        users_of.setdefault(outcome.demand.user_by_id[user].service, []).append(user)
    figures = {}
    for service, users in users_of.items():
        frames = [_as_array(delays_ms[user]) for user in users]
        expected = (
            np.concatenate([_as_array(expected_ms[u]) for u in users]) if expected_ms else None
        )
        formulas_ms = [outcome.evaluation.users[user].model_ms for user in users]
        figures[service] = (
            _pooled(frames, _budget_ms(outcome, users[0]), expected),
            _median_ratio(frames, formulas_ms),
        )
    return figures


def on_time_share(delays_ms: NDArray[np.float64], budget_ms: float) -> float | None:
    on_time = np.count_nonzero(delays_ms <= budget_ms + _ROUNDING_MS)
    return float(on_time / len(delays_ms)) if len(delays_ms) else None


def _as_array(delays_ms: _Delays) -> NDArray[np.float64]:
    return np.asarray(delays_ms, dtype=float)  # None becomes NaN


def _arrived(delays_ms: NDArray[np.float64]) -> NDArray[np.float64]:
    return delays_ms[~np.isnan(delays_ms)]


def _budget_ms(outcome: SlotOutcome, user: str) -> float:
    return outcome.network.scenario.services[outcome.demand.user_by_id[user].service].budget_ms


def _percentiles(delays_ms: NDArray[np.float64], levels: Sequence[float]) -> list[float]:
    """As `numpy.percentile`, which takes ten times as long for one user's frames."""
    delays_ms.sort()
    positions = np.array(levels) * (len(delays_ms) - 1) / 100
    below, above = delays_ms[positions.astype(int)], delays_ms[np.ceil(positions).astype(int)]
    values: list[float] = (below + (above - below) * (positions % 1)).tolist()
    return values


def _summary(
    delays_ms: NDArray[np.float64], budget_ms: float, expected_ms: NDArray[np.float64] | None
) -> DelayRecord:
    arrived = _arrived(delays_ms)
    p50, p95, p99, worst = _percentiles(arrived, (50, 95, 99, 100)) if len(arrived) else [None] * 4
    return DelayRecord(
        frames=len(delays_ms),
        lost=len(delays_ms) - len(arrived),
        p50_ms=p50,
        p95_ms=p95,
        max_ms=worst,
        expected_p50_ms=p50 if expected_ms is None else float(np.median(expected_ms)),
        mean_ms=float(arrived.mean()) if len(arrived) else None,
        p99_ms=p99,
        on_time=on_time_share(delays_ms, budget_ms),
    )


def _pooled(
    frames: list[NDArray[np.float64]], budget_ms: float, expected_ms: NDArray[np.float64] | None
) -> ServiceRecord:
    delays_ms = np.concatenate(frames)
    summary, arrived = _summary(delays_ms, budget_ms, expected_ms), _arrived(delays_ms)
    values_ms = _percentiles(arrived, _PERCENTILES) if len(arrived) else []
    satisfied = [(on_time_share(each, budget_ms) or 0) > SATISFIED_SHARE for each in frames]
    return ServiceRecord(
        **dict(summary),
        satisfied_share=sum(satisfied) / len(satisfied),
        percentiles_ms={f"{p:g}": ms for p, ms in zip(_PERCENTILES, values_ms, strict=False)},
    )


def _median_ratio(frames: list[NDArray[np.float64]], formulas_ms: list[float]) -> float | None:
    ratios = [each / ms for each, ms in zip(frames, formulas_ms, strict=True) if ms]
    pooled = _arrived(np.concatenate(ratios or [np.empty(0)]))
    return _percentiles(pooled, [50])[0] if len(pooled) else None
