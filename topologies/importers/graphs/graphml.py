"""Reads GraphML."""

from dataclasses import dataclass, field

from topologies.errors import suggest
from topologies.formats.xml_reader import XmlParser
from topologies.importers.graphs.file_graph import Element, FileGraph, check_depth, folded


def read_graphml(text: str, file: str) -> FileGraph:
    return _Reader(file).read(text)


@dataclass
class _Key:
    name: str
    owner: str
    default: str = ""


@dataclass
class _Tag:
    name: str
    attributes: dict[str, str]
    element: Element
    text: list[str] = field(default_factory=list)
    drawn_label: str = ""


class _Reader:
    def __init__(self, file: str) -> None:
        self._file = file
        self._graph = FileGraph()
        self._keys: dict[str, _Key] = {}
        self._open: list[_Tag] = []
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

    def read(self, text: str) -> FileGraph:
        self._parser.feed(text, last=True)
        return self._graph

    def _start(self, name: str, attributes: dict[str, str]) -> None:
        tag = _Tag(name.rpartition(":")[2], attributes, Element(self._file, self._parser.line))
        check_depth(len(self._open), tag.element)
        parent = self._open[-1].name if self._open else None
        if parent is None and tag.name != "graphml":
            cause = f"this XML is <{tag.name:.60}>, not <graphml>"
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
            key_name = attributes.get("attr.name", key_id)
            self._keys[key_id] = _Key(key_name, attributes.get("for", "all"))
        self._open.append(tag)

    def _end(self, _: str) -> None:
        tag = self._open.pop()
        if not self._open:
            return
        parent, text = self._open[-1], "".join(tag.text)
        match parent.name, tag.name:
            case "key", "default" if parent.attributes.get("id") in self._keys:
                self._keys[parent.attributes["id"]].default = text
            case "node" | "edge", "data":
                if (key := tag.attributes.get("key", "")) not in self._keys:
                    fix = suggest(key, self._keys) if self._keys else "Add a <key> for it above."
                    raise tag.element.error(f"the key {key!r:.60} is not declared", fix)
                parent.element.add(self._keys[key].name, text)
            case _, "NodeLabel" | "EdgeLabel":  # yEd keeps labels inside its drawing data
                owners = (t for t in reversed(self._open) if t.name in ("node", "edge"))
                if owner := next(owners, None):
                    owner.drawn_label = owner.drawn_label or text.strip()
            case "graph", "node":
                self._graph.add_node(tag.attributes.get("id"), self._completed(tag))
            case "graph", "edge":
                by_default = parent.attributes.get("edgedefault") == "directed"
                directed = tag.attributes.get("directed", str(by_default)).lower() in ("true", "1")
                source, target = tag.attributes.get("source"), tag.attributes.get("target")
                self._graph.add_link(source, target, directed, self._completed(tag))

    def _completed(self, tag: _Tag) -> Element:
        if "label" not in tag.element.values:
            tag.element.add("label", tag.drawn_label or tag.attributes.get("label", ""))
        for key in self._keys.values():
            applies = key.default and key.owner in (tag.name, "all")
            if applies and folded(key.name) not in tag.element.values:
                tag.element.add(key.name, key.default)
        return tag.element
