"""Reads each site's tier: whether it is a gNB, a core node or a cloud."""

from collections.abc import Sequence

from topologies.formats.numbers import is_missing
from topologies.importers.sites.headings import columns_called, key_of, named_column
from topologies.importers.sites.table import PositionTable, TableRow

_HEADINGS = ("tier", "site tier", "node tier")
_VAGUE_HEADINGS = ("layer", "level", "role", "node type", "site type", "type", "kind")
_WORDS = {
    "edge": ("edge", "faredge", "access", "gnb", "gnodeb", "enb", "enodeb", "basestation", "bs"),
    "core": ("core", "aggregation", "regional", "fog"),
    "cloud": ("cloud", "datacenter", "datacentre", "dc"),
}
_TIERS = {word: tier for tier, words in _WORDS.items() for word in words}


def tier_column(
    table: PositionTable, sample: Sequence[TableRow], named: str | None, ignored: set[int]
) -> int | None:
    """The column of tiers. One such as `type` must hold nothing but tiers, and `edge` too."""
    if named:
        return named_column(table, named, "--tier").number
    for headings in (_HEADINGS, _VAGUE_HEADINGS):
        for index, _ in columns_called(table, headings):
            texts = {row.cells.get(index, "") for row in sample}
            tiers = {tier_of(text) for text in texts if not is_missing(text)}
            fits = tiers - {None} if headings is _HEADINGS else "edge" in tiers and all(tiers)
            if fits and index not in ignored:
                return index
    return None


def tier_of(text: str) -> str | None:
    """The tier that `text` names, `edge` if it is empty, and None for any other word."""
    return "edge" if is_missing(text) else _TIERS.get(key_of(text))
