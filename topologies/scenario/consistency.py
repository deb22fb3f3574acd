"""Checks between a scenario's sections. Each finding is a `FieldError` with the mistake's path.

They read an `Outline` and not a `Scenario`, so they also run on a file that has other mistakes.
"""

from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import NamedTuple

import networkx as nx

from topologies.errors import KeyPath, nearest, suggest
from topologies.scenario import limits
from topologies.scenario.events import Event
from topologies.scenario.validation import FieldError
from topologies.wording import counted

Ends = tuple[str, str]

_MAX_SUGGESTIONS = 30  # each searches all names


class Outline(NamedTuple):
    """The names by which sections refer to each other. None stands for what cannot be read."""

    tiers: Mapping[str, str | None] | None
    links: Sequence[Ends | None] | None
    services: Collection[str] | None
    users: Sequence[tuple[str | None, str | None]]
    """Each listed user's id and service."""
    events: Sequence[Event | None]


def check_size(*, nodes: int, services: int, slots: int, users: int, user_slots: int) -> None:
    """Each count is within its limit. `user_slots` is the users summed over all slots."""
    for path, what, size, limit in (
        (("nodes",), "nodes", nodes, limits.MAX_NODES),
        (("services",), "services", services, limits.MAX_SERVICES),
        (("workload", "slots"), "slots", slots, limits.MAX_SLOTS),
        (("workload",), "users", users, limits.MAX_USERS),
        (("workload",), "users, summed over all slots,", user_slots, limits.MAX_USER_SLOTS),
    ):
        if size > limit:
            raise FieldError(path, f"{size:,} {what} are over the limit of {limit:,}", "Use fewer.")


def inconsistencies(outline: Outline) -> Iterator[FieldError]:
    """Every mistake between the sections, without those that only follow from another."""
    if outline.tiers is not None:
        if {"edge", None}.isdisjoint(outline.tiers.values()):
            yield FieldError(("nodes",), "there is no gNB", "Add a node with tier: edge.")
        links = outline.links or ()
        linked = {end for ends in links for end in ends or ()}
        nodes = _KnownNames("node", outline.tiers, [n for n in outline.tiers if n not in linked])
        yield from _link_errors(nodes, links)
        if outline.links is not None and outline.tiers:
            yield from _connection_errors(nodes, links)
        yield from _event_errors(outline.events, nodes, outline.links)
    yield from _user_errors(outline.users, outline.services)


class _KnownNames:
    """The names of nodes or services. A misspelt one is first sought among the `unused` ones."""

    def __init__(self, noun: str, names: Collection[str], unused: Collection[str] = ()) -> None:
        self.names = names
        self._noun, self._unused = noun, unused
        self._guesses: dict[str, str | None] = {}

    def meant(self, name: str) -> str | None:
        if name in self.names:
            return name
        if name not in self._guesses and len(self._guesses) < _MAX_SUGGESTIONS:
            self._guesses[name] = nearest(name, self._unused) or nearest(name, self.names)
        return self._guesses.get(name)

    def errors(self, path: KeyPath, *names: str) -> Iterator[FieldError]:
        for name in names:
            if name not in self.names:
                if meant := self.meant(name):
                    fix = f"Did you mean {meant!r}?"
                elif name in self._guesses and self.names:
                    fix = suggest(name, self.names)
                else:
                    fix = f"Name one of `{self._noun}s`."
                yield FieldError(path, f"unknown {self._noun} {name!r}", fix)


def _link_errors(nodes: _KnownNames, links: Sequence[Ends | None]) -> Iterator[FieldError]:
    """Each link joins two different, known nodes, and no pair is linked twice."""
    seen: set[frozenset[str]] = set()
    for index, ends in enumerate(links):
        if ends is None:
            continue
        path, (a, b) = ("links", index, "ends"), ends
        yield from nodes.errors(path, a, b)
        if a == b:
            yield FieldError(path, f"the link joins {a!r} to itself", "Name two nodes.")
        elif frozenset(ends) in seen:
            fix = "Keep one link: it carries both directions."
            yield FieldError(path, f"{a!r} and {b!r} are linked twice", fix)
        seen.add(frozenset(ends))


def _connection_errors(nodes: _KnownNames, links: Sequence[Ends | None]) -> Iterator[FieldError]:
    """The links join all nodes into one connected component."""
    graph: nx.Graph[str] = nx.Graph()
    graph.add_nodes_from(nodes.names)
    unclear = 0
    for ends in links:
        a, b = map(nodes.meant, ends) if ends else (None, None)
        if a and b and a != b:
            graph.add_edge(a, b)
        else:
            unclear += 1
    parts = list(nx.connected_components(graph))
    if len(parts) - 1 <= unclear:  # once corrected, each of those links may join two parts
        return
    order = {name: index for index, name in enumerate(nodes.names)}
    largest = max(parts, key=len)
    other = min(largest, key=order.__getitem__)
    for part in parts:
        if part is not largest:
            name = min(part, key=order.__getitem__)
            cause = f"{name!r} is not connected to {other!r}"
            if not links:
                fix = "Add `links`, each as in - {ends: [A, B], rate_mbps: 1000, delay_ms: 0.5}."
                yield FieldError(("nodes", name), cause, fix)
                return
            fix = "Add a link to it, or remove the node."
            if len(part) > 1:
                fix = f"Add a link to it, or to the {counted(len(part) - 1, 'node')} joined to it."
            yield FieldError(("nodes", name), cause, fix)


def _user_errors(
    users: Sequence[tuple[str | None, str | None]], services: Collection[str] | None
) -> Iterator[FieldError]:
    """Each user has its own id and a known service."""
    known = _KnownNames("service", services or ())
    seen: set[str | None] = set()
    for index, (user_id, service) in enumerate(users):
        path = ("workload", "users", index)
        if service and services:
            yield from known.errors((*path, "service"), service)
        if user_id and user_id in seen:
            fix = "Give each user its own id."
            yield FieldError((*path, "id"), f"user {user_id!r} is listed twice", fix)
        seen.add(user_id)


def _event_errors(
    events: Sequence[Event | None], nodes: _KnownNames, links: Sequence[Ends | None] | None
) -> Iterator[FieldError]:
    """Each event names a known node or link, and no two set the same value in one slot."""
    if not events:
        return
    pairs = {frozenset(map(nodes.meant, ends or ("",))) for ends in links or ()}
    knows_all_links = links is not None and not any(None in pair for pair in pairs)
    seen = set()
    for index, event in enumerate(events):
        if event is None:
            continue
        path = ("events", index, "link" if event.link else "node")
        unknown = list(nodes.errors(path, *(event.link or [event.node or ""])))
        yield from unknown
        if event.link and not unknown and knows_all_links and frozenset(event.link) not in pairs:
            cause = "no link joins {!r} and {!r}".format(*event.link)
            yield FieldError(path, cause, "Name the two ends of one of `links`.")
        for change in event.changes():
            if (event.slot, change) in seen:
                cause = f"an earlier event sets its {change[1]} in slot {event.slot} too"
                yield FieldError(path, cause, "Keep one of the two.")
            seen.add((event.slot, change))
