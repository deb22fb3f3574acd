"""The options and the output of every command that writes a scenario."""

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from controller.cli.output import command_line

if TYPE_CHECKING:
    from topologies.scenario.schema import Scenario

ScenarioOutOption = Annotated[
    Path, typer.Option("--out", metavar="SCENARIO", help="The YAML file to write.")
]
ReplaceOption = Annotated[bool, typer.Option("--force", help="Replace the scenario if it exists.")]


def write_scenario(
    out: Path,
    build: Callable[[], tuple["Scenario", Sequence[str]]],
    *,
    force: bool,
    inputs: Sequence[Path] = (),
    key_comments: Mapping[str, str] | None = None,
) -> None:
    """Writes the scenario that `build` returns to `out`, and prints the notes about it.

    `out` is checked before `build` is called. The notes also head the file. Not even `force`
    replaces one of `inputs`.
    """
    from controller.reporting.terminal.console import make_console, print_line
    from controller.workflows.scenario_files import check_target, write_scenario_file
    from topologies.scenario.loader import bundled_names

    check_target(out, force, inputs)
    scenario, notes = build()
    write_scenario_file(scenario, out, notes, key_comments)
    console = make_console(stderr=False)
    for note in notes:
        print_line(console, note)
    name = str(out)
    if name in bundled_names() or name.startswith("-"):
        name = f"./{name}"
    print_line(console, f"Wrote {out}. Next: {command_line(['ctl', 'plan', name])}")
