"""Parses a network in SNDlib's XML format."""

import re

from topologies.formats.xml_reader import XmlParser
from topologies.importers.graphs.formats.parsed_graph import (
    NESTED,
    GraphElement,
    GraphFormat,
    ParsedGraph,
    check_depth,
)
from topologies.importers.graphs.formats.sndlib import add_capacities, direct_opposite_links

_ROOT = re.compile(r"(?:\s|<\?.*?\?>|<!--.*?-->)*+<(?:[\w.-]+:)?network[\s>/]", re.DOTALL)
_NODE = ["network", "networkStructure", "nodes", "node"]
_LINK = ["network", "networkStructure", "links", "link"]
_RECORD_DEPTH = len(_NODE)
# The names of the native format, by the last two tags.
_LINK_NAMES = {
    ("preInstalledModule", "cost"): "pre_installed_capacity_cost",
    ("addModule", "cost"): "module_cost",
}


class _SndlibXmlReader:
    """The XML parser's handlers, which fill a `ParsedGraph`."""

    def __init__(self, file: str) -> None:
        self._file = file
        self._graph = ParsedGraph()
        self._path: list[str] = []
        self._text: list[str] = []
        self._has_structure = False
        self._axes = {"x": "longitude", "y": "latitude"}
        self._record = GraphElement(file, "")
        """The node or link that is being read."""
        self._id: str | None = None
        self._installed: list[str] = []
        self._modules: list[str] = []
        self._parser = XmlParser(
            file,
            doctype_fix="Remove the <!DOCTYPE ...> declaration; SNDlib needs none.",
            syntax_fix="Check that the file is whole, and that & and < in text are &amp; and &lt;.",
        )
        expat = self._parser.expat
        expat.buffer_text = True
        expat.StartElementHandler = self._start
        expat.EndElementHandler = self._end
        expat.CharacterDataHandler = self._text.append

    def read(self, text: str) -> ParsedGraph:
        self._parser.feed(text, last=True)
        if not self._has_structure:
            fix = "Give a network from SNDlib, or export the graph as GraphML."
            raise self._parser.error("this <network> has no <networkStructure>", fix)
        direct_opposite_links(self._graph)
        return self._graph

    def _start(self, name: str, attributes: dict[str, str]) -> None:
        here = GraphElement(self._file, f"line {self._parser.line}")
        check_depth(len(self._path), here)
        self._path.append(name.rpartition(":")[2])
        self._text.clear()
        if self._path in (_NODE, _LINK):
            self._record, self._id = here, attributes.pop("id", None)
            self._installed, self._modules = [], []
            for key, value in attributes.items():
                here.add(key, value)
        elif self._path == _NODE[:2]:
            if self._has_structure:
                raise here.error("a second network starts here", "Keep one network a file.")
            self._has_structure = True
        elif self._path == _NODE[:3]:
            kind = attributes.get("coordinatesType", "geographical").strip().lower()
            if kind not in ("geographical", "pixel"):
                cause = f"unknown coordinatesType {kind!r:.60}"
                raise here.error(cause, "Use geographical or pixel.")
            if kind == "pixel":
                self._axes = {"x": "pixel_x", "y": "pixel_y"}

    def _end(self, _: str) -> None:
        path, record, text = self._path, self._record, "".join(self._text).strip()
        self._text.clear()
        if path == _NODE:
            self._graph.add_node(self._id and self._id.strip(), record)
        elif path == _LINK:
            if len(self._installed) > 1:
                raise record.error("this link has two pre-installed capacities", "Keep one.")
            add_capacities(record, "".join(self._installed), self._modules)
            self._graph.add_link(record.text("source"), record.text("target"), False, record)
        elif path[:_RECORD_DEPTH] == _NODE:
            is_axis = path[-2] == "coordinates" and path[-1] in self._axes
            record.add(self._axes[path[-1]] if is_axis else self._inner_name(), text)
        elif path[:_RECORD_DEPTH] == _LINK:
            self._add_to_link(text)
        elif path[1:2] == ["meta"]:
            self._graph.attributes.add(path[-1], text)
        elif path[1:2] != _NODE[1:2]:
            if len(path) == 3 or (len(path) == 2 and text):  # a section that holds something
                self._graph.attributes.add(path[1], NESTED)
        elif len(path) > 2 and path not in (_NODE[:3], _LINK[:3]):
            self._graph.attributes.add(".".join(tag[:60] for tag in path[2:4]), NESTED)
        path.pop()

    def _add_to_link(self, text: str) -> None:
        tags = (self._path[-2], self._path[-1])
        if tags == ("preInstalledModule", "capacity"):
            self._installed.append(text)
        elif tags == ("addModule", "capacity"):
            self._modules.append(text)
        else:
            self._record.add(_LINK_NAMES.get(tags) or self._inner_name(), text)

    def _inner_name(self) -> str:
        return ".".join(tag[:60] for tag in self._path[_RECORD_DEPTH:])


SNDLIB_XML = GraphFormat(
    "SNDlib XML", _ROOT.match, lambda text, file: _SndlibXmlReader(file).read(text)
)
