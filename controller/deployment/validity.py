"""The validity of a measurement: why it is untrusted or repeated, and the host's part in that."""

import numpy as np

from controller.placement.slots import SlotOutcome
from emulation.measurement.fidelity import TRUSTED_P95_ERROR
from emulation.testbed import Measurement

_STALLED_SHARE = 0.02
_FULL_SHARE = 0.8


def untrusted_reason(measurement: Measurement) -> str | None:
    fidelity, reasons = measurement.fidelity, []
    if measurement.window.deaths:
        nodes = ", ".join(sorted({death.node for death in measurement.window.deaths}))
        reasons.append(f"a VNF died on {nodes}")
    if fidelity.lost:
        reasons.append(f"{fidelity.lost} frames were lost")
    if fidelity.p95_error and fidelity.p95_error > TRUSTED_P95_ERROR:
        error = f"{fidelity.p95_error:.1%} off the replay at p95"
        reasons.append(f"delays are {error}, over the limit of {TRUSTED_P95_ERROR:.0%}")
    if measurement.window.abandoned and not reasons:
        reasons.append("the machine stalled too often")
    return "; ".join(reasons) or None


def host_state(measurement: Measurement) -> str:
    """`stalled` if the CPUs were taken away, `overloaded` if they were too few, else `quiet`."""
    window, error = measurement.window, measurement.fidelity.p95_error or 0.0
    late = error > TRUSTED_P95_ERROR
    if late and window.host.busy_share >= _FULL_SHARE:
        return "overloaded"
    counted = sum(map(len, window.delays_ms.values()))
    if window.host.stalled_share >= _STALLED_SHARE or window.skipped > counted:
        return "stalled"
    return "overloaded" if late else "quiet"


def retry_reason(outcome: SlotOutcome, measurement: Measurement) -> str | None:
    """Why to measure again: the measurement is untrusted, or only it shows a missed budget.

    A stall that is too brief to make the slot untrusted must not pass for a missed budget.
    """
    if not measurement.trusted:
        return untrusted_reason(measurement)
    services = outcome.network.scenario.services
    for user, delays_ms in measurement.window.delays_ms.items():
        budget_ms = services[outcome.demand.user_by_id[user].service].budget_ms
        p95_ms = np.percentile([delay for delay in delays_ms if delay is not None], 95)
        expected_ms = np.percentile(measurement.expected_ms[user], 95)
        if p95_ms > max(budget_ms, expected_ms * (1 + TRUSTED_P95_ERROR)):
            return f"{user} is over its budget, but the replay is not as late"
    return None
