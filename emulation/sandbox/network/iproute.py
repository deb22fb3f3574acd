"""Runs scripts of `ip` and `tc` (iproute2) in the nodes' network namespaces."""

import contextlib
import itertools
import subprocess
from collections.abc import Iterable, Mapping

from emulation.errors import EmulationError
from emulation.host.namespaces import network_of

_COMMAND_S = 60
_AT_ONCE = 8


class Batch:
    """A started `ip` or `tc` that waits for its script, so the script can take effect at once."""

    def __init__(self, tool: str, pid: int | None = None) -> None:
        """It runs in the network namespace of `pid`, or else in our own."""
        self._tool = tool
        with network_of(pid) if pid else contextlib.nullcontext():
            self._process = subprocess.Popen(
                [tool, "-json", "-batch", "-"],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=subprocess.PIPE,
                text=True,
            )

    def send(self, lines: Iterable[str]) -> None:
        if script := self._process.stdin:
            with contextlib.suppress(BrokenPipeError):  # it has failed, and `output` says why
                script.write("".join(f"{line}\n" for line in lines))
                script.flush()

    def output(self) -> str:
        """Wait for the end of the script."""
        output, errors = self._process.communicate(timeout=_COMMAND_S)
        if self._process.returncode:
            raise EmulationError(f"`{self._tool}` failed: {' '.join(errors.split())}")
        return output


def run_batch(tool: str, lines: Iterable[str], pid: int | None = None) -> str:
    batch = Batch(tool, pid)
    batch.send(lines)
    return batch.output()


def run_batches(tool: str, scripts: Mapping[int, Iterable[str]]) -> dict[int, str]:
    """Run a script in the namespace of each process, several at a time. Returns their outputs."""
    outputs: dict[int, str] = {}
    pids = iter(scripts)
    while batches := {pid: Batch(tool, pid) for pid in itertools.islice(pids, _AT_ONCE)}:
        for pid, batch in batches.items():
            batch.send(scripts[pid])
        outputs |= {pid: batch.output() for pid, batch in batches.items()}
    return outputs
