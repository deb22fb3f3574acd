"""Counts and locates the rows that a reader leaves out, and refuses a file with many bad ones."""

from collections import Counter, defaultdict

from topologies.errors import InputError
from topologies.wording import counted

MAX_BAD_SHARE = 0.1
ALWAYS_FEW = 3
_MAX_PLACES_NAMED = 10


class SkippedRows:
    """The skipped rows of one file, by reason. Its memory does not grow with their number.

    `noun` is what the file calls a row, and `place` what locates one, such as "feature".
    """

    def __init__(self, file: str, noun: str = "row", place: str = "line") -> None:
        self._file, self._noun, self._place = file, noun, place
        self._counts: Counter[str] = Counter()
        self._places: defaultdict[str, list[int]] = defaultdict(list)
        self._bad = 0
        self._first_error: InputError | None = None

    def skip(self, line: int, reason: str) -> None:
        """Records a row that is no sign of a misread file. `reason` is such as "of totals"."""
        self._counts[reason] += 1
        if len(self._places[reason]) < _MAX_PLACES_NAMED:
            self._places[reason].append(line)

    def skip_bad(self, line: int, reason: str, error: InputError) -> None:
        """Records a bad row. `error` says what is wrong with it, in case there are many."""
        self.skip(line, reason)
        self._bad += 1
        self._first_error = self._first_error or error

    def require_few(self, rows: int) -> None:
        """Raises the first bad row's error if all `rows` are bad, or over 3 and over a tenth."""
        is_many = self._bad > max(ALWAYS_FEW, MAX_BAD_SHARE * rows) or self._bad >= rows
        if (first := self._first_error) and is_many:
            share = f"{self._bad:,} of {counted(rows, self._noun)} cannot be read"
            fix = f"{first.fix} In all, {share}, which is too many to skip.".strip()
            raise InputError(first.cause, fix, self._file, first.place)

    def notes(self) -> list[str]:
        """A sentence for each reason, such as "Dropped 2 rows of totals: line 7, 9."."""
        notes = []
        for reason, count in self._counts.items():
            named = ", ".join(map(str, self._places[reason]))
            more = f" and {count - _MAX_PLACES_NAMED:,} more" if count > _MAX_PLACES_NAMED else ""
            rows = counted(count, self._noun)
            notes.append(f"Dropped {rows} {reason}: {self._place} {named}{more}.")
        return notes
