"""The MILPs beside the plain formulation: time to a proven optimum at 30 users, with history.

Run from the repository's root: python -m benchmarks.milp_speedup [--algos a,b] [--factor 120]
"""

import argparse
import math
import sys
import time

from controller.placement.checker import require_valid
from controller.placement.milp.objectives import Goal, measure
from controller.placement.milp.reference_model import PlainModel
from controller.placement.milp.solver.pulp_backend import Solver
from controller.placement.plan import Plan
from controller.placement.registry import load_algorithm
from controller.slots import SlotOutcome, run_slots
from topologies.scenario.loader import load_scenario

_GOALS = {
    "costm": (Goal.REJECTIONS, Goal.COST),
    "linkm": (Goal.REJECTIONS, Goal.LINKS, Goal.COST),
    "migm": (Goal.REJECTIONS, Goal.MOVES, Goal.COST),
}
_SLOT = 6  # 30 users
_TARGET = 100


def plain_proves(
    slot: SlotOutcome, previous: Plan, goals: tuple[Goal, ...], deadline_s: float
) -> bool:
    """Whether it reaches the same proof in time. The admission level is given to it for free."""
    model, solver = PlainModel(slot.network, slot.demand, previous), Solver("highs")
    ours = measure(slot.demand, previous, slot.plan, slot.evaluation)
    model.program.at_most(model.goals[Goal.REJECTIONS], ours[Goal.REJECTIONS])
    for goal in goals[1:]:
        outcome = solver.minimise(model.program, model.goals[goal], deadline_s, gap=1e-3)
        if outcome.values is None or not math.isfinite(outcome.bound):
            return False
        plan = model.read_plan(outcome.values)
        evaluation = require_valid(slot.network, slot.demand, plan, previous)
        score = measure(slot.demand, previous, plan, evaluation)[goal]
        if not math.isclose(score, ours[goal], rel_tol=2e-3):
            sys.exit(f"the formulations disagree on {goal.name}: {score} and {ours[goal]}")
        model.program.at_most(model.goals[goal], score + 1e-4)
    return True


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--algos", default=",".join(_GOALS))
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument(
        "--factor", type=float, default=120, help="stop the plain one at this multiple of our time"
    )
    arguments = parser.parse_args()
    scenario, missed = load_scenario("paper").with_slots(_SLOT), False
    for algorithm in arguments.algos.split(","):
        *_, before, last = run_slots(scenario, load_algorithm(algorithm), arguments.seed)
        started_s, cpu_s = time.monotonic(), time.process_time()
        deadline_s = started_s + arguments.factor * last.solve_s
        proven = plain_proves(last, before.plan, _GOALS[algorithm], deadline_s)
        plain_s, cpu_s = time.monotonic() - started_s, time.process_time() - cpu_s
        print(
            f"{algorithm}, seed {arguments.seed}: {last.plan.status} in {last.solve_s:.3f} s; "
            f"plain {'optimal in' if proven else 'unproven after'} {plain_s:.1f} s "
            f"(CPU {cpu_s:.1f} s): {'' if proven else 'over '}{plain_s / last.solve_s:.0f} times",
            flush=True,
        )
        missed |= last.plan.status != "optimal" or plain_s < _TARGET * last.solve_s
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
