"""The options and the output of every command that writes a scenario."""

import errno
import os
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from controller.cli.command_lines import command_line
from topologies.errors import InputError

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
    from controller.results.writing import write_atomically
    from topologies.scenario.loader import bundled_names
    from topologies.scenario.program_folder import with_relative_folder
    from topologies.scenario.writer import scenario_yaml

    check_target(out, force, inputs)
    scenario, notes = build()
    scenario = with_relative_folder(scenario, out.parent)
    try:
        out.parent.mkdir(parents=True, exist_ok=True)
        write_atomically(out.resolve(), scenario_yaml(scenario, notes, key_comments))
    except OSError as error:
        raise _unwritable(out, error) from error
    console = make_console(stderr=False)
    for note in notes:
        print_line(console, note)
    name = str(out)
    if name in bundled_names() or name.startswith("-"):
        name = f"./{name}"
    print_line(console, f"Wrote {out}. Next: {command_line(['ctl', 'plan', name])}")


def check_target(out: Path, force: bool, inputs: Sequence[Path]) -> None:
    """Raises `InputError` unless `out` may and can be written. It makes nothing."""
    from controller.results.writing import check_writable

    target = Path(os.path.realpath(out))
    try:
        if target.is_symlink():
            raise OSError(errno.ELOOP, os.strerror(errno.ELOOP))
        if out.exists() or target.exists():
            if not target.is_file():
                fix = "Name a file, such as scenario.yaml."
                raise InputError("this is a folder or a device", fix, str(out))
            if any(given.exists() and target.samefile(given) for given in inputs):
                fix = "Give --out another name."
                raise InputError("this is the file being imported or read", fix, str(out))
            if not force:
                fix = "Choose another name, or add --force to replace it."
                raise InputError("the file exists", fix, str(out))
        check_writable(next(filter(os.path.lexists, target.parents)))
    except OSError as error:
        raise _unwritable(out, error) from error


def _unwritable(out: Path, error: OSError) -> InputError:
    fix = "Name a file in a folder that you can write to."
    return InputError(f"cannot write it ({error.strerror})", fix, str(out))
