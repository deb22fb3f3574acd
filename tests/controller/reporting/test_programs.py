"""Declared against found: the terminal's table, and the sentences."""

import io

import pytest
from rich.console import Console

from controller.reporting.programs import program_statements, uncounted_statements
from controller.reporting.terminal.measurements import print_programs
from controller.reporting.transition_statements import migration_statements
from tests.controller.reporting.program_runs import move, program_run
from tests.controller.reporting.tail_runs import delays, tail_run


def printed(result):
    console = Console(file=io.StringIO(), width=80, markup=False)
    print_programs(console, result)
    return console.file.getvalue()


def test_the_table_keeps_every_figure_within_80_columns():
    figures = {"cycles_per_bit": 12345.6, "output_ratio": 1.234e-5, "frames": 1234567}
    lines = printed(program_run(name="n" * 30, **figures)).splitlines()
    rows = [line.split() for line in lines]
    assert ["found", "12346", "1.23e-05", "4", "5.5", "1234567", "0"] in rows
    assert any(row[-3:] == ["declared", "100", "0.5"] for row in rows)
    assert f"ima, {'n' * 30}: function stages.py:shrink" in lines
    assert all(len(line) <= 80 for line in lines if "n" * 30 not in line)


def test_a_command_cannot_drive_the_terminal():
    text = printed(program_run({"command": ["serve", "\x1b[2J a"], "http": "/x"}))
    assert r"ima, shrink: command serve '\x1b[2J a', POST /x" in text


def test_a_stage_without_frames_has_dashes_and_a_run_without_programs_has_nothing():
    rows = [line.split() for line in printed(program_run(stage=7)).splitlines()]
    assert ["found", *"------"] in rows
    assert printed(tail_run(measured=(delays(), delays()))) == ""


@pytest.mark.parametrize(
    ("found", "details"),
    [
        ({"cycles_per_bit": 124, "output_ratio": 0.41}, []),
        ({"cycles_per_bit": 126}, ["ima, shrink: cycles_per_bit declared 100, found 126"]),
        ({"cycles_per_bit": 0}, ["ima, shrink: cycles_per_bit declared 100, found 0"]),
        ({"output_ratio": 0.39}, ["ima, shrink: output_ratio declared 0.5, found 0.39"]),
        ({"errors": 3}, ["ima, shrink: 3 of 40 frames"]),
    ],
)
def test_large_differences_and_errors_are_stated(found, details):
    statements = program_statements(program_run(**found))
    assert [detail for s in statements for detail in s.details] == details
    assert all(("ctl profile" in s.fix) != ("errors" in found) for s in statements)


@pytest.mark.parametrize("source", [None, "simulated"])
def test_a_run_that_was_not_deployed_says_that_no_program_ran(source):
    (line,) = printed(program_run(source=source)).splitlines()
    assert line.startswith("No program ran")


def test_only_a_command_that_moved_is_said_to_leave_its_state():
    command = {"command": ["serve"]}
    (statement,) = uncounted_statements(program_run(command, migrations=[move(0)]))
    assert "state does not move" in statement.text
    assert not uncounted_statements(program_run(command))
    assert not uncounted_statements(program_run(migrations=[move(1)]))


def test_a_functions_state_has_its_real_size_beside_the_plans():
    result = program_run(migrations=[move(0.0008)])
    slot = result.slots[0].model_copy(update={"state_mbit": 1.5})
    (statement,) = migration_statements(result.model_copy(update={"slots": (slot,)}))
    assert "with 0.0008 Mbit of state" in statement.text
    assert statement.details == ("that is what arrived; the plans and their costs assume 1.5 Mbit",)
