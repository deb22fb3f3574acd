"""SINR, CQI and PRBs against values worked out from the formulas."""

import pytest

from tests.builders import gnb, line_scenario, link, service
from topologies.radio import sinr
from topologies.radio.coverage import usable_cells
from topologies.scenario.loader import load_scenario
from topologies.workload import User, demands


def cells(scenario, name, x_m, y_m=0):
    return next(usable_cells(scenario, [User("u", name, (x_m, y_m))]))


# Alone, a gNB's SINR is 46 + 94 - 35 log10(d) dB; 30 Mbit/s needs 30000 / (336 x bits) PRBs.
@pytest.mark.parametrize(
    ("distance_m", "sinr_db", "cqi", "prbs"),
    [(0, 140, 15, 15), (5000, 10.536, 10, 15), (6000, 7.765, 8, 23), (10_000, 0, 4, 45)],
)
def test_a_lone_gnb(distance_m, sinr_db, cqi, prbs):
    (cell,) = cells(line_scenario(), "webcasting", distance_m)
    assert cell.sinr_db == pytest.approx(sinr_db, abs=1e-3)
    assert (cell.cqi, cell.prbs) == (cqi, prbs)


def test_at_the_centre_three_equal_gnbs_interfere():
    found = cells(load_scenario("paper"), "ima", 1000, 1000)
    assert [(cell.cqi, cell.prbs) for cell in found] == [(2, 8)] * 4
    assert found[0].sinr_db == pytest.approx(-4.771, abs=1e-3)  # 10 log10(1/3)
    assert found[0].air_ms == pytest.approx(2.004717, abs=1e-6)  # 707.1 m each way


def test_the_gnb_of_fewest_prbs_comes_first():
    scenario = line_scenario(nodes={"a": gnb(0), "b": gnb(1000)}, links=[link("a", "b")])
    found = cells(scenario, "ima", 590)  # 35 log10(590 / 410) = 5.53 dB
    assert [(cell.gnb, cell.cqi, cell.prbs) for cell in found] == [("b", 7, 4), ("a", 1, 8)]


def test_coverage_needs_both_a_cqi_and_the_shannon_rate():
    # At 15.5 km the SINR is -6.66 dB: CQI 1, and 28.2 Mbit/s. At 16 km it is -7.14 dB.
    assert len(cells(line_scenario(), "ima", 15_500)) == 1
    assert cells(line_scenario(), "webcasting", 15_500) == ()
    assert cells(line_scenario(), "ima", 16_000) == ()


def test_a_whole_number_of_prbs_is_not_rounded_up():
    scenario = line_scenario(services={"s": service(rate_mbps=2.016 * 7)})
    assert cells(scenario, "s", 10)[0].prbs == 7


def test_chunks_do_not_change_the_answer(monkeypatch):
    paper = load_scenario("paper")
    users = list(demands(paper, 1))[-1].users
    whole = list(usable_cells(paper, users))
    monkeypatch.setattr(sinr, "_PAIRS_PER_CHUNK", 28)
    assert list(usable_cells(paper, users)) == whole
