"""A graph file's nodes and links as they are written, whatever its format."""

import math
import re
from dataclasses import dataclass, field

from topologies.errors import InputError
from topologies.formats.limits import MAX_NESTING
from topologies.scenario.limits import MAX_NODES

MAX_LINKS = 500_000
_MAX_VALUE_LENGTH = 1000


@dataclass
class GraphElement:
    """The attributes of a node or a link, as text, and its line in the file.

    Keys ignore case and punctuation: `Link Speed` is `linkspeed`.
    """

    file: str
    line: int
    values: dict[str, list[str]] = field(default_factory=dict)

    def add(self, key: str, value: str) -> None:
        if value := value.strip():
            self.values.setdefault(normalise_key(key), []).append(value)

    def text(self, *keys: str) -> str | None:
        """The value of the first of `keys` that has one."""
        for key in keys:
            if key in self.values:
                first, *others = dict.fromkeys(self.values[key])
                if others:
                    cause = f"{key} is both {first!r:.60} and {others[0]!r:.60}"
                    raise self.error(cause, "Keep one of the two.")
                if len(first) > _MAX_VALUE_LENGTH:
                    cause = f"{key} is longer than the limit of {_MAX_VALUE_LENGTH:,} characters"
                    raise self.error(cause, "Shorten it.")
                return first
        return None

    def number(self, *keys: str, minimum: float, maximum: float) -> float | None:
        """The value of the first of `keys` that has one, as a number within the bounds."""
        key = next((key for key in keys if key in self.values), None)
        if key is None or (text := self.text(key)) is None:
            return None
        # A value that cannot reach 1,000 has no thousands, so its comma marks decimals.
        value = self.parse_number(key, text.replace(",", ".") if maximum < 1000 else text)
        if not minimum <= value <= maximum:
            fix = f"Give a number from {minimum:g} to {maximum:g}, or leave it out."
            raise self.error(f"{key} {text!r:.60} is out of range", fix)
        return value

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
        return InputError(cause, fix, self.file, f"line {self.line}")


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

    def add_node(self, node_id: str | None, element: GraphElement) -> str:
        if not node_id:
            raise element.error("this node has no id", "Give it an id that links can name.")
        if node_id in self.nodes:
            cause = f"the node id {node_id!r:.60} is repeated from line {self.nodes[node_id].line}"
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
