"""The report of a run under the simulated delay model."""

import shlex

import pytest

from controller import api
from controller.placement.migh.planner import place
from controller.reporting.html.reproduce import run_recipe
from controller.reporting.html.run import write_run_report
from tests.builders import ctl, line_scenario, user

pytestmark = pytest.mark.slow


def test_a_formula_over_the_budget_is_explained_and_is_no_failure(visit, tmp_path):
    plans = api.plan(api.load_scenario("paper", 14), delay_model="simulated")
    assert max(u.model_ms for u in plans.slots[-1].users if u.service == "ima") > 20
    write_run_report(api.simulate(plans, frames=100), tmp_path)
    page = visit(tmp_path)
    assert "may exceed the budget" in page.inner_text("#verdict")
    assert "corrected budget" in page.inner_text("[data-charts=delay]")
    assert "rounds" in page.inner_text("#plans")
    assert "gap" not in page.inner_text("#plans")
    page.click("#users summary")
    page.wait_for_selector("#users tbody tr")
    assert page.locator(".trouble, .over, .statement.bad:visible").count() == 0


def test_the_command_to_place_again_gives_the_same_options_and_plans(tmp_path):
    options = api.SolverOptions(time_limit_s=77)
    scenario = api.load_scenario("paper", 2)
    first = api.plan(scenario, options=options, delay_model="simulated", on_time=0.95)
    ctl(*shlex.split(run_recipe(first).commands[0][1])[1:], "--out", tmp_path)
    again = api.read_result(tmp_path)
    assert again.options == first.options
    assert again.slots[-1].users == first.slots[-1].users


def test_a_function_given_to_the_api_has_no_command_to_place_again():
    result = api.plan(line_scenario(user("a")), place, delay_model="simulated")
    assert not any("--algo" in command for _, command in run_recipe(result).commands)
