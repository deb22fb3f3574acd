"""The wire format: how a frame is laid out in UDP datagrams and IP packets.

A frame's size is its size on the wire, headers included, so that a user offers exactly its rate.
It is sent as UDP datagrams of up to seven packets, which the kernel fragments and reassembles:
the links see every packet, while a process handles a typical frame in one system call.
"""

import functools
import struct
from _blake2 import blake2s  # hashlib's own; hashlib itself loads OpenSSL into every VNF
from socket import inet_aton, inet_ntoa
from typing import NamedTuple

MTU = 9000
PACKET_OVERHEAD = 14 + 20  # Ethernet and IPv4
_UDP_HEADER = 8
_FRAGMENT = (MTU - 20) // 8 * 8
FULL_PACKET = _FRAGMENT + PACKET_OVERHEAD
_PACKETS_PER_DATAGRAM = 7
MAX_DATAGRAM = _PACKETS_PER_DATAGRAM * _FRAGMENT - _UDP_HEADER

MAX_FRAME_BYTES = 64_000_000
MAX_OUTPUT_BYTES = 16_000_000
"""Of a program, for one frame. Larger bursts would overflow the sockets' buffers."""
MAX_STATE_BYTES = 256_000_000
"""Of a program, for one user."""

VNF_PORTS = range(10_000, 32_768)  # below the ephemeral range, which the users' sockets take

FRAME, STATE = 1, 2
"""A datagram's first byte."""

Address = tuple[str, int]


class Header(NamedTuple):
    """Opens each datagram of a frame. The addresses of its hops follow, then the payload."""

    kind: int
    run: int
    user: int
    frame: int
    part: int
    parts: int
    frame_bytes: int
    scheduled_ns: int
    hop: int
    hops: int
    mac: bytes
    checksum: int
    """The CRC-32 of the whole frame's payload. Each receiver checks it."""


HEADER = struct.Struct("!BIIIHHIQBB8sI")
_HOP = struct.Struct("!4sH")
HOP_BYTES = _HOP.size
NO_MAC = bytes(8)

STATE_HEADER = struct.Struct("!BIIIQQII")
"""Kind, user, block, blocks, time of the freeze, frames seen, their digest, checksum of it all."""
_HEADER_BYTES, _STATE_HEADER_BYTES = HEADER.size, STATE_HEADER.size  # compiled code needs numbers


def read_header(datagram: bytes) -> Header | None:
    """None for a datagram that is no frame: a user can send anything from inside a node."""
    if len(datagram) < HEADER.size or datagram[0] != FRAME:
        return None
    return tuple.__new__(Header, HEADER.unpack_from(datagram))


def pack_hops(hops: list[Address]) -> bytes:
    return b"".join(_HOP.pack(inet_aton(host), port) for host, port in hops)


def read_hop(datagram: bytes, index: int) -> Address:
    start = HEADER.size + index * HOP_BYTES
    return _address(datagram[start : start + HOP_BYTES])


@functools.lru_cache(maxsize=64)  # small, because the users get new ports in each measurement
def _address(hop: bytes) -> Address:
    host, port = _HOP.unpack(hop)
    return inet_ntoa(host), port


def payload_offset(hops: int) -> int:
    return HEADER.size + hops * _HOP.size


def extend_mac(key: bytes, mac: bytes, user: int) -> bytes:
    """Extend a frame's chain of message authentication codes (keyed BLAKE2s).

    Only the instance with this key computes it. So the chain shows which instances a user's frame
    has passed, and in which order.
    """
    return blake2s(mac + user.to_bytes(4), key=key, digest_size=8).digest()


def output_bytes(frame_bytes: int, output_ratio: float) -> int:
    """The size of the frame that a stage sends on."""
    return round(frame_bytes * output_ratio) or 1


