"""A program that no solver finishes.

As a script, this is `ctl` with a MILP that searches that program in slot 2, and nothing in slot 1.
The first argument is a file that it creates when the search starts.
"""

import math
import sys
from pathlib import Path
from random import Random

from controller.placement.milp.solver.program import MixedIntegerProgram, ones


def market_split(*, with_slack):
    """Cornuéjols and Dawande's problem, which takes any solver hours. Slack makes it feasible."""
    program, random, objective = MixedIntegerProgram(), Random(1), []
    chosen = [program.integer(1) for _ in range(60)]
    for _ in range(7):
        weights = [(variable, random.randrange(100)) for variable in chosen]
        slack = ones([program.real(6000)]) if with_slack else []
        program.equal(weights + slack, sum(weight for _, weight in weights) // 2)
        objective += slack
    return program, objective or ones(chosen)


if __name__ == "__main__":
    from controller.cli.main import main
    from controller.placement.milp.lexicographic import LexicographicOptimiser
    from controller.placement.milp.objectives import Objective

    def minimise(self, objective, deadline_s):
        if self._problem.demand.slot == 2 and objective is Objective.COST:
            started.touch()
            search = self._new_search(objective, math.inf)
            list(search.solutions(*market_split(with_slack=False), deadline_s))

    started = Path(sys.argv.pop(1))
    LexicographicOptimiser.minimise = minimise
    main()
