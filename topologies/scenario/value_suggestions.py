"""Words pydantic's complaint about a value as a cause and a fix, with the form that is right."""

import re

from pydantic_core import ErrorDetails

from topologies.errors import KeyPath
from topologies.scenario.key_suggestions import TOP_LEVEL_FIX, TOP_LEVEL_SECTIONS, UNIT_OF_SUFFIX

_EXPECTED_FORMS = {
    "model_type": "`key: value` pairs",
    "dict_type": "`key: value` pairs",
    "tuple_type": "a list, such as [a, b]",
}
_EXAMPLES = {
    "nodes": "each node under its name, as in gnb1: {tier: edge, cores: 4, position_m: [0, 0]}",
    "tier": "tier: edge, core or cloud",
    "cores": "the server's CPU cores, as in cores: 4, or 0 for a node that only forwards",
    "position_m": "two numbers in metres, as in position_m: [500, 800]",
    "links": "a list of links, each as in - {ends: [A, B], rate_mbps: 1000, delay_ms: 0.5}",
    "ends": "the names of two nodes, as in ends: [A, B]",
    "rate_mbps": "the rate in Mbit/s, as in rate_mbps: 100",
    "delay_ms": "the one-way delay, as in delay_ms: 0.5",
    "services": "each service under its name, as in ima: {budget_ms: 15}",
    "budget_ms": "the longest round trip that a user may have, as in budget_ms: 40",
    "users_per_core": "how many users may share a core, as in users_per_core: 3",
    "chain": "a list of stages, each as in - {name: detect, cycles_per_bit: 10}",
    "cycles_per_bit": "the CPU cycles that the stage spends on a bit, as in cycles_per_bit: 10",
    "area_m": "the width and the height in metres, as in area_m: [2000, 2000]",
    "speeds_kmh": "a list of speeds, as in speeds_kmh: [5, 50]",
    "users": "a list of users, each as in - {id: car1, service: ima, position_m: [500, 800]}",
    "events": "a list of events, each as in - {slot: 3, link: [A, B], state: down}",
}
_WITH_UNIT = re.compile(r"([-+]?\d+(?:\.\d+)?)\s*([^\W\d][\w/]*)")
_RATE_UNITS = {
    prefix + unit: mbps
    for prefix, mbps in {"k": 1e-3, "m": 1, "g": 1e3}.items()
    for unit in ("bps", "bit/s", "b/s", "bit")
}
_FACTORS: dict[str, dict[str, float]] = {
    "ms": {"us": 1e-3, "\u03bcs": 1e-3, "ms": 1, "s": 1e3},
    "s": {"ms": 1e-3, "s": 1, "min": 60, "h": 3600},
    "m": {"m": 1, "km": 1e3},
    "mbps": _RATE_UNITS,
    "kmh": {"km/h": 1, "kmh": 1, "m/s": 3.6},
    "ghz": {"mhz": 1e-3, "ghz": 1},
    "mhz": {"mhz": 1, "ghz": 1e3},
    "dbm": {"dbm": 1},
}


def explain(path: KeyPath, problem: ErrorDetails) -> tuple[KeyPath, str, str]:
    """The path, the cause and the fix. A list that is too short is blamed as a whole."""
    kind, value = problem["type"], problem["input"]
    key = next((part for part in reversed(path) if isinstance(part, str)), "")
    is_name = len(path) == 2 and path[0] in ("nodes", "services")
    example = _EXAMPLES.get(str(path[0]) if is_name else key)
    if kind == "missing":
        if path and isinstance(path[-1], int):
            return path[:-1], "this list is too short", f"Write {example or 'two values'}."
        return path, "this is required but missing", f"Add {example or 'it'}."
    cause = f"{_describe(value)} is not valid here"
    if is_name and key in TOP_LEVEL_SECTIONS:
        return path, f"{key} is indented below {path[0]}", TOP_LEVEL_FIX
    if kind == "tuple_type" and key == "users" and str(value).isdecimal():
        fix = (
            "For a number of random users, write arrivals_per_slot: that many arrive in each "
            f"slot, and stay. Or write {example}."
        )
        return path, "users is a list of users, not their number", fix
    if kind == "model_type" and key == "chain" and isinstance(value, str):
        return path[:-1], "a stage needs more than its name", f"Write {example}."
    if example and (kind in _EXPECTED_FORMS or (kind == "too_long" and key != "chain")):
        return path, cause, f"Write {example}."
    if kind in ("float_parsing", "int_parsing") and (plain := _without_unit(key, str(value))):
        return path, cause, plain
    if form := _EXPECTED_FORMS.get(kind):
        return path, cause, f"Write {form}."
    fix = problem["msg"].replace("Input", "It", 1).replace("Tuple", "The list")
    return path, cause, re.sub(" after validation|, unable to parse.*", "", fix) + "."


def _without_unit(key: str, text: str) -> str | None:
    """The fix for a value such as `1 Gbps`, converted to the key's unit where that is certain."""
    if not (found := _WITH_UNIT.fullmatch(text.strip())):
        return None
    number, unit = found.groups()
    suffix = key.rpartition("_")[2]
    if suffix not in UNIT_OF_SUFFIX:
        return "Write the number alone."
    may_be_bytes = suffix == "mbps" and "B" in unit
    factor = None if may_be_bytes else _FACTORS[suffix].get(unit.casefold())
    value = f": {float(number) * factor:.12g}" if factor else ""
    return f"Write the number alone, in {UNIT_OF_SUFFIX[suffix]}{value}."


def _describe(value: object) -> str:
    if value is None:
        return "an empty value"
    if isinstance(value, dict):
        return "this mapping"
    if isinstance(value, list | tuple):
        return "this list"
    return f"{value!r:.60}"
