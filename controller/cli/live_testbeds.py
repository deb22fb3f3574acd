"""The commands about this machine and its testbeds: `doctor`, `status`, `exec` and `destroy`."""

from typing import Annotated

import typer

from controller.cli.exits import ExitStatus
from controller.cli.output import print_json


def status(
    as_json: Annotated[bool, typer.Option("--json", help="Print the list as JSON.")] = False,
) -> None:
    """List your live testbeds.

    Example: ctl status
    """
    import json
    from dataclasses import asdict

    from emulation.host.requirements import require_linux

    require_linux()
    from controller.deployment.control_socket import live_testbeds
    from controller.reporting.terminal.host_status import print_testbeds

    testbeds = live_testbeds()
    if as_json:
        listed = [{"id": t.id, "pid": t.pid, **asdict(t.status)} for t in testbeds]
        print_json(json.dumps(listed, indent=1) + "\n")
    else:
        print_testbeds(testbeds)


def exec_(
    node: Annotated[str, typer.Argument(metavar="NODE", help="A node of the scenario.")],
    command: Annotated[list[str], typer.Argument(metavar="-- CMD...", help="What to run there.")],
    testbed: Annotated[
        str | None, typer.Option(metavar="ID", help="Which testbed, if several run.")
    ] = None,
) -> None:
    """Run a command on a node of a live testbed.

    It sees real time: delays are the model's times the dilation, and rates the model's over it.
    The exit status is the command's.

    Example: ctl exec gnb1 -- ping -c 3 cloud
    """
    from emulation.host.requirements import require_linux

    require_linux()
    from controller.deployment.live_testbeds import exec_on

    exec_on(node, command, testbed)


def destroy(
    ids: Annotated[
        list[str] | None, typer.Argument(metavar="[ID]...", help="Default: all of yours.")
    ] = None,
) -> None:
    """Stop live testbeds, and clear what killed ones left.

    A stopped testbed keeps the results of its finished slots.

    Example: ctl destroy
    """
    from emulation.host.requirements import require_linux

    require_linux()
    from controller.deployment.live_testbeds import find_testbeds, stop
    from emulation.host.cgroups import remove_stale_cgroups

    testbeds = find_testbeds(ids or [])
    for testbed in testbeds:
        stop(testbed)
        typer.echo(f"Stopped testbed {testbed.id}.")
    if not testbeds:
        typer.echo("No testbed is running.")
    if leftovers := remove_stale_cgroups():
        typer.echo(f"Removed the leftover cgroups of {leftovers} killed testbed(s).")


def doctor() -> None:
    """Try what this machine can do, and give the fix for what it cannot.

    Exits with 3 if `ctl deploy` cannot run here.

    Example: ctl doctor
    """
    from controller.reporting.terminal.host_status import print_findings
    from emulation.doctor import examine

    findings = list(examine())
    can_deploy = all(finding.state != "missing" for finding in findings)
    print_findings(findings, can_deploy)
    raise typer.Exit(ExitStatus.DONE if can_deploy else ExitStatus.MACHINE)
