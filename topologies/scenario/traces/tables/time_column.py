"""Reads each row's time, from a column of numbers, clock times or dates, or from two columns."""

import re
from collections.abc import Callable
from contextlib import AbstractContextManager
from functools import cache

from topologies.errors import InputError
from topologies.formats.csv_header import matching
from topologies.formats.csv_reader import CsvRow, CsvTable
from topologies.scenario.trace_schema import DateOrder, TraceKeys
from topologies.scenario.traces.samples import Samples
from topologies.scenario.traces.tables.cell_kinds import numbers_in
from topologies.scenario.traces.tables.cell_numbers import BadCellError, cell_number, unit_scale
from topologies.scenario.traces.tables.columns import NEEDED
from topologies.scenario.traces.times import (
    DAY,
    DateOrderError,
    date_part,
    from_seconds,
    implied_date_order,
    is_clock_or_date,
    read_time,
    with_colons,
)
from topologies.scenario.traces.tracks import SECOND, TraceError

_SECONDS = {"ms": 1e-3, "us": 1e-6, "ns": 1e-9, "min": 60.0, "h": 3600.0, "days": 86_400.0}
_SECONDS |= dict.fromkeys(("", "s", "sec", "seconds", "utc"), 1.0)
# As the next larger unit, each would be after the year 5000. As its own, it is after 1973.
_UNIX_UNITS = ((1e17, "ns", "nano"), (1e14, "us", "micro"), (1e11, "ms", "milli"))
# The years 1982 to 2064, as spreadsheets count days.
_DAY_NUMBERS = (30_000, 60_000)
_LONG_FRACTION = re.compile(r"\d+[.,]\d{7,}")
_ROUNDED = re.compile(r"\d[.,]\d{1,5}e\+?(09|9|1\d)", re.IGNORECASE)
_DOTTED_CLOCK = re.compile(r"([01]?\d|2[0-3])([-.])([0-5]\d)\2([0-5]\d)([.,]\d+)?")
_COMPACT_CLOCK = re.compile(r"([01]?\d|2[0-3])[0-5]\d[0-5]\d([.,]\d+)?")
_PAST_A_DAY = re.compile(r"\d{6}|9\d{4}")
_NUMBER = "a number"
_OTHER_UNIT = "workload.trace_time_unit changes this."
_TIME_OF_DAY = "a time of day"


