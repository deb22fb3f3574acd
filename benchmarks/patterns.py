"""Deploys `paper` with each traffic pattern: do the packets follow the simulator?

Run from the repository's root, with nothing else running:
python -m benchmarks.patterns [options of ctl deploy]
"""

import argparse
import sys

from benchmarks.deploy_runs import timed_deploy
from benchmarks.harness import Row, report, side_by_side, workspace
from benchmarks.pattern_scenarios import paper_with
from emulation.model.traffic import PATTERNS


def rows(pattern: str, arguments: list[str]) -> list[Row]:
    with workspace() as folder:
        run = timed_deploy(paper_with(pattern, folder), *arguments)
    row, last, slots = side_by_side(run, None), run.emulations[-1], len(run.slots)
    users = f"{len(run.slots[-1]['users'])} users"
    trusted = sum(emulation["trusted"] for emulation in run.emulations)
    moves = [move["trusted"] for emulation in run.emulations for move in emulation["migrations"]]
    return [
        Row(f"{pattern}: trusted slots", str(trusted), f"all {slots}", trusted == slots),
        row("  measurements repeated", lambda r: sum(len(e["retries"]) for e in r.emulations), "d"),
        row(f"  dilation, {users}", lambda _: last["dilation"], "g"),
        row(f"  median error, {users}", lambda _: last["median_error"], ".2%", 0.01),
        row(f"  p95 error, {users}", lambda _: last["p95_error"], ".2%", 0.05),
        Row("  trusted interruptions", f"{sum(moves)} of {len(moves)}"),
        row("  whole run, s", lambda r: r.wall_s, ".0f"),
    ]


def main() -> int:
    _, given = argparse.ArgumentParser(description=__doc__, allow_abbrev=False).parse_known_args()
    return report([row for pattern in PATTERNS for row in rows(pattern, given)])


if __name__ == "__main__":
    sys.exit(main())
