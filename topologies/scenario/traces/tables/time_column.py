"""Reads each row's time, from a column of numbers, clock times or dates, or from two columns."""

from collections.abc import Callable
from contextlib import AbstractContextManager
from functools import cache
from statistics import median_high

from topologies.errors import InputError
from topologies.formats.csv_header import matching
from topologies.formats.csv_reader import CsvRow, CsvTable
from topologies.scenario.trace_schema import DateOrder, TraceKeys
from topologies.scenario.traces.samples import Samples
from topologies.scenario.traces.tables import time_forms
from topologies.scenario.traces.tables.cells import BadCellError, cell_number, unit_scale
from topologies.scenario.traces.tables.columns import NEEDED
from topologies.scenario.traces.tables.time_forms import DAY_NUMBERS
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
        self._is_numeric, self._is_loose_clock = self._find_form()
        self._is_rounded = time_forms.are_rounded(self._first_cells)
        self._form = ""
        self._unit_s = 0.0
        self._days: set[str] = set()
        self._month_columns = matching(table.header, "month")
        self._months: set[str] = set()
        self._last: tuple[str, int] | None = None

    def read(self, row: CsvRow) -> int:
        is_composed = self._is_loose_clock or self._has_days
        text = self._text(row, self._column) if is_composed else row.text(self._column)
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
        if is_bare and is_brief and DAY_NUMBERS[0] <= first / SECOND < DAY_NUMBERS[1]:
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
            if self._column == "date" and is_bare:
                self._samples.notes.append(f"{heading!r} is read as seconds. {_OTHER_UNIT}")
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
            text = with_colons(text.zfill(6) if text.isdecimal() and len(text) == 5 else text)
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
            is_number = self._is_numeric and (
                cell.replace(".", "", 1).isdecimal() or not is_clock_or_date(cell)
            )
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
        if self._is_rounded:
            fix = "Export the times again, with all their digits."
            raise row.error(
                column, f"a spreadsheet has rounded the time to {row.text(column)!r}", fix
            )
        self._unit_s = self._unit_s or self._find_unit_s(self._typical(number))
        seconds = number * self._unit_s
        time = from_seconds(round(seconds, 3) if self._unit_s == _SECONDS["days"] else seconds)
        if self._has_days and self._is_date_named():
            return time + read_time(row.text("date"), self._order)[0]
        if self._has_days and len(self._days) < 2:
            self._days.add(row.text("date"))
        return time

    def _typical(self, first: float) -> float:
        """The median of the first whole numbers, so that one bad time does not decide the unit."""
        wholes = [cell.partition(".")[0] for cell in self._first_cells]
        numbers = [float(whole) for whole in wholes if whole.isdecimal()]
        return median_high(numbers) if 2 * len(numbers) > len(wholes) else first

    def _find_unit_s(self, typical: float) -> float:
        if self._keys.trace_time_unit:
            return _SECONDS[self._keys.trace_time_unit]
        if self._stated_unit():
            return unit_scale(self._table, self._column, _SECONDS)
        for least, unit, prefix in _UNIX_UNITS:
            if typical >= least:
                self._samples.notes.append(
                    f"times this large are read as Unix {prefix}seconds. {_OTHER_UNIT}"
                )
                return _SECONDS[unit]
        if time_forms.are_day_numbers(self._first_cells):
            self._samples.notes.append(
                f"the times are read as a spreadsheet's day numbers. {_OTHER_UNIT}"
            )
            return _SECONDS["days"]
        return 1.0

    def _find_form(self) -> tuple[bool, bool]:
        """Whether the times are numbers, and whether they are times of day without colons."""
        cells, is_date = self._first_cells, self._column == "date"
        if self._keys.trace_time_unit:
            return True, False
        if self._stated_unit() in _SECONDS.keys() - {"", "utc"}:
            return time_forms.are_numbers(cells), False
        if not is_date and time_forms.are_clocks_without_colons(
            cells, has_days=self._has_days, may_be_days=bool(self._keys.trace_dates)
        ):
            note = f"times such as {cells[0]!r:.60} are read as times of day. {_OTHER_UNIT}"
            self._samples.notes.append(note)
            return False, True
        is_compact = time_forms.are_compact_dates(cells, may_be_days=is_date)
        return not is_compact and time_forms.are_numbers(cells), False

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
