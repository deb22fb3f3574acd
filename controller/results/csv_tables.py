"""A result as slots.csv and users.csv, and as the same rows for Python.

The columns are the same in every run. What was not measured or simulated is empty. A new column
goes at the end, and those of the simulator start with `simulated_`.
"""

import csv
import io
import math
from collections.abc import Iterable, Iterator, Mapping, Sequence

from controller.results.metrics import METRICS, SlotFacts
from controller.results.records import DelayRecord, RejectedRecord, Result, SlotRecord, UserRecord
from controller.results.verdict import count_untrusted, outages, transitions_checked

_TAILS = ("mean_ms", "p99_ms", "on_time")
_SIMULATED = ("frames", "p50_ms", "p95_ms", "max_ms", *_TAILS, "outage_ms")
_SLOT_COLUMNS = (
    *("slot", "served", "rejected", "instances", "cores", "cost", "link_mbps"),
    *("moved_users", "state_mbit", "handovers", "status", "gap", "solve_s"),
    *("dilation", "cpu_limit", "trusted", "median_error", "p95_error"),
    *("untrusted_interruptions", "untrusted_outages"),
    *("on_time", "satisfied_share", "simulated_on_time", "simulated_satisfied_share"),
    "simulated_overloaded_queues",
)
"""Those of the table of metrics that are not named here follow them."""
_USER_COLUMNS = (
    *("slot", "id", "service", "state", "x_m", "y_m", "age", "gnb", "instances", "route"),
    *("model_ms", "budget_ms", "frames", "lost", "p50_ms", "p95_ms", "max_ms"),
    *("expected_p50_ms", "reason"),
    *("outage_ms", "outage_lost", "outage_expected_ms", "outage_trusted"),
    *_TAILS,
    *(f"simulated_{name}" for name in _SIMULATED),
    "constraint",
)
_FORMULA_STARTS = ("=", "+", "-", "@")


def slots_csv(result: Result) -> str:
    return csv_text(_slot_columns(), slot_rows(result))


def users_csv(result: Result) -> str:
    """A row per slot and user, served or rejected."""
    return csv_text(_USER_COLUMNS, _all_user_rows(result))


def slot_rows(result: Result) -> list[dict[str, object]]:
    """The rows of slots.csv, as `pandas.DataFrame` takes them.

    Args:
        result: A run, planned, simulated or measured.

    Returns:
        A dict for each slot, with every column as a key. An empty cell is None.
    """
    checked, columns = transitions_checked(result), _slot_columns()
    facts = (SlotFacts(slot, result.scenario, checked) for slot in result.slots)
    return [_in_columns(columns, _slot_row(each)) for each in facts]


def user_rows(result: Result) -> list[dict[str, object]]:
    """The rows of users.csv, as `pandas.DataFrame` takes them.

    Args:
        result: A run, planned, simulated or measured.

    Returns:
        A dict for each slot and user, served or rejected, with every column as a key. An empty
        cell is None.
    """
    return [_in_columns(_USER_COLUMNS, row) for row in _all_user_rows(result)]


def _in_columns(columns: Sequence[str], row: Mapping[str, object]) -> dict[str, object]:
    return {column: row.get(column) for column in columns}


def _all_user_rows(result: Result) -> Iterator[dict[str, object]]:
    return (row for slot in result.slots for row in _user_rows(result, slot))


def _slot_columns() -> list[str]:
    return list(dict.fromkeys([*_SLOT_COLUMNS, *(m.column for m in METRICS.values() if m.column)]))


def _slot_row(facts: SlotFacts) -> dict[str, object]:
    slot, counts = facts.slot, {m.column: m.cell(facts) for m in METRICS.values() if m.column}
    if facts.checked and slot.emulation:
        counts["untrusted_outages"] = count_untrusted(outages(slot))
    if slot.simulation:
        counts["simulated_overloaded_queues"] = len(slot.simulation.overloaded)
    return {
        **dict(slot),
        **dict(slot.emulation or ()),
        **counts,
        **_shares(user.measured for user in slot.users),
        **_simulated_cells(_shares(user.simulated for user in slot.users)),
    }


def _shares(users: Iterable[DelayRecord | None]) -> dict[str, object]:
    """The share of all frames that were on time, and of the served users who are satisfied."""
    known = [user for user in users if user and user.on_time is not None]
    if not (frames := sum(user.frames for user in known)):
        return {}
    return {
        "on_time": math.fsum((user.on_time or 0) * user.frames for user in known) / frames,
        "satisfied_share": sum(user.satisfied for user in known) / len(known),
    }


def _simulated_cells(cells: Mapping[str, object]) -> dict[str, object]:
    return {f"simulated_{name}": value for name, value in cells.items()}


def _user_rows(result: Result, slot: SlotRecord) -> Iterator[dict[str, object]]:
    outage_cells: dict[str, dict[str, object]] = {
        outage.user: {
            "outage_ms": outage.outage_ms,
            "outage_lost": outage.lost,
            "outage_expected_ms": outage.expected_ms,
            "outage_trusted": outage.trusted,
        }
        for outage in outages(slot)
    }
    for simulated in slot.simulation.outages if slot.simulation else ():
        outage_cells.setdefault(simulated.user, {})["simulated_outage_ms"] = simulated.outage_ms

    def common(user: UserRecord | RejectedRecord) -> dict[str, object]:
        x_m, y_m = user.position_m
        budget_ms = result.scenario.services[user.service].budget_ms
        place = {"slot": slot.slot, "x_m": x_m, "y_m": y_m, "budget_ms": budget_ms}
        return {**place, **outage_cells.get(user.id, {})}

    for user in slot.users:
        yield {
            **vars(user),
            **dict(user.measured or ()),
            **_simulated_cells(dict(user.simulated or ())),
            **common(user),
            "state": "served",
            "instances": " > ".join(user.instances),
            "route": " > ".join(user.route),
        }
    for other in slot.rejected:
        yield {**vars(other), **common(other), "state": "rejected"}


def csv_text(columns: Sequence[str], rows: Iterable[Mapping[str, object]]) -> str:
    """The rows as CSV with a header. Keys that are not in `columns` are left out."""
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(columns)
    writer.writerows([_escape_formula(row.get(column)) for column in columns] for row in rows)
    return text.getvalue()


def _escape_formula(value: object) -> object:
    """Prevents CSV injection: a spreadsheet runs no formula that follows an apostrophe."""
    if isinstance(value, str) and value.lstrip().startswith(_FORMULA_STARTS):
        return f"'{value}"
    return value
