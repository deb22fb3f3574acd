"""Reads SNDlib's two formats: native text and XML.

No maintained Python library reads either format, so both are parsed here.
"""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from topologies.errors import InputError
from topologies.formats.xml_reader import XmlParser
from topologies.importers.graphs.formats.parsed_graph import (
    NESTED,
    GraphElement,
    GraphFormat,
    ParsedGraph,
    check_depth,
)

_START = re.compile(r"(?:\s|#.*)*+(?:\?\s*SNDlib|(?:META|NODES)\s*\()", re.IGNORECASE)
_TYPE = re.compile(r"type:\s*(\w+)", re.IGNORECASE)
_SETTING = re.compile(r"\s*(\w+)\s*=(.*)")
_TOKEN = re.compile(r"#.*|[()]|[^\s()]+")
_COSTS = ("pre_installed_capacity_cost", "routing_cost", "setup_cost")
_NODE_SYNTAX = "Write a node as: name ( longitude latitude )."
_LINK_SYNTAX = (
    "Write a link as: name ( source target ), its capacity and three costs, and "
    "( each module's capacity and cost )."
)

_Tokens = Iterator[tuple[str, int]]
_ROOT = re.compile(r"(?:\s|<\?.*?\?>|<!--.*?-->)*+<(?:[\w.-]+:)?network[\s>/]", re.DOTALL)
_NODE = ["network", "networkStructure", "nodes", "node"]
_LINK = ["network", "networkStructure", "links", "link"]
_RECORD_DEPTH = len(_NODE)
# The names of the native format, by the last two tags.
_LINK_NAMES = {
    ("preInstalledModule", "cost"): "pre_installed_capacity_cost",
    ("addModule", "cost"): "module_cost",
}


def add_capacities(link: GraphElement, installed: str | None, modules: Sequence[str]) -> None:
    """Adds the pre-installed capacity, unless it is 0, and those of the modules for sale."""
    if installed and link.parse_number("the pre-installed capacity", installed):
        link.add("pre_installed_capacity", installed)
    sizes = {link.parse_number("a module's capacity", text): text for text in modules}
    sizes.pop(0, None)
    if sizes:
        link.add("largest_module", sizes[max(sizes)])
        link.add("smallest_module", sizes[min(sizes)])


def direct_opposite_links(graph: ParsedGraph) -> None:
    """Makes the links directed if each has an opposite one, so that their rates are not added.

    SNDlib says whether they are in a separate model file.
    """
    arcs = Counter((link.source, link.target) for link in graph.links)
    if arcs and all(arcs[target, source] == count for (source, target), count in arcs.items()):
        graph.links = [replace(link, directed=True) for link in graph.links]
        graph.notes.append("Assumed that the links are directed, as each has an opposite one.")


class _SectionEntry(NamedTuple):
    """A word of a section, or a list of words in parentheses."""

    line: int
    word: str = ""
    words: list[str] | None = None


def _read(text: str, file: str) -> ParsedGraph:
    graph = ParsedGraph()
    tokens = _tokens(text, file, graph)
    for name, line in tokens:
        start = GraphElement(file, f"line {line}")
        if name in "()" or next(tokens, ("", 0))[0] != "(":
            fix = "Check the parentheses above. A section starts as in: NODES ("
            raise start.error(f"{name!r:.60} stands where a section should start", fix)
        entries = _entries(tokens, name, start)
        if name.upper() == "NODES":
            _add_nodes(graph, list(entries), file)
        elif name.upper() == "LINKS":
            _add_links(graph, list(entries), file)
        elif sum(1 for _ in entries):
            graph.attributes.add(name.lower(), NESTED)
    direct_opposite_links(graph)
    return graph


def _tokens(text: str, file: str, graph: ParsedGraph) -> _Tokens:
    """Words and parentheses with their lines. The settings of META go to `graph` instead."""
    previous, in_meta = "", False
    for line, content in enumerate(text.split("\n"), 1):
        if not previous and content.lstrip().startswith("?"):
            if (kind := _TYPE.search(content)) and kind[1].lower() != "network":
                cause = f"this SNDlib file holds a {kind[1]:.60}, not a network"
                raise InputError(cause, "Give the network's file.", file, f"line {line}")
        elif in_meta and (setting := _SETTING.match(content)):
            graph.attributes.add(setting[1], setting[2])
        else:
            for token in _TOKEN.findall(content):
                if not token.startswith("#"):
                    if token in "()":
                        in_meta = token == "(" and previous.upper() == "META"
                    previous = token
                    yield token, line


def _entries(tokens: _Tokens, name: str, start: GraphElement) -> Iterator[_SectionEntry]:
    """The entries up to the section's end. An inner list stays in its list, after a "("."""
    depth, first_line = 0, 0
    words: list[str] = []
    for token, line in tokens:
        if token == "(":
            depth += 1
            if depth == 1:
                words, first_line = [], line
            else:
                check_depth(depth + 1, GraphElement(start.file, f"line {line}"))
                words.append(token)
        elif token == ")":
            if depth == 0:
                return
            depth -= 1
            if depth == 0:
                yield _SectionEntry(first_line, words=words)
        elif depth:
            words += filter(None, [token.rstrip(",")])
        else:
            yield _SectionEntry(line, token)
    fix = "Check that the file is whole, and that each ( below has its )."
    raise start.error(f"`{name:.60} (` is never closed", fix)


def _add_nodes(graph: ParsedGraph, entries: list[_SectionEntry], file: str) -> None:
    entries.reverse()
    while entries:
        name = entries.pop()
        node = GraphElement(file, f"line {name.line}")
        place = _pop_list(entries)
        if not name.word or len(place) not in (0, 2):
            raise node.error("this is not a name with two coordinates or none", _NODE_SYNTAX)
        if entries and entries[-1].line == name.line and not place:
            raise node.error("this node's name is followed by another word", _NODE_SYNTAX)
        for key, value in zip(("longitude", "latitude"), place, strict=False):
            node.add(key, value)
        graph.add_node(name.word, node)


def _add_links(graph: ParsedGraph, entries: list[_SectionEntry], file: str) -> None:
    entries.reverse()
    while entries:
        name = entries.pop()
        link = GraphElement(file, f"line {name.line}")
        ends = _pop_list(entries)
        if not name.word or len(ends) != 2:
            raise link.error("this is not a name with two ends", _LINK_SYNTAX)
        numbers = []
        while entries and entries[-1].word and not _starts_a_link(entries, name.line):
            numbers.append(entries.pop().word)
        if len(numbers) != 1 + len(_COSTS):
            cause = f"this link has {len(numbers)} values after its ends, not {1 + len(_COSTS)}"
            raise link.error(cause, _LINK_SYNTAX)
        modules = _pop_list(entries)
        if len(modules) % 2:
            raise link.error("a module of this link lacks its capacity or cost", _LINK_SYNTAX)
        add_capacities(link, numbers[0], modules[::2])
        for key, value in zip(_COSTS, numbers[1:], strict=True):
            link.add(key, value)
        for cost in modules[1::2]:
            link.add("module_cost", cost)
        graph.add_link(ends[0], ends[1], False, link)


def _pop_list(entries: list[_SectionEntry]) -> list[str]:
    """Takes the next of the reversed `entries` if it is a list."""
    return entries.pop().words or [] if entries and not entries[-1].word else []


def _starts_a_link(entries: list[_SectionEntry], line: int) -> bool:
    """Whether the next word is on a later line than `line`, and is no number."""
    return entries[-1].line > line and entries[-1].word[0] not in "0123456789+-."


SNDLIB_NATIVE = GraphFormat("SNDlib native", _START.match, _read)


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
