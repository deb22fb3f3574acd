"""`ctl profile`: runs a scenario's programs, and writes the scenario with what they cost."""

from pathlib import Path
from typing import Annotated

import typer

from controller.cli import options
from controller.cli.exits import interrupt_on_termination
from controller.cli.scenario_output import ReplaceOption, ScenarioOutOption, write_scenario
from controller.settings import MAX_MEASURED_FRAMES, PROFILED_FRAMES, checked_frames


def profile(
    source: Annotated[str, typer.Argument(metavar="SCENARIO", help="A YAML file with programs.")],
    out: ScenarioOutOption,
    frames: Annotated[
        int, typer.Option(metavar="N", help=f"Frames for each chain, up to {MAX_MEASURED_FRAMES}.")
    ] = PROFILED_FRAMES,
    force: ReplaceOption = False,
    allow_programs: options.AllowProgramsOption = False,
) -> None:
    """Run each stage's program, and write a scenario with its costs.

    It finds cycles_per_bit and output_ratio on this machine's CPU, without a network. It isolates
    the programs as a deployment does, so it needs Linux.

    Example: ctl profile camera.yaml --out profiled.yaml --allow-programs
    """
    checked_frames(frames, MAX_MEASURED_FRAMES, "--frames")

    from controller.cli.profile_table import print_profile
    from controller.programs.profile import profile_notes, profile_programs
    from controller.programs.specs import ScenarioPrograms
    from controller.reporting.terminal.console import make_console, print_line
    from controller.workflows.scenario_files import check_target
    from topologies.scenario.loader import load_scenario

    scenario = load_scenario(source)
    programs = ScenarioPrograms(scenario, allow_programs)
    inputs = [Path(source), *programs.files]
    check_target(out, force, inputs)
    interrupt_on_termination()
    if programs.programs:
        print_line(make_console(stderr=True), f"Profiling {scenario.name}")
    found = profile_programs(scenario, programs, frames)
    print_profile(make_console(), scenario, found)
    notes = profile_notes(scenario)
    write_scenario(out, lambda: (found.scenario, notes), force=force, inputs=inputs)
