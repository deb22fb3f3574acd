"""A default `ctl deploy` as a real process: how true, how fast, how large?

Run from the repository's root, on a quiet machine:
python -m benchmarks.fidelity [options of ctl deploy]
"""

import argparse
import math
import sys
import time
from typing import NamedTuple

import psutil

from benchmarks.harness import Row, footprint, report, workspace
from controller.cli.exits import ExitStatus
from tests.live import Deploy, deploying
from topologies.scenario.loader import load_scenario

_POLL_S = 0.05
_MEMORY_EVERY_S = 5.0  # reading a process's PSS walks its page tables


class Cost(NamedTuple):
    first_slot_s: float
    wall_s: float
    peak_pss_mb: float


def watch(run: Deploy, started_s: float) -> Cost:
    first_slot_s, peak_mb, sample_at_s = math.inf, 0.0, 0.0
    while run.process.poll() is None:
        elapsed_s = time.monotonic() - started_s
        if (run.out / "result.json").exists():
            first_slot_s = min(first_slot_s, elapsed_s)
        if elapsed_s >= sample_at_s:
            peak_mb = max(peak_mb, footprint(run.process.pid).pss_mb)
            sample_at_s = elapsed_s + _MEMORY_EVERY_S
        time.sleep(_POLL_S)
    return Cost(first_slot_s, time.monotonic() - started_s, peak_mb)


def at_most(what: str, value: float | None, limit: float, form: str) -> Row:
    measured = "none" if value is None else format(value, form)
    return Row(what, measured, f"<= {limit:{form}}", value is not None and value <= limit)


def rows(slots: list[dict], cost: Cost) -> list[Row]:
    emulations = [slot["emulation"] for slot in slots]
    last, users = emulations[-1], f"{len(slots[-1]['users'])} users"
    trusted, wanted = sum(e["trusted"] for e in emulations), load_scenario("paper").workload.slots
    dilations = [e["dilation"] for e in emulations]
    ratios = {name: s["measured_over_formula"] for name, s in sorted(last["services"].items())}
    return [
        Row("trusted slots", str(trusted), f"all {wanted}", trusted == wanted),
        Row("retries", str(sum(len(e["retries"]) for e in emulations))),
        Row("dilation, all slots", f"{min(dilations):g} to {max(dilations):g}"),
        at_most(f"dilation, {users}", last["dilation"], 20, "g"),
        at_most(f"median error, {users}", last["median_error"], 0.01, ".2%"),
        at_most(f"p95 error, {users}", last["p95_error"], 0.05, ".2%"),
        at_most("whole run, s", cost.wall_s, 90, ".1f"),
        at_most("first measured slot, s", cost.first_slot_s, 5, ".1f"),
        at_most("peak PSS, MB", cost.peak_pss_mb, 1500, ".0f"),
        *(
            Row(f"measured over formula, {name}, {users}", f"{ratio:.2f}" if ratio else "none")
            for name, ratio in ratios.items()
        ),
    ]


def main() -> int:
    _, given = argparse.ArgumentParser(description=__doc__).parse_known_args()
    before = psutil.cpu_times()
    started_s = time.monotonic()
    with workspace() as folder, deploying(folder, *given) as run:
        cost = watch(run, started_s)
        slots = run.result()["slots"]
        if not slots or run.process.returncode not in (ExitStatus.DONE, ExitStatus.VERDICT):
            print(run.stdout + run.stderr, file=sys.stderr)
    stolen = (psutil.cpu_times().steal - before.steal) / psutil.cpu_count() / cost.wall_s
    noise = Row("CPU time taken by the hypervisor", f"{stolen:.1%}")
    return report([*rows(slots, cost), noise]) if slots else 1


if __name__ == "__main__":
    sys.exit(main())
