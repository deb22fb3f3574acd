"""What the benchmarks share."""

import argparse
import json
import os
import sys
import tempfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple, TypeVar
from unittest.mock import patch

import psutil

from controller.comparison.folder import ComparisonFolder
from controller.results.records import Result
from tests.builders import ctl
from tests.live import Deploy, eventually
from topologies.errors import InputError

_LONGEST_RUN_S = 900
_MAX_GROWTH = 12

T = TypeVar("T")


class Row(NamedTuple):
    what: str
    measured: str
    target: str = ""
    met: bool = True
    before: str = ""
    """The same figure of an earlier commit."""


def side_by_side(run: T, before: T | None) -> Callable[..., Row]:
    """A function that makes the row for one figure of both runs, with an upper limit if given."""

    def row(what: str, figure: Callable[[T], Any], form: str, limit: float | None = None) -> Row:
        def shown(run: T) -> str:
            return "none" if figure(run) is None else format(figure(run), form)

        met = limit is None or (figure(run) is not None and figure(run) <= limit)
        target = "" if limit is None else f"<= {limit:{form}}"
        return Row(what, shown(run), target, met, shown(before) if before else "")

    return row


def growth_row(name: str, small_s: float, large_s: float) -> Row:
    """How much longer ten times the input takes."""
    ratio, target = large_s / small_s, f"at most {_MAX_GROWTH}"
    return Row(f"{name}, ratio of times", f"{ratio:.1f}", target, ratio <= _MAX_GROWTH)


def report(rows: Sequence[Row], commit: str = "") -> int:
    """Prints the table. Returns the exit status: 1 if a target is missed."""
    lines = [("", "measured", "target", "", commit and f"at {commit}")]
    lines += [
        (*row[:3], ("met" if row.met else "MISSED") if row.target else "", row.before)
        for row in rows
    ]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    for line in lines:
        print("  ".join(map(str.ljust, line, widths)).rstrip())
    return int(not all(row.met for row in rows))


def compared(description: str) -> tuple[ComparisonFolder, list[Result]]:
    """The comparison that the command line names, and its finished runs."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("folder", type=Path, help="what `ctl compare --out` wrote")
    try:
        folder = ComparisonFolder.read(parser.parse_args().folder)
        results = folder.results(partial(print, file=sys.stderr))
    except InputError as error:
        parser.error(str(error))
    if not results:
        parser.error(f"{folder.path} holds no finished run")
    return folder, list(results.values())


@contextmanager
def workspace() -> Iterator[Path]:
    """A fresh folder that also holds the control sockets, so `ctl` sees only our testbeds."""
    with (
        tempfile.TemporaryDirectory(prefix="mecbed-benchmark-") as folder,
        patch.dict(os.environ, XDG_RUNTIME_DIR=folder),
    ):
        yield Path(folder)


def output_of(*arguments: object) -> str:
    """Runs a `ctl` command that must succeed."""
    done = ctl(*arguments)
    if done.returncode:
        raise SystemExit(f"ctl {' '.join(map(str, arguments))} failed: {done.stdout}{done.stderr}")
    return done.stdout


def wait_until_holding(run: Deploy) -> dict:
    """Returns the testbed's status."""
    eventually(lambda: "Holding" in run.stderr or run.process.poll() is not None, _LONGEST_RUN_S)
    if run.process.poll() is not None:
        raise SystemExit(f"ctl deploy ended early:\n{run.stdout}{run.stderr}")
    (status,) = json.loads(output_of("status", "--json"))
    return status


def process_tree(pid: int) -> list[psutil.Process]:
    with suppress(psutil.NoSuchProcess):
        root = psutil.Process(pid)
        return [root, *root.children(recursive=True)]
    return []


class Footprint(NamedTuple):
    processes: int
    pss_mb: float
    anonymous_mb: float
    """Heaps and stacks. Unlike PSS, it does not move when other programs map our libraries."""
    descriptors: int


def _memory_kb(pid: int) -> dict[str, int]:
    lines = Path(f"/proc/{pid}/smaps_rollup").read_text().splitlines()[1:]
    return {name: int(size) for name, size, _ in map(str.split, lines)}


def pss_mb(pid: int) -> float:
    return _memory_kb(pid).get("Pss:", 0) * 1024 / 1e6


def footprint(pid: int) -> Footprint:
    """Of a process and all its descendants."""
    processes = pss_kb = anonymous_kb = descriptors = 0
    for process in process_tree(pid):
        with suppress(OSError, psutil.NoSuchProcess):  # it has just ended
            sizes_kb = _memory_kb(process.pid)
            descriptors += process.num_fds()
            pss_kb += sizes_kb.get("Pss:", 0)
            anonymous_kb += sizes_kb.get("Anonymous:", 0)
            processes += 1
    return Footprint(processes, pss_kb * 1024 / 1e6, anonymous_kb * 1024 / 1e6, descriptors)
