"""The loops that keep the CPUs awake."""

import os
import time

import psutil
import pytest

from emulation.sandbox import cpu_setup
from emulation.testbed import Testbed
from tests.emulation.deployments import DILATION, deployment, flow, line, vnf
from tests.live import eventually


def loops(testbed):
    family = psutil.Process(testbed.init_pid).children(recursive=True)
    ours = [process for process in family if "emulation.workers.idle_loop" in process.cmdline()]
    return [process for process in ours if process.parent() in ours]


def cpu_s(processes):
    return sum(sum(process.cpu_times()[:2]) for process in processes)


@pytest.mark.emulated
def test_each_cpu_has_a_loop_that_gives_way_and_rests_between_measurements():
    stage, cpus = vnf("v"), os.sched_getaffinity(0)
    with Testbed(line(), keep_awake=True) as testbed:
        testbed.apply(deployment([stage], [flow("u", stage)]), DILATION)

        def spread():
            testbed.measure(DILATION, frames=3)
            return sorted(p.cpu_affinity() for p in loops(testbed)) == [[c] for c in sorted(cpus)]

        eventually(spread)
        spinning = loops(testbed)
        assert testbed.info.kept_awake
        assert {os.sched_getscheduler(p.pid) for p in spinning} == {os.SCHED_IDLE}
        eventually(lambda: {p.status() for p in spinning} == {psutil.STATUS_STOPPED})
        rested_s = cpu_s(spinning)
        time.sleep(0.1)
        assert cpu_s(spinning) == rested_s
        eventually(lambda: testbed.measure(DILATION, frames=3) and cpu_s(spinning) > rested_s)
    assert not any(process.is_running() for process in spinning)


@pytest.mark.emulated
def test_the_loops_can_be_turned_off():
    with Testbed(line(), keep_awake=False) as testbed:
        family = psutil.Process(testbed.init_pid).children(recursive=True)
        assert not any("emulation.workers.idle_loop" in process.cmdline() for process in family)
        assert not testbed.info.kept_awake


@pytest.mark.parametrize(
    ("cpus", "quota_cpus", "expected"), [(2, 2, True), (8, 8, True), (9, 9, False), (4, 3.5, False)]
)
def test_no_loops_by_default_under_a_quota_or_on_a_large_server(
    monkeypatch, cpus, quota_cpus, expected
):
    monkeypatch.setattr(os, "sched_getaffinity", lambda pid: set(range(cpus)))
    monkeypatch.setattr(cpu_setup, "usable_cpus", lambda hierarchy: quota_cpus)
    assert cpu_setup.suits_host() is expected
