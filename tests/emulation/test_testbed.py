"""Change one thing in a real network, and see the packets show it."""

import os
import signal
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import psutil
import pytest

from emulation.model.observations import FrameDelays
from emulation.model.spec import (
    Deployment,
    FlowSpec,
    LinkSpec,
    NodeSpec,
    StageSpec,
    Topology,
    TrafficSpec,
)
from emulation.testbed import Testbed
from tests.conftest import unavailable
from tests.emulation.deployments import (
    DILATION,
    deployment,
    flow,
    inside,
    line,
    outside_pid,
    p50,
    vnf,
)

pytestmark = pytest.mark.emulated


@pytest.fixture
def bed():
    with Testbed(line()) as testbed:
        yield testbed


def one_user_ms(bed, topology=None, service_ms=0.5, cores=1, air_ms=1.0, frame_bytes=12_500):
    server = vnf("v", service_ms=service_ms, cores=cores)
    user = replace(flow("u", server, frame_bytes=frame_bytes), air_ms=air_ms)
    bed.apply(deployment([server], [user], topology), DILATION)
    return p50(bed.measure(DILATION, frames=7), "u")


def test_delay_follows_links_air_and_vnfs(bed):
    base_ms = one_user_ms(bed)
    # Air, propagation, 12,500 bytes over the first link and 9,010 more over the second; the VNF.
    by_hand_ms = 2 * (1 + 5.05 + (12_500 + 9_010) * 8 / 1.5e6) + 0.5
    assert by_hand_ms <= base_ms <= by_hand_ms * 1.05
    assert one_user_ms(bed, line(delay_ms=8)) - base_ms == pytest.approx(6, abs=0.5)
    # 100 kbit take 2 ms at 50 Mbit/s, each way, in place of 0.07 ms.
    assert one_user_ms(bed, line(rate_mbps=50)) - base_ms == pytest.approx(3.87, abs=0.5)
    assert one_user_ms(bed, service_ms=4.5) - base_ms == pytest.approx(4, abs=0.5)
    assert one_user_ms(bed, service_ms=4.5, cores=3) - base_ms == pytest.approx(1, abs=0.4)
    assert one_user_ms(bed, air_ms=3) - base_ms == pytest.approx(4, abs=0.5)


def test_a_link_fails_and_returns_under_migrations_and_changes_of_dilation(bed):
    whole = line(delay_ms=2)
    cut = replace(whole, links=(whole.links[0], replace(whole.links[1], up=False)))
    edge, core, cloud = vnf("edge", "gnb"), vnf("core", "core"), vnf("cloud")

    def plan(topology, near, far, near_from=None, far_from=None):
        flows = [
            flow("near", near, phase_ms=4, state_bytes=20_000, came_from=near_from),
            flow("far", far, phase_ms=8, state_bytes=30_000, came_from=far_from),
        ]
        return deployment([near, far], flows, topology)

    bed.apply(plan(whole, core, cloud), DILATION)
    failure = bed.apply(plan(cut, edge, core, near_from="core"), DILATION)
    (outage,) = failure.outages
    assert (outage.user, outage.lost) == ("far", failure.lost)
    assert outage.lost > 0
    assert [(t.user, t.state_bytes) for t in failure.transfers] == [("near", 20_000)]

    bed.apply(plan(cut, edge, core), 2 * DILATION)
    repair = bed.apply(plan(whole, edge, cloud, far_from="core"), 1.5 * DILATION)
    (transfer,) = repair.transfers
    assert (transfer.target, transfer.state_bytes, repair.lost) == ("cloud", 30_000, 0)
    assert transfer.interruption_ms > 2

    # Links left at the last dilation would add 2.3 ms to these 6.9.
    measurement = bed.measure(DILATION, frames=3)
    assert p50(measurement, "far") == pytest.approx(measurement.expected_ms["far"][0], rel=0.15)


def test_a_link_that_fails_loses_what_is_on_it(bed):
    whole = line(delay_ms=100)
    cut = replace(whole, links=(whole.links[0], replace(whole.links[1], up=False)))
    far, near = vnf("far"), vnf("near", "core")
    bed.apply(deployment([far], [flow("u", far)], whole), 4)
    (outage,) = bed.apply(deployment([near], [flow("u", near)], cut), 4).outages
    assert outage.lost > 13  # ten are on their way back, ten on their way out, and two follow


def test_frames_that_share_a_vnf_queue_in_it(bed):
    server = vnf("v", service_ms=3)
    flows = [flow("first", server), flow("second", server, phase_ms=1)]
    bed.apply(deployment([server], flows), DILATION)
    measurement = bed.measure(DILATION, frames=7)
    assert p50(measurement, "second") - p50(measurement, "first") == pytest.approx(2, abs=0.4)


