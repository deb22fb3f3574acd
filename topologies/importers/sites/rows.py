"""Turns a table's rows into records, and counts those that it skips."""

import math
import re
import unicodedata
from collections import Counter
from collections.abc import Mapping, Sequence

from topologies.errors import InputError
from topologies.formats.numbers import is_missing
from topologies.formats.skipped_rows import ALWAYS_FEW, SkippedRows
from topologies.geography import BoundingBox, Point
from topologies.importers.sites.headings import CELL, columns_called, key_of, named_column
from topologies.importers.sites.position_checks import check_unit, is_near_zero
from topologies.importers.sites.positions import (
    EMPTY,
    OTHER_SHAPE,
    OUT_OF_RANGE,
    NoPositionError,
    PositionReader,
)
from topologies.importers.sites.records import PositionFile, PositionRecord, UpperNode
from topologies.importers.sites.table import NumberStyle, PositionTable, TableRow
from topologies.wording import counted

_HEADINGS = ("tier", "site tier", "node tier")
_VAGUE_HEADINGS = ("layer", "level", "role", "node type", "site type", "type", "kind")
_WORDS = {
    "edge": ("edge", "faredge", "access", "gnb", "gnodeb", "enb", "enodeb", "basestation", "bs"),
    "core": ("core", "aggregation", "regional", "fog"),
    "cloud": ("cloud", "datacenter", "datacentre", "dc"),
}
_TIERS = {word: tier for tier, words in _WORDS.items() for word in words}
MAX_ROWS = 1_000_000
_SUMMARY = re.compile(
    r"((grand |sub-?)?total[se]?|sum(me)?|average|mean|gesamt|итого|合计|合計)\s?:?", re.IGNORECASE
)
_INVISIBLE = re.compile(
    r"[\xad\u200b\u200e\u200f\u202a-\u202e\u2060\ufeff]"
    # Joiners are a part of Persian words and of emoji, but mean nothing beside ASCII.
    r"|(?<![^\x00-\x7f])[\u200c\u200d]+|[\u200c\u200d]+(?![^\x00-\x7f])"
)
_AT_ZERO = "at 0,0, which stands for no position"


