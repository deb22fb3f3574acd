"""`ctl verify` and `ctl report`: the commands that work on saved results."""

from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from controller.cli.exits import ExitStatus
from controller.settings import DelayModel


def verify(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A result.json, or its folder.")],
) -> None:
    """Recompute a result file and list what is wrong in it.

    Exits with 1 if a constraint is broken or a figure is wrong.

    Example: ctl verify runs/seed2/result.json
    """
    from controller.reporting.terminal.console import make_console, print_line
    from controller.results.reading import read_result
    from controller.runs import verification
    from topologies.wording import counted

    result = read_result(file)
    violations = verification.verify(result)
    console = make_console()
    for violation in violations:
        print_line(console, str(violation))
    slots = counted(len(result.slots), "slot")
    if violations:
        print_line(console, f"Not valid: {counted(len(violations), 'problem')} in {slots}.", "red")
        raise typer.Exit(ExitStatus.VERDICT)
    print_line(console, f"Valid: the constraints and figures of {slots} all hold.", "green")
    if DelayModel.of(result.options).is_simulated:
        print_line(console, "Its budgets hold in the simulator, which was its delay model.")


def report(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A run's or comparison's folder.")],
) -> None:
    """Write DIR/report.html, one file that works offline.

    Example: ctl report runs/seed2
    """
    from controller.reporting.html.rebuild import rebuild_report
    from controller.reporting.terminal.console import make_console, print_line

    file = rebuild_report(folder, partial(print_line, make_console(stderr=True)))
    print_line(make_console(), str(file))
