"""The checks of `--scheduler` that need no import of Dask."""

import re
from importlib.util import find_spec

from emulation.errors import EmulationError
from topologies.errors import InputError

_ADDRESS = re.compile(r"(?:(?:tcp|tls)://)?(?:[\w.-]+|\[[0-9a-fA-F:.]+\]):([0-9]{1,5})")


class ClusterError(EmulationError):
    """The cluster cannot do the work. The input is not at fault, so the exit status is 3."""


def check_address(address: str) -> None:
    match = _ADDRESS.fullmatch(address)
    if not match or not 0 < int(match[1]) < 2**16:
        fix = "Give HOST:PORT as `dask scheduler` prints it, such as tcp://127.0.0.1:8786."
        raise InputError(f"{address!r} is not a scheduler's address", fix, place="--scheduler")


def require_dask() -> None:
    if find_spec("distributed") is None:
        raise ClusterError("--scheduler needs Dask. Install it with: pip install distributed")
