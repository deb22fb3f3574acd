"""Time dilation: estimates the smallest factor that this host sustains, and adapts it."""

import math
from collections import defaultdict, deque
from itertools import pairwise
from statistics import median

from emulation.host.cgroups import find_hierarchy, usable_cpus
from emulation.host.cpu_share import core_share, quota_share
from emulation.measurement.fidelity import Fidelity
from emulation.measurement.stalls import StallRule
from emulation.model.observations import HostLoad
from emulation.model.packets import datagram_sizes, packet_sizes
from emulation.model.spec import Deployment, FlowSpec
from emulation.simulator.steady_state import round_trips_ms

# Real time, as seen on two cores of a virtual machine. They only set the first guess.
_PACKET_CROSSING_MS = 0.035
_DATAGRAM_HANDLING_MS = 0.19
_QUOTA_PER_DATAGRAM_MS = 0.25
_TIMER_LATENESS_MS = 0.02
_HAND_OVER_MS = 0.6

_PROGRAM_LOAD = 0.3
_PROGRAM_LATENESS = 0.02  # of a round trip

_AIMED_MEDIAN_ERROR, _AIMED_P95_ERROR = 0.0055, 0.017
_QUIET_SHARE = 0.005
_MAX_SCALE = 1.5
# From one slot to the next. Errors rise steeply as the CPUs fill, so that limit is neared slowly.
_MAX_FALL = {"load": 0.97, "precision": 0.75}
_MAX_FOR_PRECISION = 100.0
_FEW_FRAMES_MS = 100.0
_FULL_LOAD = 0.8

_STALL_HISTORY_MS = 10_000
_MIN_USABLE_SHARE = 0.4
_UNCOUNTED_SHARE = 0.25  # warm-up and emptying the network, over the counted frames
_MAX_FOR_STALLS = 200.0

_MIN_FOR_TRANSITIONS = 12.0
MAX_DILATION = 2000
"""Above it, a slot takes too long."""


def estimate(deployment: Deployment) -> float:
    """The dilation that the scarcest of CPU time, quota and timer precision calls for."""
    return max(estimates(deployment).values())


def estimates(deployment: Deployment) -> dict[str, float]:
    """The dilation that the load calls for, and the one that the timers call for."""
    load = max(_for_cpu_time(deployment), _for_quotas(deployment), _for_programs(deployment), 1.0)
    return {"load": load, "precision": max(_for_precision(deployment), 1.0)}


def _links(flow: FlowSpec) -> int:
    return sum(len(leg) - 1 for leg in flow.legs)


def _for_cpu_time(deployment: Deployment) -> float:
    """The dilation at which the host handles a period's packets within that period.

    In a short period they must leave the CPUs half idle, or they would wait for each other. In a
    long one that wait is a small part of a delay, so the CPUs may be fuller.
    """
    work_ms = deployment.period_ms * sum(
        _frame_work_ms(deployment, flow) / flow.traffic.frame_ms for flow in deployment.flows
    )
    period_ms = min(work_ms, _FEW_FRAMES_MS) + _FULL_LOAD * max(work_ms - _FEW_FRAMES_MS, 0)
    return period_ms / deployment.period_ms


def _frame_work_ms(deployment: Deployment, flow: FlowSpec) -> float:
    sizes, hops = deployment.leg_bytes(flow, flow.traffic.frame_bytes), len(flow.legs)
    return sum(
        (len(leg) - 1) * len(packet_sizes(size, hops)) * _PACKET_CROSSING_MS
        + len(datagram_sizes(size, hops)) * _DATAGRAM_HANDLING_MS
        for leg, size in zip(flow.legs, sizes, strict=True)
    )


def _for_quotas(deployment: Deployment) -> float:
    """The dilation at which each instance's quota covers receiving and sending its frames."""
    per_ms: defaultdict[str, float] = defaultdict(float)
    for flow in deployment.flows:
        sizes = deployment.leg_bytes(flow, flow.traffic.frame_bytes)
        datagrams = [len(datagram_sizes(size, len(sizes))) for size in sizes]
        for stage, (received, sent) in zip(flow.stages, pairwise(datagrams), strict=True):
            per_ms[stage.instance] += (received + sent) / 2 / flow.traffic.frame_ms
    per_core = max((per_ms[i.id] / i.cores for i in deployment.instances), default=0.0)
    share = quota_share(core_share(deployment, usable_cpus(find_hierarchy())))
    return per_core * _QUOTA_PER_DATAGRAM_MS / share


