"""The payload of a frame that a worker makes: random bytes or a file, cut into datagrams."""

import functools
import os
from collections.abc import Iterable
from zlib import crc32

from emulation.model.packets import MAX_DATAGRAM, cut_payload, payload_bytes

Payload = tuple[list[memoryview], int]
"""The part that each datagram carries, and the checksum of them all."""

_random = memoryview(os.urandom(MAX_DATAGRAM))


def random_bytes(size: int) -> memoryview:
    """The start of one sequence, which grows when it is too short."""
    global _random
    if size > len(_random):
        _random = memoryview(os.urandom(size + size // 2))
    return _random[:size]


@functools.lru_cache(maxsize=16)
def random_payload(frame_bytes: int, hops: int) -> Payload:
    parts = cut_payload(random_bytes(payload_bytes(frame_bytes, hops)), hops)
    return parts, checksum_of(parts)


@functools.cache
def file_payloads(paths: tuple[str, ...], hops: int) -> list[Payload]:
    payloads = []
    for path in paths:
        with open(path, "rb") as file:
            parts = cut_payload(file.read(), hops)
        payloads.append((parts, checksum_of(parts)))
    return payloads


def checksum_of(parts: Iterable[memoryview]) -> int:
    checksum = 0
    for part in parts:
        checksum = crc32(part, checksum)
    return checksum
