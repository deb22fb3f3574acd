"""Validates a scenario file's data, and reports all its mistakes at once, with their lines."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from typing import Any, get_args

from pydantic import ValidationError

from topologies.errors import InputError, KeyPath
from topologies.scenario.consistency import Ends, Outline, inconsistencies
from topologies.scenario.events import Event
from topologies.scenario.field_types import as_keyword
from topologies.scenario.key_suggestions import TOP_LEVEL_SECTIONS, suggest_key
from topologies.scenario.schema import NO_POSITION, Link, Node, Scenario, Tier
from topologies.scenario.services import Service, paper_services
from topologies.scenario.validation import (
    FieldError,
    Section,
    field_errors,
    path_text,
    written_keys,
)
from topologies.scenario.workload_schema import ListedUser, Workload
from topologies.wording import counted, listed

MAX_MISTAKES_SHOWN = 20
_MAX_LINES_SHOWN = 10


def validated(
    data: dict[str, Any],
    file: str,
    lines: Mapping[KeyPath, int],
    earlier: Sequence[tuple[int, InputError]] = (),
) -> Scenario:
    """The scenario of `data`. `earlier` has the mistakes found in reading, each with its line."""
    try:
        scenario = Scenario.model_validate(data)
    except ValidationError as error:
        found = list(field_errors(error.errors()))
        if found[0].path != ("version",) or found[1:]:  # a newer version has other rules
            found += _errors_between_sections(data)
        raise _as_one_error([*earlier, *_located(found, file, lines)]) from error
    if earlier:
        raise _as_one_error(earlier)
    return scenario


def _errors_between_sections(data: dict[str, Any]) -> Iterator[FieldError]:
    """pydantic compares values only if all are valid, so this compares those that can be read."""
    top = _as_meant(Scenario, data)
    nodes, services = _by_name(top.get("nodes")), _by_name(top.get("services", paper_services()))
    links = top.get("links", [])
    # A section that is indented too far, or has an unknown name, may be the one that is missing.
    if len(top) < len(data) or any(_holds_a_section(part) for part in top.values()):
        links, services = top.get("links"), services if "services" in top else None
    listed_users = _items(_as_meant(Workload, top.get("workload")).get("users"))
    users = (_as_meant(ListedUser, user) for user in listed_users)
    outline = Outline(
        tiers=None if nodes is None else {name: _tier(node) for name, node in nodes.items()},
        links=list(map(_ends, links)) if isinstance(links, list) else None,
        services=services,
        users=[(_name(user.get("id")), _name(user.get("service"))) for user in users],
        events=list(map(_event, _items(top.get("events")))),
    )
    found = list(inconsistencies(outline))
    for name, node in (nodes or {}).items():
        if _tier(node) == "edge" and node.keys() <= {"tier", "cores"}:
            found.append(FieldError(("nodes", name), *NO_POSITION))
    found += _errors_in_listed_items(top)
    written = written_keys(Scenario, data)
    for error in found:
        section = str(error.path[0])
        yield FieldError((written.get(section, section), *error.path[1:]), error.cause, error.fix)


def _errors_in_listed_items(top: Mapping[str, object]) -> Iterator[FieldError]:
    """The mistakes within nodes and services that are written as a list, which pydantic skips."""
    sections: dict[str, type[Section]] = {"nodes": Node, "services": Service}
    paper = {name: service.model_dump() for name, service in paper_services().items()}
    for key, section in sections.items():
        items = _by_name(top[key]) if isinstance(top.get(key), list) else None
        for index, (name, item) in enumerate((items or {}).items()):
            given = {k: value for k, value in item.items() if k not in ("name", "id")}
            try:
                section.model_validate((paper.get(name, {}) if section is Service else {}) | given)
            except ValidationError as error:
                for found in field_errors(error.errors()):
                    yield FieldError((key, index, *found.path), found.cause, found.fix)


def _as_meant(section: type[Section], data: object) -> dict[str, Any]:
    """The values under the section's own keys, with misspelt keys corrected."""
    if not isinstance(data, dict):
        return {}
    return {meant: data[key] for meant, key in written_keys(section, data).items()}


def _holds_a_section(part: object) -> bool:
    return isinstance(part, dict) and not part.keys().isdisjoint(TOP_LEVEL_SECTIONS)


def _by_name(section: object) -> dict[str, Any] | None:
    """Nodes or services by name, also if they are written as a list of items with names."""
    if isinstance(section, dict):
        return {
            name: item
            for name, item in section.items()
            if name not in TOP_LEVEL_SECTIONS or _tier(item)
        }
    items = [item for item in _items(section) if isinstance(item, dict)]
    names = [name for item in items if (name := _name(item.get("name", item.get("id"))))]
    return (
        dict(zip(names, items, strict=True))
        if names and len(names) == len(_items(section))
        else None
    )


def _items(value: object) -> list[Any]:
    return value if isinstance(value, list) else []


def _name(value: object) -> str | None:
    return value if isinstance(value, str) and value else None


def _tier(node: object) -> str | None:
    tier = as_keyword(_as_meant(Node, node).get("tier"))
    return str(tier) if tier in get_args(Tier) else None


def _ends(link: object) -> Ends | None:
    if not isinstance(link, dict):
        return None
    ends = _as_meant(Link, link).get("ends")
    if ends is None:  # as in `from` and `to`
        ends = [value for key, value in link.items() if suggest_key(key, Link).meant == "ends"]
    a, b = map(_name, ends) if len(_items(ends)) == 2 else (None, None)
    return (a, b) if a and b else None


def _event(event: object) -> Event | None:
    with suppress(ValidationError):
        return Event.model_validate(_as_meant(Event, event))
    return None


def _located(
    errors: Iterable[FieldError], file: str, lines: Mapping[KeyPath, int]
) -> Iterator[tuple[int, InputError]]:
    """Each mistake with its line. One that many nodes, links or users share is given once."""
    alike: dict[object, dict[KeyPath, FieldError]] = {}
    for error in errors:
        alike.setdefault((_pattern(error.path), error.cause, error.fix), {})[error.path] = error
    for same in alike.values():
        first, *others = sorted(same.values(), key=lambda error: _line(error.path, lines))
        line, place, fix = _line(first.path, lines), path_text(first.path), first.fix
        if others:
            numbers = dict.fromkeys(str(_line(error.path, lines)) for error in others)
            again = counted(len(others), "more time")
            fix += f" This occurs {again}: line {listed(numbers, _MAX_LINES_SHOWN)}."
        place = f"line {line}, {place}".rstrip(", ") if lines else place  # a dictionary has none
        yield line, InputError(first.cause, fix, file, place)


def _pattern(path: KeyPath) -> KeyPath:
    """`path` without its indices, and without the name of its node or service."""
    has_name = path[:1] in (("nodes",), ("services",))
    return tuple(p for n, p in enumerate(path) if isinstance(p, str) and not (has_name and n == 1))


def _line(path: KeyPath, lines: Mapping[KeyPath, int]) -> int:
    """The line of `path`, or else of the nearest section around it."""
    starts = (path[:length] for length in range(len(path), -1, -1))
    return next((lines[start] for start in starts if start in lines), 1)


def _as_one_error(mistakes: Iterable[tuple[int, InputError]]) -> InputError:
    first, *others = (error for _, error in sorted(mistakes, key=lambda found: found[0]))
    if (hidden := len(others) + 1 - MAX_MISTAKES_SHOWN) > 0:
        rest = InputError(
            f"and {counted(hidden, 'more mistake')}", "Correct these first.", first.file
        )
        others[-hidden:] = [rest]
    first.others = tuple(others)
    return first