def test_frames_of_any_size_come_back_and_load_the_links_with_their_rate(bed):
    server = vnf("v", service_ms=0.1)
    sizes = {"tiny": 1, "one packet": 9010, "three datagrams": 140_000}
    flows = [flow(u, server, phase_ms=3 * n, frame_bytes=sizes[u]) for n, u in enumerate(sizes)]
    bed.apply(deployment([server], flows), DILATION)
    measurement = bed.measure(DILATION, frames=10)
    assert measurement.fidelity.lost == 0
    assert measurement.fidelity.median_error < 0.05
    periods = sum(reading.span_s for reading in measurement.window.usage) / 0.01
    assert periods >= 9.5
    for hop in ("gnb", "core"), ("cloud", "core"):
        sent = sum(reading.link_bytes[hop] for reading in measurement.window.usage)
        assert sent == pytest.approx(periods * sum(sizes.values()), rel=0.11)


_FLOOD = """
import socket, time
def sent():
    return next(int(l.split()[9]) for l in open("/proc/net/dev") if l.strip().startswith("e0:"))
s = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
start, before = time.monotonic(), sent()
while time.monotonic() < start + 1:
    s.sendto(bytes(60000), ("10.0.0.2", 9))
print((sent() - before) * 8e-6 / (time.monotonic() - start))
"""


def test_the_kernel_enforces_a_rate_above_1000_mbps(bed):
    def flood_mbps(dilation):
        bed.apply(deployment([], []), dilation)
        command = inside(bed, "gnb", sys.executable, "-c", _FLOOD)
        return float(subprocess.run(command, capture_output=True, check=True).stdout)

    assert flood_mbps(1) < 1500 * 1.02
    assert 0.7 * 1500 < flood_mbps(DILATION) * DILATION < 1500 * 1.05


@pytest.mark.parametrize("buffer", ["tcp_wmem", "tcp_rmem"])
def test_tcp_may_keep_the_papers_backhaul_full(bed, buffer):
    in_flight_bytes = 4000e6 / 8 * 0.010
    command = inside(bed, "core", "cat", f"/proc/sys/net/ipv4/{buffer}")
    assert int(subprocess.check_output(command).split()[-1]) > 4 * in_flight_bytes


def test_packets_take_the_given_path_even_where_a_shorter_one_exists():
    links = [LinkSpec(ends, 1000, 2) for ends in (("a", "b"), ("b", "c"), ("a", "c"))]
    triangle = Topology(tuple(NodeSpec(name, 1) for name in "abc"), tuple(links))
    user = FlowSpec("u", TrafficSpec(10, 5000), 1, (StageSpec("v"),), (("a", "b", "c"), ("c", "a")))
    with Testbed(triangle) as bed:
        bed.apply(Deployment(triangle, 10, (vnf("v", "c"),), (user,)), DILATION)
        usage = bed.measure(DILATION, frames=5).window.usage
    used = {hop for reading in usage for hop, sent in reading.link_bytes.items() if sent}
    assert used == {("a", "b"), ("b", "c"), ("c", "a")}


def test_interleaved_fragments_of_many_gnbs_are_all_reassembled():
    gnbs = [f"gnb{number}" for number in range(100)]
    nodes = NodeSpec("core", 10), *(NodeSpec(gnb, 0) for gnb in gnbs)
    star = Topology(nodes, tuple(LinkSpec((gnb, "core"), 100, 0.05) for gnb in gnbs))
    servers = tuple(vnf(f"v{number}", "core", service_ms=0.01) for number in range(10))
    flows = tuple(
        FlowSpec(
            gnb,
            TrafficSpec(10, 60_000),
            1,
            (StageSpec(f"v{n % 10}"),),
            ((gnb, "core"), ("core", gnb)),
        )
        for n, gnb in enumerate(gnbs)
    )
    with Testbed(star) as bed:
        bed.apply(Deployment(star, 10, servers, flows), 3 * DILATION)
        assert bed.measure(3 * DILATION, frames=2).fidelity.lost == 0


def test_a_vnf_shares_most_of_its_memory(bed):
    bed.apply(two_users(), DILATION)
    bed.measure(DILATION, frames=3)
    memory = psutil.Process(outside_pid(bed, bed.vnfs()["mine"].pid)).memory_full_info()
    assert memory.uss < memory.rss / 3


