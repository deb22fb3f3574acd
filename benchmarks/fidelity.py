"""A default `ctl deploy` as a real process: how true, how fast, how large?

Run from the repository's root, with nothing else running:
python -m benchmarks.fidelity [--busy] [--beside COMMIT] [options of ctl deploy]
"""

import argparse
import sys
from collections.abc import Callable
from statistics import median

from benchmarks.deploy_runs import Run, add_baseline_option, timed_deploy
from benchmarks.harness import Row, report, side_by_side
from topologies.scenario.loader import load_scenario


def _last(key: str) -> Callable[[Run], float]:
    return lambda run: run.emulations[-1][key]


def rows(run: Run, before: Run | None, busy: bool) -> list[Row]:
    row, users = side_by_side(run, before), f"{len(run.slots[-1]['users'])} users"
    slots = load_scenario("paper").workload.slots

    def quiet(limit: float) -> float | None:
        return None if busy else limit

    def trusted(run: Run) -> int:
        return sum(emulation["trusted"] for emulation in run.emulations)

    table = [
        row("trusted slots", trusted, "d")._replace(
            target=f"all {slots}", met=trusted(run) == slots
        ),
        row("measurements repeated", lambda r: sum(len(e["retries"]) for e in r.emulations), "d"),
        row("highest dilation", lambda r: max(e["dilation"] for e in r.emulations), "g"),
        row(f"dilation, {users}", _last("dilation"), "g", quiet(10)),
        row(f"median error, {users}", _last("median_error"), ".2%", quiet(0.006)),
        row(f"p95 error, {users}", _last("p95_error"), ".2%", quiet(0.02)),
        row("median error, median slot", lambda r: _typical(r, "median_error"), ".2%"),
        row("p95 error, median slot", lambda r: _typical(r, "p95_error"), ".2%"),
        row("whole run, s", lambda r: r.wall_s, ".1f", quiet(30)),
        row("first measured slot, s", lambda r: r.first_slot_s, ".1f", quiet(5)),
        row("peak PSS, MB", lambda r: r.peak_pss_mb, ".0f", 400),
        row("PSS of a VNF, MB", lambda r: r.vnf_pss_mb, ".2f", 1.5),
        row("CPU time taken by the hypervisor", lambda r: r.stolen, ".1%"),
    ]
    if before:
        ratio = run.wall_s / before.wall_s
        target = ("<= 0.33", ratio <= 1 / 3) if busy else ("", True)
        table.append(Row("time over the earlier commit's", f"{ratio:.2f}", *target))
    for name, service in sorted(run.emulations[-1]["services"].items()):
        ratio = service["measured_over_formula"]
        table.append(Row(f"measured over formula, {name}", f"{ratio:.2f}" if ratio else "none"))
    return table


def _typical(run: Run, key: str) -> float:
    return median(emulation[key] for emulation in run.emulations if emulation[key] is not None)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, allow_abbrev=False)
    parser.add_argument("--busy", action="store_true", help="make the machine stall; needs root")
    add_baseline_option(parser)
    options, given = parser.parse_known_args()
    run, before = timed_deploy(*given, busy=options.busy), None
    if options.beside:
        before = timed_deploy(*given, commit=options.beside, busy=options.busy)
    return report(rows(run, before, options.busy), options.beside)


if __name__ == "__main__":
    sys.exit(main())
