"""`ctl verify`: recomputes a result's plans, and repeats its simulations."""

import math
from collections.abc import Iterator

from controller.budget_correction.replications import delay_bounds
from controller.placement.slots import SlotOutcome
from controller.placement.violations import Violation
from controller.results.plan_verification import verify_plans
from controller.results.reading import saved_outcomes
from controller.results.records import DelayRecord, Result, SlotRecord
from controller.settings import MAX_SIMULATED_FRAMES, BackendSettings, DelayModel, checked_frames
from controller.simulation.backend import SimulatorBackend

# Another system's logarithm can differ in the last bit, and so order two equal times differently.
_DELAY_TOLERANCE, _SHARE_TOLERANCE = 0.01, 0.0015
_DELAYS = "mean_ms", "p50_ms", "p95_ms", "p99_ms", "max_ms"

_Mismatch = tuple[str, str]


def verify(result: Result) -> list[Violation]:
    """Recomputes a result's workload and figures, and checks its plans, as `ctl verify` does.

    If all that holds, what was simulated is simulated again: the budgets under the simulated delay
    model, and each user's `simulated` delays. Measured delays cannot be checked.

    Args:
        result: A run, planned, simulated or measured.

    Returns:
        Every broken constraint and wrong figure. The list is empty if the result is valid.

    Raises:
        InputError: The scenario cannot give the result's number of slots, an option is invalid,
            or the traffic is over a limit of the simulator.
    """
    violations, model = verify_plans(result), DelayModel.of(result.options)
    simulated = any(user.simulated for slot in result.slots for user in slot.users)
    if violations or not (model.is_simulated or simulated):
        return violations
    for slot, outcome in zip(result.slots, saved_outcomes(result), strict=True):
        mismatches = list(_simulated_mismatches(result, slot, outcome))
        if model.is_simulated:
            mismatches += _late_users(outcome, result.seed, model.on_time)
        violations += (Violation(slot.slot, *mismatch) for mismatch in mismatches)
    return violations


def _late_users(outcome: SlotOutcome, seed: int, on_time: float) -> Iterator[_Mismatch]:
    """Without planning's margin, so that a valid plan passes on any system."""
    services, users = outcome.network.scenario.services, outcome.demand.user_by_id
    for user, bound in delay_bounds(outcome, seed, on_time).items():
        budget_ms = services[users[user].service].budget_ms
        if math.isinf(bound.simulated_ms):
            yield "budget", f"a queue on the route of {user} grows without end"
        elif bound.simulated_ms > budget_ms * (1 + 1e-9):
            delay = f"{on_time:.1%} of its simulated frames need {bound.simulated_ms:.3f} ms"
            yield "budget", f"{user} is late: {delay}, over {budget_ms:g}"


def _simulated_mismatches(
    result: Result, slot: SlotRecord, outcome: SlotOutcome
) -> Iterator[_Mismatch]:
    if not (stated := {user.id: user.simulated for user in slot.users if user.simulated}):
        return
    frames = result.options.get("simulated_frames", next(iter(stated.values())).frames)
    frames = checked_frames(frames, MAX_SIMULATED_FRAMES, "options.simulated_frames")
    simulator = SimulatorBackend(result.seed, frames, BackendSettings.of(result).aligned)
    for user in simulator.run_slot(outcome).users:
        if user.id in stated and user.simulated:
            for key in _wrong_keys(stated[user.id], user.simulated):
                said, found = getattr(stated[user.id], key), getattr(user.simulated, key)
                text = f"the file says {said}, but the simulator gives {found:.6g}"
                yield "simulated", f"{key} of {user.id}: {text}"


def _wrong_keys(stated: DelayRecord, found: DelayRecord) -> Iterator[str]:
    for key in (*_DELAYS, "on_time", "frames", "lost"):
        said, exact = getattr(stated, key), getattr(found, key)
        limit = _DELAY_TOLERANCE * exact if key in _DELAYS else _SHARE_TOLERANCE
        if said is None or abs(said - exact) > limit:
            yield key
