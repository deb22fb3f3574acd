"""The rate that a file states for each link, as a number or as text."""

import re
from collections.abc import Sequence

from topologies.importers.graphs.attribute_use import (
    StatedValue,
    chosen_keys,
    source_notes,
    unit_in_name,
)
from topologies.importers.graphs.formats.parsed_graph import GraphElement
from topologies.importers.graphs.options import TopologyOptions
from topologies.wording import listed

_MBPS_PER_UNIT = {"": 1e-6, "k": 1e-3, "m": 1.0, "g": 1e3, "t": 1e6}
_UNIT_NAMES = {"": "bit/s", "k": "kbit/s", "m": "Mbit/s", "g": "Gbit/s", "t": "Tbit/s"}
_UNIT_WORDS = tuple(f"{unit}bps" for unit in _MBPS_PER_UNIT)
_MAX_MBPS = 1e9
_MAX_BARE_MBPS = 1e6  # a bare number from here on is more likely in bit/s
_WORDS = ("bandwidth", "capacity", "rate", "speed", "bw")
_MORE_WORDS = ("linkbandwidth", "linkcapacity", "linkcap", "linkrate", "datarate", "cap", "maxbw")
_KEYS_WITH_UNIT = {"linkspeedraw": ""} | {
    f"{word}{unit}bps": unit
    for word in ("rate", *_WORDS, "", "linkspeed", *_MORE_WORDS)
    for unit in _MBPS_PER_UNIT
}
# SNDlib's capacities, also under Virne's name. Their scale differs from file to file.
_SNDLIB_KEYS = ("preinstalledcapacity", "largestmodule", "smallestmodule", "capacityst")
_SNDLIB_BPS_FROM = 1e9
_TEXT_KEYS = ("linklabel", "label", "linktype", "linknote", "description")
# coord-sim adds LinkFwdCap to the Zoo's files, to replace their speeds.
_KEYS = (
    *("linkfwdcap", *_KEYS_WITH_UNIT, "linkspeed", *_WORDS, *_MORE_WORDS),
    *(*_SNDLIB_KEYS, *_TEXT_KEYS),
)
_OTHER_ATTRIBUTE = "--rate-attribute names another attribute, or none."

_NUMBER = r"\d+(?:[.,]\d+)*(?:[eE][-+]?\d+)?"
_START = r"(?<![\w.,])(?:(?P<times>\d{1,3}) ?[xX*\u00d7] ?)?"
_PER_SECOND = r"(?i:b(?:its?)?(?:ps|/s(?:ec)?)?)"
_AMOUNT = re.compile(
    rf"{_START}(?:{_NUMBER} ?(?:[kKMGT]{_PER_SECOND}?)? ?(?:[-\u2013/]|to) ?)?"
    rf"(?P<sign>(?<![^\s<>=(])-)?(?P<number>{_NUMBER}) ?"
    rf"(?:(?P<unit>(?i:[kmgt](?=b)|g)|[KMT])(?i:ig(?:abit)?)?(?:{_PER_SECOND}|/s)?[eE]?"
    r"|(?i:bps|bits?/s))(?![^\W_])"
)
_OPTICAL = re.compile(rf"{_START}(?P<family>OC|STS|STM)[- ]?(?P<level>\d{{1,4}})(?!\d)", re.I)
_NAMED_MBPS = {
    r"T-?1|DS-?1": 1.544,
    r"E-?1": 2.048,
    r"E-?3": 34.368,
    r"T-?3|DS-?3": 44.736,
    r"FE|(?i:fast ?ethernet)": 100.0,
    r"GE|(?i:gbe|gig-?e|gigabit ?ethernet)": 1000.0,
}
_BARE = re.compile(r"[-+]?(?:[\d.,]+(?:e[-+]?\d+)?|nan|inf(?:inity)?)", re.I)


def stated_rates(
    links: Sequence[GraphElement], graph: GraphElement, options: TopologyOptions, notes: list[str]
) -> list[float | None]:
    """Each link's rate in Mbit/s, if the file states one. `graph` has the graph's attributes."""
    keys = chosen_keys(options.rate_attribute, "--rate-attribute", links, _KEYS)
    unit = options.rate_unit and options.rate_unit.removesuffix("bps")
    units = dict.fromkeys(keys, ("m", True) if unit is None else (unit, False))
    if unit is None and (sndlib_keys := [key for key in keys if key in _SNDLIB_KEYS]):
        units |= dict.fromkeys(sndlib_keys, _sndlib_unit(links, sndlib_keys, graph))
    rates = [_stated_rate(link, units, bool(options.rate_attribute)) for link in links]
    notes += source_notes(rates, "rate", "link", "--rate-attribute, --rate-unit")
    if texts := {f"{r.text!r} as {r.value:.10g}": None for r in rates if r and r.text}:
        notes.append(f"Read text as Mbit/s, a range by its upper end: {listed(texts)}.")
    if any(link.used & {"largestmodule", "smallestmodule"} for link in links):
        notes.append("A module is capacity that can be bought. Assumed that one is installed.")
    return [rate.value if rate else None for rate in rates]


