import pytest

from topologies.errors import InputError
from topologies.formats.skipped_rows import SkippedRows


def with_bad_rows(count):
    skipped = SkippedRows("a.csv")
    for line in range(2, 2 + count):
        skipped.skip_bad(line, "without a position", InputError("empty", place=f"line {line}"))
    return skipped


@pytest.mark.parametrize(("bad", "rows"), [(0, 0), (3, 4), (12, 120)])
def test_a_few_bad_rows_are_counted_and_located(bad, rows):
    skipped = with_bad_rows(bad)
    skipped.require_few(rows)
    lines = {3: "2, 3, 4", 12: "2, 3, 4, 5, 6, 7, 8, 9, 10, 11 and 2 more"}.get(bad)
    assert skipped.notes() == [f"Dropped {bad} rows without a position: line {lines}."][:bad]


@pytest.mark.parametrize(("bad", "rows"), [(1, 1), (4, 5), (13, 120)])
def test_many_are_an_error_at_the_first(bad, rows):
    with pytest.raises(InputError, match=f"a.csv: line 2: empty. In all, {bad} of {rows} row"):
        with_bad_rows(bad).require_few(rows)
