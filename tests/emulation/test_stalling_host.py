"""Real measurements on a host that stalls or is overloaded."""

import signal
import time
from contextlib import suppress
from dataclasses import replace

import psutil
import pytest

from emulation.model.observations import FrameDelays
from emulation.testbed import Testbed
from tests.emulation.deployments import DILATION, deployment, flow, line, vnf

pytestmark = pytest.mark.emulated


def stall(testbed, seconds):
    """Stop every worker, as a hypervisor would."""
    workers = psutil.Process(testbed.init_pid).children(recursive=True)
    for number, pause_s in (signal.SIGSTOP, seconds), (signal.SIGCONT, 0):
        for worker in workers:
            with suppress(psutil.NoSuchProcess):
                worker.send_signal(number)
        time.sleep(pause_s)


def test_frames_near_a_stall_are_replaced_and_the_stall_is_reported():
    stalls_s, reported = [0.03 * DILATION], []

    def stall_once_frames_flow(event):
        if isinstance(event, FrameDelays) and event.delays_ms:
            reported.extend(event.delays_ms)
            if stalls_s:
                stall(bed, stalls_s.pop())

    server = vnf("v")
    with Testbed(line(), stall_once_frames_flow) as bed:
        bed.apply(deployment([server], [flow("u", server)]), DILATION)
        measurement = bed.measure(DILATION, frames=10)
    window = measurement.window
    assert max(window.host.stalls_ms) > 0.8 * 30 * DILATION
    assert window.skipped >= 3
    assert window.frame_numbers["u"][-1] == 2 + 9 + window.skipped  # two frames warm up
    assert max(window.delays_ms["u"]) < 20  # the stall would have added up to 30 ms
    assert [delay for _, delay in reported] == window.delays_ms["u"]


def test_a_hopeless_measurement_is_given_up_and_the_next_is_whole():
    server = vnf("v", "gnb", service_ms=0.01)
    # At a dilation of 1, its round trip is 10 us, which no host achieves.
    flows = [replace(flow("u0", server), air_ms=0.0)]
    with Testbed(line()) as bed:
        bed.apply(deployment([server], flows), DILATION)
        hopeless = bed.measure(1, frames=400, give_up=True)
        whole = bed.measure(DILATION, frames=3)
    assert (hopeless.window.abandoned, hopeless.trusted) == (True, False)
    assert len(hopeless.window.delays_ms["u0"]) < 400
    assert (whole.window.abandoned, whole.fidelity.lost) == (False, 0)
