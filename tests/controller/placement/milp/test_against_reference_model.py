"""The MILPs against the reference model. MILP_ORACLE_SEEDS=N tries N generated scenarios."""

import os

import pytest

from controller.placement.algorithm import SolverOptions
from controller.placement.plan import Plan
from controller.placement.registry import load_algorithm
from tests.builders import line_scenario, link, run_slots, service, user
from tests.controller.placement.milp.oracle import (
    OBJECTIVES,
    optimum,
    scores,
    small_scenario,
    tight_budget_scenario,
    with_ratios_and_periods,
)

pytestmark = pytest.mark.slow


def seeds(*quick):
    """By default, seeds on which the oracle is quick."""
    return range(int(count)) if (count := os.environ.get("MILP_ORACLE_SEEDS")) else quick


def assert_equals_oracle(scenario, algorithm, solver="highs"):
    """Returns the last slot's plan."""
    previous = Plan()
    for outcome in run_slots(scenario, load_algorithm(algorithm, SolverOptions(60, solver)), 1):
        slot = outcome.network, outcome.demand, previous
        found, best = scores(*slot, outcome.plan), optimum(*slot, OBJECTIVES[algorithm])
        assert outcome.plan.status == "optimal"
        for objective in OBJECTIVES[algorithm]:
            assert found[objective] == pytest.approx(best[objective], rel=1e-3), (
                outcome.demand.slot,
                objective,
            )
        first = OBJECTIVES[algorithm][1]
        assert found[first] * (1 - outcome.plan.gap) <= best[first] + 1e-6
        previous = outcome.plan
    return previous


@pytest.mark.parametrize("algorithm", OBJECTIVES)
class TestEqualsTheOracle:
    @pytest.mark.parametrize("seed", seeds(0, 2, 5, 6, 12))
    def test_with_shared_links_and_history(self, algorithm, seed):
        assert_equals_oracle(small_scenario(seed), algorithm)

    @pytest.mark.parametrize("seed", seeds(0, 1, 2))
    def test_where_more_cores_lower_the_delay(self, algorithm, seed):
        assert_equals_oracle(tight_budget_scenario(seed), algorithm)

    @pytest.mark.parametrize("seed", seeds(0, 2, 3, 5, 6))
    @pytest.mark.parametrize("generate", [small_scenario, tight_budget_scenario])
    def test_with_ratios_and_periods(self, algorithm, generate, seed):
        assert_equals_oracle(with_ratios_and_periods(generate(seed), seed), algorithm)

    @pytest.mark.parametrize(
        "event",
        [{"node": "cloud", "compute": "down"}, {"link": ["core", "cloud"], "state": "down"}],
    )
    def test_after_a_failure(self, algorithm, event):
        assert_equals_oracle(small_scenario(5, [{"slot": 2, **event}]), algorithm)

    @pytest.mark.parametrize(
        ("rate_mbps", "budget_ms", "users", "max_cores", "sizes"),
        [
            pytest.param(10, 3.0, 1, 3, [3], id="a larger instance, for delay"),
            pytest.param(80, 99.0, 1, 3, [2], id="a larger instance, for speed"),
            pytest.param(10, 4.5, 2, 1, [1, 1], id="split instances"),
            pytest.param(10, 5.1, 3, 3, [2], id="three users on two cores"),
        ],
    )
    def test_sizing(self, algorithm, rate_mbps, budget_ms, users, max_cores, sizes):
        scenario = line_scenario(
            *(user(f"u{number}", "s") for number in range(users)),
            cores=(3, 0, 0),
            services={"s": service(rate_mbps, budget_ms, 3, (30,))},
            compute={"max_cores_per_instance": max_cores},
        )
        plan = assert_equals_oracle(scenario, algorithm)
        assert not plan.rejections
        assert [instance.cores for instance in plan.instances] == sizes

    def test_where_the_air_delay_decides(self, algorithm):
        """Sharing one core takes 4 ms, which leaves enough for 150 m of air but not for 900 m."""
        scenario = line_scenario(
            user("far", "s", 900),
            user("near", "s", 100),
            user("nearer", "s", 50),
            cores=(2, 0, 0),
            links=[link("gnb", "core"), link("core", "cloud")],
            services={"s": service(10, 6.001, 2, (30,))},
            compute={"max_cores_per_instance": 1},
        )
        chains = {
            a.user: a.instances for a in assert_equals_oracle(scenario, algorithm).assignments
        }
        assert chains["near"] == chains["nearer"] != chains["far"]
