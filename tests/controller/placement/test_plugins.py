"""Users' own algorithms."""

import json

import pytest

from controller import api
from controller.placement.registry import load_algorithm
from tests.builders import ctl, line_scenario, user

pytestmark = pytest.mark.slow


NEAREST = "examples/nearest.py:place"
HEAD = "from controller.api import *\ndef place(network, demand, previous):\n"


def write_plugin(tmp_path, body):
    (tmp_path / "Mine.py").write_text(HEAD + body)
    return f"{tmp_path / 'Mine.py'}:place"


def test_the_example_plans_and_its_result_verifies(tmp_path):
    done = ctl("plan", "--algo", NEAREST, "--slots", 4, "--json", "--out", tmp_path)
    result = json.loads(done.stdout)
    assert result["algorithm"] == NEAREST
    assert len(result["slots"][-1]["users"]) == 20
    assert result["slots"][0]["instances"][0]["node"].startswith("gnb")
    assert ctl("verify", tmp_path).returncode == 0


def test_its_prints_stay_out_of_the_result_and_it_cannot_claim_a_proof(tmp_path):
    rejections = "[Rejection(u.id, 'no') for u in demand.users]"
    body = f"  print('hi')\n  return Plan([], [], {rejections}, 'optimal', 0)"
    done = ctl("plan", "--algo", write_plugin(tmp_path, body), "--slots", 1, "--json")
    (slot,) = json.loads(done.stdout)["slots"]
    assert (slot["status"], slot["gap"], len(slot["rejected"])) == ("feasible", None, 5)
    assert "hi" in done.stderr


def test_a_plan_that_breaks_the_model_is_a_verdict(tmp_path):
    done = ctl("plan", "--algo", write_plugin(tmp_path, "  return Plan()"))
    assert done.returncode == 1
    assert "ue1 is neither served nor rejected" in done.stderr


@pytest.mark.parametrize(
    ("body", "expected"),
    [
        ("  return 1 / 0", r"Mine.py, line 3, in place: your algorithm raised ZeroDivisionError"),
        ("  raise SystemExit(0)", "raised SystemExit in slot 1"),
        ("  return {}", "returned dict in slot 1, not a Plan"),
        ("  return Plan(instances=[Instance('i', 'ima', 0, 'gnb', 'x')])", r"instances\[0\].cores"),
        ("  return (", "SyntaxError when it was loaded"),
        ("  pass\ndel place", "no function 'place'"),
        ("  pass\nplace = lambda: 0", r"def place\(network, demand, previous\)"),
        ("  Draft(network, demand, previous).serve(demand.users[0], 'gnb', ['x'])", "line 3"),
    ],
)
def test_its_errors_are_shown_as_its_own(tmp_path, body, expected):
    with pytest.raises(api.InputError, match=expected):
        api.plan(line_scenario(user("u")), write_plugin(tmp_path, body))


def test_an_installed_package_adds_an_algorithm(tmp_path, monkeypatch):
    info = tmp_path / "theirs-1.dist-info"
    info.mkdir()
    (info / "METADATA").write_text("Name: theirs\nVersion: 1\n")
    (info / "entry_points.txt").write_text("[mecbed.algorithms]\nNear = examples.nearest:place\n")
    monkeypatch.syspath_prepend(tmp_path)
    result = api.plan(line_scenario(user("u")), "NEAR")
    assert (result.algorithm, result.slots[0].users[0].route) == ("near", ("gnb",))
    with pytest.raises(api.InputError, match="Did you mean 'near'"):
        load_algorithm("neer")


def test_compare_runs_it_and_notices_when_it_has_changed(tmp_path):
    name = write_plugin(tmp_path, "  return Draft(network, demand, previous).plan()\n")
    arguments = "compare", "--algos", name, "--seeds", 1, "--slots", 1, "--out", tmp_path / "out"
    assert ctl(*arguments).returncode == 0
    write_plugin(tmp_path, "  return Draft(network, demand, previous).plan()  # better now\n")
    again = ctl(*arguments)
    assert (again.returncode, "has changed" in again.stderr) == (2, True)
