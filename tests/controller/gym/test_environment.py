"""The Gymnasium environment, and policies as algorithms."""

import json
import subprocess
import sys
import warnings
from random import Random

import gymnasium
import numpy as np
import pytest
from gymnasium.error import ResetNeeded
from gymnasium.utils.env_checker import check_env

from controller import api
from controller.gym import CHOICE_FEATURES, USER_FEATURES, as_algorithm, choices
from tests.builders import ROOT, ctl, line_scenario, run_slots, service, user
from topologies.scenario.grid import grid_scenario

NAME = "controller.gym:mecbed/Placement-v0"
EDGE, CORE, CLOUD, REJECT = 1, 5, 7, 9
POLICY_FILE = """
from controller.gym import as_algorithm

place = as_algorithm(lambda observation, mask: mask.argmax())
"""


def scattered(observation, mask):
    """Takes any feasible server, and always the same for the same observation."""
    feasible = mask.nonzero()[0].tolist()
    return Random(observation.tobytes()).choice(feasible[:-1] or feasible)


def episode(env, policy, seed=1):
    """Each step's reward and info."""
    observation, info = env.reset(seed=seed)
    steps, ended = [], False
    while not ended:
        mask = env.unwrapped.action_masks()
        assert mask[-1] and (mask == info["action_mask"]).all()
        observation, reward, ended, truncated, info = env.step(policy(observation, mask))
        assert observation in env.observation_space and not truncated
        steps.append((reward, info))
    return steps


def ratios():
    services = {
        "shrink": service(60, 30, cycles=(8, 20), ratios=(0.25, 2), frame_ms=20),
        "heavy": service(50, 12, users_per_core=8, cycles=(20,)),
    }
    workload = {"slots": 5, "arrivals_per_slot": 6, "area_m": [600, 600]}
    return line_scenario(services=services, workload=workload, cores=(4, 6, 12))


SCENARIOS = {
    "paper": lambda: api.load_scenario("paper"),
    "failures": lambda: api.load_scenario("failures"),
    "xr": lambda: api.load_scenario("xr", slots=3),
    "grid": lambda: grid_scenario(32).with_slots(2),
    "ratios": ratios,
}
each_scenario = pytest.mark.parametrize("make", SCENARIOS.values(), ids=SCENARIOS)


def test_gymnasiums_checker_passes_without_a_warning():
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        check_env(gymnasium.make(NAME, scenario="paper").unwrapped)


@each_scenario
def test_the_algorithm_makes_the_episodes_plans_and_the_rewards_add_up(make):
    scenario = make()
    env = gymnasium.make(NAME, scenario=scenario, weights={"admission": 3, "cost": 2, "moves": 5})
    steps = episode(env, scattered, seed=7)
    outcomes = list(run_slots(scenario, as_algorithm(scattered), 7))
    assert env.unwrapped.plans == [outcome.plan for outcome in outcomes]
    served = sum(len(outcome.plan.assignments) for outcome in outcomes)
    cost = sum(outcome.evaluation.cost for outcome in outcomes)
    moved = sum(outcome.evaluation.moved_users for outcome in outcomes)
    assert served and moved
    assert sum(info["cost"] for _, info in steps) == pytest.approx(cost)
    expected = 3 * served - 2 * cost / choices.cost_unit(scenario) - 5 * moved
    assert sum(reward for reward, _ in steps) == pytest.approx(expected)
    assert env.observation_space == gymnasium.make(NAME).observation_space


@each_scenario
def test_the_caches_change_no_mask(make, monkeypatch):
    def masks():
        steps = episode(gymnasium.make(NAME, scenario=make()), scattered)
        return [info["action_mask"].tolist() for _, info in steps]

    cached, on = masks(), choices.ChoiceFinder.on
    monkeypatch.setattr(
        choices.ChoiceFinder, "on", lambda self, *given: on(type(self)(self._state), *given)
    )
    assert masks() == cached


def test_the_mask_and_the_observation_of_a_known_case():
    """The cloud is over the budget, the edge has one core for two stages, and the core fits."""
    services = {"ima": service(5, 10, cycles=(10, 10))}
    scenario = line_scenario(user("a"), services=services, cores=(1, 2, 48))
    observation, info = gymnasium.make(NAME, scenario=scenario).reset(seed=1)
    assert info["action_mask"].nonzero()[0].tolist() == [CORE, REJECT]
    rows = observation[len(USER_FEATURES) :].reshape(-1, len(CHOICE_FEATURES))
    (outcome,) = run_slots(scenario, as_algorithm(scattered), 1)
    cost, delay_ms = outcome.evaluation.cost, outcome.evaluation.users["a"].model_ms
    assert rows[CORE] == pytest.approx(
        [1, cost / (cost + 100), 0, delay_ms / 10, 5 / 1500, 1, 2 / 3]
    )
    assert not np.delete(rows, CORE, axis=0).any()


def test_a_user_gets_faster_instances_where_shared_or_small_ones_are_too_slow():
    services = {"ima": service(50, 5, users_per_core=8, cycles=(12,))}
    scenario = line_scenario(user("a"), user("b"), services=services)
    (outcome,) = run_slots(scenario, as_algorithm(lambda *_: EDGE), 1)
    assert [instance.cores for instance in outcome.plan.instances] == [2, 2]


