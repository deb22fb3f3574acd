"""Chooses the attributes to read, and tells the user which were taken and which were left."""

import re
from collections import Counter
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from functools import lru_cache

from topologies.errors import InputError, suggest
from topologies.importers.graphs.formats.parsed_graph import GraphElement, normalise_key
from topologies.wording import counted, listed

_WORD = re.compile(r"[A-Z]?[a-zµμ]+|[A-Z]+")
_MAX_NAMES_SHOWN = 200


@dataclass(frozen=True, slots=True)
class StatedValue:
    """A value from the file in the scenario's unit, and how it was read."""

    value: float
    attribute: str
    unit: str = ""
    """The unit that the file's number was taken to be in."""
    unit_assumed: bool = False
    text: str = ""
    """The words that the value was read from, if it was not a number."""


def chosen_keys(
    asked: str | None, option: str, elements: Collection[GraphElement], known: Iterable[str]
) -> list[str]:
    """The keys to try, in order: the one that `option` names, or else the known ones in use."""
    present = {key: name for element in elements for key, name in element.spellings.items()}
    if asked is None:
        return [key for key in known if key in present]
    key = normalise_key(asked)
    if key == "none" or not elements:
        return []
    if key not in present:
        fix = suggest(asked, present.values()) if present else "Leave the option out."
        file = next(iter(elements)).file
        raise InputError(f"found no attribute {asked!r:.60}", fix, file, option)
    return [key]


@lru_cache(maxsize=256)
def unit_in_name(name: str, units: tuple[str, ...]) -> str | None:
    """The one of `units` that is the last word of a name such as `fibre_km` or `fibreKm`."""
    words = _WORD.findall(name)
    return words[-1].lower() if words and words[-1].lower() in units else None


def source_notes(
    values: Iterable[StatedValue | None], quantity: str, owner: str, options: str
) -> list[str]:
    """One note for each attribute and unit that `quantity` was taken from."""
    sources = Counter((v.attribute, v.unit, v.unit_assumed) for v in values if v)
    notes = []
    for (attribute, unit, assumed), count in sources.items():
        how = f"assumed to be in {unit}" if assumed else f"in {unit}" if unit else "as text"
        notes.append(
            f"Took the {quantity} of {counted(count, owner)} from {attribute:.60}, {how} "
            f"({options})."
        )
    return notes


def unused_notes(owner: str, elements: Sequence[GraphElement]) -> list[str]:
    """The note that lists the attributes from which nothing was taken, if there are any."""
    unused = Counter(key for e in elements for key in e.values if key not in e.used)
    used_elsewhere = {key for element in elements for key in element.used}
    names = {key: name for element in elements for key, name in element.spellings.items()}
    shown = [
        f"{names[key]:.60}" + (f" (on {counted(count, owner)})" if key in used_elsewhere else "")
        for key, count in sorted(unused.items())
    ]
    return [f"Unused {owner} attributes: {listed(shown, _MAX_NAMES_SHOWN)}."] if shown else []
