"""Adds a scenario's programs and payload files to the emulator's specification, if allowed."""

import glob
import os
import shlex
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from itertools import islice
from pathlib import Path
from statistics import fmean

from controller.placement.slots import SlotOutcome
from controller.simulation.specs import process_id
from emulation.errors import ProgramError
from emulation.model.packets import MAX_OUTPUT_BYTES, frame_bytes_for
from emulation.model.programs import ProgramSpec
from emulation.model.spec import Deployment, FlowSpec, PayloadSpec, TrafficSpec
from topologies.errors import InputError
from topologies.scenario.schema import Scenario
from topologies.scenario.services import Service
from topologies.wording import printable

MAX_FILES = 100_000
MAX_TOTAL_BYTES = 1_000_000_000
"""The traffic generator holds them all in memory."""


class ScenarioPrograms:
    """Everything that runs a program or reads a payload gets it from here."""

    def __init__(self, scenario: Scenario, allowed: bool) -> None:
        """Raises `InputError` if they are not `allowed`, or if a file is missing."""
        _require_permission(scenario, allowed)
        folder = Path(scenario.folder or ".").absolute()
        if scenario.uses_files and not folder.is_dir():
            fix = "Programs start there. Correct `folder`, or load the scenario's own file."
            raise InputError(f"{printable(str(folder))} is not a folder", fix, place="folder")
        self.programs = dict(_programs(scenario, folder))
        """By service and stage."""
        self.payloads = {
            name: _find_payload(name, service, folder)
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


def _find_payload(name: str, service: Service, folder: Path) -> PayloadSpec:
    """The regular files that match, in the order of their paths. Raises `InputError`."""
    pattern, place = service.payload or "", f"services.{name}.payload"
    if not (paths := _matches(pattern, folder, place)):
        cause = f"no file matches {printable(pattern)} in {printable(str(folder))}"
        raise InputError(cause, "Give a file, or a pattern such as pictures/*.jpg.", place=place)
    sizes = [_size(path, place) for path in paths]
    if sum(sizes) > MAX_TOTAL_BYTES:
        cause = f"the files hold {sum(sizes):,} bytes, over the limit of {MAX_TOTAL_BYTES:,}"
        raise InputError(cause, "Use fewer.", place=place)
    hops = len(service.chain) + 1
    return PayloadSpec(tuple(paths), tuple(frame_bytes_for(size, hops) for size in sizes))


def _matches(pattern: str, folder: Path, place: str) -> list[str]:
    if os.path.isfile(folder / pattern):  # its name may hold [ or *
        return [str(folder / pattern)]
    found = (str(folder / each) for each in glob.iglob(pattern, root_dir=folder, recursive=True))
    paths = list(islice(filter(os.path.isfile, found), MAX_FILES + 1))
    if len(paths) > MAX_FILES:
        raise InputError(f"over {MAX_FILES:,} files match", "Use fewer.", place=place)
    return sorted(paths)


def _size(path: str, place: str) -> int:
    try:
        with open(path, "rb") as file:
            size = os.fstat(file.fileno()).st_size
    except OSError as error:
        raise InputError(f"{printable(path)}: {error.strerror}", place=place) from None
    if size > MAX_OUTPUT_BYTES:
        cause = f"{printable(path)} has {size:,} bytes, over the limit of {MAX_OUTPUT_BYTES:,}"
        raise InputError(cause, "One frame carries a whole file; use smaller ones.", place=place)
    return size


def _require_permission(scenario: Scenario, allowed: bool) -> None:
    """Raises `InputError`, which lists all that would run or be read, unless it is `allowed`."""
    if allowed or not scenario.uses_files:
        return
    lines = []
    for name, service in scenario.services.items():
        if service.payload:
            lines.append(f"{name}: send the files {service.payload}")
        for stage in service.chain:
            if program := stage.program:
                action = program.function and f"call {program.function}"
                action = action or f"run {shlex.join(program.command or ())}"
                lines.append(f"{name}, {stage.name}: {action}")
    listed = "".join(f"\n  {printable(line)}" for line in lines)
    raise InputError(
        "the scenario names programs or files of yours, and nothing was run or read",
        f"In the folder {printable(scenario.folder or '.')}, it would:{listed}\n"
        "If you trust it, add --allow-programs, or allow_programs=True in Python.",
    )
