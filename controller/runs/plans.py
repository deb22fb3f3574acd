"""The source of a run's plans: an algorithm, or a saved result."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Self

from controller.placement.algorithm import Algorithm, AlgorithmInputs, SolverOptions
from controller.placement.params import recorded_params
from controller.placement.plugins import guarded
from controller.placement.registry import canonical_name, load_algorithm, run_options
from controller.placement.slots import SlotOutcome, SlotPlanner, slot_inputs
from controller.results.reading import saved_outcomes
from controller.results.records import Options, Result
from controller.settings import (
    FORMULA,
    MAX_SIMULATED_FRAMES,
    SIMULATED_FRAMES,
    BackendSettings,
    DelayModel,
    checked_frames,
)
from topologies.errors import InputError
from topologies.network import Network
from topologies.notices import notice
from topologies.scenario.schema import Scenario
from topologies.workload import Demand

_SOLVER_TIME_SHARE = 1 / 3
"""Of the time limit, for each call of a MILP, so that the budget correction gets more rounds."""

Planner = Callable[[Network, Demand], SlotOutcome]


@dataclass(frozen=True)
class PlanSource:
    """What a run places, and the planner that gives each slot's checked plan."""

    scenario: Scenario
    algorithm: str
    seed: int
    options: Options
    slots: int
    inputs: Iterator[tuple[Network, Demand]]
    planner: Planner
    feedback: AlgorithmInputs | None = None
    """Those of an algorithm that asks for the delays of the slot before."""
    saved: Result | None = None

    def planned_ahead(self) -> Self:
        """The same, with every slot planned now."""
        inputs, planner = _planned([self.planner(*each) for each in self.inputs])
        return replace(self, inputs=inputs, planner=planner)

    def with_saved_simulation(self, settings: BackendSettings) -> BackendSettings:
        """Plans that were simulated are simulated again as they are deployed, to be compared."""
        if not (self.saved and any(slot.simulation for slot in self.saved.slots)):
            return settings
        saved = self.saved.options
        if "simulated_frames" not in saved:
            notice(f"The result has no options.simulated_frames, so {SIMULATED_FRAMES} are used.")
        frames = saved.get("simulated_frames", SIMULATED_FRAMES)
        frames = checked_frames(frames, MAX_SIMULATED_FRAMES, "options.simulated_frames")
        if saved.get("phases", settings.phases) != settings.phases:
            notice(
                f"The result was simulated with {saved['phases']} phases. It is now simulated and "
                f"measured with {settings.phases} ones."
            )
        return replace(settings, simulated_frames=frames)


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
        call_s = _SOLVER_TIME_SHARE * limit_s if model.is_simulated else limit_s
        place = load_algorithm(name, replace(options, time_limit_s=call_s), inputs)
        recorded = run_options(name, options, params)
    else:
        name = getattr(algorithm, "__name__", type(algorithm).__name__)
        place, recorded = guarded(algorithm, name, inputs), recorded_params(inputs.params)
    planner: Planner = SlotPlanner(place)
    if model.is_simulated:
        from controller.budget_correction.loop import CorrectingPlanner  # it loads the simulator

        planner = CorrectingPlanner(scenario, place, seed, model.on_time, limit_s)
        recorded["time_limit_s"] = limit_s
    recorded |= model.recorded()
    slots, feedback = scenario.workload.slots, inputs if inputs.wants_delays else None
    return PlanSource(
        scenario, name, seed, recorded, slots, slot_inputs(scenario, seed), planner, feedback
    )


def plans_from_result(result: Result, slots: int | None = None) -> PlanSource:
    """How the result's delays were found does not pass on to another run of its plans."""
    if slots and slots > len(result.slots):
        cause = f"the plan holds {len(result.slots)} slots, not {slots}"
        raise InputError(cause, "Lower it or leave it out.", place="--slots")
    outcomes = saved_outcomes(result)[:slots]
    options = {k: v for k, v in result.options.items() if k not in BackendSettings.OPTIONS}
    run = result.scenario, result.algorithm, result.seed, options, len(outcomes)
    return PlanSource(*run, *_planned(outcomes), saved=result)


def _planned(outcomes: Sequence[SlotOutcome]) -> tuple[Iterator[tuple[Network, Demand]], Planner]:
    inputs = ((outcome.network, outcome.demand) for outcome in outcomes)
    return inputs, lambda _, demand: outcomes[demand.slot - 1]
