"""What the terminal and the report say about a stalled or overloaded host."""

from unittest.mock import Mock

import pytest

from controller.reporting.run_statements import host_statements
from controller.runs.plans import plans_from_result
from tests.controller.cli import stand_in_testbed
from tests.controller.results.checked_runs import failing_run, host, migration, outage, retry


def test_nothing_is_said_about_a_quiet_or_unrecorded_host():
    quiet = {"host": host(skipped=1), "retries": [retry(host()), retry(None)]}
    assert host_statements(failing_run(quiet, {})) == []


def test_stalls_are_summed_up_over_slots_and_their_retries():
    (statement,) = host_statements(
        failing_run(
            {"host": host(), "retries": [retry(host("stalled", 0.12, 8, 5))]},
            {"host": host("stalled", 0.03, 41, 2)},
            {"host": host()},
        )
    )
    assert statement.text == (
        "The host stalled in 2 of 3 slots: up to 12.00% of the time, longest 41.0 ms."
    )
    assert "7 frames" in statement.details[-1]


@pytest.mark.parametrize(("kept_awake", "advised"), [(False, True), (True, False), (None, False)])
def test_keep_awake_is_advised_only_if_it_was_off(kept_awake, advised):
    (statement,) = host_statements(failing_run({"host": host("stalled"), "kept_awake": kept_awake}))
    assert ("--keep-awake" in statement.fix) is advised
    assert "Close other programs" in statement.fix
    assert "period" not in " ".join(statement.details)


@pytest.mark.parametrize(("dilation", "advised"), [(5, True), (None, False)])
def test_a_higher_dilation_is_advised_only_if_it_was_fixed(dilation, advised):
    result = failing_run({"host": host("overloaded")})
    (statement,) = host_statements(result.model_copy(update={"options": {"dilation": dilation}}))
    assert statement.text == "The host was overloaded in 1 of 1 slot."
    assert ("--dilation" in statement.fix) is advised
    assert "fewer users or more cores" in statement.fix


def test_each_state_has_its_statement_even_an_unknown_one():
    result = failing_run(*({"host": host(state)} for state in ("stalled", "overloaded", "hot")))
    texts = [statement.text for statement in host_statements(result)]
    for text, word in zip(texts, ("'hot'", "overloaded", "stalled"), strict=True):
        assert f"{word} in 1 of 3 slots" in text


def test_deploy_tells_of_the_host_and_of_untrusted_records_and_still_exits_0(
    monkeypatch, tmp_path, capsys
):
    result = failing_run(
        {
            "host": host("stalled", 0.12, 41, 7),
            "kept_awake": False,
            "migrations": [migration("a", 31, 10, False), migration("b", 10, 10, True)],
            "outages": [outage("a", 90, 28, False), outage("b", 28, 28, True)],
        }
    )
    stand_in_testbed.stand_in_backend(monkeypatch, lambda each: result.slots[each.demand.slot - 1])
    monkeypatch.setattr("signal.signal", Mock())
    assert stand_in_testbed.deploy(plans_from_result(result), tmp_path) == 0
    printed, page = capsys.readouterr().out, (tmp_path / "report.html").read_text()
    for text in "The host stalled", "--keep-awake", "1 of 2 interruptions", "1 of 2 outages":
        assert printed.count(text) == page.count(text) == 1
    assert max(map(len, printed.splitlines())) <= 80
