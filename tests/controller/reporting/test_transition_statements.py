"""What the terminal and the report say about interruptions and outages."""

from controller.reporting.transition_statements import event_statements, migration_statements
from tests.controller.results.checked_runs import failing_run, migration, outage


def lines(statements):
    return [line for statement in statements for line in (statement.text, *statement.details)]


def test_an_untrusted_interruption_is_listed_and_left_out_of_the_range():
    moves = [
        migration("a", 10.2, 10, True),
        migration("b", 31, 10, False),
        migration("c", None, 10, False),
        migration("d", None, None, True),
    ]
    assert lines(migration_statements(failing_run({}, {"migrations": moves}))) == [
        "2 stages moved with 1.0 Mbit of state, interrupted for 10.2 to 10.2 ms.",
        "this range leaves out 1 untrusted interruption",
        "Untrusted: 2 of 3 interruptions did not match the replay.",
        "slot 2: b, stage 0: measured 31.0 ms, expected 10.0 ms",
        "slot 2: c, stage 0: state lost, expected 10.0 ms",
    ]


def test_only_untrusted_interruptions_give_no_range_and_a_short_list():
    moves = [migration(f"u{n}", 31, 10, False) for n in range(7)]
    moved, untrusted = migration_statements(failing_run({}, {"migrations": moves}))
    assert moved.text == "7 stages moved with 3.5 Mbit of state."
    assert untrusted.details[5:] == ("and 2 more; result.json has them all",)


def test_an_untrusted_change_of_instance_on_one_node_is_listed():
    changes = [migration("a", 9, 1, False), migration("b", 1, 1, True)]
    transition = {"frames": 7, "lost": 0, "max_ms": 20, "instance_changes": changes}
    assert lines(migration_statements(failing_run({}, {"transition": transition}))) == [
        "Untrusted: 1 of 2 same-node interruptions did not match the replay.",
        "slot 2: a, stage 0: measured 9.0 ms, expected 1.0 ms",
    ]


def test_an_untrusted_outage_is_listed_and_left_out_of_the_median():
    outages = [
        outage("a", 28, 28, True),
        outage("b", 90, None, False),
        outage("c", None, 28, False),
        outage("d", None, None, True),
    ]
    assert lines(event_statements(failing_run({"outages": outages})))[1:] == [
        "measured outage of 2 users: median 28.0 ms, longest 28.0 ms",
        "these figures leave out 1 untrusted outage",
        "2 users not back in this slot (1 untrusted)",
        "Untrusted: 2 of 4 outages did not match the replay.",
        "slot 1: b: measured 90.0 ms, expected not back",
        "slot 1: c: not back, expected 28.0 ms",
    ]


def test_only_untrusted_outages_give_no_median():
    event, _ = event_statements(failing_run({"outages": [outage("a", 90, 28, False)]}))
    assert event.details == ("measured outage of 1 user: untrusted",)


def test_records_without_the_check_read_as_trusted_ones_do():
    def said(expected_ms, trusted):
        records = {
            "migrations": [migration("a", 28, expected_ms, trusted)],
            "outages": [outage("a", 28, expected_ms, trusted)],
        }
        result = failing_run(records)
        return lines(event_statements(result) + migration_statements(result))

    assert said(None, None) == said(28, True)
    assert "trusted" not in " ".join(said(None, None))