def two_users():
    mine, yours = vnf("mine", service_ms=4), vnf("yours", service_ms=4)
    return deployment([mine, yours], [flow("me", mine), flow("you", yours, phase_ms=5)])


def cgroup_of(bed, instance):
    if bed.info.cpu_limit == "paced":
        unavailable("no cgroup can be made here")
    return Path(bed.vnfs()[instance].cgroup)


def quota_cpus(group):
    names = (
        ["cpu.max"] if (group / "cpu.max").exists() else ["cpu.cfs_quota_us", "cpu.cfs_period_us"]
    )
    quota, period = " ".join((group / name).read_text() for name in names).split()
    return int(quota) / int(period)


def test_each_vnf_is_a_process_in_a_cgroup_of_its_size_below_its_nodes(bed):
    small, large = vnf("small"), vnf("large", cores=3)
    bed.apply(deployment([small, large], [flow("u", small, large)]), DILATION)
    for instance, cores in ("small", 1), ("large", 3):
        group = cgroup_of(bed, instance)
        members = group / ("cgroup.threads" if (group / "cpu.max").exists() else "cgroup.procs")
        assert members.read_text().split() == [str(outside_pid(bed, bed.vnfs()[instance].pid))]
        assert quota_cpus(group) == pytest.approx(cores / 20)
        assert quota_cpus(group.parent) == pytest.approx(4 / 20)


def test_a_testbed_that_ends_removes_its_cgroups():
    with Testbed(line()) as bed:
        bed.apply(two_users(), DILATION)
        top = cgroup_of(bed, "mine").parent.parent
        assert top.is_dir()
    assert not top.exists()


def test_a_vnf_really_computes_for_most_of_its_service_time(bed):
    bed.apply(two_users(), DILATION)
    usage = bed.measure(DILATION, frames=10).window.usage
    busy_cores = sum(u.cpu_s["cloud"] for u in usage) / sum(u.span_s for u in usage)
    assert 0.7 * 0.8 <= busy_cores <= 1.3 * 0.8  # two VNFs, each serving 4 ms in every 10


def test_a_vnf_whose_quota_is_cut_below_its_load_falls_behind(bed):
    bed.apply(two_users(), DILATION)
    group = cgroup_of(bed, "mine")
    name = "cpu.max" if (group / "cpu.max").exists() else "cpu.cfs_quota_us"
    (group / name).write_text("6000")  # 0.12 cores, for a load of 0.32
    measurement = bed.measure(DILATION, frames=15)
    expected_ms = measurement.expected_ms["me"][-1]
    assert all(ms is None or ms > 2 * expected_ms for ms in measurement.window.delays_ms["me"][-3:])
    assert p50(measurement, "you") == pytest.approx(expected_ms, rel=0.1)
    assert sum(reading.throttled_s["cloud"] for reading in measurement.window.usage) > 0
    assert not measurement.trusted


def test_a_killed_vnf_is_loss_for_its_users_alone_and_is_restarted():
    victims = []

    def kill_once_frames_flow(event):
        if isinstance(event, FrameDelays) and event.delays_ms and victims:
            os.kill(victims.pop(), signal.SIGKILL)

    with Testbed(line(), kill_once_frames_flow) as bed:
        bed.apply(two_users(), DILATION)
        victims.append(outside_pid(bed, bed.vnfs()["mine"].pid))
        hit = bed.measure(DILATION, frames=12)
        after = bed.measure(DILATION, frames=3)
    assert hit.window.delays_ms["me"][-1] is None
    assert None not in hit.window.delays_ms["you"]
    assert [death.instance for death in hit.window.deaths] == ["mine"]
    assert not hit.trusted
    assert after.fidelity.lost == 0


def test_a_long_start_sends_heartbeats():
    events, vnfs = [], [vnf(f"v{number}") for number in range(130)]
    with Testbed(line(), events.append) as bed:
        bed.apply(deployment(vnfs, [flow("u", *vnfs[:2])]), DILATION)
    assert events.count(FrameDelays(())) >= 2


def test_only_what_changes_is_changed(bed):
    kept, dropped, added = vnf("kept"), vnf("dropped"), vnf("added")
    bed.apply(deployment([kept, dropped], [flow("u", kept), flow("v", dropped)]), DILATION)
    before = bed.vnfs()
    bed.apply(deployment([kept, added], [flow("u", kept), flow("w", added)]), DILATION)
    after = bed.vnfs()
    assert after.keys() == {"kept", "added"}
    assert after["kept"].pid == before["kept"].pid
    with pytest.raises(LookupError):
        outside_pid(bed, before["dropped"].pid)
