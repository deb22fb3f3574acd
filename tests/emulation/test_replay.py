"""The replay and the wire format, against figures worked out by hand."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from emulation.measurement.fidelity import fidelity_of
from emulation.model import packets
from emulation.model.spec import TraceSpec
from emulation.model.traffic import PATTERNS
from emulation.simulator.steady_state import (
    counted_frames,
    replay,
    replay_until_repeating,
    sending_end_ms,
    steady_replay,
)
from tests.emulation.deployments import deployment, flow, line, vnf
from tests.emulation.simpy_model import simpy_replay
from tests.emulation.single_queues import mean_waits_ms


def delays(spec, frames):
    by_user = replay(spec, {each.user: range(frames) for each in spec.flows})
    return {user: list(delays_ms) for user, delays_ms in by_user.items()}


def test_a_lone_packet_is_stored_and_forwarded_on_each_link():
    server = vnf("v", service_ms=2.5)
    spec = deployment([server], [flow("u", server, frame_bytes=5000)], line(rate_mbps=40))
    # 40 kbit: 0.0267 ms on the fronthaul, 1 ms on the backhaul, 1 ms in the VNF.
    assert delays(spec, 2)["u"] == pytest.approx([2 * (1 + 0.07667 + 6) + 1] * 2, abs=1e-4)


def test_packets_pipeline_across_links():
    server = vnf("v", service_ms=0)
    spec = deployment([server], [flow("u", server, frame_bytes=4 * 9010)], line(1500, 0))
    # Each way: four packets over the first link, and the last of them over the second.
    assert delays(spec, 1)["u"] == pytest.approx([2 * (1 + 0.05 + 5 * 9010 * 8 / 1.5e6)])


def test_an_overloaded_instance_falls_further_behind_with_each_frame():
    server = vnf("v", "gnb", service_ms=12)
    assert delays(deployment([server], [flow("u", server)]), 3)["u"] == pytest.approx([14, 16, 18])


@settings(derandomize=True, deadline=None, max_examples=40)
@given(st.lists(st.tuples(st.floats(0, 9.9), st.integers(0, 2)), min_size=1, max_size=8))
def test_the_steady_replay_equals_a_full_one_with_and_without_overload(users):
    servers = vnf("a", "gnb", 1.3), vnf("b", "core", 3.1), vnf("c", service_ms=1.7)
    flows = [
        flow(f"u{n}", *servers[first:], phase_ms=phase_ms + n / 997)
        for n, (phase_ms, first) in enumerate(users)
    ]
    spec = deployment(servers, flows)
    counted = counted_frames(spec, 20)
    full = replay(spec, counted, sending_end_ms(spec, counted))
    for user, delays_ms in steady_replay(spec, counted).items():
        assert list(delays_ms) == pytest.approx(list(full[user]))


def test_a_stage_that_shrinks_its_frames_shortens_all_that_follows():
    first, second = vnf("a", "core", 2, output_ratio=0.1), vnf("b", service_ms=5)
    spec = deployment([first, second], [flow("u", first, second)], line(10, 0, 100))
    # 100 kbit and then 10 kbit over the fronthaul; 10 kbit each way over the backhaul.
    assert delays(spec, 1)["u"] == pytest.approx([2 * 1.05 + 1 + 0.1 + 2 * 1 + 2 + 0.5])


@pytest.mark.parametrize("queue", ["link", "vnf"])
@pytest.mark.parametrize(("load", "frames"), [(0.3, 10_000), (0.6, 20_000), (0.9, 150_000)])
def test_mean_waits_are_those_of_an_m_d_1_queue(queue, load, frames):
    simulated_ms, exact_ms = mean_waits_ms(queue, load, frames)
    assert simulated_ms == pytest.approx(exact_ms, rel=0.03)


@settings(derandomize=True, deadline=None, max_examples=30)
@given(
    st.lists(
        st.tuples(st.sampled_from(list(PATTERNS)), st.permutations(range(3)), st.integers(5, 20)),
        min_size=1,
        max_size=6,
    )
)
def test_every_frame_takes_as_long_as_in_simpy(users):
    """The chains turn back and forth, so the queues feed each other in circles."""
    servers = vnf("a", "gnb", 0.31), vnf("b", "core", 0.43, 2, 0.3), vnf("c", "cloud", 0.27, 1, 2.5)
    trace = TraceSpec((0, 3.1, 3.1, 21.7), (90_001, 60, 9010, 20_000), loop_ms=47.3)
    flows = [
        flow(
            f"u{n}",
            *(servers[stage] for stage in order),
            frame_bytes=30_011 + n,
            frame_ms=frame_ms,
            phase_ms=(n + 1) / 1.37,
            pattern=pattern,
            seed=str(n),
            trace=trace,
        )
        for n, (pattern, order, frame_ms) in enumerate(users)
    ]
    spec, counted = deployment(servers, flows, line(397)), {f.user: range(2, 12) for f in flows}
    expected = simpy_replay(spec, counted, 150)
    for user, delays_ms in replay(spec, counted, 150).items():
        assert list(delays_ms) == pytest.approx(expected[user], rel=1e-9)


@settings(derandomize=True, deadline=None)
@given(st.integers(200, 2_000_000), st.integers(2, 9))
def test_a_frame_puts_its_own_size_on_the_wire(frame_bytes, hops):
    sizes = packets.packet_sizes(frame_bytes, hops)
    full, last_bytes = packets.split_into_packets(frame_bytes, hops)
    assert sizes == [packets.FULL_PACKET] * full + [last_bytes]
    assert max(sizes) <= packets.MTU + 14
    assert -34 <= sum(sizes) - frame_bytes <= packets.payload_offset(hops) + 42


def test_the_mac_depends_on_each_key_their_order_and_the_user():
    def mac(keys, user=7):
        signed = packets.NO_MAC
        for key in keys:
            signed = packets.extend_mac(key, signed, user)
        return signed

    macs = [mac([b"a", b"b"]), mac([b"b", b"a"]), mac([b"a"]), mac([b"a", b"b"], 8)]
    assert len(set(macs)) == 4


@pytest.mark.parametrize(
    ("measured", "trusted"),
    [
        ([10.49] * 100, True),
        ([10.51] * 100, False),
        ([9.4] * 100, False),
        ([10] * 96 + [30] * 4, True),
        ([10] * 94 + [30] * 6, False),
        ([10] * 99 + [None], False),
        ([None] * 100, False),
    ],
)
def test_trust_needs_a_p95_error_within_5_percent_and_no_loss(measured, trusted):
    assert fidelity_of({"u": measured}, {"u": [10.0] * 100}).trusted is trusted


def test_equal_delays_in_two_periods_are_not_taken_for_a_steady_state():
    """The frames of `a` reach the shared instance ever later, but at first they wait there."""
    slow, shared = vnf("slow", "gnb", 10.2), vnf("shared", "gnb", 4)
    spec = deployment([slow, shared], [flow("a", slow, shared), flow("b", shared, phase_ms=0.1)])
    delays_ms = steady_replay(spec, counted_frames(spec, 50))["a"]
    assert list(delays_ms[:10]) == pytest.approx([20.1] * 10)
    assert delays_ms[-1] > 26


def test_periodic_traffic_is_simulated_only_until_it_repeats():
    server = vnf("v", "gnb", 4)
    spec = deployment([server], [flow("a", server), flow("b", server, phase_ms=1)])
    delays_ms = replay_until_repeating(spec, 1000)
    assert [each[-1] for each in delays_ms.values()] == pytest.approx([6, 9])
    assert len(delays_ms["a"]) < 5
