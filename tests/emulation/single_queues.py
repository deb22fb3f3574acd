"""Poisson users who share one link or one VNF: M/D/1 queues, and their closed form."""

from statistics import fmean

from emulation.simulator.steady_state import counted_frames, steady_replay
from tests.emulation.deployments import deployment, flow, line, vnf

_USERS, _FRAME_MS, _FRAME_BYTES, _FAST_MBPS = 10, 10, 5000, 1e9


def mean_waits_ms(queue, load, frames, seed=1):
    """The simulated mean wait at the "link" or the "vnf", and that of Pollaczek and Khinchine."""
    service_ms = load * _FRAME_MS / _USERS
    if queue == "link":
        server = vnf("v", service_ms=0)
        # Frames come back as far apart as they left, so they wait on the way out alone.
        topology = line(_FRAME_BYTES * 8e-3 / service_ms, 0, fronthaul_mbps=_FAST_MBPS)
        unloaded_ms = 2 * (1 + 0.05 + service_ms)
    else:
        server, topology = vnf("v", "gnb", service_ms * 12_500 / _FRAME_BYTES), line()
        unloaded_ms = 2 + service_ms
    flows = [
        flow(f"u{n}", server, frame_bytes=_FRAME_BYTES, pattern="poisson", seed=f"{seed}/{n}")
        for n in range(_USERS)
    ]
    spec = deployment([server], flows, topology)
    delays = steady_replay(spec, counted_frames(spec, frames))
    return fmean(map(fmean, delays.values())) - unloaded_ms, load * service_ms / (2 * (1 - load))
