"""A fingerprint of the installed mecbed, to check that all machines run the same code.

Dask calls this in its event loop, so it imports nothing heavy.
"""

import hashlib
from pathlib import Path

from controller.system.version import installed_version

_ROOT = Path(__file__).parents[3]


def fingerprint() -> str:
    """The version and a hash of the source files.

    The version alone would not tell two checkouts apart, whose plans may differ.
    """
    digest = hashlib.sha256()
    for package in "controller", "emulation", "topologies":
        for file in sorted((_ROOT / package).rglob("[!.]*.py")):
            digest.update(file.read_bytes().replace(b"\r\n", b"\n"))
    return f"mecbed {installed_version('mecbed')} (source {digest.hexdigest()[:8]})"
