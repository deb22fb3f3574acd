"""Reads a trace from a table of times, ids and positions."""

import re
import unicodedata
from collections.abc import Collection
from functools import partial

from topologies.errors import suggest
from topologies.formats.csv_reader import CsvRow, CsvTable, open_table
from topologies.scenario.traces.samples import NO_POSITION, Samples
from topologies.scenario.traces.source import TraceSource
from topologies.scenario.traces.tables.cells import BadCellError
from topologies.scenario.traces.tables.columns import choose_columns, unread_columns_note
from topologies.scenario.traces.tables.headings import HEADINGS, PERSON_COLUMNS
from topologies.scenario.traces.tables.position_columns import PositionColumns
from topologies.scenario.traces.tables.time_column import TimeColumn

_ONLY_USER = "user1"
# Case counts here: Nan is a name.
_NO_ID = re.compile(r"NaN|nan|NULL|null|n/a|#?N/A|#[A-Z/0]+[!?]")
_TOTALS = re.compile(r"((grand |sub)?totals?|sum|average|mean|summe|gesamt|totale|合计):?", re.I)


def read_table(source: TraceSource, samples: Samples) -> None:
    """Adds the table's rows to `samples`."""
    layout = choose_columns(source, samples.notes)
    reopen = partial(open_table, source.path, HEADINGS, layout=layout, keep_faulty=True)
    with reopen() as table:
        times = TimeColumn(table, source.keys, samples, reopen)
        positions = PositionColumns(source, table, samples.tracks)
        reader = _RowReader(table, times, positions, source.services, samples)
        for row in table:
            reader.read(row)
    samples.finish()
    times.check()
    if not table.has("id"):
        samples.notes.append(
            f"no column is the id, so all rows are one user, {_ONLY_USER!r}. "
            "workload.trace_columns can name one."
        )
    samples.notes += unread_columns_note(layout)


class _RowReader:
    """Adds a row to the samples, or counts it as skipped."""

    def __init__(
        self,
        table: CsvTable,
        times: TimeColumn,
        positions: PositionColumns,
        services: Collection[str],
        samples: Samples,
    ) -> None:
        self._times, self._positions, self._samples = times, positions, samples
        self._services = services
        self._has_id, self._has_end = table.has("id"), table.has("end")
        self._has_service = table.has("service")
        self._has_persons = table.has(PERSON_COLUMNS[0])
        self._is_of_sumo = table.heading("time") == "timestep_time"
        if self._has_end:
            samples.tracks.presence = "stated"

    def read(self, row: CsvRow) -> None:
        samples, name = self._samples, row.text("id")
        # Most rows need no search for these words, of which none ends in a digit.
        if not (name[-1:].isdigit() and row.cells[0][-1:].isdigit()):
            if _TOTALS.fullmatch(row.cells[0]) or _TOTALS.fullmatch(name):
                return samples.skipped.skip(row.line, "of totals")
            name = "" if _NO_ID.fullmatch(name) else name
        if row.fault:
            return samples.skip_bad(row.line, "with too many or too few cells", row.fault)
        reason = "without a time"
        try:
            time = self._times.read(row)
            end = self._times.read_end(row, time) if self._has_end else None
            reason = NO_POSITION
            if self._is_of_sumo or samples.is_usual_time(row.line, time):
                self._add_users(row, name, time, end)
        except BadCellError as bad:
            samples.skip_bad(row.line, reason, bad.error)
        return None

    def _add_users(self, row: CsvRow, name: str, time: int, end: int | None) -> None:
        samples = self._samples
        person = row.text(PERSON_COLUMNS[0]) if self._has_persons else ""
        if person:
            x, y = self._positions.read(row, of_person=True)
            samples.add(row.line, (person, "person"), (time, x, y, 0), self._service(row), end)
        if name or not self._has_id:
            x, y = self._positions.read(row)
            user = name or _ONLY_USER, "vehicle"
            service = self._service(row) if self._has_service else ""
            samples.add(row.line, user, (time, x, y, 0), service, end)
        elif any(map(row.text, self._positions.names)):
            cause = f"{row.text('id')!r} is no id" if row.text("id") else "the cell is empty"
            error = row.error("id", cause, "Name the user, or remove the row.")
            samples.skip_bad(row.line, "without an id", error)
        elif not person:  # SUMO's xml2csv writes an empty timestep so
            samples.tracks.observe_time(time)
            if not self._is_of_sumo:
                samples.skipped.skip(row.line, "with a time but no user")

    def _service(self, row: CsvRow) -> str:
        service = row.text("service")
        if not service or service in self._services:
            return service
        for name in self._services:
            if _folded(name) == _folded(service):
                return name
        cause = f"unknown service {service[:60]!r}"
        raise row.error("service", cause, suggest(service, self._services))


def _folded(name: str) -> str:
    return unicodedata.normalize("NFKC", name).casefold().rstrip(".")
