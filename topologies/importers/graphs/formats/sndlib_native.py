"""Parses a network in SNDlib's native text format."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from topologies.errors import InputError
from topologies.importers.graphs.formats.parsed_graph import (
    NESTED,
    GraphElement,
    GraphFormat,
    ParsedGraph,
    check_depth,
)
from topologies.importers.graphs.formats.sndlib import add_capacities, direct_opposite_links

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
