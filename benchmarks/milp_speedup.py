"""The MILPs beside the reference model: time to a proven optimum at 30 users, with history.

Run from the repository's root: python -m benchmarks.milp_speedup [--algos a,b] [--factor 120]
"""

import argparse
import math
import sys
import time

from controller.placement.checker import require_valid
from controller.placement.milp.objectives import Objective, objective_values
from controller.placement.milp.reference_model import ReferenceModel
from controller.placement.milp.solver.pulp_backend import PulpSolver
from controller.placement.plan import Plan
from controller.placement.registry import load_algorithm
from controller.placement.slots import SlotOutcome
from tests.builders import run_slots
from topologies.scenario.loader import load_scenario

_OBJECTIVES = {
    "costm": (Objective.REJECTIONS, Objective.COST),
    "linkm": (Objective.REJECTIONS, Objective.LINKS, Objective.COST),
    "migm": (Objective.REJECTIONS, Objective.MOVES, Objective.COST),
}
_SLOT = 6  # 30 users
_TARGET = 100


def reference_proves(
    slot: SlotOutcome, previous: Plan, objectives: tuple[Objective, ...], deadline_s: float
) -> bool:
    """Whether the reference model reaches the same proof in time. It is told the best admission."""
    model, solver = ReferenceModel(slot.network, slot.demand, previous), PulpSolver("highs")
    ours = objective_values(slot.demand, previous, slot.plan, slot.evaluation)
    model.program.at_most(model.objectives[Objective.REJECTIONS], ours[Objective.REJECTIONS])
    for objective in objectives[1:]:
        outcome = solver.minimise(model.program, model.objectives[objective], deadline_s, gap=1e-3)
        if outcome.values is None or not math.isfinite(outcome.bound):
            return False
        plan = model.read_plan(outcome.values)
        evaluation = require_valid(slot.network, slot.demand, plan, previous)
        score = objective_values(slot.demand, previous, plan, evaluation)[objective]
        if not math.isclose(score, ours[objective], rel_tol=2e-3):
            sys.exit(
                f"the formulations disagree on {objective.name}: {score} and {ours[objective]}"
            )
        model.program.at_most(model.objectives[objective], score + 1e-4)
    return True


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--algos", default=",".join(_OBJECTIVES))
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument(
        "--factor", type=float, default=120, help="stop the reference at this multiple of our time"
    )
    arguments = parser.parse_args()
    scenario, missed = load_scenario("paper").with_slots(_SLOT), False
    for algorithm in arguments.algos.split(","):
        *_, before, last = run_slots(scenario, load_algorithm(algorithm), arguments.seed)
        started_s, cpu_s = time.monotonic(), time.process_time()
        deadline_s = started_s + arguments.factor * last.solve_s
        proven = reference_proves(last, before.plan, _OBJECTIVES[algorithm], deadline_s)
        reference_s, cpu_s = time.monotonic() - started_s, time.process_time() - cpu_s
        print(
            f"{algorithm}, seed {arguments.seed}: {last.plan.status} in {last.solve_s:.3f} s; "
            f"reference {'optimal in' if proven else 'unproven after'} {reference_s:.1f} s "
            f"(CPU {cpu_s:.1f} s): "
            f"{'' if proven else 'over '}{reference_s / last.solve_s:.0f} times",
            flush=True,
        )
        missed |= last.plan.status != "optimal" or reference_s < _TARGET * last.solve_s
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
