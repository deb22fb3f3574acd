"""Finds, enters and stops this user's running testbeds."""

import signal
import time
from collections.abc import Sequence
from contextlib import suppress
from typing import NoReturn

import psutil

from controller.deployment.control_socket import LiveTestbed, live_testbeds
from emulation.errors import EmulationError
from emulation.host.unshare import exec_on_node
from topologies.errors import InputError, suggest

_GRACE_S = 15.0


def find_testbeds(ids: Sequence[str]) -> list[LiveTestbed]:
    """The testbeds with these ids, or all if there are none."""
    live = {testbed.id: testbed for testbed in live_testbeds()}
    for id_ in ids:
        if id_ not in live:
            fix = suggest(id_, live) if live else "None is running."
            raise InputError(f"there is no testbed {id_!r}", fix)
    return [live[id_] for id_ in ids or live]


def exec_on(node: str, command: list[str], testbed_id: str | None) -> NoReturn:
    testbeds = [t for t in find_testbeds([testbed_id] if testbed_id else []) if t.status.host_pids]
    if not testbeds:
        raise InputError("no testbed is up", "Start one with: ctl deploy --hold")
    matches = [testbed for testbed in testbeds if node in testbed.status.host_pids]
    if not matches:
        nodes = (name for testbed in testbeds for name in testbed.status.host_pids)
        raise InputError(f"unknown node {node!r}", suggest(node, nodes))
    if len(matches) > 1:
        ids = ", ".join(testbed.id for testbed in matches)
        raise InputError(f"several testbeds have {node!r} ({ids})", "Choose one with --testbed ID.")
    status = matches[0].status
    try:
        _process(matches[0])
        exec_on_node(status.init_pid, status.host_pids[node], command)
    except (OSError, psutil.Error) as error:
        raise EmulationError(f"Testbed {matches[0].id} cannot be entered: {error}") from error


def stop(testbed: LiveTestbed) -> None:
    """As Ctrl-C would, so that it saves its results; by force if it does not end."""
    with suppress(psutil.NoSuchProcess):
        process = _process(testbed)
        family = [process, *process.children(recursive=True)]
        process.terminate()
        process.send_signal(signal.SIGCONT)
        if not _ends(process):
            process.kill()
        for member in family:
            _ends(member)


def _process(testbed: LiveTestbed) -> psutil.Process:
    if not testbed.pid:
        raise EmulationError(f"Testbed {testbed.id} is out of reach here; use its own terminal.")
    return psutil.Process(testbed.pid)


def _ends(process: psutil.Process) -> bool:
    deadline = time.monotonic() + _GRACE_S
    with suppress(psutil.NoSuchProcess):
        while process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
            if time.monotonic() > deadline:
                return False
            time.sleep(0.02)
    return True
