"""The frames of `emulation.model.traffic`, bit for bit, but many at a time and much faster.

A pattern that has no version here is taken from its generator.
"""

import math
from bisect import bisect_left
from collections.abc import Callable, Iterator
from itertools import count, islice
from random import Random

import numpy as np

from emulation.model.spec import TrafficSpec
from emulation.model.traffic import frames_of, gaussian_cut
from emulation.simulator.compiling import compiled, inlined
from emulation.simulator.tables import Table

Blocks = Iterator[tuple[Table, Table]]
"""Frames' sending times in ms, and their sizes in bytes."""

MAX_BLOCK = 4096


def blocks_of(traffic: TrafficSpec, size: int) -> Blocks:
    """All of a user's frames, in blocks of this size."""
    return _FASTER.get("" if traffic.payload else traffic.pattern, _generated)(traffic, size)


def sent_ms(traffic: TrafficSpec, number: int) -> float:
    """When the frame with this number is sent. The first has the number 0."""
    if traffic.pattern == "periodic":
        return traffic.phase * traffic.frame_ms + number * traffic.frame_ms
    size = min(number + 1, MAX_BLOCK)
    times_ms, _ = next(islice(blocks_of(traffic, size), number // size, None))
    return float(times_ms[number % size])


def _generated(traffic: TrafficSpec, size: int) -> Blocks:
    frames = frames_of(traffic)
    while True:
        times_ms, sizes = zip(*islice(frames, size), strict=True)
        yield np.array(times_ms), np.array(sizes)


def _periodic(traffic: TrafficSpec, size: int) -> Blocks:
    first_ms, sizes = traffic.phase * traffic.frame_ms, np.full(size, traffic.frame_bytes)
    for first in count(0, size):
        yield first_ms + np.arange(first, first + size) * traffic.frame_ms, sizes


def _poisson(traffic: TrafficSpec, size: int) -> Blocks:
    random, last_ms, sizes = Random(traffic.seed), 0.0, np.full(size, traffic.frame_bytes)
    while True:
        times_ms = _uniforms(random, size)
        _to_poisson_times(times_ms, last_ms, 1 / traffic.frame_ms)
        last_ms = times_ms[-1]
        yield times_ms, sizes


def _xr(traffic: TrafficSpec, size: int) -> Blocks:
    random, last_ms = Random(traffic.seed), 0.0
    jitter_cut = gaussian_cut(traffic.jitter_ms, traffic.max_jitter_ms)
    size_cut = gaussian_cut(traffic.size_deviation, traffic.max_size_deviation)
    for due_ms, mean_bytes in _periodic(traffic, size):
        draws = _uniforms(random, 2 * size)
        _to_truncated_gaussians(draws, jitter_cut, size_cut)
        times_ms = due_ms + traffic.max_jitter_ms + traffic.jitter_ms * draws[::2]
        times_ms = np.maximum.accumulate(np.maximum(times_ms, last_ms))
        last_ms = times_ms[-1]
        sizes = np.rint(mean_bytes * (1 + traffic.size_deviation * draws[1::2]))
        yield times_ms, np.maximum(sizes, 1)


def _trace(traffic: TrafficSpec, size: int) -> Blocks:
    trace = traffic.trace
    assert trace
    offset_ms, last_ms = traffic.phase * trace.loop_ms, 0.0
    recorded_ms, sizes = np.asarray(trace.buffers[0]), np.asarray(trace.buffers[1])
    for first in count(bisect_left(trace.times_ms, offset_ms), size):
        loops, rows = np.divmod(np.arange(first, first + size), len(sizes))
        times_ms = loops * trace.loop_ms + recorded_ms[rows] - offset_ms
        times_ms = np.maximum.accumulate(np.maximum(times_ms, last_ms))
        last_ms = times_ms[-1]
        yield times_ms, sizes[rows]


_FASTER: dict[str, Callable[[TrafficSpec, int], Blocks]] = {
    "periodic": _periodic,
    "poisson": _poisson,
    "xr": _xr,
    "trace": _trace,
}


def _uniforms(random: Random, size: int) -> Table:
    """What so many calls of `random.random` give. Each takes 53 bits from two 32-bit words."""
    pairs = np.frombuffer(random.randbytes(8 * size), "<u8")
    bits = ((pairs & 0xFFFFFFE0) << 21 | pairs >> 38).view(np.int64)
    return np.asarray(bits * 2.0**-53)


# These are compiled because NumPy's logarithm differs from Python's in the last bit.


@compiled(np.empty(0), 0.0, 0.0)
def _to_poisson_times(draws: Table, time_ms: float, frames_per_ms: float) -> None:
    for index in range(len(draws)):
        time_ms += -math.log(1.0 - draws[index]) / frames_per_ms
        draws[index] = time_ms


@compiled(np.empty(0), 0.0, 0.0)
def _to_truncated_gaussians(draws: Table, even_cut: float, odd_cut: float) -> None:
    """By Wichura's algorithm AS 241, as `statistics.NormalDist.inv_cdf`."""
    for index in range(len(draws)):
        cut = odd_cut if index % 2 else even_cut
        share = cut + (1 - 2 * cut) * draws[index]
        offset = share - 0.5
        if abs(offset) <= 0.425:
            draws[index] = _rational(_CENTRE, 0.180625 - offset * offset, offset)
        else:
            root, sign = math.sqrt(-math.log(min(share, 1.0 - share))), math.copysign(1, offset)
            if root <= 5:
                draws[index] = _rational(_TAIL, root - 1.6, sign)
            else:
                draws[index] = _rational(_FAR_TAIL, root - 5, sign)


@inlined
def _rational(polynomials: tuple[tuple[float, ...], ...], x: float, factor: float) -> float:
    above = below = 0.0
    for power in range(8):
        above, below = above * x + polynomials[0][power], below * x + polynomials[1][power]
    return above * factor / below


# Numerators and denominators, from the highest power down.
# fmt: off
_CENTRE = (
    (2509.0809287301227, 33430.57558358813, 67265.7709270087, 45921.95393154987,
     13731.69376550946, 1971.5909503065513, 133.14166789178438, 3.3871328727963665),
    (5226.495278852854, 28729.085735721943, 39307.89580009271, 21213.794301586597,
     5394.196021424751, 687.1870074920579, 42.31333070160091, 1.0),
)
_TAIL = (
    (0.0007745450142783414, 0.022723844989269184, 0.2417807251774506, 1.2704582524523684,
     3.6478483247632045, 5.769497221460691, 4.630337846156546, 1.4234371107496835),
    (1.0507500716444169e-09, 0.0005475938084995345, 0.015198666563616457, 0.14810397642748008,
     0.6897673349851, 1.6763848301838038, 2.053191626637759, 1.0),
)
_FAR_TAIL = (
    (2.0103343992922881e-07, 2.7115555687434876e-05, 0.0012426609473880784, 0.026532189526576124,
     0.29656057182850487, 1.7848265399172913, 5.463784911164114, 6.657904643501103),
    (2.0442631033899397e-15, 1.421511758316446e-07, 1.8463183175100548e-05, 0.0007868691311456133,
     0.014875361290850615, 0.1369298809227358, 0.599832206555888, 1.0),
)
# fmt: on
