"""Checks between a scenario's sections, which `Scenario` runs when it is validated.

Each takes only the values that it compares, and raises `FieldError` with the path of the mistake.
"""

from collections.abc import Collection, Iterable

import networkx as nx

from topologies.errors import suggest
from topologies.scenario import limits
from topologies.scenario.events import Event
from topologies.scenario.validation import FieldError

_Ends = tuple[str, str]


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


def check_links(nodes: Collection[str], links: Iterable[_Ends]) -> None:
    """Each link joins two different, known nodes, and no pair is linked twice."""
    seen: set[frozenset[str]] = set()
    for index, ends in enumerate(links):
        path = ("links", index, "ends")
        for end in ends:
            if end not in nodes:
                raise FieldError(path, f"unknown node {end!r}", suggest(end, nodes))
        a, b = ends
        if a == b:
            raise FieldError(path, f"the link joins {a!r} to itself", "Name two nodes.")
        if frozenset(ends) in seen:
            fix = "Keep one link: it carries both directions."
            raise FieldError(path, f"{a!r} and {b!r} are linked twice", fix)
        seen.add(frozenset(ends))


def check_connected(nodes: Collection[str], links: Iterable[_Ends]) -> None:
    """The links join all nodes into one connected component."""
    graph = nx.Graph(links)
    graph.add_nodes_from(nodes)
    largest = max(nx.connected_components(graph), key=len)
    for name in nodes:
        if name not in largest:
            other = next(node for node in nodes if node in largest)
            cause = f"{name!r} is not connected to {other!r}"
            raise FieldError(("nodes", name), cause, "Add a link to it, or remove the node.")


def check_listed_users(users: Iterable[tuple[str, str]], services: Collection[str]) -> None:
    """Each user, given as (id, service), has its own id and a known service."""
    seen: set[str] = set()
    for index, (user_id, service) in enumerate(users):
        path = ("workload", "users", index)
        if service not in services:
            fix = suggest(service, services)
            raise FieldError((*path, "service"), f"unknown service {service!r}", fix)
        if user_id in seen:
            fix = "Give each user its own id."
            raise FieldError((*path, "id"), f"user {user_id!r} is listed twice", fix)
        seen.add(user_id)


def check_events(events: Iterable[Event], nodes: Collection[str], links: Iterable[_Ends]) -> None:
    """Each event names a known node or link, and no two set the same value in one slot."""
    pairs = {frozenset(ends) for ends in links}
    seen = set()
    for index, event in enumerate(events):
        path = ("events", index, "link" if event.link else "node")
        for name in event.link or [event.node or ""]:
            if name not in nodes:
                raise FieldError(path, f"unknown node {name!r}", suggest(name, nodes))
        if event.link and frozenset(event.link) not in pairs:
            cause = "no link joins {!r} and {!r}".format(*event.link)
            raise FieldError(path, cause, "Name the two ends of one of `links`.")
        for change in event.changes():
            if (event.slot, change) in seen:
                cause = f"an earlier event sets its {change[1]} in slot {event.slot} too"
                raise FieldError(path, cause, "Keep one of the two.")
            seen.add((event.slot, change))
