"""Each traffic pattern has the mean rate and the distribution that it promises."""

from dataclasses import replace
from itertools import islice, pairwise
from statistics import fmean, stdev

import pytest

from emulation.model.spec import TraceSpec, TrafficSpec
from emulation.model.traffic import PATTERNS, frames_before, frames_of, send_schedule, sent_ms

TRACE = TraceSpec((0, 4, 4, 25), (100, 200, 300, 3400), loop_ms=40)


def traffic(pattern, **more):
    return replace(TrafficSpec(10, 1000, pattern, 0.25, "seed", trace=TRACE), **more)


def first(traffic, count):
    return tuple(zip(*islice(frames_of(traffic), count), strict=True))


@pytest.mark.parametrize("pattern", PATTERNS)
def test_every_pattern_repeats_for_its_seed_keeps_its_order_and_has_the_mean_rate(pattern):
    times_ms, sizes = first(traffic(pattern), 20_000)
    assert (times_ms, sizes) == first(traffic(pattern), 20_000)
    assert (times_ms, sizes) != first(traffic(pattern, phase=0.7, seed="other"), 20_000)
    assert all(a <= b for a, b in pairwise((0, *times_ms)))
    assert sum(sizes) / times_ms[-1] == pytest.approx(100, rel=0.02)
    schedule = send_schedule(traffic(pattern), range(5, 9))
    assert (schedule.times_ms, schedule.sizes) == (list(times_ms[5:9]), list(sizes[5:9]))
    assert frames_before(traffic(pattern), sent_ms(traffic(pattern), 4)) == 4


def test_poisson_intervals_are_exponential():
    times_ms, sizes = first(traffic("poisson"), 20_000)
    gaps_ms = [b - a for a, b in pairwise(times_ms)]
    assert set(sizes) == {1000}
    assert stdev(gaps_ms) == pytest.approx(10, rel=0.04)
    assert fmean(gap > 30 for gap in gaps_ms) == pytest.approx(0.0498, rel=0.1)  # e^-3


def test_xr_sizes_and_jitter_are_truncated_gaussians():
    times_ms, sizes = first(traffic("xr"), 20_000)
    jitters_ms = [ms - (4 + 2.5 + 10 * n) for n, ms in enumerate(times_ms)]
    assert stdev(sizes) == pytest.approx(105, rel=0.02)
    assert 3.9 < max(map(abs, jitters_ms)) <= 4
    assert stdev(jitters_ms) == pytest.approx(2 * 0.8796, rel=0.02)  # cut at two deviations
    _, wide = first(traffic("xr", size_deviation=1, max_size_deviation=0.2), 5000)
    assert (min(wide), max(wide)) == (800, 1200)
    assert wide.count(1200) < 50  # drawn within the limits, not clipped to them


def test_xr_without_variation_is_periodic_and_large_jitter_keeps_the_order():
    still = traffic("xr", size_deviation=0, jitter_ms=0, max_jitter_ms=0)
    assert first(still, 5) == first(traffic("periodic"), 5)
    times_ms, _ = first(traffic("xr", jitter_ms=20, max_jitter_ms=40), 1000)
    assert list(times_ms) == sorted(times_ms)


def test_a_trace_is_looped_from_the_users_offset():
    assert first(traffic("trace"), 5) == ((15, 30, 34, 34, 55), (3400, 100, 200, 300, 3400))
    assert first(traffic("trace", phase=0.9), 2) == ((4, 8), (100, 200))