class RowCollector:
    """Collects the rows of one table. Call `add` for each, and then `finish`.

    `texts` are the columns of text by name. The cells of `value_columns` are kept for `cells`.
    """

    def __init__(
        self,
        position: PositionReader,
        style: NumberStyle,
        texts: Mapping[str, int],
        value_columns: Sequence[int],
        box: BoundingBox | None,
    ) -> None:
        self._position, self._style, self._texts, self._box = position, style, texts, box
        self._table, self._value_columns = position.table, value_columns
        self._skipped = SkippedRows(self._table.file, self._table.noun, self._table.place)
        self._counts: Counter[str] = Counter()
        self._first_errors: dict[str, InputError] = {}
        self._kept: list[tuple[PositionRecord | UpperNode, tuple[str, ...]]] = []
        self._outside: list[Point] = []  # the corners of the rows outside the box
        self._rows = self._rows_outside = self._last_line = 0
        self.rows_read = 0

    def add(self, row: TableRow) -> None:
        self._rows += 1
        self.rows_read += row.line != self._last_line
        self._last_line = row.line
        text = {name: row.cells.get(index, "") for name, index in self._texts.items()}
        name = clean_name(text.get("id", ""))
        first = next(filter(None, row.cells.values()), "")
        if self._table.geometry is None and any(map(_SUMMARY.fullmatch, (first, name))):
            self._skipped.skip(row.line, "of totals")
            return
        if row.fault:
            self._skip(row.line, "with the wrong number of cells", row.fault)
            return
        tier = _tier_of(text["tier"]) if "tier" in text else "edge"
        try:
            point = self._position.read(row, self._style)
        except NoPositionError as lack:
            if tier in ("core", "cloud") and lack.reason not in (OUT_OF_RANGE, OTHER_SHAPE):
                self._keep(UpperNode(row.line, None, name, tier), row)
            else:
                self._skip(row.line, lack.reason, lack.error)
            return
        if tier is None:
            cause = f"{text['tier'][:60]!r} is not a tier"
            fix = "Write edge, core or cloud, or leave the column out with --ignore."
            error = self._table.error(row.line, self._texts["tier"], cause, fix)
            self._skip(row.line, "with an unknown tier", error)
        elif self._box and tier != "cloud" and not self._box.contains(point):
            self._rows_outside += 1
            self._outside = BoundingBox.around([*self._outside, point]).corners
        elif tier == "edge":
            cell = tuple(_identity(text.get(part, "")) for part in CELL) if "mcc" in text else ()
            service = clean_name(text.get("service", ""))
            self._keep(
                PositionRecord(row.line, point, name, service, cell if any(cell) else ()), row
            )
        else:
            is_null = self._position.geographic and point == (0, 0)
            self._keep(UpperNode(row.line, None if is_null else point, name, tier), row)

    def finish(self, zero_is_a_place: bool) -> PositionFile:
        """What was read, with notes on what was skipped. Many bad rows are an error."""
        table, position = self._table, self._position
        self._skip_unnamed_total()
        if points := [record.point for record in self._records()]:
            check_unit(position, points, self._first_errors.get(OUT_OF_RANGE))
            if position.geographic and not (zero_is_a_place or is_near_zero(points)):
                self._skip_zeros()
        self._skipped.require_few(self._rows)
        self._require_most_placed()
        found = PositionFile(table.file, position.geographic, table.noun, table.place)
        found.records = self._records()
        found.upper_nodes = [node for node in self.kept() if isinstance(node, UpperNode)]
        if not found.records:
            raise self._nothing_left(bool(found.upper_nodes))
        found.notes = [f"- {note}" for note in self._skipped.notes()]
        if self._rows_outside:
            found.notes.append(
                f"- Dropped {counted(self._rows_outside, table.noun)} outside --bbox."
            )
        return found

    def kept(self) -> list[PositionRecord | UpperNode]:
        return [record for record, _ in self._kept]

    def cells(self, column: int) -> list[tuple[int, str]]:
        """The line and the text of each kept row in one of the value columns."""
        at = self._value_columns.index(column)
        return [(record.line, cells[at]) for record, cells in self._kept]

    def _records(self) -> list[PositionRecord]:
        return [record for record, _ in self._kept if isinstance(record, PositionRecord)]

    def _keep(self, record: PositionRecord | UpperNode, row: TableRow) -> None:
        if len(self._kept) == MAX_ROWS:
            cause = f"there are more {self._table.noun}s than the limit of {MAX_ROWS:,}"
            place = f"{self._table.place} {row.line}"
            raise InputError(cause, "Cut an area out with --bbox.", self._table.file, place)
        self._kept.append((record, tuple(row.cells.get(i, "") for i in self._value_columns)))

    def _skip(self, line: int, reason: str, error: InputError) -> None:
        self._counts[reason] += 1
        self._first_errors.setdefault(reason, error)
        if reason in (EMPTY, _AT_ZERO, OTHER_SHAPE):
            self._skipped.skip(line, reason)
        else:
            self._skipped.skip_bad(line, reason, error)

    def _skip_zeros(self) -> None:
        fix = "Fill in the positions, or remove those rows."
        for record in self._records():
            if record.point == (0, 0):
                column = self._position.indices[0]
                error = self._table.error(record.line, column, "0,0 stands for no position", fix)
                self._skip(record.line, _AT_ZERO, error)
        self._kept = [pair for pair in self._kept if pair[0].point != (0, 0)]

    def _skip_unnamed_total(self) -> None:
        """Skips a last row that has no name, unlike the others, and whose position is their sum."""
        records = self._records()
        if len(records) > 2 and not records[-1].id and all(r.id for r in records[:-1]):
            *others, last = records
            sums = map(math.fsum, zip(*(record.point for record in others), strict=True))
            if all(map(math.isclose, sums, last.point)):
                self._skipped.skip(last.line, "of totals")
                self._kept = [pair for pair in self._kept if pair[0] is not last]

    def _require_most_placed(self) -> None:
        """Registers list sites that have no position yet, so up to half the rows may lack one."""
        lacking = self._counts[EMPTY] + self._counts[_AT_ZERO]
        if lacking > ALWAYS_FEW and 2 * lacking >= self._rows:
            first = self._first_errors.get(EMPTY) or self._first_errors[_AT_ZERO]
            share = f"{lacking:,} of {counted(self._rows, self._table.noun)} have no position"
            fix = f"{first.fix} In all, {share}, which is too many to skip."
            raise InputError(first.cause, fix, first.file, first.place)

    def _nothing_left(self, has_upper_nodes: bool) -> InputError:
        noun, file = self._table.noun, self._table.file
        if self._outside:
            span = ",".join(f"{side:.10g}" for side in (*self._outside[0], *self._outside[-1]))
            fix = f"The {noun}s span {span}, in --bbox's order of WEST,SOUTH,EAST,NORTH."
            return InputError(f"no {noun} is inside --bbox", fix, file)
        if has_upper_nodes:
            fix = "Give the gNBs the tier edge, or leave the column out with --ignore."
            return InputError(f"no {noun} with a position has the tier edge", fix, file)
        fix = " ".join(self._skipped.notes()) or f"Add a {noun} for each position."
        return InputError(f"no {noun} has a position", fix, file)


def clean_name(text: str) -> str:
    """`text` with plain single spaces, without invisible characters, and with composed accents."""
    if not text.isascii():
        text = unicodedata.normalize("NFC", _INVISIBLE.sub("", text))
        text = re.sub("[\ud800-\udfff]", "\ufffd", text)  # JSON can escape half a character
    return " ".join(text.replace("\0", " ").split())


def _identity(text: str) -> str:
    """A part of a cell's identity, undoing a spreadsheet's 2561.0 or 2,561 for 2561."""
    plain = unicodedata.normalize("NFKC", re.sub(r"[.,]0{1,2}$", "", text))
    return "".join(filter(str.isalnum, plain)).upper()


def tier_column(
    table: PositionTable, sample: Sequence[TableRow], named: str | None, ignored: set[int]
) -> int | None:
    """The column of tiers. One such as `type` must hold nothing but tiers, and `edge` too."""
    if named:
        return named_column(table, named, "--tier").number
    for headings in (_HEADINGS, _VAGUE_HEADINGS):
        for index, _ in columns_called(table, headings):
            texts = {row.cells.get(index, "") for row in sample}
            tiers = {_tier_of(text) for text in texts if not is_missing(text)}
            fits = tiers - {None} if headings is _HEADINGS else "edge" in tiers and all(tiers)
            if fits and index not in ignored:
                return index
    return None


def _tier_of(text: str) -> str | None:
    """The tier that `text` names, `edge` if it is empty, and None for any other word."""
    return "edge" if is_missing(text) else _TIERS.get(key_of(text))
