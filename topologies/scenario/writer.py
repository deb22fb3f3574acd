"""Writes a scenario as YAML that people can edit: one node, link or user a line."""

import re
import textwrap
from collections.abc import Iterator, Mapping, Sequence

from topologies.scenario.schema import Compute, Costs, Radio, Scenario
from topologies.scenario.services import Service, Stage
from topologies.scenario.validation import Section
from topologies.scenario.workload_schema import Workload
from topologies.wording import printable

_WIDTH = 100
_MAX_SIMPLE_KEY_LENGTH = 250  # YAML looks for a key's colon within 1,024 bytes
_PLAIN = re.compile(r"[A-Za-z][A-Za-z0-9_.-]*")
# Our loader keeps most of these as text, but editors and other YAML readers do not.
_RESERVED = frozenset({"y", "n", "yes", "no", "on", "off", "true", "false", "null"})
_ONE_ITEM_PER_LINE = frozenset({"nodes", "links", "users", "chain", "events", "stays"})


def scenario_yaml(
    scenario: Scenario, comments: Sequence[str] = (), key_comments: Mapping[str, str] | None = None
) -> str:
    """The scenario as the text of a YAML file.

    `comments` head the file. Each of `key_comments` stands above the key with that dotted path.
    """
    key_comments = key_comments or {}
    lines = [line for comment in comments for line in _comment(comment, "")]
    for key, value in scenario.model_dump(mode="json").items():
        if lines and (isinstance(value, dict | list) or not _is_scalar_line(lines[-1])):
            lines.append("")
        lines.extend(_block((key,), value, key_comments))
    return "\n".join(lines) + "\n"


def key_descriptions(first_service: str) -> dict[str, str]:
    """The schema's description of each key, by dotted path, to be written as comments.

    Services share their keys, so only the first service is explained.
    """
    sections: dict[str, type[Section]] = {
        "": Scenario,
        "compute.": Compute,
        "radio.": Radio,
        "costs.": Costs,
        "workload.": Workload,
        f"services.{first_service}.": Service,
    }
    descriptions = {
        prefix + key: field.description
        for prefix, section in sections.items()
        for key, field in section.model_fields.items()
        if field.description
    }
    # Keys that are not written at their defaults are explained beside their neighbours.
    service, ratio = f"services.{first_service}", Stage.model_fields["output_ratio"]
    descriptions[service] = "A service can also have these keys.\n" + "\n".join(
        f"- {key}: {Service.model_fields[key].description}" for key in ("frame_ms", "traffic")
    )
    descriptions[f"{service}.chain"] += (
        f" A stage can also have this key.\n- output_ratio: {ratio.description} Default: 1."
    )
    return descriptions


def _is_scalar_line(line: str) -> bool:
    return not line.startswith((" ", "#"))


def _comment(text: str, indent: str) -> list[str]:
    start = f"{indent}# "
    return textwrap.wrap(
        printable(text),
        _WIDTH,
        initial_indent=start,
        subsequent_indent=start + ("  " if text.startswith("- ") else ""),
        break_long_words=False,
        break_on_hyphens=False,
    ) or [start.rstrip()]


def _block(path: tuple[str, ...], value: object, key_comments: Mapping[str, str]) -> Iterator[str]:
    indent = "  " * (len(path) - 1)
    for comment in key_comments.get(".".join(path), "").splitlines():
        yield from _comment(comment, indent)
    key = _key(path[-1], indent)
    if isinstance(value, list) and value and path[-1] in _ONE_ITEM_PER_LINE:
        yield key
        yield from (f"{indent}  - {_flow(item)}" for item in value)
    elif isinstance(value, dict) and value and path == ("nodes",):
        yield key
        yield from (f"{_key(name, '  ')} {_flow(node)}" for name, node in value.items())
    elif isinstance(value, dict) and value and path != ("costs", "cpu_core"):
        yield key
        for name, part in value.items():
            yield from _block((*path, name), part, key_comments)
    else:
        yield f"{key} {_flow(value)}"


def _key(name: str, indent: str) -> str:
    text = _text(name)
    return (
        f"{indent}? {text}\n{indent}:" if len(text) > _MAX_SIMPLE_KEY_LENGTH else f"{indent}{text}:"
    )


def _flow(value: object) -> str:
    if isinstance(value, dict):
        return "{" + ", ".join(f"{_text(key)}: {_flow(part)}" for key, part in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(_flow, value)) + "]"
    if isinstance(value, str):
        return _text(value)
    if isinstance(value, float):
        text = repr(value).removesuffix(".0")
        # YAML 1.1 takes an exponent for a number only after a decimal point.
        return text if "." in text else text.replace("e", ".0e")
    return "null" if value is None else str(value).lower()


def _text(text: str) -> str:
    if _PLAIN.fullmatch(text) and text.lower() not in _RESERVED:
        return text
    return '"' + printable(text.replace("\\", "\\\\").replace('"', '\\"')) + '"'
