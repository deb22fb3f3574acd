"""The engine's fates and parts of a delay, its frames, and its compiled code."""

import os
import shutil
import subprocess
import sys
from dataclasses import replace
from itertools import islice

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from emulation.model import packets
from emulation.model.spec import PayloadSpec, RecordedWork, TraceSpec, TrafficSpec
from emulation.model.traffic import PATTERNS, frames_of
from emulation.simulator import frame_blocks, simulation
from emulation.simulator.simulation import Simulation, Source
from emulation.simulator.steady_state import replay
from emulation.simulator.tables import Fate, Part
from emulation.simulator.transitions import schedule_between, transition_sources
from tests.builders import ROOT
from tests.emulation.deployments import deployment, flow, line, vnf
from tests.emulation.simpy_model import simpy_replay

OLD, NEW = vnf("old"), vnf("new", "core")
TRACE = TraceSpec((0, 3.1, 3.1, 21.7), (90_001, 60, 9010, 20_000), loop_ms=47.3)


def changed(old, new, frames=8):
    """The results of the user's frames by the old plan, and by the new one."""
    schedule = schedule_between(old, new)
    run = Simulation(new, transition_sources(schedule, {"u": frames}), schedule, parts=True)
    run.run()
    return run.results()


def test_the_parts_of_a_delay_are_those_worked_out_by_hand():
    server = vnf("v", service_ms=10)
    flows = [flow(user, server, frame_bytes=5000, frame_ms=100) for user in "ab"]
    spec = deployment([server], flows, line(40, fronthaul_mbps=400))
    run = Simulation(spec, [Source(each, range(1), range(1)) for each in flows], parts=True)
    run.run()
    first, second = run.results()
    # Each way, 0.1 and 1 ms on the links. The second frame is 1 ms behind, at a server of 4 ms.
    assert first.parts_ms[0] == pytest.approx([2, 10.1, 2.2, 0, 4])
    assert second.parts_ms[0] == pytest.approx([2, 10.1, 3.2, 3, 4])
    assert [first.fates[0], second.fates[0]] == [Fate.RETURNED] * 2


def test_frames_wait_for_their_state_and_the_parts_still_add_up():
    after = flow("u", NEW, frame_bytes=30_000, state_bytes=10**6, came_from="cloud")
    slow = line(400)
    _, new = changed(deployment([OLD], [flow("u", OLD)], slow), deployment([NEW], [after], slow))
    assert new.parts_ms[0, Part.WAITING] > 15
    assert new.parts_ms[-1, Part.WAITING] == 0
    assert new.parts_ms.sum(axis=1) == pytest.approx(new.delays_ms)


@pytest.mark.parametrize(
    ("fault", "fate"), [("server", Fate.SERVER_DOWN), ("link", Fate.LINK_DOWN)]
)
def test_a_lost_frame_says_what_lost_it(fault, fate):
    whole = line()
    broken = replace(whole, nodes=(*whole.nodes[:2], replace(whole.nodes[2], up=False)))
    if fault == "link":
        broken = replace(whole, links=(whole.links[0], replace(whole.links[1], up=False)))
    before, after = deployment([OLD], [flow("u", OLD)]), deployment([NEW], [flow("u", NEW)], broken)
    old, new = changed(before, after)
    assert (old.fates[0], old.fates[-1]) == (Fate.RETURNED, fate)
    assert list(np.isnan(old.delays_ms)) == list(old.fates != Fate.RETURNED)
    assert set(new.fates) == {Fate.RETURNED}


def test_a_frame_that_is_served_after_its_state_has_left_is_dropped():
    busy = vnf("old", service_ms=1)
    after = flow("u", NEW, state_bytes=100, came_from="cloud")
    schedule = schedule_between(deployment([busy], [flow("u", busy)]), deployment([NEW], [after]))
    work = {("u", 0): {0: RecordedWork(cpu_ms=500, min_ms=0, sent_bytes=100)}}
    run = Simulation(schedule.new, transition_sources(schedule, {"u": 3}), schedule, recorded=work)
    run.run()
    assert list(run.results()[0].fates) == [Fate.STATE_GONE]


@pytest.mark.parametrize("pattern", PATTERNS)
@settings(derandomize=True, deadline=None, max_examples=25)
@given(
    st.builds(
        TrafficSpec,
        frame_ms=st.floats(0.1, 50),
        frame_bytes=st.integers(1, 10**6),
        phase=st.floats(0, 1),
        seed=st.text(max_size=5),
        size_deviation=st.sampled_from([0, 0.01, 0.105]),
        jitter_ms=st.sampled_from([0, 0.3, 2]),
        max_jitter_ms=st.floats(0, 30),
        trace=st.just(TRACE),
        payload=st.sampled_from([None, None, PayloadSpec(("a", "b"), (200, 300))]),
    ),
    st.integers(1, 150),
)
def test_blocks_hold_the_frames_that_the_testbed_sends_bit_for_bit(pattern, traffic, size):
    traffic = replace(traffic, pattern=pattern)
    blocks = islice(frame_blocks.blocks_of(traffic, size), 3)
    expected = list(islice(frames_of(traffic), 3 * size))
    assert [frame for block in blocks for frame in zip(*block, strict=True)] == expected
    assert frame_blocks.sent_ms(traffic, 3 * size - 1) == expected[-1][0]


