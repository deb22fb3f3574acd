"""The sentences about a host that disturbed a run, for the terminal and the HTML report."""

from collections.abc import Sequence
from dataclasses import replace

from controller.reporting.statement import Statement
from controller.results.records import EmulationRecord, HostRecord, Result
from controller.settings import BackendSettings
from topologies.wording import counted


def host_statements(result: Result) -> list[Statement]:
    """Says how the host disturbed measurements, and what would help. Empty if it was quiet.

    There is one statement for each state. Measurements that were thrown away count too.
    """
    emulations = [slot.emulation for slot in result.slots if slot.emulation]
    hosts = [host for emulation in emulations for host in _hosts(emulation)]
    statements = []
    for state in sorted({host.state for host in hosts} - {"quiet"}):
        disturbed = [e for e in emulations if any(host.state == state for host in _hosts(e))]
        when = f"in {len(disturbed)} of {counted(len(emulations), 'slot')}"
        if state == "stalled":
            stalled = [host for host in hosts if host.state == state]
            may_sleep = any(emulation.kept_awake is False for emulation in disturbed)
            statements.append(_stalled(stalled, when, may_sleep))
        elif state == "overloaded":
            statements.append(_overloaded(when, bool(BackendSettings.of(result).dilation)))
        else:  # from another tool, or a later release
            statements.append(Statement(f"The host's state was {state!r} {when}.", "warning"))
    if statements and (skipped := sum(host.skipped_frames for host in hosts)):
        note = f"Not counted: {counted(skipped, 'frame')} sent near a stall. Others were sent."
        statements[-1] = replace(statements[-1], details=(*statements[-1].details, note))
    return statements


def _hosts(emulation: EmulationRecord) -> list[HostRecord]:
    hosts = *(retry.host for retry in emulation.retries), emulation.host
    return [host for host in hosts if host]


def _stalled(hosts: Sequence[HostRecord], when: str, may_sleep: bool) -> Statement:
    share = max(host.stalled_share for host in hosts)
    longest_ms = max(host.longest_stall_ms for host in hosts)
    text = f"The host stalled {when}: up to {share:.2%} of the time, longest {longest_ms:.1f} ms."
    cause = "Other programs or the hypervisor took the CPUs away."
    fix = (
        "Close other programs, use a machine that is not shared, or add --keep-awake."
        if may_sleep
        else "Close other programs, or use a machine that is not shared."
    )
    return Statement(text, "warning", (cause,), fix)


def _overloaded(when: str, fixed_dilation: bool) -> Statement:
    cause = "The emulation itself needed more CPU time than there was."
    fix = f"Use {'a higher --dilation, ' if fixed_dilation else ''}fewer users or more cores."
    return Statement(f"The host was overloaded {when}.", "warning", (cause,), fix)
