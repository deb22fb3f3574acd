"""Versions of installed distributions."""

import functools
from importlib import metadata


@functools.cache
def installed_version(distribution: str) -> str:
    try:
        return metadata.version(distribution)
    except metadata.PackageNotFoundError:
        return "(not installed)"
