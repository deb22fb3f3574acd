"""MigH on the paper's scenario: is everyone served on every seed, and how fast?

Run from the repository's root: python -m benchmarks.migh_seeds [--first 1] [--last 50]
"""

import argparse
import statistics
import sys
import time

from controller.placement.migh.planner import place
from tests.builders import run_slots
from topologies.scenario.loader import load_scenario

_TIME_LIMIT_S = 1.0


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--first", type=int, default=1, help="the first seed")
    parser.add_argument("--last", type=int, default=50, help="the last seed")
    arguments = parser.parse_args()
    scenario = load_scenario("paper")
    times_s, moved, failures = [], [], 0
    for seed in range(arguments.first, arguments.last + 1):
        started_s = time.perf_counter()
        outcomes = list(run_slots(scenario, place, seed))  # raises if the checker objects
        times_s.append(time.perf_counter() - started_s)
        moved.append(sum(outcome.evaluation.moved_users for outcome in outcomes))
        rejections = [(o.demand.slot, r) for o in outcomes for r in o.plan.rejections]
        for slot, rejection in rejections:
            print(f"seed {seed}, slot {slot}: {rejection.user} rejected: {rejection.reason}")
        failures += bool(rejections)
    print(f"seeds with everyone served in every slot: {len(times_s) - failures} of {len(times_s)}")
    median_s = statistics.median(times_s)
    print(f"a whole plan, checks included: median {median_s:.3f} s, worst {max(times_s):.3f} s")
    print(f"moved users in a run: mean {statistics.mean(moved):.1f}, most {max(moved)}")
    return int(failures > 0 or max(times_s) >= _TIME_LIMIT_S)


if __name__ == "__main__":
    sys.exit(main())
