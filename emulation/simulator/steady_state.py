"""Which frames see a full network, and their delays in the simulator.

Simulations and measurements count the same frames: each user's first ones after the warm-up.
"""

import functools
import math
from collections.abc import Mapping

from emulation.model.spec import Deployment
from emulation.model.traffic import frames_before, sent_ms
from emulation.simulator.replay import Delays, replay, replay_until_repeating

_MIN_WARM_UP_FRAMES = 2
_PERIODIC_PROBE_FRAMES, _PROBE_FRAMES = 3, 20
_SETTLING_PERIODS = 20


@functools.lru_cache(maxsize=2)
def round_trips_ms(deployment: Deployment) -> dict[str, float]:
    """Each user's longest delay among its first frames."""
    frames = range(_PERIODIC_PROBE_FRAMES if deployment.is_periodic else _PROBE_FRAMES)
    delays = replay(deployment, {flow.user: frames for flow in deployment.flows})
    return {user: max(delays_ms) for user, delays_ms in delays.items()}


def flight_periods(deployment: Deployment) -> int:
    """How many periods of the deployment the slowest round trip spans."""
    slowest_ms = max(round_trips_ms(deployment).values(), default=0.0)
    return max(math.ceil(slowest_ms / deployment.period_ms), 1)


def counted_frames(deployment: Deployment, frames: int) -> dict[str, range]:
    """The numbers of each user's first `frames` frames after the warm-up of one round trip."""
    warm_up_ms, counted = flight_periods(deployment) * deployment.period_ms, {}
    for flow in deployment.flows:
        first = max(frames_before(flow.traffic, warm_up_ms), _MIN_WARM_UP_FRAMES)
        counted[flow.user] = range(first, first + frames)
    return counted


def last_send_ms(deployment: Deployment, counted: Mapping[str, range]) -> float:
    """When the last of all those frames is sent."""
    return max((sent_ms(f.traffic, counted[f.user][-1]) for f in deployment.flows), default=0.0)


def sending_end_ms(deployment: Deployment, counted: Mapping[str, range]) -> float:
    """All users send until then, so that the last counted frame also sees a full network."""
    return last_send_ms(deployment, counted) + flight_periods(deployment) * deployment.period_ms


def steady_replay(deployment: Deployment, counted: Mapping[str, range]) -> dict[str, Delays]:
    """The delays of the `counted` frames, while all users keep sending."""
    repeating = _repeating_delays(deployment, counted) if deployment.is_periodic else None
    return repeating or replay(deployment, counted, sending_end_ms(deployment, counted))


def _repeating_delays(
    deployment: Deployment, counted: Mapping[str, range]
) -> dict[str, Delays] | None:
    """The delays of periodic traffic, from its first periods, if it has settled by then."""
    needed = max((frames.stop for frames in counted.values()), default=0)
    periods = min(flight_periods(deployment) + _SETTLING_PERIODS, needed)
    if not (delays := replay_until_repeating(deployment, periods)):
        return None
    return {
        user: (delays[user] + delays[user][-1:] * frames.stop)[frames.start : frames.stop]
        for user, frames in counted.items()
    }
