"""Every traffic pattern, and stages that resize their frames, on a real testbed."""

from dataclasses import replace

import pytest

from emulation.measurement.dilation import transition_dilations
from emulation.measurement.fidelity import untrusted_share
from emulation.model.spec import TraceSpec
from emulation.model.traffic import PATTERNS
from emulation.testbed import Testbed
from tests.emulation.deployments import DILATION, deployment, flow, line, vnf

pytestmark = pytest.mark.emulated

TRACE = TraceSpec((0, 3, 3, 21), (150_000, 60, 9000, 20_000), loop_ms=50)


@pytest.fixture
def bed():
    with Testbed(line()) as testbed:
        yield testbed


def users(pattern, server, **more):
    """Two with different periods."""
    return [
        flow(user, server, pattern=pattern, seed=user, trace=TRACE, **given, **more)
        for user, given in {"a": {"phase_ms": 2}, "b": {"phase_ms": 9, "frame_ms": 16}}.items()
    ]


@pytest.mark.parametrize("pattern", PATTERNS)
def test_measured_delays_follow_the_simulator_frame_for_frame(bed, pattern):
    server = vnf("v", service_ms=1.5, output_ratio=0.4)
    bed.apply(deployment([server], users(pattern, server), line(rate_mbps=200)), DILATION)
    measurement = bed.measure(DILATION, frames=10)
    assert [len(delays) for delays in measurement.window.delays_ms.values()] == [10, 10]
    assert measurement.fidelity.lost == 0
    assert measurement.fidelity.median_error < 0.03
    assert len({round(ms, 3) for ms in measurement.expected_ms["a"]}) > 1


@pytest.mark.parametrize("pattern", PATTERNS)
def test_interruptions_and_outages_agree_with_the_simulator(bed, pattern):
    whole = line(delay_ms=2)
    cut = replace(whole, links=(whole.links[0], replace(whole.links[1], up=False)))
    core, cloud, edge = vnf("core", "core"), vnf("cloud"), vnf("edge", "gnb")
    timed_at = transition_dilations(DILATION, 3)
    bed.apply(deployment([core], users(pattern, core), whole), DILATION)
    moved = users(pattern, cloud, state_bytes=300_000, came_from="core")
    move = bed.apply(deployment([cloud], moved, whole), DILATION, timed_at)
    assert ([t.state_bytes for t in move.transfers], move.lost) == ([300_000] * 2, 0)
    failure = bed.apply(deployment([edge], users(pattern, edge), cut), DILATION, timed_at)
    assert [outage.outage_ms is not None for outage in failure.outages] == [True, True]
    assert untrusted_share(move) == untrusted_share(failure) == 0


@pytest.mark.parametrize("ratio", [1e-6, 0.25, 12])
def test_the_links_carry_what_a_stage_sends(bed, ratio):
    server = vnf("v", output_ratio=ratio)
    bed.apply(deployment([server], [flow("u", server, phase_ms=2)]), DILATION)
    measurement = bed.measure(DILATION, frames=10)
    up, down = (
        sum(reading.link_bytes[hop] for reading in measurement.window.usage)
        for hop in (("core", "cloud"), ("cloud", "core"))
    )
    assert measurement.fidelity.lost == 0
    assert down / up == pytest.approx(max(ratio, 100 / 12_500), rel=0.15)
