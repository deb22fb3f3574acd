"""`ctl doctor`: checks whether this machine can emulate."""

import typer

from controller.cli.exits import ExitStatus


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
