"""docs/api.md agrees with `controller.api`.

An entry starts with a heading "### `name`". Its Python block, if any, is its signature. Its table
lists a function's arguments, or a class's members, in the first column.
"""

import inspect
import re

import pytest

from controller import api
from tests.builders import ROOT, SAMPLES, line_scenario, planned, planned_result, user

PAGE = (ROOT / "docs" / "api.md").read_text(encoding="utf-8")
ENTRIES = re.findall(r"^### `(\w+)`\n(.*?)(?=^##|\Z)", PAGE, re.MULTILINE | re.DOTALL)
ENTRY = dict(ENTRIES)
FUNCTIONS = [name for name in api.__all__ if inspect.isfunction(getattr(api, name))]
CLASSES = [name for name in api.__all__ if name not in FUNCTIONS]


def python_blocks(text):
    return re.findall(r"^```python\n(.*?)^```", text, re.MULTILINE | re.DOTALL)


def first_column(entry):
    cells = re.findall(r"^\|(.*?)\|", entry, re.MULTILINE)
    return [code for cell in cells for code in re.findall(r"`(.+?)`", cell)]


def parameters(function):
    return [(p.name, p.kind, p.default) for p in inspect.signature(function).parameters.values()]


def assert_signature(text, name, function):
    defined = {}
    exec(f"def {text.strip()}: ...", {}, defined)
    assert parameters(defined[name]) == parameters(function)


@pytest.fixture(scope="module")
def instances():
    """An object of each class, since some attributes exist only on objects."""
    scenario = line_scenario(user("near"), user("far", x_m=9e4))
    (outcome,) = planned(scenario)
    network, demand, plan = outcome.network, outcome.demand, outcome.plan
    objects = [
        *(scenario, planned_result(scenario), api.SolverOptions()),
        *(network, demand, demand.users[0], network.coverage(demand)["near"][0]),
        *(plan, plan.instances[0], plan.assignments[0], plan.rejections[0]),
        api.Profile(scenario, ()),
        api.read_comparison(SAMPLES / "comparison-v1"),
        api.UserDelays("simulated", True, 1, *[1.0] * 6),
        api.Draft(network, demand, api.Plan()),
        *(api.InputError("cause"), api.BrokenPlanError([]), api.EmulationError()),
    ]

    class Implementation(api.Algorithm):
        pass

    return {type(each).__name__: each for each in objects} | {"Algorithm": Implementation()}


def test_every_public_name_has_one_entry():
    assert sorted(name for name, _ in ENTRIES) == sorted(api.__all__)


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_function_has_its_signature_arguments_result_and_errors(name):
    function, entry = getattr(api, name), ENTRY[name]
    (signature,) = python_blocks(entry)
    assert_signature(signature, name, function)
    assert first_column(entry) == list(inspect.signature(function).parameters)
    assert "**Returns**" in entry
    assert "**Raises**" in entry


@pytest.mark.parametrize("name", CLASSES)
def test_a_class_has_the_documented_constructor_and_members(name, instances):
    for signature in python_blocks(ENTRY[name]):
        assert_signature(signature, name, getattr(api, name))
    for text in first_column(ENTRY[name]):
        member, bracket, _ = text.partition("(")
        value = getattr(instances[name], member)
        assert callable(value) == bool(bracket), text
        if bracket:
            assert_signature(text, member, value)


def test_the_example_runs(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    exec(python_blocks(PAGE)[0], {})
    printed = re.search(r"^```text\n(.*?)^```", PAGE, re.MULTILINE | re.DOTALL)[1]
    assert capsys.readouterr().out == printed
