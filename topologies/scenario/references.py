"""Matches a name that refers to a node or a service with its definition, however it was typed.

An accent can be stored in two ways and a space can be a no-break space, which nobody can see.
"""

import unicodedata
from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import Any

from topologies.errors import KeyPath
from topologies.notices import notice

_Reference = tuple[Any, KeyPath]
"""The list or mapping that holds a name, and the name's path."""


def match_references(data: dict[str, Any], file: str, lines: Mapping[KeyPath, int]) -> None:
    """Corrects, in a file's data, each unknown name that only one definition resembles."""
    for names, references in (
        (data.get("nodes"), _node_references(data)),
        (data.get("services"), _service_references(data)),
    ):
        if not isinstance(names, dict):
            continue
        alike: defaultdict[str, list[str]] = defaultdict(list)
        noted = set()
        for holder, path in references:
            if not isinstance(name := holder[path[-1]], str) or name in names:
                continue
            for known in () if alike else names:
                alike[_folded(known)].append(known)
            if len(matches := alike[_folded(name)]) == 1:
                holder[path[-1]] = matches[0]
                if name not in noted:
                    noted.add(name)
                    line = f" line {lines[path]}:" if path in lines else ""
                    notice(f"{file}:{line} {name!r} is taken as the name {matches[0]!r}.")


def _node_references(data: dict[str, Any]) -> Iterator[_Reference]:
    for section, key in ("links", "ends"), ("events", "link"):
        for index, item in _mappings(data.get(section)):
            if isinstance(ends := item.get(key), list):
                yield from ((ends, (section, index, key, end)) for end in range(len(ends)))
            if "node" in item:
                yield item, (section, index, "node")


def _service_references(data: dict[str, Any]) -> Iterator[_Reference]:
    if isinstance(workload := data.get("workload"), dict):
        for index, user in _mappings(workload.get("users")):
            if "service" in user:
                yield user, ("workload", "users", index, "service")


def _mappings(items: object) -> Iterator[tuple[int, dict[str, Any]]]:
    if isinstance(items, list):
        yield from ((index, item) for index, item in enumerate(items) if isinstance(item, dict))


def _folded(name: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split()).removesuffix(".")
