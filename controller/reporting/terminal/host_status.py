"""Prints the output of `ctl doctor` and `ctl status`."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from controller.reporting.terminal.console import make_console, print_line
from emulation.host.requirements import Finding

if TYPE_CHECKING:  # Linux only
    from controller.deployment.control_socket import LiveTestbed

_STYLES = {"ok": None, "limited": "yellow", "missing": "bold red"}
_MAX_NODES_SHOWN = 12


def print_findings(findings: Sequence[Finding], can_deploy: bool) -> None:
    console = make_console()
    for finding in findings:
        line = f"{finding.state:8}{finding.ability:11}{finding.detail}"
        print_line(console, line, _STYLES[finding.state])
        if finding.fix:
            print_line(console, f"{'':19}{finding.fix}")
    verdict = "`ctl deploy` can run here." if can_deploy else "`ctl deploy` cannot run here yet."
    print_line(console, verdict, "bold green" if can_deploy else "bold red")


def print_testbeds(testbeds: Sequence[LiveTestbed]) -> None:
    console = make_console()
    if not testbeds:
        print_line(console, "No testbed is running.")
    for testbed in testbeds:
        status = testbed.status
        print_line(console, f"Testbed {testbed.id} (process {testbed.pid}): {status.state}", "bold")
        if not status.addresses:
            continue
        dilation = f", dilation {status.dilation:g}" if status.dilation else ""
        slot = f"slot {status.slot} of {status.slots}{dilation}"
        print_line(console, f"  run      {status.scenario}, {status.algorithm}, {slot}")
        print_line(console, f"  metrics  {status.metrics_url}")
        print_line(console, f"  files    {status.folder}")
        for name, address in list(status.addresses.items())[:_MAX_NODES_SHOWN]:
            print_line(console, f"  node     {address:11}{name}")
        if (more := len(status.addresses) - _MAX_NODES_SHOWN) > 0:
            print_line(console, f"  and {more} more nodes, which --json lists")
