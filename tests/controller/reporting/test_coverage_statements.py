"""A run in which many users have no coverage says why."""

import pytest

from controller.reporting.coverage_statements import poor_coverage_statement
from tests.builders import ROOT, gnb, line_scenario, link, planned_result, service, user
from tests.in_process import ctl

HUDDLE = {
    "nodes": {f"g{n}": gnb(n) for n in range(11)},
    "links": [link("g0", f"g{n}") for n in range(1, 11)],
}


@pytest.mark.parametrize(
    ("scenario", "expected"),
    [
        (  # 46 dBm - 35 log10(100,000) + 94 dBm
            line_scenario(user("u", x_m=1e5)),
            ["100.0 km from", "SINR is -35.0 dB", "needs -6.9 dB", "only 15.8 km", "tx_power_dbm"],
        ),
        (line_scenario(user("u", x_m=900), **HUDDLE), ["SINR is -9.9 dB", "interfere"]),
        (  # 10 log10(2^10 - 1)
            line_scenario(user("u", "s", 5000), services={"s": service(1000)}),
            ["needs 30.1 dB", "Raise radio.bandwidth_mhz, or lower services.s.rate_mbps"],
        ),
    ],
    ids=["distance", "interference", "rate"],
)
def test_the_cause_comes_with_its_figures_and_keys(scenario, expected):
    statement = poor_coverage_statement(planned_result(scenario))
    text = " ".join((statement.text, *statement.details, statement.fix))
    assert [part for part in ["No coverage for 1 of 1 user", *expected] if part not in text] == []


def test_few_uncovered_users_and_other_rejections_need_no_statement():
    few = line_scenario(user("far", x_m=1e5), *(user(f"u{n}") for n in range(4)))
    assert poor_coverage_statement(planned_result(few)) is None
    assert (
        poor_coverage_statement(planned_result(line_scenario(user("u"), cores=(0, 0, 0)))) is None
    )


def test_the_terminal_and_the_report_say_it(tmp_path):
    wide = ROOT / "tests" / "topologies" / "cases" / "wide-area.yaml"
    done = ctl("plan", wide, "--slots", 1, "--set", "radio.tx_power_dbm=-20", "--out", tmp_path)
    ctl("report", tmp_path)
    for text in done.stdout, (tmp_path / "report.html").read_text(encoding="utf-8"):
        assert "Even without interference, a gNB reaches only 205 m" in text
        assert "workload.area_m" in text
