"""Parses GraphML, with the labels and groups that the editor yEd adds.

`networkx.read_graphml` reads well-formed files too. It is not used because our messages name the
line of a mistake, and because a DOCTYPE must be refused.
"""

import re
from dataclasses import dataclass, field

from topologies.errors import suggest
from topologies.formats.xml_reader import XmlParser
from topologies.importers.graphs.formats.parsed_graph import (
    NESTED,
    GraphElement,
    GraphFormat,
    ParsedGraph,
    check_depth,
    normalise_key,
)

_STRUCTURE = ("id", "source", "target", "directed", "label")


@dataclass
class _GraphmlKey:
    """A `<key>` declaration: an attribute's name, the tag that it is for, and its default."""

    name: str
    owner: str
    default: str = ""


@dataclass
class _OpenTag:
    """An XML element whose end tag is still to come."""

    name: str
    attributes: dict[str, str]
    element: GraphElement
    text: list[str] = field(default_factory=list)
    drawn_label: str = ""
    has_children: bool = False


class _GraphmlReader:
    """The XML parser's handlers, which fill a `ParsedGraph`."""

    def __init__(self, file: str) -> None:
        self._file = file
        self._graph = ParsedGraph()
        self._keys: dict[str, _GraphmlKey] = {}
        self._open: list[_OpenTag] = []
        self._has_graph = False
        self._parser = XmlParser(
            file,
            doctype_fix="Remove the <!DOCTYPE ...> declaration; GraphML needs none.",
            syntax_fix="Check that the file is whole, and that & and < in text are &amp; and &lt;.",
        )
        expat = self._parser.expat
        expat.buffer_text = True
        expat.StartElementHandler = self._start
        expat.EndElementHandler = self._end
        expat.CharacterDataHandler = lambda part: self._open[-1].text.append(part)

    def read(self, text: str) -> ParsedGraph:
        self._parser.feed(text, last=True)
        return self._graph

    def _start(self, name: str, attributes: dict[str, str]) -> None:
        element = GraphElement(self._file, f"line {self._parser.line}")
        tag = _OpenTag(name.rpartition(":")[2], attributes, element)
        check_depth(len(self._open), tag.element)
        parent = self._open[-1].name if self._open else None
        if parent is None and tag.name != "graphml":
            cause = f"this XML is <{tag.name:.60}>, not <graphml> or SNDlib's <network>"
            raise tag.element.error(cause, "Export the graph as GraphML or GML.")
        if tag.name == "hyperedge":
            fix = "Replace it with a node and a link to each end."
            raise tag.element.error("a hyperedge joins more than two nodes", fix)
        if (parent, tag.name) == ("graphml", "graph"):
            if self._has_graph:
                raise tag.element.error("a second graph starts here", "Keep one graph a file.")
            self._has_graph = True
        elif (parent, tag.name) == ("node", "graph"):
            self._graph.groups.add(self._open[-1].attributes.get("id", ""))
        elif (parent, tag.name) == ("graphml", "key"):
            key_id = attributes.get("id", "")
            key_name = attributes.get("attr.name") or attributes.get("yfiles.type") or key_id
            self._keys[key_id] = _GraphmlKey(key_name, attributes.get("for", "all"))
        self._open.append(tag)

    def _end(self, _: str) -> None:
        tag = self._open.pop()
        if not self._open:
            return
        parent, text = self._open[-1], "".join(tag.text)
        parent.has_children = True
        match parent.name, tag.name:
            case "key", "default" if parent.attributes.get("id") in self._keys:
                self._keys[parent.attributes["id"]].default = text
            case "node" | "edge", "data":
                if (key := tag.attributes.get("key", "")) not in self._keys:
                    fix = suggest(key, self._keys) if self._keys else "Add a <key> for it above."
                    raise tag.element.error(f"the key {key!r:.60} is not declared", fix)
                parent.element.add(self._keys[key].name, text)
                if tag.has_children:
                    parent.element.add(f"{self._keys[key].name} (XML)", NESTED)
            case "graph" | "graphml", "data":
                key = tag.attributes.get("key", "")
                name = self._keys[key].name if key in self._keys else key
                self._graph.attributes.add(name, NESTED if tag.has_children else text)
            case _, "NodeLabel" | "EdgeLabel":  # yEd keeps labels inside its drawing data
                owners = (t for t in reversed(self._open) if t.name in ("node", "edge"))
                if owner := next(owners, None):
                    owner.drawn_label = owner.drawn_label or text.strip()
            case "graph", "node":
                self._graph.add_node(tag.attributes.get("id"), self._with_defaults(tag))
            case "graph", "edge":
                by_default = parent.attributes.get("edgedefault") == "directed"
                directed = tag.attributes.get("directed", str(by_default)).lower() in ("true", "1")
                source, target = tag.attributes.get("source"), tag.attributes.get("target")
                self._graph.add_link(source, target, directed, self._with_defaults(tag))

    def _with_defaults(self, tag: _OpenTag) -> GraphElement:
        if "label" not in tag.element.values:
            tag.element.add("label", tag.drawn_label or tag.attributes.get("label", ""))
        for name, value in tag.attributes.items():
            if name not in _STRUCTURE and normalise_key(name) not in tag.element.values:
                tag.element.add(name, value)
        for key in self._keys.values():
            applies = key.default and key.owner in (tag.name, "all")
            if applies and normalise_key(key.name) not in tag.element.values:
                tag.element.add(key.name, key.default)
        return tag.element


GRAPHML = GraphFormat(
    "GraphML", re.compile(r"\s*<").match, lambda text, file: _GraphmlReader(file).read(text)
)
