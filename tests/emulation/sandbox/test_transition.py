"""State follows its user across real links, while the traffic runs."""

import os
import signal
from dataclasses import replace

import pytest

from emulation import testbed
from emulation.measurement.fidelity import untrusted_share
from emulation.testbed import Testbed
from emulation.workers.migration import IncomingState, UserState
from tests.emulation.deployments import DILATION, deployment, flow, line, outside_pid, vnf

emulated = pytest.mark.emulated
MEGABYTE = 1_000_000


def serve_from(bed, server, topology=None, **state):
    bystander = vnf("bystander")
    flows = [flow("mover", server, **state), flow("other", bystander, phase_ms=5)]
    return bed.apply(deployment([server, bystander], flows, topology), DILATION)


@emulated
def test_state_crosses_the_links_at_their_rate_and_no_frame_is_lost():
    slow, link_bytes = line(rate_mbps=400), []

    def count(event):
        link_bytes.append(getattr(event, "link_bytes", {}).get(("cloud", "core"), 0))

    with Testbed(slow, count) as bed:
        serve_from(bed, vnf("old"), slow)
        bed.measure(DILATION, frames=3)
        frames_before, _ = bed.vnfs()["old"].states["mover"]
        link_bytes.clear()
        change = serve_from(bed, vnf("new", "core"), slow, state_bytes=MEGABYTE, came_from="cloud")
        after = bed.vnfs()
    (transfer,) = change.transfers
    assert (transfer.source, transfer.target, transfer.state_bytes) == ("cloud", "core", MEGABYTE)
    # 8 Mbit at 400 Mbit/s take 20 ms, and 5 ms more to travel; other frames share the link.
    assert 25 <= transfer.interruption_ms <= 25 * 1.2
    assert not transfer.repeated
    assert transfer.interruption_ms == pytest.approx(transfer.expected_ms, rel=0.15)
    assert sum(link_bytes) > MEGABYTE
    assert change.lost == 0
    assert change.frames >= 2 * 4  # both users went on sending meanwhile
    assert change.max_ms > 20  # and the mover's frames waited for its state
    assert "old" not in after
    assert after["new"].states["mover"] == (frames_before + change.frames // 2, MEGABYTE)


@emulated
def test_a_resize_and_another_instance_on_the_node_keep_the_state():
    kept = {"state_bytes": 200_000, "came_from": "cloud"}
    with Testbed(line()) as bed:
        serve_from(bed, vnf("first"), state_bytes=100_000)
        bed.measure(DILATION, frames=3)
        before = bed.vnfs()["first"]
        assert not serve_from(bed, vnf("first", cores=2), **kept).transfers
        resized = bed.vnfs()["first"]
        change = serve_from(bed, vnf("second"), **kept)
        frames, size = bed.vnfs()["second"].states["mover"]
    seen, _ = before.states["mover"]
    assert before.states["mover"][1] == 100_000
    assert (resized.pid, resized.states["mover"]) == (before.pid, (seen, 200_000))
    assert (frames, size, change.lost) == (seen + change.frames // 2, 200_000, 0)


@emulated
def test_a_handover_keeps_the_state_and_loses_no_frame():
    server = vnf("v")
    at_gnb = flow("u", server, state_bytes=1000, came_from="cloud")
    at_core = replace(at_gnb, legs=(("core", "cloud"), ("cloud", "core")))
    with Testbed(line()) as bed:
        bed.apply(deployment([server], [at_gnb]), DILATION)
        bed.measure(DILATION, frames=3)
        seen, _ = bed.vnfs()["v"].states["u"]
        change = bed.apply(deployment([server], [at_core]), DILATION)
        assert (change.transfers, change.frames, change.lost) == ((), 2, 0)
        assert bed.vnfs()["v"].states["u"] == (seen + 2, 1000)


@emulated
def test_two_users_can_swap_instances():
    near, far = vnf("near", "core"), vnf("far")
    swapped = [
        flow("a", far, state_bytes=300_000, came_from="core"),
        flow("b", near, state_bytes=100_000, came_from="cloud", phase_ms=3),
    ]
    with Testbed(line()) as bed:
        bed.apply(deployment([near, far], [flow("a", near), flow("b", far, phase_ms=3)]), DILATION)
        change = bed.apply(deployment([near, far], swapped), DILATION)
        held = {name: {u: s[1] for u, s in v.states.items()} for name, v in bed.vnfs().items()}
    assert change.lost == 0
    assert all(transfer.interruption_ms > 5 for transfer in change.transfers)
    assert held == {"far": {"a": 300_000}, "near": {"b": 100_000}}


@emulated
def test_a_transition_that_disagrees_with_the_replay_is_made_again_with_the_same_state():
    old, new = vnf("old"), vnf("new", "core")
    moved = flow("u", new, state_bytes=3 * MEGABYTE, came_from="cloud")
    fast = line(rate_mbps=100_000, delay_ms=0.1)
    with Testbed(fast) as bed:
        bed.apply(deployment([old], [flow("u", old)], fast), DILATION)
        bed.measure(DILATION, frames=3)
        seen, _ = bed.vnfs()["old"].states["u"]
        # No host copies 3 MB in the 0.8 ms that the first dilation allows.
        change = bed.apply(deployment([new], [moved], fast), DILATION, [1, 60, 200])
        frames, size = bed.vnfs()["new"].states["u"]
    assert change.retries > 0
    assert change.dilation == [1, 60, 200][change.retries]
    assert untrusted_share(change) == 0
    assert (frames > seen, size) == (True, 3 * MEGABYTE)


@emulated
def test_the_state_of_an_instance_that_died_is_lost_in_every_try():
    old, new = vnf("old"), vnf("new", "core")
    moved = flow("u", new, state_bytes=1000, came_from="cloud")
    with Testbed(line()) as bed:
        bed.apply(deployment([old], [flow("u", old)]), DILATION)
        os.kill(outside_pid(bed, bed.vnfs()["old"].pid), signal.SIGKILL)
        change = bed.apply(deployment([new], [moved]), DILATION, [DILATION] * 2)
    assert (change.transfers[0].interruption_ms, untrusted_share(change)) == (None, 1)


@emulated
@pytest.mark.parametrize("fault", ["server", "link"])
def test_a_fault_can_be_injected_again(monkeypatch, fault):
    monkeypatch.setattr(testbed, "untrusted_share", lambda _: 1)
    whole, old, new = line(), vnf("old"), vnf("new", "core")
    broken = replace(whole, nodes=(*whole.nodes[:2], replace(whole.nodes[2], up=False)))
    if fault == "link":
        broken = replace(whole, links=(whole.links[0], replace(whole.links[1], up=False)))
    with Testbed(whole) as bed:
        bed.apply(deployment([old], [flow("u", old)]), DILATION)
        change = bed.apply(deployment([new], [flow("u", new)], broken), DILATION, [DILATION] * 2)
        assert bed.vnfs().keys() == {"new"}
    (outage,) = change.outages
    assert (change.retries, outage.lost) == (1, {"server": 2, "link": 3}[fault])
    assert outage.outage_ms == pytest.approx(outage.expected_ms, abs=3)


def test_damaged_or_missing_state_is_refused_until_a_good_copy_comes():
    state = UserState(size=200_000)
    state.record(b"a frame")
    good = [
        head + block for head, block in state.datagrams(user=7, frozen_ns=42, block_bytes=50_000)
    ]
    damaged = [*good[:-1], good[-1][:-1] + bytes([good[-1][-1] ^ 1])]
    for bad in damaged, good[:1] + good[2:]:
        incoming = IncomingState()
        assert not any(map(incoming.add, bad))
        ((copy, frozen_ns),) = filter(None, map(incoming.add, good))
        assert (vars(copy), frozen_ns) == (vars(state), 42)
