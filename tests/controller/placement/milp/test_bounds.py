"""Cases too large for the oracle: no plan may beat a bound that a MILP claims.

MILP_BOUND_SEEDS=N tries N generated scenarios.
"""

import os
from itertools import pairwise
from random import Random

import pytest

from controller.placement.algorithm import SolverOptions
from controller.placement.registry import algorithm_names, load_algorithm
from tests.builders import planned
from tests.controller.placement.milp.oracle import OBJECTIVES, scores, with_ratios_and_periods
from topologies.scenario.loader import load_scenario
from topologies.scenario.schema import Scenario

pytestmark = pytest.mark.slow


SEEDS = range(int(os.environ.get("MILP_BOUND_SEEDS", 3)))


def crowded_scenario(seed):
    """The paper's network at a third of its size, so that cores and budgets bind at 20-30 users."""
    pick, keys = Random(seed).choice, load_scenario("paper").model_dump()
    for node in keys["nodes"].values():
        node["cores"] = pick({"edge": [1, 2], "core": [4, 6], "cloud": [14, 18]}[node["tier"]])
    for link in keys["links"]:
        link["rate_mbps"] *= pick([0.3, 0.4])
    keys["workload"] |= {"slots": pick([5, 6]), "arrivals_per_slot": pick([4, 5])}
    scenario = Scenario.model_validate(keys)
    return with_ratios_and_periods(scenario, seed) if seed % 3 == 2 else scenario


def claims_and_scores(before, last):
    slot = last.network, last.demand, before.plan
    runs = [(name, SolverOptions()) for name in algorithm_names() if name not in OBJECTIVES]
    for name in OBJECTIVES:  # the short limit leaves searches unfinished
        runs += [(name, SolverOptions(*o)) for o in [(0.3, "highs"), (3, "highs"), (1, "cbc")]]
    plans = [(name, load_algorithm(name, options)(*slot)) for name, options in runs]
    found = [scores(*slot, plan) for _, plan in plans]
    claims = [
        (OBJECTIVES[name], plan, own)
        for (name, plan), own in zip(plans, found, strict=True)
        if plan.gap is not None
    ]
    return claims, found


@pytest.mark.parametrize("seed", SEEDS)
def test_no_plan_of_any_algorithm_or_solver_beats_a_claimed_bound(seed):
    # An overloaded slot may end with its admission unproven, and so with no bound.
    for before, last in reversed(list(pairwise(planned(crowded_scenario(seed), seed)))):
        claims, found = claims_and_scores(before, last)
        if claims or not last.plan.rejections:
            break
    assert claims
    for (rejections, first, *tie_breaks), plan, own in claims:
        assert own[rejections] == min(other[rejections] for other in found)
        for other in found:
            if other[rejections] == own[rejections]:
                assert other[first] >= own[first] * (1 - plan.gap) - 1e-6
                if plan.status == "optimal" and other[first] <= own[first]:
                    assert all(other[each] >= own[each] * 0.999 - 1e-6 for each in tie_breaks)
