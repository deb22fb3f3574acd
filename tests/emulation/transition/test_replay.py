"""The replay of a transition, against figures worked out by hand."""

from dataclasses import replace

import pytest

from emulation.measurement.fidelity import agrees
from emulation.model.spec import TraceSpec
from emulation.model.transition import outage_ms
from emulation.simulator.transitions import replay_transition, schedule_between
from tests.emulation.deployments import deployment, flow, line, vnf

OLD, NEW = vnf("old"), vnf("new", "core")


def replayed(old, new):
    schedule = schedule_between(old, new)
    return replay_transition(schedule, {each.user: 8 for each in new.flows})


def moving(*users, to=NEW):
    slow = line(rate_mbps=400)
    before = [flow(user, OLD, frame_bytes=100) for user in users]
    after = [flow(u, to, frame_bytes=100, state_bytes=10**6, came_from="cloud") for u in users]
    return replayed(deployment([OLD], before, slow), deployment([to], after, slow))


def test_a_lone_copy_takes_its_time_on_the_link_and_the_links_delay():
    # 8 Mbit at 400 Mbit/s, with 0.9% of headers.
    assert moving("u").interruptions_ms == {("u", 0): pytest.approx(20 * 1.009 + 5, abs=0.02)}


def test_two_copies_share_a_link():
    first_ms, last_ms = sorted(moving("a", "b").interruptions_ms.values())
    assert last_ms == pytest.approx(40 * 1.009 + 5, abs=0.04)
    assert last_ms - first_ms < 0.2  # their packets alternate, at 0.18 ms each


def test_a_copy_on_one_node_runs_at_10_gbps():
    assert moving("u", to=vnf("other")).interruptions_ms["u", 0] == pytest.approx(0.8, abs=0.05)


@pytest.mark.parametrize(("fault", "lost_frames"), [("server", 2), ("link", 3)])
def test_an_outage_runs_from_the_last_frame_that_escapes_the_fault(fault, lost_frames):
    whole = line()
    broken = replace(whole, nodes=(*whole.nodes[:2], replace(whole.nodes[2], up=False)))
    if fault == "link":
        broken = replace(whole, links=(whole.links[0], replace(whole.links[1], up=False)))
    old = deployment([OLD], [flow("u", OLD), flow("rejected", OLD, phase_ms=2)])
    outages_ms = replayed(old, deployment([NEW], [flow("u", NEW)], broken)).outages_ms
    # The fault comes at 30 ms. The frame of 20 ms has then left the server, but not the link.
    # The new round trip is 10.1 ms shorter.
    assert outages_ms == {"u": pytest.approx(10 * lost_frames - 10.1, abs=0.01), "rejected": None}


def test_an_outage_is_the_longest_silence_beyond_a_frame():
    frames = [(0, 12.0), (1, 12.0), (5, 3.0), (6, 3.0)]
    traffic = flow("u").traffic
    assert outage_ms(frames, traffic, switch_frame=5) == 53 - 22 - 10
    assert outage_ms([*frames, (2, 200.0)], traffic, switch_frame=5) == 53 - 22 - 10
    assert outage_ms(frames[:2], traffic, switch_frame=5) is None


@pytest.mark.parametrize(
    ("measured_ms", "expected_ms", "trusted"),
    [
        (1.5, 1, True),
        (1.51, 1, False),
        (21.9, 20, True),
        (17.9, 20, False),
        (None, None, True),
        (None, 1, False),
        (1, None, False),
    ],
)
def test_trust_allows_the_larger_of_10_percent_and_half_a_ms(measured_ms, expected_ms, trusted):
    assert agrees(measured_ms, expected_ms) is trusted


def test_a_pause_in_a_users_own_traffic_is_no_outage():
    trace = TraceSpec((0, 10, 500, 510), (100,) * 4, loop_ms=520)
    traffic = flow("u", pattern="trace", trace=trace).traffic
    assert outage_ms([(0, 5), (1, 5), (2, 5)], traffic, switch_frame=2) == 0
    assert outage_ms([(0, 5), (1, 5), (3, 5)], traffic, switch_frame=3) == 10


def test_without_counts_of_frames_users_send_until_all_state_has_arrived():
    slow = line(rate_mbps=40)
    after = [flow("u", NEW, state_bytes=10**6, came_from="cloud"), flow("v", OLD, phase_ms=3)]
    schedule = schedule_between(
        deployment([OLD], [flow("u", OLD), after[1]], slow), deployment([OLD, NEW], after, slow)
    )
    (interruption_ms,) = replay_transition(schedule).interruptions_ms.values()
    assert [interruption_ms] == [
        *replay_transition(schedule, {"u": 99, "v": 99}).interruptions_ms.values()
    ]
    assert interruption_ms > 1.2 * 200  # the other user's frames share the link all the while
