"""An /etc/hosts for the sandbox, so that commands run inside find nodes by name."""

import re
from collections.abc import Mapping
from pathlib import Path

from emulation.host.namespaces import bind_mount, scratch_over

_HOST_NAME = re.compile(r"[A-Za-z0-9_][A-Za-z0-9_.-]{0,62}")


def write_hosts_file(addresses: Mapping[str, str]) -> None:
    """Cover /etc/hosts in this mount namespace. Names that no resolver takes are left out.

    Call it before any worker starts: it hides /tmp for a moment, where mecbed may be installed.
    """
    lines = [
        f"{address} {name}\n" for name, address in addresses.items() if _HOST_NAME.fullmatch(name)
    ]
    if Path("/etc/hosts").exists():
        with scratch_over("/tmp"):
            Path("/tmp/hosts").write_text("".join(["127.0.0.1 localhost\n", *lines]))
            bind_mount("/tmp/hosts", "/etc/hosts")
