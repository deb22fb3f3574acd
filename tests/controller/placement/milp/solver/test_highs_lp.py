"""A relaxation with only a working set of columns must answer as the whole one does."""

import math
import time
from random import Random

import numpy as np
import pytest

from controller.placement.milp.solver.highs_lp import LpRelaxation, LpSolution
from controller.placement.milp.solver.program import MixedIntegerProgram, ones
from controller.placement.milp.solver.pulp_backend import PulpSolver


def test_left_out_columns_change_no_answer():
    draw = Random(1)
    program = MixedIntegerProgram()
    variables = [program.sparse_real(1) for _ in range(80)]
    for _ in range(8):
        program.equal([(v, draw.randint(1, 3)) for v in draw.sample(variables, 12)], 4)
        program.at_least(ones(draw.sample(variables, 10)), 2)
        program.at_most(ones(draw.sample(variables, 20)), 4)
    objective = [(variable, draw.uniform(1, 9)) for variable in variables]
    solver, all_ones, answers = PulpSolver("highs"), np.ones(80), set()
    for _ in range(60):
        program.upper_bounds = list(all_ones)
        relaxation = LpRelaxation(program, objective, math.inf)
        root = relaxation.solve(np.zeros(80), all_ones, math.inf, None)
        share, cutoff = draw.uniform(0.3, 0.9), root.value * draw.choice([1.5, 2, 99])
        program.upper_bounds = [float(draw.random() < share) for _ in variables]
        found = relaxation.solve(np.zeros(80), np.array(program.upper_bounds), cutoff, root)
        best = solver.minimise(program, objective, time.monotonic() + 60).bound
        answers.add("none" if best == math.inf else "above" if best > cutoff else "below")
        assert isinstance(found, LpSolution) == (best <= cutoff)
        assert best > cutoff or found.value == pytest.approx(best)
    assert answers == {"none", "above", "below"}