def _sndlib_unit(
    links: Sequence[GraphElement], keys: Sequence[str], graph: GraphElement
) -> tuple[str, bool]:
    """The unit of all SNDlib capacities in the file, and whether it is assumed."""
    if stated := re.fullmatch(r"([kmgt]?)bitpersec", graph.values.get("unit", [""])[0].lower()):
        graph.used.add("unit")
        return stated[1], False
    texts = ((link, key, link.peek(key) or "") for link in links for key in keys)
    numbers = (link.parse_number(key, text) for link, key, text in texts if _BARE.fullmatch(text))
    return "" if max(numbers, default=0) >= _SNDLIB_BPS_FROM else "m", True


def _stated_rate(
    link: GraphElement, units: dict[str, tuple[str, bool]], named: bool
) -> StatedValue | None:
    """`units` has the keys to try, each with the unit of a bare number and if that is assumed."""
    for key, bare_unit in units.items():
        if (text := link.peek(key)) is None:
            continue
        rate: StatedValue | None
        if (named or key not in _TEXT_KEYS) and _BARE.fullmatch(text):
            rate = _from_number(link, key, text, *bare_unit)
        elif not (rate := _from_words(link, key, text)):
            continue
        if not 0 < rate.value <= _MAX_MBPS:
            cause = f"a rate of {rate.value:g} Mbit/s in {rate.attribute:.60} is not possible"
            fix = f"Give a rate above 0 and at most 1,000 Tbit/s. {_OTHER_ATTRIBUTE}"
            raise link.error(cause, fix)
        link.used.add(key)
        return rate
    return None


def _from_number(link: GraphElement, key: str, text: str, unit: str, assumed: bool) -> StatedValue:
    name = link.spellings[key]
    number = link.parse_number(name, text)
    if key == "linkspeed" and (units := link.text("linkspeedunits")):
        unit, assumed = units[0].lower().replace("b", ""), False
        if unit not in _MBPS_PER_UNIT:
            raise link.error(f"unknown LinkSpeedUnits {units!r:.60}", "Use K, M, G or T.")
    elif key in _KEYS_WITH_UNIT:
        unit, assumed = _KEYS_WITH_UNIT[key], False
    elif word := unit_in_name(name, _UNIT_WORDS):
        unit, assumed = word.removesuffix("bps"), False
    elif assumed and number >= _MAX_BARE_MBPS and key not in _SNDLIB_KEYS:
        fix = "Say which with --rate-unit, such as --rate-unit bps."
        raise link.error(f"{name:.60} {text} has no unit, and is unlikely in Mbit/s", fix)
    return StatedValue(number * _MBPS_PER_UNIT[unit], name, _UNIT_NAMES[unit], assumed)


def _from_words(link: GraphElement, key: str, text: str) -> StatedValue | None:
    name = link.spellings[key]
    units = link.text("linkspeedunits") if key == "linkspeed" else None
    words = " ".join(f"{text} {units or ''}".split())
    if (mbps := _rate_in_text(link, words)) is not None:
        return StatedValue(mbps, name, text=words)
    if key not in _TEXT_KEYS and re.search(r"\d", text):
        fix = f"Write it as in 10 Gbps or 2.5e9 bit/s. {_OTHER_ATTRIBUTE}"
        raise link.error(f"{name:.60} {text!r:.60} is not a rate", fix)
    return None


def _rate_in_text(link: GraphElement, text: str) -> float | None:
    """Mbit/s from text such as "10 Gbps", "OC-192c" or "E1". A range counts as its upper end."""
    if found := _AMOUNT.search(text):
        number = link.parse_number("the rate", (found["sign"] or "") + found["number"])
        return int(found["times"] or 1) * number * _MBPS_PER_UNIT[(found["unit"] or "").lower()]
    if found := _OPTICAL.search(text):
        step_mbps = 155.52 if found["family"].upper() == "STM" else 51.84
        return int(found["times"] or 1) * int(found["level"]) * step_mbps
    for name, mbps in _NAMED_MBPS.items():
        if found := re.search(rf"{_START}(?:{name})\b", text):
            return int(found["times"] or 1) * mbps
    return None
