"""Says why many users have no coverage: distance, interference, or a rate beyond the bandwidth."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from controller.reporting.statement import Statement
from controller.results.records import Result
from topologies.radio.coverage import usable_cells
from topologies.scenario.area import area_text
from topologies.scenario.schema import Scenario
from topologies.wording import counted
from topologies.workload import User

_MIN_UNCOVERED_SHARE = 0.25
_MAX_USERS_SAMPLED = 200
_RADIO_KEYS = "radio.tx_power_dbm, radio.noise_dbm and radio.path_loss_exponent"


def poor_coverage_statement(result: Result) -> Statement | None:
    """Explains a typical case, if a quarter or more of the fullest slot's users lack coverage."""
    scenario = result.scenario
    slot = max(reversed(result.slots), key=lambda slot: len(slot.users) + len(slot.rejected))
    present = len(slot.users) + len(slot.rejected)
    least = max(_MIN_UNCOVERED_SHARE * present, 1)
    if len(slot.rejected) < least:
        return None
    users = [User(user.id, user.service, user.position_m) for user in slot.rejected]
    cells = usable_cells(scenario, users)
    uncovered = [user for user, usable in zip(users, cells, strict=True) if not usable]
    if len(uncovered) < least:
        return None
    sites_m = np.array(scenario.gnb_positions_m)

    def distances_m(user: User) -> list[float]:
        return list(np.sort(np.linalg.norm(sites_m - user.position_m, axis=1)).tolist())

    sample = uncovered[:: math.ceil(len(uncovered) / _MAX_USERS_SAMPLED)]
    typical = sorted(sample, key=lambda user: distances_m(user)[0])[len(sample) // 2]
    details, fix = _explain(scenario, typical, distances_m(typical))
    text = f"No coverage for {len(uncovered):,} of {counted(present, 'user')} in slot {slot.slot}."
    return Statement(text, "warning", details, fix)


def comparison_coverage_statements(runs: Mapping[Any, Result]) -> list[Statement]:
    """The statement of the first run that has one, led by its job. Others would repeat it."""
    for job, result in runs.items():
        if statement := poor_coverage_statement(result):
            return [replace(statement, text=f"{job}. {statement.text}")]
    return []


def _explain(
    scenario: Scenario, user: User, distances_m: list[float]
) -> tuple[tuple[str, ...], str]:
    """The figures of equations 1 and 2 for this user and its nearest gNB, and what to change."""
    radio, rate_mbps = scenario.radio, scenario.services[user.service].radio_mbps
    loss_db = 10 * radio.path_loss_exponent * np.log10(np.maximum(distances_m, 1))
    signal_dbm, *others_dbm = (radio.tx_power_dbm - loss_db).tolist()
    snr_db = signal_dbm - radio.noise_dbm
    sinr_db = signal_dbm - _sum_dbm([radio.noise_dbm, *others_dbm])
    bits_per_hz = rate_mbps / radio.bandwidth_mhz
    # Shannon's 2^x - 1, in a form that cannot overflow.
    share = max(-math.expm1(-bits_per_hz * math.log(2)), 1e-300)
    for_rate_db = 10 * (bits_per_hz * math.log10(2) + math.log10(share))
    needed_db = max(for_rate_db, radio.cqi_thresholds_db[0])
    figures = (
        f"A typical one, {user.id}, is {_length(distances_m[0])} from the nearest gNB. Its SINR is "
        f"{sinr_db:.1f} dB, and it needs {needed_db:.1f} dB."
    )
    if sinr_db >= radio.cqi_thresholds_db[0]:
        cause = f"That is the SINR at which {radio.bandwidth_mhz:g} MHz carry {rate_mbps:g} Mbit/s."
        fix = f"Raise radio.bandwidth_mhz, or lower services.{user.service}.rate_mbps."
        return (figures, cause), fix
    if snr_db < needed_db:
        decades = (radio.tx_power_dbm - radio.noise_dbm - needed_db) / 10 / radio.path_loss_exponent
        reach = f"only {_length(10**decades)}" if decades >= 0 else "nobody"
        cause = f"Even without interference, a gNB reaches {reach}."
        fix = f"{_placement_fix(scenario)} Or add gNBs, or check {_RADIO_KEYS}."
    else:
        cause = f"The other gNBs interfere: without them it would have {snr_db:.1f} dB."
        fix = (
            f"{_placement_fix(scenario)} Or set the gNBs' position_m further apart, or raise "
            "radio.path_loss_exponent."
        )
    return (figures, cause), fix


def _placement_fix(scenario: Scenario) -> str:
    workload = scenario.workload
    if workload.trace:
        return "Move the trace onto the gNBs with workload.trace_shift_m."
    if not workload.has_arrivals:
        return "Check each position_m in workload.users."
    area = area_text((workload.area_corner_m, workload.area_m))
    return f"Users arrive in {area}; workload.area_m and workload.area_corner_m change that."


def _sum_dbm(powers_dbm: list[float]) -> float:
    top_dbm = max(powers_dbm)
    return top_dbm + 10 * math.log10(sum(10 ** ((dbm - top_dbm) / 10) for dbm in powers_dbm))


def _length(metres: float) -> str:
    return f"{metres:.0f} m" if metres < 1000 else f"{metres / 1000:,.1f} km"
