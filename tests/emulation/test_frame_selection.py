"""Which frames count when the host stalls, without a network."""

import math
from dataclasses import astuple

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from emulation.measurement.stalls import FrameSelection, StallRule, merged

RULE = StallRule(large_ms=1, round_trip_ms=15)


def selection(frames=4):
    sent_ms = {"early": range(1, 10_000, 10), "late": range(9, 10_000, 10)}
    return FrameSelection(sent_ms, dict.fromkeys(sent_ms, range(2, 2 + frames)), RULE)


def test_on_a_quiet_host_the_wanted_frames_count_one_round_trip_after_they_are_sent():
    chosen = selection()
    assert chosen.earliest_end_ms() == 59 + 15
    assert chosen.advance(35.9, [(30, 30.9)]) == []
    assert chosen.advance(36, []) == [("early", 2)]
    chosen.advance(74, [])
    assert chosen.complete
    assert chosen.counted == {"early": [2, 3, 4, 5], "late": [2, 3, 4, 5]}


def test_a_large_stall_rules_out_the_same_sending_times_for_every_user():
    chosen = selection()
    chosen.advance(74, [(45, 47), (46, 48)])  # seen on two CPUs; rules out 30 to 51
    assert chosen.skipped == {"early": [3, 4, 5], "late": [3, 4]}
    assert (chosen.complete, chosen.earliest_end_ms()) == (False, 81 + 15)
    chosen.advance(96, [])
    assert chosen.counted == {"early": [2, 6, 7, 8], "late": [2, 5, 6, 7]}


def test_a_host_that_always_stalls_is_hopeless_and_its_last_frames_count():
    chosen = selection()
    chosen.advance(60, [(0, 60)])
    assert not chosen.is_hopeless()
    chosen.advance(80, [(0, 1000)])
    assert chosen.is_hopeless()
    chosen.advance(math.inf, [])
    assert chosen.counted["early"] == [18, 19, 20, 21]


@settings(derandomize=True, deadline=None)
@given(st.lists(st.tuples(st.floats(0, 300), st.floats(0, 10))), st.integers(1, 8))
def test_every_user_gets_its_number_of_frames_whatever_the_stalls(stalls, frames):
    chosen = selection(frames)
    chosen.advance(math.inf, [(start, start + length) for start, length in stalls])
    for user, counted in chosen.counted.items():
        assert len(counted) == frames
        assert sorted(counted + chosen.skipped[user]) == list(range(2, counted[-1] + 1))


def test_the_rule_follows_the_users_round_trips():
    assert astuple(StallRule.for_delays([4, 16])) == pytest.approx((0.04 * 8, 16))
    assert merged([(5, 6), (1, 3), (2, 2.5)]) == [(1, 3), (5, 6)]
    assert RULE.usable_share([0.9, 2.5], watched_ms=100) == pytest.approx(math.exp(-0.2))