def test_a_masked_action_rejects_the_user_and_is_penalised():
    env, rng = gymnasium.make(NAME, scenario="failures", weights={"masked": 4}), Random(1)
    steps = episode(env, lambda *_: rng.randrange(REJECT + 1))
    masked = [(reward, info["served"]) for reward, info in steps if info["masked"]]
    assert set(masked) == {(-4, False)}
    reasons = [each.reason for plan in env.unwrapped.plans for each in plan.rejections]
    assert sum("was masked" in reason for reason in reasons) == len(masked)


@pytest.mark.parametrize("action", [-1, 10, 1.0, None, "1", np.array([1, 2])], ids=repr)
def test_what_is_no_action_is_refused_and_changes_nothing(action):
    scenario = line_scenario(user("a"))
    env = gymnasium.make(NAME, scenario=scenario).unwrapped
    env.reset(seed=1)
    with pytest.raises(api.InputError, match="from 0 to 9"):
        env.step(action)
    assert env.step(np.array(CLOUD))[4]["served"]
    with pytest.raises(ResetNeeded):
        env.step(REJECT)
    with pytest.raises(api.InputError, match="not an action"):
        api.plan(scenario, as_algorithm(lambda *_: action))


def test_slots_without_users_take_no_step_but_have_a_plan():
    users = user("a", first_slot=2, last_slot=2), user("b", first_slot=4, last_slot=4)
    env = gymnasium.make(NAME, scenario=line_scenario(*users, slots=5))
    assert [info["slot"] for _, info in episode(env, scattered)] == [2, 4]
    assert [len(plan.assignments) for plan in env.unwrapped.plans] == [0, 1, 0, 1, 0]
    nobody = line_scenario(workload={"slots": 2, "arrivals_per_slot": 0})
    with pytest.raises(api.InputError, match="no slot has a user"):
        gymnasium.make(NAME, scenario=nobody).reset()


def test_a_user_without_coverage_can_only_be_rejected():
    env = gymnasium.make(NAME, scenario=line_scenario(user("far", x_m=90_000)))
    assert env.reset()[1]["action_mask"].nonzero()[0].tolist() == [REJECT]
    env.step(REJECT)
    assert env.unwrapped.plans[0].rejections[0].reason.startswith("coverage:")


def test_resets_without_a_seed_follow_from_the_last_seed_and_avoid_low_ones():
    env = gymnasium.make(NAME, scenario=ROOT / "topologies/bundled/failures.yaml")
    seeds = [env.reset(seed=seed)[1]["seed"] for seed in (3, None, None, 3, None, None)]
    assert seeds[:3] == seeds[3:] and seeds[0] == 3 and min(seeds[1:3]) >= 1_000_000
    assert seeds[1] != seeds[2]


@pytest.mark.filterwarnings("ignore:.*fork")
@pytest.mark.parametrize("mode", ["sync", "async"])
def test_vectorised_environments_match_single_ones_and_reset_themselves(mode):
    scenario = api.load_scenario("paper", slots=2)
    envs = gymnasium.make_vec(NAME, 2, vectorization_mode=mode, scenario=scenario)
    observations, _ = envs.reset(seed=4)
    rewards = []
    for _ in range(20):
        actions = list(map(scattered, observations, envs.call("action_masks")))
        observations, reward, *_ = envs.step(actions)
        rewards.append(reward)
    envs.close()
    for index in 0, 1:
        single = episode(gymnasium.make(NAME, scenario=scenario), scattered, 4 + index)
        assert [each[index] for each in rewards[:15]] == [reward for reward, _ in single]
    assert rewards[-1].all()


def test_the_number_of_servers_can_be_set():
    servers, scenario = {"edge": 0, "core": 0, "cloud": 1}, line_scenario(user("a"))
    assert gymnasium.make(NAME, scenario=scenario, servers=servers).action_space.n == 3
    (outcome,) = run_slots(scenario, as_algorithm(scattered, servers), 1)
    assert {instance.node for instance in outcome.plan.instances} == {"cloud"}


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"weights": {"move": 1}}, "Did you mean 'moves'"),
        ({"weights": {"cost": -1}}, "weights.cost"),
        ({"weights": {"cost": float("nan")}}, "weights.cost"),
        ({"weights": 1}, "not a dict"),
        ({"servers": {"egde": 1}}, "Did you mean 'edge'"),
        ({"servers": {"edge": 1.5}}, "servers.edge"),
        ({"scenario": "papre"}, "Did you mean 'paper'"),
    ],
)
def test_bad_settings_are_explained(settings, message):
    with pytest.raises(api.InputError, match=message):
        gymnasium.make(NAME, **settings)


def test_a_policy_in_a_file_is_simulated_under_the_simulated_delay_model(tmp_path):
    (tmp_path / "policy.py").write_text(POLICY_FILE)
    options = "--slots", 2, "--frames", 20, "--delay-model", "simulated", "--json"
    done = ctl("simulate", "--algo", f"{tmp_path}/policy.py:place", *options)
    assert done.returncode == 0, done.stderr
    users = json.loads(done.stdout)["slots"][1]["users"]
    assert [each["simulated"]["frames"] for each in users] == [20] * 10


def test_a_missing_extra_is_explained():
    code = "import sys; sys.modules['gymnasium'] = None; import controller.api, controller.gym"
    done = subprocess.run([sys.executable, "-c", code], cwd=ROOT, capture_output=True, text=True)
    assert "pip install gymnasium" in done.stderr.splitlines()[-1]
