"""Our search, with its dual proofs, must find the optimum that HiGHS's own search finds."""

import math
import time
from random import Random

import numpy as np
import pytest

from controller.placement.milp.solver.branch_and_bound import BranchAndBound
from controller.placement.milp.solver.dual_proofs import DualProofs
from controller.placement.milp.solver.highs_lp import LpRelaxation
from controller.placement.milp.solver.program import BranchPriority, MixedIntegerProgram
from controller.placement.milp.solver.pulp_backend import PulpSolver


@pytest.mark.parametrize("seed", range(12))
def test_the_optimum_of_a_random_program(seed):
    draw, program = Random(seed), MixedIntegerProgram()
    variables = [program.integer(draw.randint(1, 4)) for _ in range(12)]
    variables += [program.sparse_integer(3, BranchPriority.ROUTE) for _ in range(25)]

    def row():
        return [(variable, draw.randint(2, 19)) for variable in draw.sample(variables, 12)]

    for _ in range(4):
        program.at_least(row(), draw.randint(60, 120))
        program.equal([*row(), (program.real(math.inf), 1)], draw.randint(50, 90))
    program.equal(row(), draw.randint(40, 90))
    objective = [(variable, draw.randint(5, 30)) for variable in variables]
    search, best = BranchAndBound(1e6), math.inf
    for values in search.solutions(program, objective, math.inf):
        assert program.is_solution(values)
        best = min(best, sum(values[variable] * cost for variable, cost in objective))
        search.cutoff = best - 0.999
    outcome = PulpSolver("highs").minimise(program, objective, time.monotonic() + 60)
    assert best == pytest.approx(outcome.bound)


def test_a_proof_from_one_node_prunes_and_tightens_others():
    program = MixedIntegerProgram()
    cheap, dear, unrelated = (program.integer(9) for _ in range(3))
    program.at_least([(cheap, 1), (dear, 1)], 6)
    relaxation = LpRelaxation(program, [(cheap, 1), (dear, 3)], math.inf)
    proofs, cutoff = DualProofs(program), 10.5
    proofs.add(relaxation.solve(np.zeros(3), np.array([2.0, 9, 0]), cutoff, None))
    assert not proofs.propagate(np.array([0.0, 0, 5]), np.array([3.0, 9, 9]), cutoff)
    lower, upper = np.zeros(3), np.full(3, 9.0)
    assert proofs.propagate(lower, upper, cutoff)
    assert (lower[cheap], lower[unrelated], upper[unrelated]) == (4, 0, 9)
