"""Adds a scenario's programs and payload files to the emulator's specification."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from statistics import fmean

from controller.placement.slots import SlotOutcome
from controller.programs.payloads import find_payload
from controller.programs.permission import require_permission
from controller.simulation.specs import process_id
from emulation.errors import ProgramError
from emulation.model.programs import ProgramSpec
from emulation.model.spec import Deployment, FlowSpec, TrafficSpec
from topologies.errors import InputError
from topologies.scenario.schema import Scenario
from topologies.wording import printable


class ScenarioPrograms:
    """Everything that runs a program or reads a payload gets it from here."""

    def __init__(self, scenario: Scenario, allowed: bool) -> None:
        """Raises `InputError` if they are not `allowed`, or if a file is missing."""
        require_permission(scenario, allowed)
        folder = Path(scenario.folder or ".").absolute()
        if scenario.uses_files and not folder.is_dir():
            fix = "Programs start there. Correct `folder`, or load the scenario's own file."
            raise InputError(f"{printable(str(folder))} is not a folder", fix, place="folder")
        self.programs = dict(_programs(scenario, folder))
        """By service and stage."""
        self.payloads = {
            name: find_payload(name, service, folder)
            for name, service in scenario.services.items()
            if service.payload
        }

    @property
    def files(self) -> list[Path]:
        """The payload files, and the files that a program's function or arguments name."""
        paths = [Path(path) for payload in self.payloads.values() for path in payload.paths]
        for program in self.programs.values():
            names = program.command or [(program.function or "").rpartition(":")[0]]
            paths += [Path(program.folder, name) for name in names]
        return [path for path in paths if os.path.isfile(path)]

    def traffic(self, service: str, traffic: TrafficSpec) -> TrafficSpec:
        if payload := self.payloads.get(service):
            return replace(traffic, payload=payload, frame_bytes=round(fmean(payload.sizes)))
        return traffic

    def added_to(self, spec: Deployment, outcome: SlotOutcome) -> Deployment:
        if not self.programs and not self.payloads:
            return spec
        programs = {
            process_id(i): self.programs.get((i.service, i.stage)) for i in outcome.plan.instances
        }

        def flow(flow: FlowSpec) -> FlowSpec:
            service = outcome.demand.user_by_id[flow.user].service
            # A program's state has the size that it really has.
            stages = (replace(s, state_bytes=0) if programs[s.instance] else s for s in flow.stages)
            return replace(flow, traffic=self.traffic(service, flow.traffic), stages=tuple(stages))

        instances = (replace(i, program=programs[i.id]) for i in spec.instances)
        return replace(spec, instances=tuple(instances), flows=tuple(map(flow, spec.flows)))


def _programs(scenario: Scenario, folder: Path) -> Iterator[tuple[tuple[str, int], ProgramSpec]]:
    for name, service in scenario.services.items():
        for index, stage in enumerate(service.chain):
            if program := stage.program:
                place = f"services.{name}.chain[{index}] ({stage.name})"
                file = folder / (program.function or "").rpartition(":")[0]
                if program.function and not file.is_file():
                    fix = "The path is relative to the scenario's file."
                    raise InputError(f"there is no file {printable(str(file))}", fix, place=place)
                yield (name, index), ProgramSpec(place, str(folder), **program.model_dump())


@contextmanager
def failure_as_input_error() -> Iterator[None]:
    """A program that fails is bad input. Its output is shown as text, without control codes."""
    try:
        yield
    except ProgramError as error:
        log = "".join(f"\n  | {printable(line)}" for line in error.log.expandtabs().splitlines())
        fix = f"The end of its log:{log}" if log else "Its log is empty."
        cause = printable(f"the program {error.cause}")
        raise InputError(cause, fix, place=printable(error.stage)) from None
