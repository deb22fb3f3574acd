"""The entry point. Commands import what is heavy themselves, so that `--help` is quick."""

from typing import Annotated

import typer

from controller.cli.compare import compare
from controller.cli.exits import errors_as_exits
from controller.cli.import_sites import import_sites
from controller.cli.import_topology import import_topology
from controller.cli.init import init, schema
from controller.cli.live_testbeds import destroy, doctor, exec_, status
from controller.cli.profile import profile
from controller.cli.runs import deploy, plan, simulate
from controller.cli.saved_results import report, verify

# Typer's own flags default to None, which it loads pydantic to check, even before a --help.
_OFF: dict[str, object] = dict.fromkeys(("help", "install_completion", "show_completion"), False)

app = typer.Typer(
    no_args_is_help=True,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={
        "help_option_names": ["-h", "--help"],
        "default_map": _OFF | {"import": _OFF},
    },
)
app.command()(plan)
app.command()(simulate)
app.command()(deploy)
app.command()(profile)
app.command()(verify)
app.command()(status)
app.command("exec")(exec_)
app.command()(destroy)
app.command(short_help="Say what this machine can do, and how to fix the rest.")(doctor)
app.command()(compare)
app.command()(report)
app.command()(init)
app.command()(schema)

import_app = typer.Typer(
    no_args_is_help=True,
    rich_markup_mode=None,
    help="Write a scenario from your own cell sites or transport network.\n\n"
    "Example: ctl import topology Abilene.graphml --out abilene.yaml",
)
import_app.command("topology")(import_topology)
import_app.command("sites")(import_sites)
app.add_typer(import_app, name="import")


def _print_version(requested: bool) -> None:
    if requested:
        from controller.system.version import installed_version

        typer.echo(f"mecbed {installed_version('mecbed')}")
        raise typer.Exit


@app.callback()
def _ctl(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Place 5G users and their VNF chains, and measure the result on an emulated network.

    Example: ctl plan --algo migh
    """


def main() -> None:
    with errors_as_exits():
        app(prog_name="ctl")
