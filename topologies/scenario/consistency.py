"""What must hold between a scenario's sections. Each check raises `FieldError`."""

from typing import TYPE_CHECKING

import networkx as nx

from topologies.errors import suggest
from topologies.scenario import limits
from topologies.scenario.validation import FieldError

if TYPE_CHECKING:
    from topologies.scenario.schema import Scenario


def check_parts_agree(scenario: "Scenario") -> None:
    if not any(node.tier == "edge" for node in scenario.nodes.values()):
        raise FieldError(("nodes",), "there is no gNB", "Add a node with tier: edge.")
    check_size(scenario)
    _check_links(scenario)
    _check_connected(scenario)
    _check_listed_users(scenario)
    _check_events(scenario)
    if scenario.workload.trace_sample:
        scenario.workload.trace_sample.check_services(scenario.services)


def check_size(scenario: "Scenario") -> None:
    workload, slots = scenario.workload, scenario.workload.slots
    if workload.users is not None:
        users = len(workload.users)
        stays = (min(u.last_slot or slots, slots) - u.first_slot + 1 for u in workload.users)
        user_slots = sum(max(stay, 0) for stay in stays)
    else:
        users = 0 if workload.trace else slots * workload.arrivals_per_slot
        user_slots = users * (slots + 1) // 2
    for path, what, size, limit in (
        (("nodes",), "nodes", len(scenario.nodes), limits.MAX_NODES),
        (("services",), "services", len(scenario.services), limits.MAX_SERVICES),
        (("workload", "slots"), "slots", slots, limits.MAX_SLOTS),
        (("workload",), "users", users, limits.MAX_USERS),
        (("workload",), "users, summed over all slots,", user_slots, limits.MAX_USER_SLOTS),
    ):
        if size > limit:
            raise FieldError(path, f"{size:,} {what} are over the limit of {limit:,}", "Use fewer.")


def _check_links(scenario: "Scenario") -> None:
    seen: set[frozenset[str]] = set()
    for index, link in enumerate(scenario.links):
        path = ("links", index, "ends")
        for end in link.ends:
            if end not in scenario.nodes:
                raise FieldError(path, f"unknown node {end!r}", suggest(end, scenario.nodes))
        a, b = link.ends
        if a == b:
            raise FieldError(path, f"the link joins {a!r} to itself", "Name two nodes.")
        if frozenset(link.ends) in seen:
            fix = "Keep one link: it carries both directions."
            raise FieldError(path, f"{a!r} and {b!r} are linked twice", fix)
        seen.add(frozenset(link.ends))


def _check_connected(scenario: "Scenario") -> None:
    graph = nx.Graph(link.ends for link in scenario.links)
    graph.add_nodes_from(scenario.nodes)
    largest = max(nx.connected_components(graph), key=len)
    for name in scenario.nodes:
        if name not in largest:
            other = next(node for node in scenario.nodes if node in largest)
            cause = f"{name!r} is not connected to {other!r}"
            raise FieldError(("nodes", name), cause, "Add a link to it, or remove the node.")


def _check_listed_users(scenario: "Scenario") -> None:
    seen: set[str] = set()
    for index, user in enumerate(scenario.workload.users or ()):
        path = ("workload", "users", index)
        if user.service not in scenario.services:
            fix = suggest(user.service, scenario.services)
            raise FieldError((*path, "service"), f"unknown service {user.service!r}", fix)
        if user.id in seen:
            fix = "Give each user its own id."
            raise FieldError((*path, "id"), f"user {user.id!r} is listed twice", fix)
        seen.add(user.id)


def _check_events(scenario: "Scenario") -> None:
    links = {frozenset(link.ends) for link in scenario.links}
    seen = set()
    for index, event in enumerate(scenario.events):
        path = ("events", index, "link" if event.link else "node")
        for name in event.link or [event.node or ""]:
            if name not in scenario.nodes:
                raise FieldError(path, f"unknown node {name!r}", suggest(name, scenario.nodes))
        if event.link and frozenset(event.link) not in links:
            cause = "no link joins {!r} and {!r}".format(*event.link)
            raise FieldError(path, cause, "Name the two ends of one of `links`.")
        for change in event.changes():
            if (event.slot, change) in seen:
                cause = f"an earlier event sets its {change[1]} in slot {event.slot} too"
                raise FieldError(path, cause, "Keep one of the two.")
            seen.add((event.slot, change))
