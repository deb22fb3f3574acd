"""A graph file's nodes and links as they are written, whatever its format."""

import math
import re
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import lru_cache

from topologies.errors import InputError
from topologies.formats.limits import MAX_NESTING
from topologies.scenario.limits import MAX_NODES

MAX_LINKS = 500_000
NESTED = "[...]"
"""The value of an attribute whose content is not kept."""
_MAX_VALUE_LENGTH = 1000


@dataclass(slots=True)
class GraphElement:
    """The attributes of a node, a link or the graph, as text, and its place in the file.

    Keys ignore case and punctuation: `Link Speed` is `linkspeed`.
    """

    file: str
    place: str
    values: dict[str, list[str]] = field(default_factory=dict)
    spellings: dict[str, str] = field(default_factory=dict)
    """Each key as the file writes it."""
    used: set[str] = field(default_factory=set)
    """The keys that the import took something from. The user is told of the others."""

    def add(self, name: str, value: str) -> None:
        if value := value.strip():
            key = normalise_key(name)
            self.values.setdefault(key, []).append(value)
            self.spellings.setdefault(key, name)

    def peek(self, key: str) -> str | None:
        """The value of `key`, which does not count as used by this."""
        if key not in self.values:
            return None
        first, *others = dict.fromkeys(self.values[key])
        if others:
            cause = f"{self.spellings[key]:.60} is both {first!r:.60} and {others[0]!r:.60}"
            raise self.error(cause, "Keep one of the two.")
        if len(first) > _MAX_VALUE_LENGTH:
            cause = f"is longer than the limit of {_MAX_VALUE_LENGTH:,} characters"
            raise self.error(f"{self.spellings[key]:.60} {cause}", "Shorten it.")
        return first

    def text(self, *keys: str) -> str | None:
        """The value of the first of `keys` that has one. That key counts as used."""
        for key in keys:
            if key in self.values:
                self.used.add(key)
                return self.peek(key)
        return None

    def parse_number(self, key: str, text: str) -> float:
        if re.fullmatch(r"[-+]?[1-9]\d{0,2},\d{3}", text):
            cause = f"the comma in {key} {text!r} may mark decimals or thousands"
            raise self.error(cause, "Write decimals with a point, and no separators.")
        try:
            value = float(text.replace(",", ".").replace("\N{MINUS SIGN}", "-"))
        except ValueError:
            value = math.nan
        if not math.isfinite(value):
            cause = f"{key} {text!r:.60} is not a number"
            raise self.error(cause, "Write a number such as 2.5, or leave it out.")
        return value

    def error(self, cause: str, fix: str) -> InputError:
        return InputError(cause, fix, self.file, self.place)


@dataclass(frozen=True)
class ParsedLink:
    """A link between two node ids."""

    source: str
    target: str
    directed: bool
    element: GraphElement


@dataclass
class ParsedGraph:
    """Nodes by id, and links in the file's order, parallel links and self-loops included."""

    nodes: dict[str, GraphElement] = field(default_factory=dict)
    links: list[ParsedLink] = field(default_factory=list)
    groups: set[str] = field(default_factory=set)
    """The ids of nodes that are boxes drawn around other nodes."""
    attributes: GraphElement = field(default_factory=lambda: GraphElement("", ""))
    """Those of the whole graph."""
    notes: list[str] = field(default_factory=list)
    """What the reader assumed."""

    def add_node(self, node_id: str | None, element: GraphElement) -> str:
        if not node_id:
            raise element.error("this node has no id", "Give it an id that links can name.")
        if node_id in self.nodes:
            cause = f"the node id {node_id!r:.60} is repeated from {self.nodes[node_id].place}"
            raise element.error(cause, "Give each node its own id.")
        _check_limit(len(self.nodes), MAX_NODES, "nodes", element)
        self.nodes[node_id] = element
        return node_id

    def add_link(
        self, source: str | None, target: str | None, directed: bool, element: GraphElement
    ) -> None:
        if not source or not target:
            raise element.error("this link lacks an end", "Give it a source and a target.")
        _check_limit(len(self.links), MAX_LINKS, "links", element)
        self.links.append(ParsedLink(source, target, directed, element))


@dataclass(frozen=True)
class GraphFormat:
    """A file format: how to tell it by the file's text, and how to read that text."""

    name: str
    recognises: Callable[[str], object]
    read: Callable[[str, str], ParsedGraph]
    """Takes the text and the file's name."""


@lru_cache(maxsize=1024)
def normalise_key(key: str) -> str:
    """An attribute's name in lower case, without spaces and punctuation."""
    return re.sub(r"[\W_]+", "", key.casefold())


def check_depth(depth: int, where: GraphElement) -> None:
    if depth > MAX_NESTING:
        cause = f"it is nested deeper than the limit of {MAX_NESTING}"
        raise where.error(cause, "Check that everything opened above is closed.")


def _check_limit(count: int, limit: int, what: str, where: GraphElement) -> None:
    if count >= limit:
        raise where.error(f"it has more than the limit of {limit:,} {what}", "Cut the graph down.")
