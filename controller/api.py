"""mecbed for Python programs and for algorithms of your own. These names are kept stable."""

from pathlib import Path

from controller.placement.algorithm import Algorithm, SolverOptions
from controller.placement.draft import Draft
from controller.placement.plan import Assignment, Instance, Plan, Rejection
from controller.placement.plugins import guarded
from controller.placement.violations import BrokenPlanError
from controller.plan_source import PlanSource, plans_from_algorithm, plans_from_result
from controller.results.reading import read_result
from controller.results.recording import record_slot
from controller.results.records import Result
from controller.results.verification import verify
from controller.results.writing import prepare_folder, write_result
from emulation.errors import EmulationError
from topologies.errors import InputError
from topologies.network import Network
from topologies.radio.coverage import Cell
from topologies.scenario.loader import load_scenario
from topologies.scenario.schema import Scenario
from topologies.workload import Demand, User

__all__ = [
    "Algorithm",
    "Assignment",
    "BrokenPlanError",
    "Cell",
    "Demand",
    "Draft",
    "EmulationError",
    "InputError",
    "Instance",
    "Network",
    "Plan",
    "Rejection",
    "Result",
    "Scenario",
    "SolverOptions",
    "User",
    "deploy",
    "load_scenario",
    "plan",
    "read_result",
    "save",
    "verify",
]


def plan(
    scenario: Scenario,
    algorithm: str | Algorithm = "migh",
    *,
    seed: int = 1,
    options: SolverOptions | None = None,
) -> Result:
    """Place every slot. `algorithm` is a function, or anything that `--algo` takes."""
    if isinstance(algorithm, str):
        plans = plans_from_algorithm(scenario, algorithm, seed, options or SolverOptions())
    else:
        name = getattr(algorithm, "__name__", type(algorithm).__name__)
        plans = PlanSource.by(guarded(algorithm, name), scenario, name, seed, {})
    return plans.result(map(record_slot, plans.outcomes))


def deploy(plans: Result, *, dilation: float | None = None, aligned: bool = False) -> Result:
    """Realise and measure a result's plans. Check each slot's `emulation.trusted`."""
    from controller.deployment.preflight import check_host_resources  # Linux only
    from controller.deployment.run import DeploySettings, LiveRun

    source, settings = (
        check_host_resources(plans_from_result(plans)),
        DeploySettings(plans.seed, dilation, aligned),
    )
    with LiveRun(source.scenario, settings) as live:
        return source.result(map(live.deploy_slot, source.outcomes), settings.recorded())


def save(result: Result, folder: str | Path, *, force: bool = False) -> None:
    """Write result.json, slots.csv and users.csv, as `--out` does."""
    prepare_folder(Path(folder), force=force)
    write_result(result, Path(folder))
