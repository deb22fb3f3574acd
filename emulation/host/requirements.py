"""What emulation requires of the host. Each requirement is tried, and comes with its fix."""

import contextlib
import functools
import importlib
import os
import shutil
import subprocess
import sys
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from emulation.errors import EmulationError
from emulation.host import unshare

_PACKAGES = {
    "ip": "iproute2",
    "tc": "iproute2",
    "unshare": "util-linux",
    "nsenter": "util-linux",
    "bash": "bash",
}
_PROBE_S = 60
_ENOUGH_BUFFER_BYTES = 4 << 20


@dataclass(frozen=True)
class Finding:
    """The result of one check of the host."""

    ability: str
    state: Literal["ok", "limited", "missing"]
    """A deployment needs every ability that is not "limited"."""
    detail: str
    fix: str = ""

    def __str__(self) -> str:
        return f"{self.detail} {self.fix}".strip()


def require_linux() -> None:
    _require([_linux()])


@functools.cache
def require_host() -> None:
    _require(essentials())


def _require(findings: Iterable[Finding]) -> None:
    for finding in findings:
        if finding.state == "missing":
            raise EmulationError(f"This machine cannot emulate a network. {finding}")


def essentials() -> Iterator[Finding]:
    yield _linux()
    yield _programs()
    yield _namespaces()
    pair = "ip link add probe0 type veth peer name probe1"
    yield _kernel_part("veth", "veth", "virtual Ethernet links", pair)
    tbf = "tc qdisc add dev lo root tbf rate 1gbit burst 64k limit 1m"
    yield _kernel_part("tbf", "sch_tbf", "the tbf rate limiter", tbf)


def _linux() -> Finding:
    platform = str(sys.platform)
    if platform == "linux":
        try:
            importlib.import_module("fcntl")
        except ImportError:
            detail = "Emulation needs Linux's fcntl module, and this Python lacks it."
            return Finding("Linux", "missing", detail, "Use your distribution's Python.")
        return Finding("Linux", "ok", f"Kernel {os.uname().release}.")
    name = {"darwin": "macOS", "win32": "Windows"}.get(platform, platform)
    fix = (
        "`ctl plan`, `ctl simulate` and `ctl compare --simulate` work here. To deploy, use a Linux "
        "virtual machine, WSL 2, or docker/compose.yaml."
    )
    return Finding("Linux", "missing", f"Emulation needs Linux, and this is {name}.", fix)


def _programs() -> Finding:
    absent = [name for name in _PACKAGES if not shutil.which(name, path=unshare.search_path())]
    if not absent:
        return Finding("programs", "ok", f"Found {', '.join(_PACKAGES)}.")
    packages = " ".join(sorted({_PACKAGES[name] for name in absent}))
    fix = f"On Debian or Ubuntu: sudo apt-get install -y {packages}"
    return Finding("programs", "missing", f"Not found: {', '.join(absent)}.", fix)


def _namespaces() -> Finding:
    # Ubuntu lets the namespace be made and then denies its capabilities, so use one.
    error = _error_in_sandbox("ip link set lo up")
    if error is None:
        way = "with root's privileges" if unshare.is_privileged() else "in a user namespace"
        return Finding("namespaces", "ok", f"An isolated network can be made {way}.")
    if "unrecognized option" in error:
        fix = "Install util-linux 2.35 or newer, or run with sudo, which needs only 2.32."
        return Finding("namespaces", "missing", f"`unshare` is too old ({error}).", fix)
    return Finding("namespaces", "missing", f"Namespaces are refused ({error}).", _namespace_fix())


def _namespace_fix() -> str:
    if os.geteuid() == 0 or any(map(os.path.exists, ("/.dockerenv", "/run/.containerenv"))):
        return (
            "A container needs privileges for them: docker run --cap-add SYS_ADMIN --cap-add "
            "NET_ADMIN --security-opt apparmor=unconfined, as root."
        )
    if _sysctl("kernel.apparmor_restrict_unprivileged_userns") == 1:
        return (
            "Ubuntu's AppArmor restricts user namespaces. Run with sudo, or allow them until the "
            "next boot: sudo sysctl kernel.apparmor_restrict_unprivileged_userns=0"
        )
    off = _sysctl("kernel.unprivileged_userns_clone") == 0
    setting = "kernel.unprivileged_userns_clone=1" if off else "user.max_user_namespaces=10000"
    return f"Run with sudo, or turn user namespaces on: sudo sysctl {setting}"


def _kernel_part(ability: str, module: str, what: str, command: str) -> Finding:
    if error := _error_in_sandbox(command):
        fix = f"Load it (sudo modprobe {module}; for a container, on its host) or change kernels."
        return Finding(ability, "missing", f"The kernel lacks {what} ({error}).", fix)
    return Finding(ability, "ok", f"The kernel has {what}.")


def socket_buffers(max_bytes: int) -> Finding:
    if max_bytes >= _ENOUGH_BUFFER_BYTES:
        return Finding("buffers", "ok", "Sockets can hold large bursts.")
    detail = f"Sockets hold only {max_bytes} bytes; large or aligned bursts may be lost."
    fix = (
        "Run as the machine's root, or (for a container, on its host): "
        f"sudo sysctl net.core.rmem_max={_ENOUGH_BUFFER_BYTES}"
    )
    return Finding("buffers", "limited", detail, fix)


def _error_in_sandbox(command: str) -> str | None:
    try:
        done = subprocess.run(
            unshare.isolated(command.split()),
            env=unshare.environment() | {"LC_ALL": "C"},  # its errors are read
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            timeout=_PROBE_S,
        )
    except (OSError, subprocess.TimeoutExpired) as error:
        return str(error)
    if done.returncode:
        return " ".join(done.stderr.split()).rstrip(".") or f"exit status {done.returncode}"
    return None


def _sysctl(name: str) -> int | None:
    with contextlib.suppress(OSError):
        return int(Path("/proc/sys", *name.split(".")).read_text())
    return None
