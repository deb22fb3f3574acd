"""slots.csv and users.csv."""

import csv
import io

from controller.results.csv_tables import slots_csv, users_csv
from controller.results.reading import read_result
from tests.builders import SAMPLES, line_scenario, planned_result, user
from tests.controller.results.altered_sample import SAMPLE
from tests.controller.results.checked_runs import failing_run, migration, outage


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


def last_two_columns(text):
    return [row[-2:] for row in csv.reader(io.StringIO(text))]


def test_the_last_columns_mark_untrusted_interruptions_and_outages():
    moves = [migration("a", 31, 10, False), migration("b", None, 10, False)]
    outages = [outage("a", 90, 28, False), outage("b", 28, 28, True)]
    result = failing_run({}, {"migrations": moves, "outages": outages}, users="abc")
    assert last_two_columns(slots_csv(result)) == [
        ["untrusted_interruptions", "untrusted_outages"],
        ["0", "0"],
        ["2", "1"],
    ]
    header, *rows = last_two_columns(users_csv(result))
    assert header == ["outage_expected_ms", "outage_trusted"]
    assert rows[3:] == [["28.0", "False"], ["28.0", "True"], ["", ""]]


def test_those_columns_are_empty_for_a_file_without_the_check():
    result = read_result(SAMPLES / "result-v1-deployed.json")
    for table, rows in (slots_csv, 2), (users_csv, 3):
        assert last_two_columns(table(result))[1:] == [["", ""]] * rows
