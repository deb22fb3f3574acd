import csv
import io
import json

import pytest

from controller.placement.violations import BrokenPlanError
from controller.results.reading import read_result, saved_outcomes
from controller.results.records import Result
from controller.results.tables import slots_csv, users_csv
from controller.results.verification import verify
from controller.results.writing import write_atomically, write_result
from tests.builders import SAMPLES, line_scenario, planned, planned_result, user
from topologies.errors import InputError
from topologies.scenario.loader import load_scenario

SAMPLE = SAMPLES / "result-v1.json"


def altered(path, value):
    data = part = json.loads(SAMPLE.read_text())
    *parents, last = (int(key) if key.isdigit() else key for key in path.split("."))
    for key in parents:
        part = part[key]
    part[last] = value
    return data


def test_a_foreign_version_1_file_with_rounded_figures_verifies():
    result = read_result(SAMPLE)
    assert verify(result) == []
    assert [outcome.evaluation.moved_users for outcome in saved_outcomes(result)] == [0, 1]
    assert json.loads(result.to_json())["slots"][1]["emulation"]["migrations"][0]["from"] == "cloud"


def test_a_saved_run_gives_back_the_same_outcomes(tmp_path):
    paper = load_scenario("paper")
    write_result(planned_result(paper), tmp_path)
    result = read_result(tmp_path)
    assert verify(result) == []
    for saved, fresh in zip(saved_outcomes(result), planned(paper), strict=True):
        assert (saved.demand, saved.plan) == (fresh.demand, fresh.plan)
        assert saved.evaluation == fresh.evaluation


def test_a_plan_has_a_null_gap_and_no_measurements():
    slot = json.loads(planned_result(line_scenario(user("u"))).to_json())["slots"][0]
    assert slot["gap"] is None
    assert "emulation" not in slot
    assert "measured" not in slot["users"][0]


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


def test_tables_carry_measurements_and_rejections():
    result = read_result(SAMPLE)
    users = csv.DictReader(io.StringIO(users_csv(result)))
    assert [(row["slot"], row["state"], row["p95_ms"], row["reason"]) for row in users] == [
        ("1", "served", "", ""),
        ("2", "served", "2.9", ""),
        ("2", "rejected", "", "no signal"),
    ]
    slots = csv.DictReader(io.StringIO(slots_csv(result)))
    assert [(row["rejected"], row["dilation"]) for row in slots] == [("0", ""), ("1", "20.0")]


def test_a_name_cannot_become_a_formula():
    result = planned_result(line_scenario(user("=1+1", x_m=-5)))
    (row,) = csv.DictReader(io.StringIO(users_csv(result)))
    assert (row["id"], row["x_m"]) == ("'=1+1", "-5.0")


def test_a_failed_write_leaves_the_old_file_alone(tmp_path):
    write_atomically(tmp_path / "f", "old")
    with pytest.raises(UnicodeEncodeError):
        write_atomically(tmp_path / "f", "new \ud800")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]
