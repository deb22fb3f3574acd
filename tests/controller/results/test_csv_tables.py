"""slots.csv and users.csv."""

import csv
import io

from controller.results.csv_tables import slots_csv, users_csv
from controller.results.reading import read_result
from tests.builders import line_scenario, planned_result, user
from tests.controller.results.altered_sample import SAMPLE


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
