"""Sizes each node's IP reassembly for the datagrams that it receives.

By default a namespace holds 4 MiB of fragments, for 30 s. When more datagrams than fit arrive
interleaved, none of them is ever complete.
"""

import contextlib
import math
from collections import Counter
from collections.abc import Iterable, Mapping
from pathlib import Path

from emulation.host.namespaces import network_of
from emulation.model import spec
from emulation.model.packets import MAX_DATAGRAM

_DEFAULTS = {"ipfrag_high_thresh": 4 << 20, "ipfrag_time": 30}
# The kernel counts a packet's buffer, which is up to twice its size. A failure can leave as many
# datagrams incomplete as are under way.
_BYTES_PER_DATAGRAM = 4 * MAX_DATAGRAM


class Reassembly:
    """The limits of each node. They only grow: a limit reserves no memory."""

    def __init__(self, node_pids: Mapping[str, int]) -> None:
        self._pids = node_pids
        self._limits = {node: dict(_DEFAULTS) for node in node_pids}

    def allow(self, paths: Iterable[spec.Path], longest_s: float) -> None:
        """Make room for a datagram on each path, which may take that long in real time."""
        for node, datagrams in Counter(path[-1] for path in paths if len(path) > 1).items():
            self._raise_limit(node, "ipfrag_high_thresh", datagrams * _BYTES_PER_DATAGRAM)
            self._raise_limit(node, "ipfrag_time", math.ceil(longest_s))

    def _raise_limit(self, node: str, key: str, value: int) -> None:
        if value > self._limits[node][key]:
            self._limits[node][key] = value
            # Linux before 4.20 refuses more than the host has. A loss then makes a slot untrusted.
            with network_of(self._pids[node]), contextlib.suppress(OSError):
                Path("/proc/sys/net/ipv4", key).write_text(str(value))