def test_the_far_tails_of_the_gaussian_are_those_of_the_standard_library():
    from statistics import NormalDist

    shares = [1e-15, 1e-12, 1e-5, 0.07, 0.5, 0.93, 1 - 1e-13]
    frame_blocks._to_truncated_gaussians(draws := np.array(shares), 0.0, 0.0)
    assert list(draws) == pytest.approx(list(map(NormalDist().inv_cdf, shares)), rel=1e-14)


def test_every_size_at_a_packets_edge_is_split_as_on_the_wire():
    for full in range(16):
        for size in range(
            max(full * packets.FULL_PACKET - 150, 1), full * packets.FULL_PACKET + 150
        ):
            count, last = packets.split_into_packets(size, 3)
            assert [packets.FULL_PACKET] * count + [last] == packets.packet_sizes(size, 3)
            count, last = packets.split_state_block(size)
            on_wire = packets.fragment_sizes(packets.STATE_HEADER.size + size)
            assert [packets.FULL_PACKET] * count + [last] == on_wire


@pytest.mark.parametrize("delay_ms", [0, 1e7], ids=["near", "hours away"])
def test_small_buffers_large_frames_and_long_pauses_change_no_delay(monkeypatch, delay_ms):
    monkeypatch.setattr(simulation, "MAX_BLOCK", 3)
    server = vnf("v", service_ms=0.013, output_ratio=0.7)
    flows = [
        flow(f"u{n}", server, frame_bytes=2_000_001 + n, frame_ms=50, pattern="xr", seed=str(n))
        for n in range(3)
    ]
    spec, counted = (
        deployment([server], flows, line(997, delay_ms)),
        dict.fromkeys(["u0", "u1", "u2"], range(2, 9)),
    )
    expected = simpy_replay(spec, counted)
    for user, delays_ms in replay(spec, counted).items():
        assert list(delays_ms) == pytest.approx(expected[user], rel=1e-9)


def test_a_long_backlog_stays_in_order_while_the_tables_grow():
    server = vnf("v", "gnb", service_ms=30)
    delays_ms = replay(deployment([server], [flow("u", server)]), {"u": range(300_000)})["u"]
    assert np.allclose(delays_ms, 32 + 20 * np.arange(300_000))


_ONE_DELAY = """
import sys
{}
from emulation.model.spec import *
from emulation.simulator.steady_state import replay
network = Topology((), (LinkSpec(("a", "b"), 100, 1), LinkSpec(("b", "c"), 70, 1)))
legs = ("a", "b", "c"), ("c", "b", "a")
user = FlowSpec("u", TrafficSpec(5, 30_000, "xr", seed="1"), 1, (StageSpec("v"),), legs)
spec = Deployment(network, 5, (InstanceSpec("v", "c", 1, 1e-5),), (user,))
print(replay(spec, {{"u": range(40)}})["u"].sum())
"""


def one_delay(folder=ROOT, first_line="", **variables):
    command = [sys.executable, "-c", _ONE_DELAY.format(first_line)]
    environment = {**os.environ, "PYTHONPATH": str(folder), **variables}
    done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return float(done.stdout), done.stderr


@pytest.mark.slow
def test_without_numba_it_gives_the_same_delays_and_says_that_it_is_slow():
    delay_ms, stderr = one_delay(first_line="sys.modules['numba'] = None")
    assert "Without Numba" in stderr
    assert one_delay() == (delay_ms, "")


@pytest.mark.slow
def test_it_is_compiled_once_and_again_when_a_kind_of_queue_changes(tmp_path):
    ignored = shutil.ignore_patterns("__pycache__")
    queues = shutil.copytree(ROOT / "emulation", tmp_path / "emulation", ignore=ignored)
    delay_ms, stderr = one_delay(tmp_path)
    assert stderr.count("Compiling the simulator") == 1
    assert one_delay(tmp_path) == (delay_ms, "")
    queues /= "simulator/queues.py"
    queues.write_text(queues.read_text().replace("start_ms + service_ms", "start_ms + 1.0"))
    changed_ms, stderr = one_delay(tmp_path)
    assert changed_ms > delay_ms
    assert "Compiling the simulator" in stderr


@pytest.mark.slow
def test_it_runs_where_no_cache_can_be_written(tmp_path):
    ignored = shutil.ignore_patterns("__pycache__")
    copy = shutil.copytree(ROOT / "emulation", tmp_path / "emulation", ignore=ignored)
    (no_folder := copy / "simulator" / "__pycache__").touch()  # this stops root too
    names = "HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"
    delay_ms, stderr = one_delay(tmp_path, **dict.fromkeys(names, str(no_folder)))
    assert "NUMBA_CACHE_DIR" in stderr
    assert delay_ms == one_delay()[0]