class TimeColumn:
    """All times must have the first one's form, to be comparable.

    `reopen` opens the table again, to look for a date that tells the order of day and month.
    """

    def __init__(
        self,
        table: CsvTable,
        keys: TraceKeys,
        samples: Samples,
        reopen: Callable[[], AbstractContextManager[CsvTable]],
    ) -> None:
        if not table.has("time") and not table.has("date"):
            raise table.missing("time", NEEDED)
        self._table, self._keys, self._samples, self._reopen = table, keys, samples, reopen
        self._column = "time" if table.has("time") else "date"
        self._order = cache(lambda: keys.trace_dates or self._date_order())
        self._first_cells = [text for row in table.sample if (text := row.text(self._column))]
        self._has_days = table.has("time") and table.has("date")
        self._is_numeric = bool(keys.trace_time_unit) or self._is_mostly_plain_numbers()
        self._is_loose_clock = not keys.trace_time_unit and self._has_loose_clocks()
        self._form = ""
        self._unit_s = 0.0
        self._days: set[str] = set()
        self._month_columns = matching(table.header, "month")
        self._months: set[str] = set()
        self._last: tuple[str, int] | None = None

    def read(self, row: CsvRow) -> int:
        text = self._text(row, self._column)
        if not self._last or self._last[0] != text:
            self._last = text, self._parse(row, self._column, text)
        return self._last[1]

    def read_end(self, row: CsvRow, start: int) -> int:
        end = self._parse(row, "end", self._text(row, "end"))
        if start - end > DAY // 2 and self._form != _NUMBER and not date_part(row.text("end")):
            end += DAY  # a time of day, past midnight
        if end < start:
            fix = "Correct it, or remove the row."
            raise BadCellError(row.error("end", "the session ends before it starts", fix))
        return end

    def check(self) -> None:
        """Refuses times that may mean something else, as the whole column shows."""
        tracks, heading = self._samples.tracks, self._table.heading(self._column)
        first, last = tracks.earliest, tracks.latest
        is_bare = self._form == _NUMBER and self._unit_s == 1 and not self._stated_unit()
        is_brief = 0 < last - first < tracks.slot_s * SECOND and (first % SECOND or last % SECOND)
        if is_bare and is_brief and _DAY_NUMBERS[0] <= first / SECOND < _DAY_NUMBERS[1]:
            cause = f"times such as {first / SECOND} may be seconds or a spreadsheet's day numbers"
            fix = "Set workload.trace_time_unit to s or days."
        elif self._form == _TIME_OF_DAY and self._samples.sorter.longest_step > DAY // 2:
            cause = "a user's times of day are out of order by hours, so they may pass midnight"
            fix = "Add the dates, or sort the rows by time."
        elif len(self._days) > 1 and last <= DAY and not self._is_date_named():
            cause = (
                f"the times may count from the start, or from each {self._table.heading('date')!r}"
            )
            fix = "Set workload.trace_columns to {date: none}, or name the date's column in it."
        else:
            if (
                self._column == "date"
                and self._form == "a date"
                and not (first % DAY or last % DAY)
            ):
                self._samples.notes.append(
                    f"the only time is the day in {heading!r}, so each row is at midnight. "
                    "workload.trace_columns can name another column."
                )
            if self._days:
                self._samples.notes.append(
                    f"the times are numbers, so {self._table.heading('date')!r} is not read."
                )
            return
        raise InputError(cause, fix, self._table.file, f"column {heading!r}")

    def _text(self, row: CsvRow, column: str) -> str:
        """The cell, with the row's date before it if it is a time of day."""
        text = row.text(column)
        if self._is_loose_clock:
            text = with_colons(text.zfill(6) if len(text) == 5 else text)
        if self._has_days and ":" in text[:3]:
            day = row.text("date").partition(" 00:00")[0]
            if day.isdecimal() and len(day) <= 3:  # SUMO's form, for the number of a day
                self._refuse_second_month(row)
                return f"{day}:{text}" + ":00" * (text.count(":") == 1)
            return f"{day} {text}" if day else text
        return f"{text} {row.text('date')}" if self._has_days and self._is_numeric else text

    def _refuse_second_month(self, row: CsvRow) -> None:
        self._months.update(row.cells[i] for i in self._month_columns if i < len(row.cells))
        if len(self._months) > 1:
            cause = "the dates are days of a month, and here another month begins"
            raise row.error("date", cause, "Write whole dates, such as 2024-03-31.")

    def _parse(self, row: CsvRow, column: str, text: str) -> int:
        cell = row.text(column)
        try:
            is_number = self._is_numeric and (cell.isdecimal() or not is_clock_or_date(cell))
            if is_number or not is_clock_or_date(text):
                time, form = self._number(row, column), _NUMBER
            else:
                time, form = read_time(cell if self._is_numeric else text, self._order)
        except DateOrderError as error:
            raise row.error(column, error.cause, error.fix) from None
        except TraceError as error:
            raise BadCellError(row.error(column, error.cause, error.fix)) from None
        if (form == _NUMBER) != self._is_numeric and len(self._first_cells) > 2:
            cause = f"{cell[:60]!r} is {form}, unlike most of the times"
            raise BadCellError(row.error(column, cause, "Write all times in one form."))
        self._form = self._form or form
        if form != self._form:
            cause = f"{text[:60]!r} is {form}, but the first time is {self._form}"
            raise row.error(column, cause, "Write all times in one form.")
        return time

    def _number(self, row: CsvRow, column: str) -> int:
        number = cell_number(row, column)
        if number >= 1e9 and _ROUNDED.fullmatch(text := row.text(column)) and self._are_rounded():
            fix = "Export the times again, with all their digits."
            raise row.error(column, f"a spreadsheet has rounded the time to {text!r}", fix)
        self._unit_s = self._unit_s or self._find_unit_s(number)
        seconds = number * self._unit_s
        time = from_seconds(round(seconds, 3) if self._unit_s == _SECONDS["days"] else seconds)
        if self._has_days and self._is_date_named():
            return time + read_time(row.text("date"), self._order)[0]
        if self._has_days and len(self._days) < 2:
            self._days.add(row.text("date"))
        return time

    def _find_unit_s(self, first: float) -> float:
        if self._keys.trace_time_unit:
            return _SECONDS[self._keys.trace_time_unit]
        if self._stated_unit():
            return unit_scale(self._table, self._column, _SECONDS)
        for least, unit, prefix in _UNIX_UNITS:
            if first >= least:
                self._samples.notes.append(
                    f"times this large are read as Unix {prefix}seconds. {_OTHER_UNIT}"
                )
                return _SECONDS[unit]
        if self._are_day_numbers():
            self._samples.notes.append(
                f"the times are read as a spreadsheet's day numbers. {_OTHER_UNIT}"
            )
            return _SECONDS["days"]
        return 1.0

    def _are_day_numbers(self) -> bool:
        """Whether the times have long fractions, which as parts of a day are whole seconds."""
        if not any(map(_LONG_FRACTION.fullmatch, self._first_cells)):
            return False
        days = numbers_in(self._first_cells)
        is_whole = all(abs(day * 86_400 - round(day * 86_400)) < 0.005 for day in days)
        is_coarse = all(abs(day - round(day, 3)) < 1e-7 for day in days)  # seconds, to 1 ms or less
        return is_whole and not is_coarse and _DAY_NUMBERS[0] <= min(days) <= _DAY_NUMBERS[1]

    def _are_rounded(self) -> bool:
        return 2 * sum(bool(_ROUNDED.fullmatch(c)) for c in self._first_cells) > len(
            self._first_cells
        )

    def _is_mostly_plain_numbers(self) -> bool:
        """Whether the times are numbers, and not compact dates such as 20240331081500."""
        cells = self._first_cells[:100]
        compact = [c for c in cells if date_part(c) and (len(c) > 8 or self._column == "date")]
        is_compact = 10 * len(compact) > 9 * len(cells) and not self._stated_unit()
        return not is_compact and 2 * len(numbers_in(cells)) > len(cells)

    def _has_loose_clocks(self) -> bool:
        """Whether times of day are written as 08.15.30 or 081530, and not with colons."""
        cells = [cell for cell in self._first_cells if cell[0].isdecimal()]
        if (
            not cells
            or self._column == "date"
            or self._stated_unit() in _SECONDS.keys() - {"", "utc"}
        ):
            return False
        dotted = [_DOTTED_CLOCK.fullmatch(cell) for cell in cells]
        if all(dotted):
            # As dates, these would have a day or a month 0, or be years apart.
            parts = [(int(f[1]), int(f[3]), f[4]) for f in dotted if f]
            is_no_date = any(min(a, b) == 0 or min(a, b) > 12 or b > 31 for a, b, _ in parts)
            years = {year for _, _, year in parts}
            found = self._has_days or is_no_date or (len(years) > 2 and not self._keys.trace_dates)
        else:
            # As seconds, these would start with 0, or be more than a day has.
            is_telling = any(
                c[0] == "0" or (self._has_days and _PAST_A_DAY.match(c)) for c in cells
            )
            found = is_telling and all(map(_COMPACT_CLOCK.fullmatch, cells))
        if found:
            self._is_numeric = False
            self._samples.notes.append(
                f"times such as {cells[0]!r} are read as times of day. {_OTHER_UNIT}"
            )
        return found

    def _stated_unit(self) -> str:
        return self._keys.trace_time_unit or self._table.unit(self._column)

    def _is_date_named(self) -> bool:
        return bool(self._keys.trace_columns and self._keys.trace_columns.date)

    def _date_order(self) -> DateOrder | None:
        """The order of day and month. A single 31/03 anywhere in the file settles it."""
        days: set[str] = set()
        with self._reopen() as table:
            for row in table:
                for text in map(row.text, ("date", "end", *["time"] * (not self._is_loose_clock))):
                    if order := implied_date_order(text):
                        return order
                    if len(days) < 2 and (day := date_part(text)):
                        days.add(day)
        return "day-first" if len(days) == 1 else None  # within one day, the order changes nothing
