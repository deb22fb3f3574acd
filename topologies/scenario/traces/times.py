"""Parses a trace's clock times and dates into microseconds."""

import re
from collections.abc import Callable
from datetime import date

from topologies.scenario.trace_schema import DateOrder
from topologies.scenario.traces.tracks import SECOND, TraceError

DAY = 86_400 * SECOND
_MAX_TIME_S = 1e12
_UNIX_DAY = date(1970, 1, 1).toordinal()
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_CLOCK = re.compile(
    r"(?:(?P<days>\d{1,5}):(?=\d+:\d+:))?(?P<h>\d{1,4}):(?P<m>[0-5]\d)"
    r"(?::(?P<s>[0-5]\d(?:[.,]\d{1,12})?))?\s*(?:(?P<half>[ap])\.?m\.?)?"
    r"\s*(?P<zone>z|utc|gmt|(?:utc|gmt)?(?P<sign>[-+])(?P<zh>[01]\d)(?::?(?P<zm>[0-5]\d))?)?"
)
_DATED = re.compile(
    r"(\d{1,4}|[a-z]{3,9})([-/. ])(\d{1,2}|[a-z]{3,9}),?\2(\d{1,4})(?:(?:t|[\s,_:-]+)(.+))?"
)
_COMPACT = re.compile(
    r"((?:19|20)\d\d)(0[1-9]|1[0-2])([0-3]\d)"
    r"(?:[t _-]?([0-2]\d):?([0-5]\d)(?::?([0-5]\d))?((?:[.,]\d+)?(?:\s*[-+a-z].*)?))?"
)
_LOOSE_CLOCK = re.compile(
    r"(\d\d?)([-._h])([0-5]\d)(?:(?:\2|m)([0-5]\d)s?)?(?!\d)|([0-2]\d)([0-5]\d)([0-5]\d)?(?![\d:])"
)
# As C's ctime and Twitter write it: Tue Apr 03 18:00:09 +0000 2012.
_YEAR_LAST = re.compile(r"([a-z]{3}) +(\d\d?) (\d\d:.*) (\d{4})")
_WEEKDAY = re.compile(r"\A(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? +")
_WRITE_ISO = "Write seconds, or a date and time such as 2024-03-31 08:15:00."


class DateOrderError(TraceError):
    """A date may have the day or the month first. Unlike a bad date, it is never skipped."""


def from_seconds(seconds: float) -> int:
    if not abs(seconds) < _MAX_TIME_S:
        raise TraceError(f"{seconds:g} s is not a possible time", _WRITE_ISO)
    return round(seconds * SECOND)


def is_clock_or_date(text: str) -> bool:
    return ":" in text or _DATED.fullmatch(_standard_form(text)) is not None


def date_part(text: str) -> str:
    """The date with which the text starts, or else nothing."""
    found = _DATED.fullmatch(_standard_form(text))
    return "-".join(found.group(1, 3, 4)) if found else ""


def has_date_and_clock(text: str) -> bool:
    found = _DATED.fullmatch(_standard_form(text))
    return bool(found and found[5])


def with_colons(clock: str) -> str:
    """09:00:30 for 09.00.30, 09-00-30, 09h00m30 or 090030. Other text is returned as it is."""
    if not (found := _LOOSE_CLOCK.match(clock)):
        return clock
    return ":".join(filter(None, found.group(1, 3, 4, 5, 6, 7))) + clock[found.end() :]


def implied_date_order(text: str) -> DateOrder | None:
    """The order of day and month, if this date allows only one."""
    found = _DATED.fullmatch(_standard_form(text))
    if found and len(found[1]) <= 2 and found[3].isdecimal():
        if int(found[1]) > 12 >= int(found[3]):
            return "day-first"
        if int(found[3]) > 12 >= int(found[1]):
            return "month-first"
    return None


def read_time(text: str, order: Callable[[], DateOrder | None]) -> tuple[int, str]:
    """The time, and its form in words. `order` is asked only for dates such as 01/02/2024."""
    days, clock_text, form = 0, _standard_form(text), "a time of day"
    if dated := _DATED.fullmatch(clock_text):
        days = _date(text, dated[1], dated[3], dated[4], order).toordinal() - _UNIX_DAY
        clock_text, form = with_colons(dated[5] or "0:00"), "a date"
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
    time = (days + int(clock["days"] or 0)) * DAY + from_seconds(seconds)
    return time, f"{form} with a time zone" if clock["zone"] else form


def _standard_form(text: str) -> str:
    """The text in lower case, with a compact date, or one with the year last, as ISO writes it."""
    text = text.lower()
    if text[:1].isalpha():
        text = _WEEKDAY.sub("", text)
        if found := _YEAR_LAST.fullmatch(text):
            return f"{found[2]} {found[1]} {found[4]} {found[3]}"
    elif text[:8].isdecimal() and (found := _COMPACT.fullmatch(text)):
        clock = f" {found[4]}:{found[5]}:{found[6] or '00'}{found[7]}" if found[4] else ""
        return f"{found[1]}-{found[2]}-{found[3]}{clock}"
    return text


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
        raise DateOrderError(cause, fix)
    try:
        number = _MONTHS.index(month[:3]) + 1 if month.isalpha() else int(month)
        return date(int(year) + 2000 * (len(year) == 2), number, int(day))
    except ValueError:
        raise TraceError(f"{text[:60]!r} is not a date", _WRITE_ISO) from None
