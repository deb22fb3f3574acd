"""Finds the files that a service's frames carry."""

import glob
import os
from itertools import islice
from pathlib import Path

from emulation.model.packets import MAX_OUTPUT_BYTES, frame_bytes_for
from emulation.model.spec import PayloadSpec
from topologies.errors import InputError
from topologies.scenario.services import Service
from topologies.wording import printable

MAX_FILES = 100_000
MAX_TOTAL_BYTES = 1_000_000_000
"""The traffic generator holds them all in memory."""


def find_payload(name: str, service: Service, folder: Path) -> PayloadSpec:
    """The regular files that match, in the order of their paths. Raises `InputError`."""
    pattern, place = service.payload or "", f"services.{name}.payload"
    if not (paths := _matches(pattern, folder, place)):
        cause = f"no file matches {printable(pattern)} in {printable(str(folder))}"
        raise InputError(cause, "Give a file, or a pattern such as pictures/*.jpg.", place=place)
    sizes = [_size(path, place) for path in paths]
    if sum(sizes) > MAX_TOTAL_BYTES:
        cause = f"the files hold {sum(sizes):,} bytes, over the limit of {MAX_TOTAL_BYTES:,}"
        raise InputError(cause, "Use fewer.", place=place)
    hops = len(service.chain) + 1
    return PayloadSpec(tuple(paths), tuple(frame_bytes_for(size, hops) for size in sizes))


def _matches(pattern: str, folder: Path, place: str) -> list[str]:
    if os.path.isfile(folder / pattern):  # its name may hold [ or *
        return [str(folder / pattern)]
    found = (str(folder / each) for each in glob.iglob(pattern, root_dir=folder, recursive=True))
    paths = list(islice(filter(os.path.isfile, found), MAX_FILES + 1))
    if len(paths) > MAX_FILES:
        raise InputError(f"over {MAX_FILES:,} files match", "Use fewer.", place=place)
    return sorted(paths)


def _size(path: str, place: str) -> int:
    try:
        with open(path, "rb") as file:
            size = os.fstat(file.fileno()).st_size
    except OSError as error:
        raise InputError(f"{printable(path)}: {error.strerror}", place=place) from None
    if size > MAX_OUTPUT_BYTES:
        cause = f"{printable(path)} has {size:,} bytes, over the limit of {MAX_OUTPUT_BYTES:,}"
        raise InputError(cause, "One frame carries a whole file; use smaller ones.", place=place)
    return size
