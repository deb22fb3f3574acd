"""Runs `ctl deploy` as a real process, from this checkout or an earlier commit, and times it."""

import argparse
import io
import math
import re
import subprocess
import sys
import tarfile
import time
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import psutil

from benchmarks.harness import footprint, process_tree, pss_mb, workspace
from benchmarks.stalling_host import stalling
from controller.cli.exits import ExitStatus
from tests.builders import ROOT
from tests.live import Deploy, deploying

BASELINE = "883aa76"
BUSY_SHARE = 0.06
_POLL_S = 0.05
_MEMORY_EVERY_S = 5.0
_MEMORY_TIME_SHARE = 0.02  # reading a process's PSS walks its page tables


class Run(NamedTuple):
    slots: list[dict]
    first_slot_s: float
    wall_s: float
    peak_pss_mb: float
    vnf_pss_mb: float
    """The mean of a VNF, at that peak."""
    stolen: float
    """The share of the CPU time that the hypervisor took."""

    @property
    def emulations(self) -> list[dict]:
        return [slot["emulation"] for slot in self.slots]


def add_baseline_option(parser: argparse.ArgumentParser) -> None:
    text = f"also run this commit (default: {BASELINE}); an empty text runs none"
    parser.add_argument("--beside", default=BASELINE, metavar="COMMIT", help=text)


def timed_deploy(
    *arguments: object, commit: str = "", busy: bool = False, max_mb: float = math.inf
) -> Run:
    """Exits if the run finishes no slot, or comes to need more than `max_mb`."""
    with workspace() as folder:
        root = exported(commit, folder / "source") if commit else ROOT
        with stalling(BUSY_SHARE if busy else 0), deploying(folder, *arguments, root=root) as run:
            timed = _watch(run, max_mb)
            if run.process.returncode not in (ExitStatus.DONE, ExitStatus.VERDICT):
                print(run.stdout + run.stderr, file=sys.stderr)
    if not timed.slots:
        raise SystemExit("The run finished no slot.")
    return timed


def exported(commit: str, folder: Path) -> Path:
    done = subprocess.run(["git", "-C", ROOT, "archive", commit], capture_output=True)
    if done.returncode:
        raise SystemExit(f"git cannot export {commit}: {done.stderr.decode().strip()}")
    with tarfile.open(fileobj=io.BytesIO(done.stdout)) as archive:
        archive.extractall(folder, filter="data")
    subprocess.run([sys.executable, "-m", "compileall", "-q", folder], check=True)
    return folder


def _watch(run: Deploy, max_mb: float) -> Run:
    started_s, steal_s = time.monotonic(), psutil.cpu_times().steal
    first_slot_s, peak_mb, vnf_mb, sample_at_s = math.inf, 0.0, math.nan, 0.0
    while run.process.poll() is None:
        elapsed_s = time.monotonic() - started_s
        if (run.out / "result.json").exists():
            first_slot_s = min(first_slot_s, elapsed_s)
        if elapsed_s >= sample_at_s:
            cpu_s = time.process_time()
            if (now_mb := footprint(run.process.pid).pss_mb) > peak_mb:
                peak_mb, vnf_mb = now_mb, _vnf_pss_mb(run.process.pid)
            if peak_mb > max_mb:
                raise SystemExit(f"The run was stopped at {peak_mb:.0f} MB.")
            pause_s = (time.process_time() - cpu_s) / _MEMORY_TIME_SHARE
            sample_at_s = elapsed_s + max(_MEMORY_EVERY_S, pause_s)
        time.sleep(_POLL_S)
    wall_s = time.monotonic() - started_s
    stolen = (psutil.cpu_times().steal - steal_s) / psutil.cpu_count() / wall_s
    return Run(run.result()["slots"], first_slot_s, wall_s, peak_mb, vnf_mb, stolen)


def _vnf_pss_mb(pid: int) -> float:
    """The mean of up to 100 VNFs, which are known by their cgroups."""
    sizes_mb: list[float] = []
    for process in process_tree(pid):
        with suppress(OSError):  # it has just ended
            if len(sizes_mb) < 100 and re.search(
                r"/mecbed-\w+/node\d+/vnf\d+", Path(f"/proc/{process.pid}/cgroup").read_text()
            ):
                sizes_mb.append(pss_mb(process.pid))
    return sum(sizes_mb) / len(sizes_mb) if sizes_mb else math.nan