def _for_programs(deployment: Deployment) -> float:
    """The dilation at which a program is done with a frame when its service time is over.

    For that, the programs must seldom wait for a CPU or for their own earlier frame. What a program
    waits for by itself is not dilated, so that should become a small part of a round trip.
    """
    needs, cpus_used = [0.0], 0.0
    in_use: defaultdict[str, float] = defaultdict(float)
    for flow in deployment.flows if deployment.has_programs else ():
        sizes = deployment.leg_bytes(flow, flow.traffic.frame_bytes)
        for stage, size in zip(flow.stages, sizes, strict=False):
            instance = deployment.instance_by_id[stage.instance]
            if instance.program:
                cpu_ms = size * instance.core_ms_per_byte + _HAND_OVER_MS
                cpus_used += cpu_ms / flow.traffic.frame_ms
                in_use[instance.id] += (cpu_ms + instance.wait_ms) / flow.traffic.frame_ms
                late_ms = _PROGRAM_LATENESS * round_trips_ms(deployment)[flow.user]
                allowed_ms = max(instance.service_ms(size) + late_ms, 1e-2)
                needs.append(min((3 * cpu_ms + instance.wait_ms) / allowed_ms, _MAX_FOR_PRECISION))
    if in_use:
        cpus = max(usable_cpus(find_hierarchy()) - 1, 1)  # one is for the packets
        needs.append(max(cpus_used / cpus, *in_use.values()) / _PROGRAM_LOAD)
    return max(needs)


def _for_precision(deployment: Deployment) -> float:
    """The dilation at which late timers are a small part of a typical user's delay."""
    delays_ms = round_trips_ms(deployment)
    lateness = [
        (_links(flow) + len(flow.stages) + 2) * _TIMER_LATENESS_MS / max(delays_ms[flow.user], 1e-3)
        for flow in deployment.flows
    ]
    return min(median(lateness or [0.0]) / _AIMED_MEDIAN_ERROR, _MAX_FOR_PRECISION)


class DilationChooser:
    """Chooses each slot's dilation.

    It scales each estimate by the errors of the earlier slots in which that one was the higher. It
    raises the result if the host has stalled in the last seconds. That rise is not learnt, so the
    dilation falls when the stalls end.
    """

    def __init__(self) -> None:
        self._scales = {"load": 1.0, "precision": 1.0}
        self._limit, self._estimate = "load", 1.0
        self._stall_rule = StallRule.for_delays(())
        self._raised = False
        self._history: deque[HostLoad] = deque()

    def first(self, deployment: Deployment) -> float:
        needs = estimates(deployment)
        self._limit = max(needs, key=lambda limit: needs[limit] * self._scales[limit])
        self._estimate = needs[self._limit]
        self._stall_rule = StallRule.for_delays(round_trips_ms(deployment).values())
        return self._for_stalls(self._estimate * self._scales[self._limit])

    def higher(self, dilation: float, fidelity: Fidelity) -> float:
        """For another try: the further off the last one was, the larger the step."""
        error = math.inf if fidelity.median_error is None else fidelity.median_error
        return self._for_stalls(dilation * min(1.5 + error, 3.0))

    def observe(self, host: HostLoad) -> None:
        """Take in what the host did during any measurement."""
        self._history.appendleft(host)
        while sum(load.watched_ms for load in self._history) - self._history[-1].watched_ms > (
            _STALL_HISTORY_MS
        ):
            self._history.pop()

    def learn(self, dilation: float, fidelity: Fidelity) -> None:
        """Steer toward the aimed errors. The p95 is left out if stalls may have raised it."""
        if fidelity.median_error is None or fidelity.p95_error is None:
            return
        excess = fidelity.median_error / _AIMED_MEDIAN_ERROR
        if not self._history or self._history[0].stalled_share < _QUIET_SHARE:
            excess = max(excess, fidelity.p95_error / _AIMED_P95_ERROR)
        used = dilation / self._estimate
        wanted = used * math.sqrt(excess)  # half the way, since one slot's error is noisy
        highest = min(
            self._scales[self._limit] * (1 if self._raised else 1.25), max(used, _MAX_SCALE)
        )
        lowest = self._scales[self._limit] * _MAX_FALL[self._limit]
        self._scales[self._limit] = max(min(wanted, highest), lowest)

    def _for_stalls(self, least: float) -> float:
        """The dilation, from `least` on, with the shortest measurement if the stalls go on.

        A higher one makes each frame period longer, but fewer stalls count as large.
        """
        lengths_ms = [length for load in self._history for length in load.stalls_ms]
        watched_ms = sum(load.watched_ms for load in self._history)
        durations: dict[float, tuple[bool, float]] = {}
        dilation = _rounded(least)
        while not durations or dilation <= _MAX_FOR_STALLS:
            usable = self._stall_rule.usable_share(
                (length / dilation for length in lengths_ms), watched_ms / dilation
            )
            duration = dilation * (_UNCOUNTED_SHARE + 1 / max(usable, 0.01))
            durations[dilation] = usable < _MIN_USABLE_SHARE, duration
            dilation = _rounded(dilation * 1.25 + 0.25)
        best = min(durations, key=durations.__getitem__)
        self._raised = best > min(durations)
        return best


def transition_dilations(dilation: float, retries: int) -> list[float]:
    """The dilations at which a transition is timed, each twice the one before.

    A transition is short, and one late timer can spoil an interruption, so it starts higher.
    """
    first = max(dilation, _MIN_FOR_TRANSITIONS)
    slower = (first * 2**retry for retry in range(1, retries + 1))
    return [first, *(each for each in slower if each <= MAX_DILATION)]


def _rounded(dilation: float) -> float:
    """To halves below 10, else to whole numbers."""
    return max(round(dilation * 2) / 2 if dilation < 10 else float(round(dilation)), 1.0)
