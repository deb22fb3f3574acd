"""What a person may have meant by a key that a section does not have."""

import re
from collections.abc import Collection
from difflib import SequenceMatcher
from functools import lru_cache
from typing import NamedTuple

from pydantic import BaseModel

from topologies.errors import nearest
from topologies.wording import listed

TOP_LEVEL_SECTIONS = ("nodes", "links", "services", "workload", "events")
TOP_LEVEL_FIX = "It belongs at the top level, so remove its indentation."
UNIT_OF_SUFFIX = {
    "ms": "milliseconds",
    "s": "seconds",
    "m": "metres",
    "mbps": "Mbit/s",
    "kmh": "km/h",
    "ghz": "GHz",
    "mhz": "MHz",
    "dbm": "dBm",
}

_OTHER_NAMES = {
    "nodes": "servers hosts sites gnbs",
    "links": "edges connections",
    "services": "apps applications sfcs chains",
    "workload": "demand simulation mobility",
    "events": "failures faults",
    "tier": "type kind role layer level",
    "cores": "cpu cpus vcpu vcpus cpu_cores num_cores capacity compute",
    "position_m": "pos location coords coordinates xy",
    "ends": "nodes between endpoints",
    "kind": "type",
    "rate_mbps": "bandwidth bw capacity speed throughput bitrate data_rate",
    "delay_ms": "latency propagation",
    "budget_ms": "latency delay deadline max_latency max_delay latency_budget delay_budget sla",
    "chain": "stages vnfs functions sfc pipeline",
    "cycles_per_bit": "cycles cpu",
    "arrivals_per_slot": "arrivals arrival_rate users_per_slot num_users n_users ues",
    "slots": "steps num_slots n_slots time_slots rounds",
    "slot_s": "slot_length slot_duration interval",
    "speeds_kmh": "speed velocity",
    "first_slot": "start arrival",
    "last_slot": "end departure",
    "slot": "at time",
    "id": "name",
    "name": "id title",
}
# Keys that each hold a part of one of ours: its key, their names, and its form.
_PARTS = (
    ("ends", "from to source target src dst a b", "Name both nodes in one key: ends: [A, B]."),
    ("link", "from to source target src dst", "Name both nodes in one key: link: [A, B]."),
    ("position_m", "x y", "Give both in one key: position_m: [x, y]."),
    (
        "position_m",
        "lat lon lng latitude longitude",
        "Write position_m: [x, y] in metres. `ctl import` reads sites in degrees.",
    ),
    ("area_m", "width height", "Give both in one key: area_m: [width, height]."),
)
_NO_SUCH_SETTING = {
    "seed": "The seed belongs to a run: give it with --seed.",
    "algo": "The algorithm belongs to a run: give it with --algo.",
    "algorithm": "The algorithm belongs to a run: give it with --algo.",
    "duration": "A run lasts workload.slots slots of workload.slot_s seconds.",
    "users": "Below `workload:`, write arrivals_per_slot for random users, or users for a list.",
}
_LIKELY_RATIO = 0.75  # below it, the value is not checked as that of the suggested key
_UNIT_SUFFIX = re.compile(r"_(?:[mun]?s|sec|min|k?m|[kmg]?bps|kmh|mps|[mg]hz|dbm?)$")


class KeySuggestion(NamedTuple):
    """`meant` is the section's key that was probably meant, which may take another form."""

    fix: str
    meant: str | None = None
    has_same_form: bool = False


def is_rest_of_a_value(key: object) -> bool:
    """Whether a comma has cut `key` off a value, as in {delay_ms: 0,05} or {position_m: (5, 7)}."""
    return re.fullmatch(r"-?[\d.]+\)?", str(key)) is not None


@lru_cache(maxsize=1024)
def suggest_key(key: str, section: type[BaseModel]) -> KeySuggestion:
    known = section.model_fields
    if is_rest_of_a_value(key):
        fix = "write decimals with a point, and a pair in square brackets, as in [500, 800]"
        return KeySuggestion(f"A comma parts the values here; {fix}.")
    if (start := re.split(r"[:=\s]", key)[0]) != key and start in known:
        return KeySuggestion(f"Write a colon and a space after {start}.", start)
    word = re.sub(r"[-\s]+", "_", re.sub(r"(?<=[a-z])(?=[A-Z])", "_", key.strip())).casefold()
    for whole, parts, fix in _PARTS:
        if whole in known and _stem(word) in parts.split():
            return KeySuggestion(fix, whole)
    same = _by_other_name(word, known)
    if not same:
        if _stem(word) in _NO_SUCH_SETTING and {"workload", "slots"} & known.keys():
            return KeySuggestion(_NO_SUCH_SETTING[_stem(word)])
        for name, field in known.items():
            if word in getattr(field.annotation, "model_fields", ()):
                return KeySuggestion(f"It belongs below `{name}:`, indented.")
        if word in TOP_LEVEL_SECTIONS:
            return KeySuggestion(TOP_LEVEL_FIX)
    if meant := same or nearest(word, known):
        suffix = meant.rpartition("_")[2]
        needs_unit = suffix in UNIT_OF_SUFFIX and not word.endswith(f"_{suffix}")
        unit = f" Its value is in {UNIT_OF_SUFFIX[suffix]}." if needs_unit else ""
        is_likely = bool(same) or SequenceMatcher(None, word, meant).ratio() >= _LIKELY_RATIO
        return KeySuggestion(f"Did you mean {meant!r}?{unit}", meant, has_same_form=is_likely)
    common_first = sorted(known, key=lambda name: name.startswith("trace"))
    return KeySuggestion(f"Use one of: {listed(common_first)}.")


def _by_other_name(word: str, known: Collection[str]) -> str | None:
    if f"{word}s" in known:
        return f"{word}s"
    stem = _stem(word)
    by_stem = (key for key in known if _stem(key) == stem)
    by_name = (key for key in known if stem in _OTHER_NAMES.get(key, "").split())
    return next(by_stem, None) or next(by_name, None)


def _stem(key: str) -> str:
    return _UNIT_SUFFIX.sub("", key)
