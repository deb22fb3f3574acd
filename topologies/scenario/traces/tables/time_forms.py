"""Tells from a column's first cells which form its times have, where one cell cannot."""

import re
from collections.abc import Sequence

from topologies.scenario.traces.tables.cells import numbers_in
from topologies.scenario.traces.times import date_part

DAY_NUMBERS = (30_000, 60_000)
"""The years 1982 to 2064, as spreadsheets count days."""

_LONG_FRACTION = re.compile(r"\d+[.,]\d{7,}")
_ROUNDED = re.compile(r"\d[.,]\d{1,5}e\+?(09|9|1\d)", re.IGNORECASE)
_DOTTED_CLOCK = re.compile(r"([01]?\d|2[0-3])([-.])([0-5]\d)\2([0-5]\d)([.,]\d+)?")
_DOTTED_MINUTES = re.compile(r"([01]\d|2[0-3])\.[0-5]\d")
_COMPACT_CLOCK = re.compile(r"([01]?\d|2[0-3])[0-5]\d[0-5]\d([.,]\d+)?")
_PAST_A_DAY = re.compile(r"\d{6}|9\d{4}")


def are_numbers(cells: Sequence[str]) -> bool:
    return 2 * len(numbers_in(cells)) > len(cells)


def are_compact_dates(cells: Sequence[str], *, may_be_days: bool) -> bool:
    """Whether the cells are such as 20240331081500, or with `may_be_days` such as 20240331."""
    dates = [cell for cell in cells if date_part(cell) and (len(cell) > 8 or may_be_days)]
    return 10 * len(dates) > 9 * len(cells)


def are_day_numbers(cells: Sequence[str]) -> bool:
    """Whether the cells have long fractions, which as parts of a day are whole seconds."""
    if not any(map(_LONG_FRACTION.fullmatch, cells)):
        return False
    days = numbers_in(cells)
    is_whole = all(abs(day * 86_400 - round(day * 86_400)) < 0.005 for day in days)
    are_milliseconds = all(abs(day - round(day, 3)) < 1e-7 for day in days)
    return is_whole and not are_milliseconds and DAY_NUMBERS[0] <= min(days) <= DAY_NUMBERS[1]


def are_rounded(cells: Sequence[str]) -> bool:
    """Whether the cells are Unix times as a spreadsheet shortens them: 1.55713E+09."""
    return 2 * sum(bool(_ROUNDED.fullmatch(cell)) for cell in cells) > len(cells)


def are_clocks_without_colons(cells: Sequence[str], *, has_days: bool, may_be_days: bool) -> bool:
    """Whether the cells are times of day such as 08.15.30, 08.15 or 081530.

    `has_days` says that another column holds the date, and `may_be_days` that this one might.
    """
    cells = [cell for cell in cells if cell[0].isdecimal()]
    dotted = [found for cell in cells if (found := _DOTTED_CLOCK.fullmatch(cell))]
    if dotted and len(dotted) == len(cells):
        # As dates, these would have a day or a month that does not exist, or be years apart.
        pairs = [sorted((int(found[1]), int(found[3]))) for found in dotted]
        is_no_date = any(not 1 <= low <= 12 or high > 31 for low, high in pairs)
        return has_days or is_no_date or (not may_be_days and len({f[4] for f in dotted}) > 2)
    # Seconds would not start with 0, and beside a date would not be more than a day has.
    has_zero = any(cell[0] == "0" for cell in cells)
    if cells and all(map(_DOTTED_MINUTES.fullmatch, cells)):
        return has_days or (has_zero and not all(cell.endswith(".00") for cell in cells))
    is_telling = has_zero or (has_days and any(map(_PAST_A_DAY.match, cells)))
    return is_telling and all(map(_COMPACT_CLOCK.fullmatch, cells))
