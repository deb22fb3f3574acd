"""Parses a trace's clock times and dates into microseconds."""

import re
from collections.abc import Callable
from datetime import date

from topologies.scenario.trace_schema import DateOrder
from topologies.scenario.traces.tracks import SECOND, TraceError

_DAY = 86_400 * SECOND
_MAX_TIME_S = 1e12
_UNIX_DAY = date(1970, 1, 1).toordinal()
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_CLOCK = re.compile(
    r"(?:(?P<days>\d{1,5}):(?=\d+:\d+:))?(?P<h>\d{1,4}):(?P<m>[0-5]\d)"
    r"(?::(?P<s>[0-5]\d(?:[.,]\d{1,12})?))?\s*(?:(?P<half>[ap])\.?m\.?)?"
    r"\s*(?P<zone>z|utc|gmt|(?:utc|gmt)?(?P<sign>[-+])(?P<zh>[01]\d)(?::?(?P<zm>[0-5]\d))?)?"
)
_DATED = re.compile(
    r"(\d{1,4}|[a-z]{3,9})([-/. ])(\d{1,2}|[a-z]{3,9}),?\2(\d{1,4})(?:(?:t|[\s,_]+)(.+))?"
)
_WRITE_ISO = "Write seconds, or a date and time such as 2024-03-31 08:15:00."


def from_seconds(seconds: float) -> int:
    if not abs(seconds) < _MAX_TIME_S:
        raise TraceError(f"{seconds:g} s is not a possible time", _WRITE_ISO)
    return round(seconds * SECOND)


def is_clock_or_date(text: str) -> bool:
    return ":" in text or _DATED.fullmatch(text.lower()) is not None


def implied_date_order(text: str) -> DateOrder | None:
    """The order of day and month, if this date allows only one."""
    found = _DATED.fullmatch(text.lower())
    if found and len(found[1]) <= 2 and found[3].isdecimal():
        if int(found[1]) > 12 >= int(found[3]):
            return "day-first"
        if int(found[3]) > 12 >= int(found[1]):
            return "month-first"
    return None


def read_time(text: str, order: Callable[[], DateOrder | None]) -> tuple[int, str]:
    """The time, and its form in words. `order` is asked only for dates such as 01/02/2024."""
    days, clock_text, form = 0, text.lower(), "a time of day"
    if dated := _DATED.fullmatch(clock_text):
        days = _date(text, dated[1], dated[3], dated[4], order).toordinal() - _UNIX_DAY
        clock_text, form = dated[5] or "0:00", "a date"
    clock = _CLOCK.fullmatch(clock_text)
    hours = int(clock["h"]) if clock else 0
    if not clock or (dated and hours > 24) or (clock["half"] and hours > 12):
        raise TraceError(f"{text[:60]!r} is not a time", _WRITE_ISO)
    if clock["half"]:
        hours = hours % 12 + 12 * (clock["half"] == "p")
    minutes = 60 * hours + int(clock["m"])
    if clock["sign"]:
        minutes -= int(f"{clock['sign']}1") * (60 * int(clock["zh"]) + int(clock["zm"] or 0))
    seconds = 60 * minutes + float((clock["s"] or "0").replace(",", "."))
    time = (days + int(clock["days"] or 0)) * _DAY + from_seconds(seconds)
    return time, f"{form} with a time zone" if clock["zone"] else form


def _date(
    text: str, first: str, second: str, third: str, order: Callable[[], DateOrder | None]
) -> date:
    if first.isdecimal() and len(first) == 4:
        year, month, day = first, second, third
    elif first.isalpha():
        month, day, year = first, second, third
    elif second.isalpha() or int(first) == int(second) or (found := order()) == "day-first":
        day, month, year = first, second, third
    elif found == "month-first":
        month, day, year = first, second, third
    else:
        cause = f"the date {text[:60]!r} may have the day or the month first"
        fix = "Set workload.trace_dates to day-first or month-first, or write dates as 2024-03-31."
        raise TraceError(cause, fix)
    try:
        number = _MONTHS.index(month[:3]) + 1 if month.isalpha() else int(month)
        return date(int(year) + 2000 * (len(year) == 2), number, int(day))
    except ValueError:
        raise TraceError(f"{text[:60]!r} is not a date", _WRITE_ISO) from None
