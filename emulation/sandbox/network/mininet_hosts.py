"""Mininet's host and link classes, adapted to need only iproute2 and util-linux.

Unlike stock Mininet, they change nothing outside the sandbox.
"""

import ctypes
import fcntl
import re
import socket
import struct
import subprocess
from collections.abc import Mapping
from ipaddress import IPv4Address
from pathlib import Path
from typing import Any

from mininet.link import Intf, Link
from mininet.net import Mininet
from mininet.node import Host

from emulation.host.namespaces import bind_mount, network_of, scratch_over
from emulation.model.packets import MTU
from emulation.model.spec import Topology
from emulation.sandbox.network.iproute import run_batch

NODE_NETWORK = "10.0.0.0/16"
# Every link is point to point, so all share one MAC and one gateway, and nobody needs ARP.
MAC, GATEWAY = "02:00:00:00:00:01", "169.254.0.1"

_SYSCTLS = {
    "ipv4/ip_forward": 1,
    "ipv4/ip_default_ttl": 255,
    "ipv4/conf/all/rp_filter": 0,  # a round trip need not come back the way it went
    "ipv4/conf/default/rp_filter": 0,
    "ipv4/ipfrag_max_dist": 0,  # any number of packets may come between two fragments
    # Dilation keeps a link's bandwidth-delay product, which soon exceeds TCP's usual 4 MB.
    "ipv4/tcp_wmem": f"4096 16384 {32 << 20}",
    "ipv4/tcp_rmem": f"4096 131072 {32 << 20}",
}
_NO_IPV6 = Path("/proc/sys/net/ipv6/conf/default/disable_ipv6")
_SIOCETHTOOL, _ETHTOOL_STXCSUM = 0x8946, 0x17
_HOST_NAME = re.compile(r"[A-Za-z0-9_][A-Za-z0-9_.-]{0,62}")


def node_addresses(topology: Topology) -> dict[str, str]:
    first = IPv4Address("10.0.0.1")
    return {node.name: str(first + number) for number, node in enumerate(topology.nodes)}


def silence_ipv6() -> None:
    """Or new interfaces of this namespace send router solicitations over the measured links."""
    if _NO_IPV6.exists():
        _NO_IPV6.write_text("1")


class IsolatedHost(Host):  # type: ignore[misc]
    """A forwarding host, started with `unshare` and entered with `nsenter` instead of `mnexec`."""

    def __init__(self, name: str, address: str, **params: Any) -> None:
        super().__init__(name, **params)
        self.address = address
        with network_of(self.pid):
            silence_ipv6()
            for key, value in _SYSCTLS.items():
                Path("/proc/sys/net", key).write_text(str(value))

    @classmethod
    def setup(cls) -> None:
        """Mininet would look for `mnexec` and `ifconfig` here."""

    def _popen(self, cmd: list[str], **params: Any) -> subprocess.Popen[bytes]:
        _, options, *rest = cmd  # mnexec -cdn COMMAND, or mnexec -da PID COMMAND
        enter = ["unshare", "--net"] if "n" in options else ["nsenter", "--net", "--target"]
        params |= {"close_fds": True, "start_new_session": True}
        return subprocess.Popen([*enter, *rest], **params)


class _Interface(Intf):  # type: ignore[misc]
    def config(self, **_: Any) -> None:
        """Turn transmit checksum offload off: a relayed packet would keep its unfinished sum."""
        request = ctypes.create_string_buffer(struct.pack("II", _ETHTOOL_STXCSUM, 0))
        with network_of(self.node.pid), socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as sock:
            argument = struct.pack("16sP16x", self.name.encode(), ctypes.addressof(request))
            fcntl.ioctl(sock, _SIOCETHTOOL, argument)


def _in_host(name: str, host: IsolatedHost) -> str:
    return f"name {name} address {MAC} mtu {MTU} netns {host.pid}"


class DirectLink(Link):  # type: ignore[misc]
    """One veth pair between two hosts."""

    def makeIntfPair(self, one: str, other: str, _a: None, _b: None, *hosts: Any, **_: Any) -> None:
        ends = _in_host(one, hosts[0]), _in_host(other, hosts[1])
        run_batch("ip", ["link add {} type veth peer {}".format(*ends)])


class TappedLink(Link):  # type: ignore[misc]
    """A veth pair from each host to the sandbox's own namespace, for the delay line to join."""

    def makeIntfPair(self, one: str, other: str, _a: None, _b: None, *hosts: Any, **_: Any) -> None:
        self.taps = (f"{one}a", f"{other}b")
        run_batch(
            "ip",
            [
                f"link add name {tap} up mtu {MTU} type veth peer {_in_host(name, host)}"
                for tap, name, host in zip(self.taps, (one, other), hosts, strict=True)
            ],
        )


class IsolatedMininet(Mininet):  # type: ignore[misc]
    """Mininet without switches or a controller. Ending the sandbox is its clean-up."""

    def __init__(self, link: type[Link]) -> None:
        Mininet.inited = True  # its start-up would rewrite the machine's sysctls
        super().__init__(
            host=IsolatedHost, link=link, intf=_Interface, controller=None, build=False
        )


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
