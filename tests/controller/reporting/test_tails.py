"""What the verdict and the terminal say about simulated runs, and about tails."""

import subprocess
import sys

import pytest

from controller.reporting.run_statements import verdict_statements
from controller.reporting.statement import format_share
from controller.reporting.terminal import measurements
from controller.reporting.terminal.console import make_console, print_statements
from controller.reporting.transition_statements import event_statements, migration_statements
from controller.results.reading import read_result
from controller.results.verdict import judge_run
from tests.builders import ROOT, SAMPLES
from tests.controller.reporting.tail_runs import delays, tail_run

GOOD, SLOW = (delays(), delays()), (delays(), delays(25, 0.5))


def shown(result):
    """The lines of the terminal, with single spaces. None is wider than 80 columns."""
    console = make_console()
    console.width = 80
    with console.capture() as capture:
        measurements.print_slot_header(console, simulated=not result.slots[-1].emulation)
        measurements.print_slot(console, result.slots[-1])
        measurements.print_services(console, result)
        print_statements(console, event_statements(result) + migration_statements(result))
        print_statements(console, verdict_statements(result, judge_run(result)))
    lines = capture.get().splitlines()
    assert [line for line in lines if len(line) > 80 or "…" in line] == []
    return [" ".join(line.split()) for line in lines]


@pytest.mark.parametrize(
    ("simulated", "measured", "trusted", "over"),
    [
        (SLOW, (), True, ["b"]),
        (SLOW, GOOD, True, []),
        (GOOD, SLOW, True, ["b"]),
        (SLOW, SLOW, False, []),
    ],
)
def test_a_slot_is_judged_by_its_simulation_unless_it_was_measured(
    simulated, measured, trusted, over
):
    verdict = judge_run(tail_run(simulated, measured, trusted=trusted))
    assert [user.id for _, user in verdict.over_budget] == over
    assert len(verdict.simulated) == (not measured)


def test_a_simulated_run_is_never_called_measured():
    lines = shown(tail_run(SLOW))
    assert lines[1].endswith("2000 75.00% 1")
    assert "ima 2 1 simulated 100% 50.00% 0%" in lines
    assert "Budgets missed: the simulated p95 of 1 user is over." in lines
    assert "slot 1: b took 25.00 of 20 ms" in lines
    for word in "meas", "trust", "dilation", "host", "Too few":
        assert word not in "\n".join(lines)


def test_both_sources_stand_together():
    lines = shown(tail_run(GOOD, (delays(1500, 0), delays())))
    first = next(n for n, line in enumerate(lines) if line.startswith("ima 20"))
    assert lines[first].endswith("simulated 9.00 10.00 11.00 0.50")
    assert lines[first + 1] == "measured 1499.00 1500.00 1501.00 0.50"


def test_exactly_99_percent_on_time_meets_the_budget_but_does_not_satisfy():
    result = tail_run((delays(on_time=0.991), delays(on_time=0.99)))
    assert judge_run(result).over_budget == ()
    assert shown(result)[-3:] == [
        "Budgets met: each user's simulated p95 is within budget in 1 slot.",
        "Not satisfied: 1 user had 99% or less of the simulated frames on time.",
        "ima, at worst (slot 1): 1 of 2 served (50.00%) are satisfied; 1 rejected",
    ]


@pytest.mark.parametrize(("frames", "few"), [(99, True), (100, False)])
def test_too_few_frames_for_a_p99_are_named(frames, few):
    text = "\n".join(shown(tail_run(GOOD, [delays(frames=frames)] * 2)))
    for words in f"p99: {frames} measured frames", "--frames 100", "11.00*", "* From fewer":
        assert (words in text) == few


def test_an_overloaded_slot_meets_no_budget():
    lines = shown(tail_run(GOOD, simulation={"overloaded": [{"queue": "a to b", "load": 1.25}]}))
    assert lines[1].endswith("OVERLOADED")
    assert "Overloaded: 1 simulated queue grew without end, in 1 of 1 slot." in lines
    assert "slot 1: a to b gets 125% of what it can handle" in lines
    assert not any(line.startswith(("Budgets met", "Satisfied")) for line in lines)


def test_simulated_migrations_and_outages_are_called_simulated():
    move = {"stage": 0, "from": "cloud", "to": "core", "state_mbit": 1.5}
    moves = [move | {"user": "a", "interruption_ms": 6.1}, move | {"user": "b", "state_lost": True}]
    outages = [{"user": "a", "outage_ms": 30}, {"user": "b", "outage_ms": None}]
    events = [{"slot": 1, "link": ["core", "cloud"], "state": "down"}]
    lines = shown(
        tail_run(GOOD, simulation={"migrations": moves, "outages": outages}, events=events)
    )
    assert lines[-5:-2] == [
        "simulated outage of 1 user: median 30.0 ms, longest 30.0 ms",
        "1 user not back in this slot of the simulation",
        "Simulated: 1 stage moved with 1.5 Mbit of state, interrupted for 6.1 to 6.1 ms.",
    ]


def test_a_file_without_tails_says_nothing_about_them():
    lines = shown(read_result(SAMPLES / "result-v1-deployed.json"))
    assert lines[-1].startswith("Budgets met")
    assert any(line.endswith("measured - - 0%") for line in lines)


def test_only_all_is_shown_as_100_percent():
    shares = 0, 1e-6, 0.9904, 0.999999, 1, None
    assert list(map(format_share, shares)) == ["0%", "<0.01%", "99.04%", ">99.99%", "100%", "-"]


def test_showing_a_run_needs_nothing_of_linux():
    code = "import sys; sys.modules.update(fcntl=None, resource=None, mininet=None)\n"
    code += "import controller.reporting.terminal.measurements, controller.reporting.html.run\n"
    code += "assert 'emulation.testbed' not in sys.modules"
    done = subprocess.run([sys.executable, "-c", code], cwd=ROOT, capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")
