"""Which frames see a full network, and their delays in the simulator.

Simulations and measurements count the same frames: each user's first ones after the warm-up.
"""

import functools
import math
from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from emulation.model.spec import Deployment, Recorded
from emulation.model.traffic import frames_before
from emulation.simulator.frame_blocks import sent_ms
from emulation.simulator.simulation import Simulation, Source

Delays = NDArray[np.float64]

_MIN_WARM_UP_FRAMES = 2
_PERIODIC_PROBE_FRAMES, _PROBE_FRAMES = 3, 20
_SETTLING_PERIODS = 20
_ROUNDING_MS = 1e-9


def replay(
    deployment: Deployment,
    counted: Mapping[str, range],
    end_ms: float = -math.inf,
    recorded: Recorded | None = None,
    tail_ms: float | None = None,
) -> dict[str, Delays]:
    """The delays in ms of each user's `counted` frames, starting from an empty network.

    A user sends from its first frame to its last counted one, and then on until `end_ms`. With
    `tail_ms`, that is so long after the last counted frame of any user.
    """
    sources = [
        Source(flow, range(counted[flow.user].stop), counted[flow.user], end_ms)
        for flow in deployment.flows
    ]
    simulation = Simulation(deployment, sources, recorded=recorded)
    if tail_ms is not None:
        simulation.send_on(tail_ms)
    simulation.run()
    return {s.flow.user: r.delays_ms for s, r in zip(sources, simulation.results(), strict=True)}


@functools.lru_cache(maxsize=2)
def round_trips_ms(deployment: Deployment) -> dict[str, float]:
    """Each user's longest delay among its first frames."""
    frames = range(_PERIODIC_PROBE_FRAMES if deployment.is_periodic else _PROBE_FRAMES)
    delays = replay(deployment, {flow.user: frames for flow in deployment.flows})
    return {user: float(delays_ms.max()) for user, delays_ms in delays.items()}


@functools.lru_cache(maxsize=2)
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
    tail_ms = flight_periods(deployment) * deployment.period_ms
    return repeating or replay(deployment, counted, tail_ms=tail_ms)


def _repeating_delays(
    deployment: Deployment, counted: Mapping[str, range]
) -> dict[str, Delays] | None:
    """The delays of periodic traffic, from its first periods, if it has settled by then."""
    needed = max((frames.stop for frames in counted.values()), default=0)
    periods = min(flight_periods(deployment) + _SETTLING_PERIODS, needed)
    if not (delays := replay_until_repeating(deployment, periods)):
        return None
    extended = {}
    for user, frames in counted.items():
        first = delays[user][frames.start : frames.stop]
        extended[user] = np.full(len(frames), delays[user][-1])
        extended[user][: len(first)] = first
    return extended


def replay_until_repeating(deployment: Deployment, max_periods: int) -> dict[str, Delays] | None:
    """The delays of periodic traffic from frame 0 on. Each user's last one then repeats for ever.

    That is so once a period leaves every queue and packet as the period before left them. Equal
    delays alone do not show it: one wait can grow while a later one shrinks. None if that takes
    more than `max_periods`.
    """
    if not (flows := deployment.flows):
        return None
    frames = range(max_periods + math.ceil(max(f.air_ms for f in flows) / deployment.period_ms) + 3)
    simulation = Simulation(deployment, [Source(flow, frames, frames) for flow in flows])
    delays = [each.delays_ms for each in simulation.results()]
    first_ms, air_ms = np.array([(sent_ms(f.traffic, 0), f.air_ms) for f in flows]).T
    at_gnb_ms = first_ms + np.array(frames)[:, np.newaxis] * deployment.period_ms + air_ms
    ends_ms = np.sort(at_gnb_ms, axis=None)[len(flows) - 1 :: len(flows)]
    before = None
    for period, end_ms in enumerate(ends_ms[:max_periods]):
        simulation.run(end_ms)
        if before is None and any(math.isnan(each[0]) for each in delays):
            continue
        places, times_ms = simulation.snapshot(end_ms, period)
        if (
            before
            and np.array_equal(before[0], places)
            and np.abs(before[1] - times_ms).max() < _ROUNDING_MS
        ):
            return {f.user: ms[~np.isnan(ms)] for f, ms in zip(flows, delays, strict=True)}
        before = places, times_ms
    return None
