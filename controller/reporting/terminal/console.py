"""Prints lines, tables and statements to a terminal of 80 columns, or to a pipe."""

from collections.abc import Iterable, Sequence

from rich import box
from rich.console import Console
from rich.table import Table

from controller.reporting.statement import Statement
from topologies.wording import printable

_TONE_STYLES = {"good": "bold green", "warning": "bold yellow", "bad": "bold red", "plain": None}


def make_console(*, stderr: bool = False) -> Console:
    """A console that prints text as it is: names from a scenario are never markup or emoji."""
    return Console(stderr=stderr, markup=False, emoji=False, highlight=False)


def print_line(console: Console, text: str, style: str | None = None) -> None:
    """Prints one line. The terminal wraps it, so that paths can be copied and lines searched."""
    console.print(printable(text), style=style, soft_wrap=True)


def print_statements(console: Console, statements: Iterable[Statement]) -> None:
    for statement in statements:
        print_line(console, statement.text, _TONE_STYLES[statement.tone])
        for detail in statement.details:
            print_line(console, f"  {detail}")
        if statement.fix:
            print_line(console, statement.fix)


def print_table(console: Console, header: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    """A compact table: a name, which folds if it is long, and then figures."""
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    table.add_column(header[0], overflow="fold")
    for name in header[1:]:
        table.add_column(name, justify="right", no_wrap=True)
    for row in rows:
        table.add_row(*map(printable, row))
    console.print(table)
