"""Reading a result file back into plans."""

import json

import pytest

from controller.placement.violations import BrokenPlanError
from controller.results.reading import read_result, saved_outcomes
from controller.results.records import Result
from controller.results.writing import write_result
from controller.runs.verification import verify
from tests.builders import planned, planned_result
from tests.controller.results.altered_sample import altered
from topologies.errors import InputError
from topologies.scenario.loader import load_scenario


def test_a_saved_run_gives_back_the_same_outcomes(tmp_path):
    paper = load_scenario("paper")
    write_result(planned_result(paper), tmp_path)
    result = read_result(tmp_path)
    assert verify(result) == []
    for saved, fresh in zip(saved_outcomes(result), planned(paper), strict=True):
        assert (saved.demand, saved.plan) == (fresh.demand, fresh.plan)
        assert saved.evaluation == fresh.evaluation


def test_a_broken_saved_plan_is_not_handed_on():
    with pytest.raises(BrokenPlanError, match="slot 2: node-cores"):
        saved_outcomes(Result.model_validate(altered("slots.1.instances.0.cores", 2)))


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("{", "line 1, column 2: not valid JSON"),
        ("[]", "not a result file"),
        ('{"version": 1, "version": 1}', "repeated"),
        ('{"version": 2}', "Upgrade mecbed"),
        (json.dumps(altered("slots", [])), "no slots"),
        (json.dumps(altered("slots.1.slot", 3)), "where slot 2 should"),
        (json.dumps(altered("slots.0.cost", float("nan"))), "slots[0].cost"),
        (json.dumps(altered("scenario.nodes.core.cores", True)), "scenario.nodes.core.cores"),
        (json.dumps(altered("slots.0.users.0.service", "imo")), "Did you mean 'ima'?"),
    ],
    ids=lambda value: value[:30],
)
def test_an_unreadable_file_is_explained(tmp_path, text, expected):
    (tmp_path / "r.json").write_text(text)
    with pytest.raises(InputError) as raised:
        read_result(tmp_path / "r.json")
    assert expected in str(raised.value)
