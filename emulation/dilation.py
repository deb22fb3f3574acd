"""Time dilation: estimates the smallest factor that this host sustains, and adapts it."""

import math
from collections import Counter
from statistics import median

from emulation.fidelity import Fidelity
from emulation.host.cgroups import find_hierarchy, usable_cpus
from emulation.host.cpu_share import core_share
from emulation.packets import packet_sizes
from emulation.replay import replay
from emulation.spec import Deployment, FlowSpec

# Real time, as seen on two cores of a virtual machine. They only set the first guess.
_PACKET_CROSSING_MS = 0.05
_FRAME_HANDLING_MS = 0.2
_QUOTA_PER_FRAME_MS = 0.35
_TIMER_LATENESS_MS = 0.07

_AIMED_MEDIAN_ERROR = 0.008
_MAX_SCALE = 2.0
_MAX_FOR_PRECISION = 100.0


def estimate(deployment: Deployment) -> float:
    """The dilation that the scarcest of CPU time, quota and timer precision calls for."""
    needs = _for_cpu_time(deployment), _for_quotas(deployment), _for_precision(deployment)
    return max(*needs, 1.0)


def _links(flow: FlowSpec) -> int:
    return sum(len(leg) - 1 for leg in flow.legs)


def _for_cpu_time(deployment: Deployment) -> float:
    """Handling a frame period's packets fits into that period."""
    work_ms = sum(
        _links(flow) * len(packet_sizes(flow.frame_bytes, len(flow.legs))) * _PACKET_CROSSING_MS
        + len(flow.legs) * _FRAME_HANDLING_MS
        for flow in deployment.flows
    )
    return work_ms / deployment.frame_ms


def _for_quotas(deployment: Deployment) -> float:
    """Receiving and sending its frames fits into each instance's quota."""
    users = Counter(stage.instance for flow in deployment.flows for stage in flow.stages)
    per_core = max((users[i.id] / i.cores for i in deployment.instances), default=0.0)
    share = core_share(deployment, usable_cpus(find_hierarchy()))
    return per_core * _QUOTA_PER_FRAME_MS / share / deployment.frame_ms


def _for_precision(deployment: Deployment) -> float:
    """Late timers are a small part of a typical user's delay."""
    delays_ms = replay(deployment, 1)
    lateness = [
        (_links(flow) + len(flow.stages) + 2)
        * _TIMER_LATENESS_MS
        / max(*delays_ms[flow.user], 1e-3)
        for flow in deployment.flows
    ]
    return min(median(lateness or [0.0]) / _AIMED_MEDIAN_ERROR, _MAX_FOR_PRECISION)


class DilationChooser:
    """Chooses each slot's dilation.

    Scales the estimate by what earlier slots showed of this machine.
    """

    def __init__(self) -> None:
        self._scale = 1.0
        self._estimate = 1.0

    def first(self, deployment: Deployment) -> float:
        self._estimate = estimate(deployment)
        return _rounded(self._estimate * self._scale)

    def higher(self, dilation: float, fidelity: Fidelity) -> float:
        """For another try: the further off the last one was, the larger the step."""
        error = math.inf if fidelity.median_error is None else fidelity.median_error
        return _rounded(dilation * min(1.5 + error, 3.0))

    def learn(self, dilation: float, fidelity: Fidelity) -> None:
        """Steer by the median: it falls with the dilation, while the p95 jumps with any hiccup."""
        if fidelity.median_error is not None:
            used = dilation / self._estimate
            wanted = used * max(fidelity.median_error / _AIMED_MEDIAN_ERROR, 0.75)
            self._scale = min(wanted, used * 1.25, max(used, _MAX_SCALE))


def _rounded(dilation: float) -> float:
    return float(max(round(dilation), 1))
