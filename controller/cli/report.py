"""`ctl report`: writes report.html from saved results."""

from functools import partial
from pathlib import Path
from typing import Annotated

import typer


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
