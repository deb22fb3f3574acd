"""The traffic patterns: when a user sends each frame, and how large it is.

The traffic generator takes its frames from here, and `simulator.frame_blocks` makes the same ones
faster. A pattern is a generator of endless frames, in the order of their times.
"""

from bisect import bisect_left
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import count, islice, takewhile
from random import Random
from statistics import NormalDist

from emulation.model.spec import TrafficSpec

Frames = Iterator[tuple[float, int]]
"""Each frame's sending time in ms, and its size in bytes."""
_Pattern = Callable[[TrafficSpec], Frames]

PATTERNS: dict[str, _Pattern] = {}


def _pattern(function: _Pattern) -> _Pattern:
    PATTERNS[function.__name__] = function
    return function


@_pattern
def periodic(traffic: TrafficSpec) -> Frames:
    """Equal frames at equal intervals."""
    first_ms = traffic.phase * traffic.frame_ms
    for number in count():
        yield first_ms + number * traffic.frame_ms, traffic.frame_bytes


@_pattern
def poisson(traffic: TrafficSpec) -> Frames:
    """Equal frames at exponential intervals."""
    random, time_ms = Random(traffic.seed), 0.0
    while True:
        time_ms += random.expovariate(1 / traffic.frame_ms)
        yield time_ms, traffic.frame_bytes


@_pattern
def xr(traffic: TrafficSpec) -> Frames:
    """Video frames as in 3GPP TR 38.838: size and jitter are truncated Gaussians.

    A frame never leaves before the one before it. That changes the jitter only where it can exceed
    half a period.
    """
    random, time_ms = Random(traffic.seed), 0.0
    deviations = _truncated_gaussian(random, traffic.size_deviation, traffic.max_size_deviation)
    jitters_ms = _truncated_gaussian(random, traffic.jitter_ms, traffic.max_jitter_ms)
    for due_ms, mean_bytes in periodic(traffic):
        time_ms = max(time_ms, due_ms + traffic.max_jitter_ms + next(jitters_ms))
        yield time_ms, max(round(mean_bytes * (1 + next(deviations))), 1)


@_pattern
def trace(traffic: TrafficSpec) -> Frames:
    """Recorded frames in a loop."""
    assert traffic.trace
    times_ms, sizes, loop_ms = traffic.trace.times_ms, traffic.trace.sizes, traffic.trace.loop_ms
    offset_ms, time_ms = traffic.phase * loop_ms, 0.0
    for position in count(bisect_left(times_ms, offset_ms)):
        loops, row = divmod(position, len(sizes))
        time_ms = max(time_ms, loops * loop_ms + times_ms[row] - offset_ms)  # against rounding
        yield time_ms, sizes[row]


def gaussian_cut(deviation: float, limit: float) -> float:
    """The share of a Gaussian's draws that is below `-limit`."""
    return max(NormalDist().cdf(-limit / deviation), 1e-15) if deviation else 0.5


def _truncated_gaussian(random: Random, deviation: float, limit: float) -> Iterator[float]:
    """Draws with mean 0, within `limit` either way, by inverse transform sampling."""
    gaussian, cut = NormalDist(), gaussian_cut(deviation, limit)
    while True:
        yield deviation * gaussian.inv_cdf(cut + (1 - 2 * cut) * random.random())


def frames_of(traffic: TrafficSpec) -> Frames:
    """The same frames at every call."""
    frames, payload = PATTERNS[traffic.pattern](traffic), traffic.payload
    if payload is None:
        return frames
    return ((ms, payload.sizes[traffic.file_of(number)]) for number, (ms, _) in enumerate(frames))


def largest_frame_bytes(traffic: TrafficSpec) -> int:
    if listed := traffic.payload or traffic.trace:
        return max(listed.sizes)
    deviation = traffic.max_size_deviation if traffic.pattern == "xr" else 0
    return round(traffic.frame_bytes * (1 + deviation))


def sent_ms(traffic: TrafficSpec, number: int) -> float:
    """When the frame with this number is sent. The first has the number 0."""
    return next(islice(frames_of(traffic), number, None))[0]


def frames_before(traffic: TrafficSpec, time_ms: float) -> int:
    return sum(1 for _ in takewhile(lambda frame: frame[0] < time_ms, frames_of(traffic)))


@dataclass(frozen=True)
class SendSchedule:
    """A stretch of a user's frames."""

    first: int
    """The number of the first of them."""
    times_ms: list[float]
    sizes: list[int]


def send_schedule(traffic: TrafficSpec, numbers: range) -> SendSchedule:
    frames = list(islice(frames_of(traffic), numbers.start, numbers.stop))
    return SendSchedule(numbers.start, [ms for ms, _ in frames], [size for _, size in frames])
