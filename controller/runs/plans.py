"""The source of a run's plans: an algorithm, or a saved result."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace

from controller.budget_correction.loop import SOLVER_TIME_SHARE, corrected_slots
from controller.placement.algorithm import Algorithm, AlgorithmInputs, SolverOptions
from controller.placement.params import recorded_params
from controller.placement.plugins import guarded
from controller.placement.registry import canonical_name, load_algorithm, run_options
from controller.placement.slots import SlotOutcome, run_slots
from controller.results.reading import saved_outcomes
from controller.results.recording import record_run
from controller.results.records import Options, Result, SlotRecord
from controller.runs.feedback import Feedback
from controller.settings import (
    FORMULA,
    MAX_SIMULATED_FRAMES,
    SIMULATED_FRAMES,
    DelayModel,
    checked_frames,
)
from topologies.errors import InputError
from topologies.notices import notice
from topologies.scenario.schema import Scenario

_DELAY_OPTIONS = ("dilation", "phases", "frames", "simulated_frames")
"""They say how a run's delays were found, so they do not pass to another run of its plans."""


@dataclass(frozen=True)
class PlanSource:
    """A run's settings, and an iterator over its checked slots."""

    scenario: Scenario
    algorithm: str
    seed: int
    options: Options
    slots: int
    outcomes: Iterator[SlotOutcome]
    simulated_with: Options | None = None
    """The options of the saved result that the plans are from, if that is simulated."""
    feedback: Feedback | None = None
    """With one, a slot's plan depends on the delays of the slot before."""

    def observe(self, slot: SlotRecord) -> SlotRecord:
        """Passes a slot's delays on to the algorithm, if that asks for them. Returns the slot."""
        if self.feedback:
            self.feedback.observe(slot)
        return slot

    def result(self, slots: Iterable[SlotRecord], more_options: Options | None = None) -> Result:
        options = {**self.options, **(more_options or {})}
        return record_run(self.scenario, self.algorithm, self.seed, slots, options)

    def frames_to_simulate_again(self, *, aligned: bool) -> int | None:
        """The frames with which a deployment repeats the saved simulation. None without one."""
        if (saved := self.simulated_with) is None:
            return None
        if "simulated_frames" not in saved:
            notice(f"The result has no options.simulated_frames, so {SIMULATED_FRAMES} are used.")
        frames = saved.get("simulated_frames", SIMULATED_FRAMES)
        frames = checked_frames(frames, MAX_SIMULATED_FRAMES, "options.simulated_frames")
        phases = "aligned" if aligned else "random"
        if saved.get("phases", phases) != phases:
            notice(
                f"The result was simulated with {saved['phases']} phases. It is now simulated and "
                f"measured with {phases} ones."
            )
        return frames


def plans_from_algorithm(
    scenario: Scenario,
    algorithm: str | Algorithm,
    seed: int,
    options: SolverOptions,
    model: DelayModel = FORMULA,
    params: Mapping[str, object] | None = None,
) -> PlanSource:
    """`algorithm` is a name that `--algo` takes, or a user's function, which gets `params`."""
    inputs, limit_s = AlgorithmInputs(seed, dict(params or {})), options.time_limit_s
    if isinstance(algorithm, str):
        name = canonical_name(algorithm)
        call_s = SOLVER_TIME_SHARE * limit_s if model.is_simulated else limit_s
        place = load_algorithm(name, replace(options, time_limit_s=call_s), inputs)
        recorded = run_options(name, options, params)
    else:
        name = getattr(algorithm, "__name__", type(algorithm).__name__)
        place, recorded = guarded(algorithm, name, inputs), recorded_params(inputs.params)
    if model.is_simulated:
        outcomes = corrected_slots(scenario, place, seed, model.on_time, limit_s)
        recorded["time_limit_s"] = limit_s
    else:
        outcomes = run_slots(scenario, place, seed)
    slots = scenario.workload.slots
    feedback = Feedback(inputs, seed) if "last_delays" in inputs.asked else None
    outcomes = feedback.follow(outcomes, slots) if feedback else outcomes
    recorded |= model.recorded()
    return PlanSource(scenario, name, seed, recorded, slots, outcomes, feedback=feedback)


def plans_from_result(result: Result, slots: int | None = None) -> PlanSource:
    if slots and slots > len(result.slots):
        cause = f"the plan holds {len(result.slots)} slots, not {slots}"
        raise InputError(cause, "Lower it or leave it out.", place="--slots")
    outcomes = saved_outcomes(result)[:slots]
    options = {name: value for name, value in result.options.items() if name not in _DELAY_OPTIONS}
    simulated = any(slot.simulation for slot in result.slots)
    return PlanSource(
        result.scenario,
        result.algorithm,
        result.seed,
        options,
        len(outcomes),
        iter(outcomes),
        result.options if simulated else None,
    )
