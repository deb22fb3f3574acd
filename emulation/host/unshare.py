"""The `unshare` and `nsenter` commands that make a sandbox's namespaces and enter them."""

import os
import signal
from pathlib import Path
from typing import NoReturn

_CAP_NET_ADMIN, _CAP_NET_RAW, _CAP_SYS_ADMIN = 12, 13, 21


def search_path() -> str:
    """`ip` and `tc` are not on an ordinary user's PATH."""
    return os.environ.get("PATH", os.defpath) + ":/usr/sbin:/sbin"


def environment() -> dict[str, str]:
    """For our own child processes."""
    ours = str(Path(__file__).resolve().parents[2])
    python_path = os.pathsep.join(filter(None, [ours, os.environ.get("PYTHONPATH")]))
    return os.environ | {"PATH": search_path(), "PYTHONPATH": python_path}


def is_privileged() -> bool:
    """Root may lack these capabilities, as in a container."""
    status = Path("/proc/self/status").read_text()
    held = int(status.partition("CapEff:")[2].split()[0], 16)
    return all(held >> bit & 1 for bit in (_CAP_NET_ADMIN, _CAP_NET_RAW, _CAP_SYS_ADMIN))


def isolated(command: list[str]) -> list[str]:
    """The command as process 1 of new network, mount and PID namespaces.

    No packet can leave them, and when that process ends the kernel removes all that it made.
    """
    # Not mapped to root: tcpdump would then try to become a user that the namespace lacks.
    as_user = [] if is_privileged() else ["--user", "--map-current-user", "--keep-caps"]
    kinds = ["--net", "--mount", "--pid", "--fork", "--mount-proc", "--kill-child"]
    return ["unshare", *as_user, *kinds, "--", *command]


def exec_on_node(init_pid: int, host_pid: int, command: list[str]) -> NoReturn:
    """Replace this process by a command on one node of a running sandbox, with which it ends.

    `init_pid` is numbered as out here, `host_pid` as inside.
    """
    from emulation.host.namespaces import join_user_namespace  # Linux only

    if os.readlink(f"/proc/{init_pid}/ns/user") != os.readlink("/proc/self/ns/user"):
        join_user_namespace(init_pid)
    sandbox = ["nsenter", "--target", str(init_pid), "--mount", "--pid", "--"]
    node = ["nsenter", "--target", str(host_pid), "--net", f"--wd={os.getcwd()}", "--"]
    signal.signal(signal.SIGPIPE, signal.SIG_DFL)  # Python ignores it, and exec would keep that
    os.execvpe("nsenter", [*sandbox, *node, *command], os.environ | {"PATH": search_path()})
