"""`verify` accepts a right file, and names what is wrong in another."""

import json

import pytest

from controller.results.reading import read_result, saved_outcomes
from controller.results.records import Result
from controller.runs.verification import verify
from tests.controller.results.altered_sample import SAMPLE, altered


def test_a_foreign_version_1_file_with_rounded_figures_verifies():
    result = read_result(SAMPLE)
    assert verify(result) == []
    assert [outcome.evaluation.moved_users for outcome in saved_outcomes(result)] == [0, 1]
    assert json.loads(result.to_json())["slots"][1]["emulation"]["migrations"][0]["from"] == "cloud"


@pytest.mark.parametrize(
    ("path", "value", "expected"),
    [
        ("slots.0.cost", 42.3, "cost"),
        ("slots.0.cost", 42.16, "cost"),
        ("slots.0.link_mbps", 10, "link_mbps"),
        ("slots.1.moved_users", 0, "moved_users"),
        ("slots.1.state_mbit", 0.5, "state_mbit"),
        ("slots.1.handovers", 1, "handovers"),
        ("slots.1.moves", [], "moves"),
        ("slots.0.users.0.model_ms", 12.862, "model_ms"),
        ("slots.0.users.0.route", ["gnb1"], "route"),
        ("slots.1.users.0.age", 0, "age"),
        ("slots.0.users.0.position_m", [500, 700], "workload"),
        ("slots.1.rejected", [], "workload"),
        ("slots.1.rejected.0.service", "webcasting", "workload"),
        ("slots.1.users.0.id", "ghost", "workload"),
        ("slots.0.users.0.instances", ["i1", "nothing"], "chain"),
        ("slots.0.instances", [], "chain"),
        ("slots.1.instances.0.cores", 2, "node-cores"),
    ],
)
def test_verify_names_what_was_altered(path, value, expected):
    assert expected in {v.constraint for v in verify(Result.model_validate(altered(path, value)))}
