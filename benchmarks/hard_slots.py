"""MigM on the slots that it finds hardest: does more time improve the plan, or the bound?

Run from the repository's root, on a quiet machine:
python -m benchmarks.hard_slots [--time-limits 10,60] [--part 1/2]

hard_slots.json.gz has the slots of `paper`, seeds 1-5, that one run of MigM left unproven. Each
has its seed, its number and the plan of the slot before, so the instances never change.
"""

import argparse
import gzip
import json
import sys
from collections.abc import Iterator
from pathlib import Path

from controller.placement.algorithm import SolverOptions
from controller.placement.checker import require_valid
from controller.placement.milp.objectives import Objective, objective_values
from controller.placement.plan import Assignment, Instance, Plan
from controller.placement.registry import load_algorithm
from topologies.network import Network
from topologies.scenario.loader import load_scenario
from topologies.workload import Demand, demands


def hard_slots() -> Iterator[tuple[int, Network, Demand, Plan]]:
    """Each slot's seed, network, demand and previous plan."""
    scenario = load_scenario("paper")
    for saved in json.loads(gzip.decompress(Path(__file__).with_suffix(".json.gz").read_bytes())):
        previous = Plan(
            tuple(Instance(*fields) for fields in saved["instances"]),
            tuple(Assignment(u, gnb, tuple(ids), age) for u, gnb, ids, age in saved["assignments"]),
        )
        demand = list(demands(scenario, saved["seed"]))[saved["slot"] - 1]
        yield saved["seed"], Network(scenario), demand, previous


def solve(network: Network, demand: Demand, previous: Plan, seconds: float) -> tuple[int, int]:
    """The age moved by MigM's plan, and its lower bound."""
    plan = load_algorithm("migm", SolverOptions(seconds))(network, demand, previous)
    evaluation = require_valid(network, demand, plan, previous)
    age = objective_values(demand, previous, plan, evaluation)[Objective.MOVES]
    return round(age), 0 if plan.gap is None else round(age * (1 - plan.gap))


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--time-limits", default="10,60")
    parser.add_argument("--part", default="1/1", help="K/N runs every Nth slot, from the Kth")
    arguments = parser.parse_args()
    limits_s = [float(seconds) for seconds in arguments.time_limits.split(",")]
    first, stride = map(int, arguments.part.split("/"))
    table = []
    for seed, network, demand, previous in list(hard_slots())[first - 1 :: stride]:
        table.append([solve(network, demand, previous, seconds) for seconds in limits_s])
        found = ", then ".join(f"plan {age}, bound {bound}" for age, bound in table[-1])
        print(f"seed {seed}, slot {demand.slot}: {found}", flush=True)
    for seconds, column in zip(limits_s, zip(*table, strict=True), strict=True):
        ages, bounds = zip(*column, strict=True)
        proven = sum(age == bound for age, bound in column)
        print(
            f"{seconds:g} s: {proven} of {len(column)} proven; "
            f"the plans sum to {sum(ages)}, and the bounds to {sum(bounds)}"
        )
    return 0


if __name__ == "__main__":
    sys.exit(main())
