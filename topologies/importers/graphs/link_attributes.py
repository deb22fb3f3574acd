"""The rate and the delay that a file states for a link, as numbers or as text."""

import re
from dataclasses import dataclass

from topologies.importers.graphs.parsed_graph import GraphElement

MBPS_PER_UNIT = {"": 1e-6, "k": 1e-3, "m": 1.0, "g": 1e3, "t": 1e6}
_MAX_MBPS = 1e9
_MAX_BARE_MBPS = 1e6  # a bare number from here on is more likely in bit/s
_KEYS_WITH_UNIT = {"linkspeedraw": ""} | {
    f"{word}{unit}bps": unit
    for word in ("rate", "bandwidth", "capacity", "speed", "bw", "")
    for unit in MBPS_PER_UNIT
}
_RATE_KEYS = ("linkspeed", "bandwidth", "capacity", "rate", "speed", "bw")
_TEXT_KEYS = ("linklabel", "label", "linktype", "linknote", "description")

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
_MS_PER_UNIT = {"ns": 1e-6, "us": 1e-3, "µs": 1e-3, "μs": 1e-3, "ms": 1.0, "s": 1e3}
_MAX_DELAY_MS = 1e6


@dataclass(frozen=True)
class StatedValue:
    """A rate or a delay from the file, and how it was read."""

    value: float
    text: str = ""
    """The words that the value was read from, if it was not a number."""
    unit_assumed: bool = False


def stated_rate(link: GraphElement, bare_unit: str | None) -> StatedValue | None:
    """The link's rate in Mbit/s, if the file states one.

    `bare_unit` is the prefix for numbers without a unit, if the user gave one.
    """
    reading = _find_rate(link, bare_unit)
    if reading and not 0 < reading.value <= _MAX_MBPS:
        fix = "Give a rate above 0 and at most 1,000 Tbit/s, or leave it out."
        raise link.error(f"a rate of {reading.value:g} Mbit/s is not possible", fix)
    return reading


def _find_rate(link: GraphElement, bare_unit: str | None) -> StatedValue | None:
    for key in (*_KEYS_WITH_UNIT, *_RATE_KEYS, *_TEXT_KEYS):
        if key not in link.values or (text := link.text(key)) is None:
            continue
        if key in _TEXT_KEYS or not _BARE.fullmatch(text):
            units = link.text("linkspeedunits") if key == "linkspeed" else None
            words = " ".join(f"{text} {units or ''}".split())
            if (mbps := _rate_in_text(link, words)) is not None:
                return StatedValue(mbps, words)
            if key not in _TEXT_KEYS and re.search(r"\d", text):
                fix = "Write it as in 10 Gbps or 2.5e9 bit/s, or leave it out."
                raise link.error(f"{key} {text!r:.60} is not a rate", fix)
            continue
        number = link.parse_number(key, text)
        unit = _KEYS_WITH_UNIT.get(key, bare_unit)
        if key == "linkspeed" and (units := link.text("linkspeedunits")):
            unit = units[0].lower().replace("b", "")
            if unit not in MBPS_PER_UNIT:
                raise link.error(f"unknown LinkSpeedUnits {units!r:.60}", "Use K, M, G or T.")
        if unit is not None:
            return StatedValue(number * MBPS_PER_UNIT[unit])
        if number >= _MAX_BARE_MBPS:
            fix = "Say which with --rate-unit, such as --rate-unit bps."
            raise link.error(f"{key} {text} has no unit, and is unlikely in Mbit/s", fix)
        return StatedValue(number, unit_assumed=True)
    return None


def _rate_in_text(link: GraphElement, text: str) -> float | None:
    """Mbit/s from text such as "10 Gbps", "OC-192c" or "E1". A range counts as its upper end."""
    if found := _AMOUNT.search(text):
        number = link.parse_number("the rate", (found["sign"] or "") + found["number"])
        return int(found["times"] or 1) * number * MBPS_PER_UNIT[(found["unit"] or "").lower()]
    if found := _OPTICAL.search(text):
        step_mbps = 155.52 if found["family"].upper() == "STM" else 51.84
        return int(found["times"] or 1) * int(found["level"]) * step_mbps
    for name, mbps in _NAMED_MBPS.items():
        if found := re.search(rf"{_START}(?:{name})\b", text):
            return int(found["times"] or 1) * mbps
    return None


def stated_delay(link: GraphElement) -> StatedValue | None:
    """The link's one-way delay in milliseconds, if the file states one."""
    delay_ms = link.number("delayms", "latencyms", minimum=0, maximum=_MAX_DELAY_MS)
    if delay_ms is not None:
        return StatedValue(delay_ms)
    if (text := link.text("delay", "latency")) is None:
        return None
    unit = next((unit for unit in _MS_PER_UNIT if text.lower().endswith(unit)), "")
    number = link.parse_number("the delay", text[: len(text) - len(unit)].strip())
    delay_ms = number * _MS_PER_UNIT[unit or "ms"]
    if not 0 <= delay_ms <= _MAX_DELAY_MS:
        fix = "Give 0 to 1,000 s, or leave it out."
        raise link.error(f"a delay of {text!r:.60} is not possible", fix)
    return StatedValue(delay_ms, unit_assumed=not unit)
