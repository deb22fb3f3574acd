"""The replay and the wire format, against figures worked out by hand."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from emulation import packets
from emulation.fidelity import fidelity_of
from emulation.replay import replay, steady_replay
from tests.emulation.deployments import deployment, flow, line, vnf


def test_a_lone_packet_is_stored_and_forwarded_on_each_link():
    server = vnf("v", service_ms=2.5)
    spec = deployment([server], [flow("u", server, frame_bytes=5000)], line(rate_mbps=40))
    # 40 kbit: 0.0267 ms on the fronthaul, 1 ms on the backhaul, 1 ms in the VNF.
    assert replay(spec, 2)["u"] == pytest.approx([2 * (1 + 0.07667 + 6) + 1] * 2, abs=1e-4)


def test_packets_pipeline_across_links():
    server = vnf("v", service_ms=0)
    spec = deployment([server], [flow("u", server, frame_bytes=4 * 9010)], line(1500, 0))
    # Each way: four packets over the first link, and the last of them over the second.
    assert replay(spec, 1)["u"] == pytest.approx([2 * (1 + 0.05 + 5 * 9010 * 8 / 1.5e6)])


def test_an_overloaded_instance_falls_further_behind_with_each_frame():
    server = vnf("v", "gnb", service_ms=12)
    assert replay(deployment([server], [flow("u", server)]), 3)["u"] == pytest.approx([14, 16, 18])


@settings(derandomize=True, deadline=None, max_examples=40)
@given(st.lists(st.tuples(st.floats(0, 9.9), st.integers(0, 2)), min_size=1, max_size=8))
def test_the_steady_replay_equals_a_full_one_with_and_without_overload(users):
    servers = vnf("a", "gnb", 1.3), vnf("b", "core", 3.1), vnf("c", service_ms=1.7)
    flows = [
        flow(f"u{n}", *servers[first:], phase_ms=phase_ms + n / 997)
        for n, (phase_ms, first) in enumerate(users)
    ]
    spec = deployment(servers, flows)
    full = replay(spec, 24)
    for user, delays_ms in steady_replay(spec, 20, flight_frames=4).items():
        assert delays_ms == pytest.approx(full[user][:20])


@settings(derandomize=True, deadline=None)
@given(st.integers(200, 2_000_000), st.integers(2, 9))
def test_a_frame_puts_its_own_size_on_the_wire(frame_bytes, hops):
    sizes = packets.packet_sizes(frame_bytes, hops)
    assert max(sizes) <= packets.MTU + 14
    assert -34 <= sum(sizes) - frame_bytes <= packets.payload_offset(hops) + 42


def test_the_mac_depends_on_each_key_their_order_and_the_payload():
    def mac(keys, checksum=7):
        signed = packets.NO_MAC
        for key in keys:
            signed = packets.extend_mac(key, signed, checksum)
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
