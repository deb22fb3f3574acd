"""Profiling: runs each stage's program without a network, and declares what it finds."""

from dataclasses import dataclass, replace
from statistics import fmean

from pydantic import ValidationError

from controller.programs.specs import ScenarioPrograms, failure_as_input_error
from controller.programs.summaries import program_record, waiting_notice
from controller.results.records import ProgramRecord
from controller.simulation.specs import traffic_spec
from emulation.errors import EmulationError
from emulation.host.requirements import require_host
from emulation.model.packets import MAX_OUTPUT_BYTES
from emulation.model.spec import Deployment, FlowSpec, InstanceSpec, NodeSpec, StageSpec, Topology
from emulation.model.traffic import largest_frame_bytes
from topologies.errors import InputError
from topologies.notices import notice
from topologies.scenario.schema import Scenario
from topologies.scenario.validation import as_input_error

_NODE = "this machine"
_TOPOLOGY = Topology((NodeSpec(_NODE, 1),), ())


@dataclass(frozen=True)
class Profile:
    """What `profile` found.

    Attributes:
        scenario: The scenario with the `cycles_per_bit` and `output_ratio` that were found. A
            service with payload files also has the `rate_mbps` that they make.
        programs: For each stage with a program, the same record as in `emulation.programs`.
    """

    scenario: Scenario
    programs: tuple[ProgramRecord, ...]


def profile_programs(scenario: Scenario, programs: ScenarioPrograms, frames: int) -> Profile:
    """Each chain gets so many frames of one user in turn, isolated as when deployed."""
    if not programs.programs:
        raise InputError("no stage has a program", "Add `program` to a stage of a chain.")
    _require_sandbox()
    data, records = scenario.model_dump(), []
    for name, service in data["services"].items():
        if not (service.get("payload") or any(stage.get("program") for stage in service["chain"])):
            continue
        deployment = _one_chain(scenario, programs, name)
        traffic = deployment.flows[0].traffic
        if traffic.payload:
            service["rate_mbps"] = _rounded(fmean(traffic.payload.sizes) * 8e-3 / traffic.frame_ms)
        for record in _tried(scenario, name, deployment, frames):
            found = {
                key: _rounded(getattr(record, key)) for key in ("cycles_per_bit", "output_ratio")
            }
            service["chain"][record.stage].update(found)
            records.append(record)
            if record.errors:
                notice(
                    f"The program of {name}, {record.name} answered {record.errors} of "
                    f"{record.frames} frames with a status of 300 to 499. Its values include them."
                )
            if record.mostly_waits:
                notice(waiting_notice(record))
    try:
        return Profile(Scenario.model_validate(data), tuple(records))
    except ValidationError as error:
        invalid = as_input_error(error, "")
        cause = f"a scenario cannot hold the value that was found: {invalid.cause}"
        fix = "Check what the program receives and returns."
        raise InputError(cause, fix, place=invalid.place) from error


def profile_notes(scenario: Scenario) -> list[str]:
    """The heading of a profiled scenario's file."""
    return [
        "Written by ctl profile. The cycles_per_bit of stages with a program hold for the CPU of "
        f"the host that ran it, counted at clock_ghz: {scenario.compute.clock_ghz:g}. Profile "
        "again on another host, or after you change a program or its payload."
    ]


def _require_sandbox() -> None:
    try:
        require_host()
    except EmulationError as error:
        reason = "Profiling isolates programs as a deployment does, so it needs the same of Linux."
        raise EmulationError(f"{reason} {error}") from error


def _one_chain(scenario: Scenario, programs: ScenarioPrograms, name: str) -> Deployment:
    instances = tuple(
        InstanceSpec(str(n), _NODE, 1, 0.0, stage.output_ratio, programs.programs.get((name, n)))
        for n, stage in enumerate(scenario.services[name].chain)
    )
    traffic = programs.traffic(name, replace(traffic_spec(scenario, name), seed=name))
    if (size := largest_frame_bytes(traffic)) > 2 * MAX_OUTPUT_BYTES:
        cause = f"a frame of {size:,} bytes is too large for a program"
        raise InputError(cause, "Lower its frame_ms or its rate_mbps.", place=f"services.{name}")
    stages = tuple(StageSpec(instance.id) for instance in instances)
    flow = FlowSpec("user", traffic, 0.0, stages, ((_NODE,),) * (len(stages) + 1))
    return Deployment(_TOPOLOGY, traffic.frame_ms, instances, (flow,))


def _tried(
    scenario: Scenario, name: str, deployment: Deployment, frames: int
) -> list[ProgramRecord]:
    if not deployment.has_programs:
        return []
    traffic = deployment.flows[0].traffic
    if traffic.payload and (files := len(traffic.payload.paths)) <= frames:
        frames -= frames % files  # each file equally often
    elif traffic.payload:
        notice(f"Only the first {frames:,} of the {files:,} payload files of {name} are profiled.")

    from emulation.testbed import Testbed  # Linux only

    with Testbed(_TOPOLOGY) as testbed, failure_as_input_error():
        work = testbed.try_programs(deployment, frames)
    return [
        program_record(scenario, name, stage, traffic.frame_bytes, calls)
        for stage in range(len(deployment.instances))
        if (calls := [each.call for each in work if each.stage == stage])
    ]


def _rounded(value: float) -> float:
    return float(f"{value:.4g}")