def datagram_sizes(frame_bytes: int, hops: int) -> list[int]:
    """The UDP payloads of a frame. A remainder too small for the header is padded to hold it."""
    whole, rest = divmod(frame_bytes, _PACKETS_PER_DATAGRAM * FULL_PACKET)
    sizes = [MAX_DATAGRAM] * whole
    if rest or not whole:
        packets, last = divmod(rest, FULL_PACKET)
        carried = packets * _FRAGMENT + max(last - PACKET_OVERHEAD, 0)
        sizes.append(max(carried - _UDP_HEADER, payload_offset(hops)))
    return sizes


def payload_bytes(frame_bytes: int, hops: int) -> int:
    """What a frame of this size carries beside its headers."""
    return sum(size - payload_offset(hops) for size in datagram_sizes(frame_bytes, hops))


def frame_bytes_for(payload_bytes: int, hops: int) -> int:
    """The size of the frame that carries just this payload."""
    offset = payload_offset(hops)
    whole, rest = divmod(payload_bytes, MAX_DATAGRAM - offset)
    last = sum(fragment_sizes(offset + rest)) if rest or not whole else 0
    return whole * _PACKETS_PER_DATAGRAM * FULL_PACKET + last


def cut_payload(payload: bytes | memoryview, hops: int) -> list[memoryview]:
    """The part of it that each datagram carries. An empty payload still takes one."""
    view, size = memoryview(payload), MAX_DATAGRAM - payload_offset(hops)
    return [view[start : start + size] for start in range(0, len(view) or 1, size)]


def packet_sizes(frame_bytes: int, hops: int) -> list[int]:
    """The Ethernet frames that carry those datagrams over a link."""
    return [size for part in datagram_sizes(frame_bytes, hops) for size in fragment_sizes(part)]


def split_into_packets(frame_bytes: int, hops: int) -> tuple[int, int]:
    """`packet_sizes` in short: how many full packets come first, and the size of the last one."""
    full, last_bytes = frame_bytes // FULL_PACKET, frame_bytes % FULL_PACKET
    if full and not last_bytes:
        return full - 1, FULL_PACKET
    if full % _PACKETS_PER_DATAGRAM:  # the last datagram holds its headers already
        return (full, last_bytes) if last_bytes > PACKET_OVERHEAD else (full - 1, FULL_PACKET)
    return full, max(last_bytes, PACKET_OVERHEAD + _UDP_HEADER + _HEADER_BYTES + hops * HOP_BYTES)


def split_state_block(block_bytes: int) -> tuple[int, int]:
    """The same for a block of state."""
    carried = block_bytes + _STATE_HEADER_BYTES + _UDP_HEADER
    full = (carried - 1) // _FRAGMENT
    return full, carried - full * _FRAGMENT + PACKET_OVERHEAD


def fragment_sizes(datagram_bytes: int) -> list[int]:
    """The Ethernet frames that carry one UDP payload."""
    whole, rest = divmod(datagram_bytes + _UDP_HEADER, _FRAGMENT)
    return [FULL_PACKET] * whole + ([rest + PACKET_OVERHEAD] if rest else [])


def state_block_bytes(at_most: float) -> int:
    """The largest block of state up to that size that fills whole packets, one at least."""
    packets = min(max(int(at_most / FULL_PACKET), 1), _PACKETS_PER_DATAGRAM)
    return packets * _FRAGMENT - _UDP_HEADER - STATE_HEADER.size


def state_blocks(state_bytes: int, block_bytes: int) -> list[int]:
    """The sizes of the blocks in which a state is sent, one to a datagram."""
    whole, rest = divmod(state_bytes, block_bytes)
    return [block_bytes] * whole + ([rest] if rest or not whole else [])


# The bucket holds one datagram, or what a late timer would otherwise cost a fast link.
_MIN_BURST_BYTES = 8 * FULL_PACKET
_BURST_S = 0.001


def burst_bytes(bytes_per_s: float) -> int:
    """The rate is in real time."""
    return max(_MIN_BURST_BYTES, round(bytes_per_s * _BURST_S))
