"""Each link's delay: as stated, or from its stated length, or from its ends' coordinates."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from topologies.importers.graphs.attribute_use import (
    StatedValue,
    chosen_keys,
    source_notes,
    unit_in_name,
)
from topologies.importers.graphs.coordinate_units import (
    LinkLength,
    decide_scale,
    suggests_metres,
    suggests_weights,
)
from topologies.importers.graphs.coordinates import NodeCoordinates
from topologies.importers.graphs.formats.parsed_graph import GraphElement, ParsedLink, normalise_key
from topologies.importers.graphs.options import TopologyOptions
from topologies.wording import counted, listed

_FIBRE_KM_PER_MS = 200
_MIN_KM = 1  # published coordinates are a city's, so its nodes seem to coincide
_HALF_EQUATOR_KM = 20_038
_UNIT_AFTER_NUMBER = re.compile(r"(?<=[\d.\s])[^\W\d]+$")
_NUMERIC = re.compile(r"\d|^[-+]?(nan|inf|infinity)$", re.IGNORECASE)


@dataclass(frozen=True)
class _LinkQuantity:
    """Delay or length: the attributes that hold it, and the units that it comes in."""

    noun: str
    unit: str
    maximum: float
    factors: Mapping[str, float]
    """How many of `unit` each known unit is."""
    keys: Mapping[str, str | None]
    """In order of preference, each with the unit that it names."""


def _keys(words: Sequence[str], units: Sequence[str]) -> dict[str, str | None]:
    return {word + unit: unit or None for unit in (*units, "") for word in words}


_DELAY_WORDS = ("delay", "latency", "linkdelay", "linklatency", "propagationdelay", "propdelay")
_DELAY = _LinkQuantity(
    "delay",
    "ms",
    1e6,
    {"ns": 1e-6, "us": 1e-3, "µs": 1e-3, "μs": 1e-3, "ms": 1, "s": 1e3, "sec": 1e3},
    # As a key, `delay_s` is the same as `delays`. Its spelling tells the unit.
    _keys(_DELAY_WORDS, ("ms", "us", "ns", "sec"))
    | dict.fromkeys(("ltc", *(f"{word}s" for word in _DELAY_WORDS))),
)
_LENGTH = _LinkQuantity(
    "length",
    "km",
    1e8,  # leaves room for metres that were taken as km
    {"m": 1e-3, "km": 1, "mi": 1.609344, "miles": 1.609344},
    _keys(
        ("length", "distance", "dist", "linklength", "linkdistance", "fiberlength", "fibrelength"),
        ("km", "m", "mi", "miles"),
    )
    | {"km": "km"},
)


def link_delays(
    links: Sequence[ParsedLink],
    coordinates: NodeCoordinates,
    options: TopologyOptions,
    notes: list[str],
) -> tuple[list[float | None], bool]:
    """Each link's one-way delay in ms or None, and whether the coordinates have a known scale."""
    delays, lengths = _delays_or_lengths([link.element for link in links], options)
    lengths = _checked_lengths(links, lengths, coordinates, options, notes)
    notes += source_notes(delays, "delay", "link", "--delay-attribute, --delay-unit")
    notes += source_notes(lengths, "length", "link", "--length-attribute, --length-unit")
    if count := sum(length is not None for length in lengths):
        notes.append(
            f"Took the delay of {counted(count, 'link')} from length, at {_FIBRE_KM_PER_MS} km per "
            "ms in fibre."
        )
    values = [
        delay.value if delay else _in_fibre_ms(length.value) if length else None
        for delay, length in zip(delays, lengths, strict=True)
    ]
    direct = [
        index
        for index, link in enumerate(links)
        if values[index] is None and coordinates.has_both(link.source, link.target)
    ]
    known = _located(links, lengths, coordinates)
    distance_km = decide_scale(coordinates, known, options.xy, bool(direct), notes)
    if distance_km and direct:
        distances_km = [distance_km(links[i].source, links[i].target) for i in direct]
        for index, km in zip(direct, distances_km, strict=True):
            values[index] = _in_fibre_ms(km * options.detour or _MIN_KM)
        notes.append(
            f"Took the delay of {counted(len(direct), 'link')} from distance, at "
            f"{_FIBRE_KM_PER_MS} km per ms in fibre that is {options.detour:g} x the direct line "
            "(--detour)."
        )
        if short := distances_km.count(0):
            notes.append(
                f"Assumed {_MIN_KM} km for {counted(short, 'link')} whose ends have the same "
                "coordinates."
            )
    return values, distance_km is not None


def _in_fibre_ms(km: float) -> float:
    return round(km / _FIBRE_KM_PER_MS, 6)


def _delays_or_lengths(
    links: Sequence[GraphElement], options: TopologyOptions
) -> tuple[list[StatedValue | None], list[StatedValue | None]]:
    """At most one of the two for each link: the delay, unless only a length is asked for."""
    delay_keys = chosen_keys(options.delay_attribute, "--delay-attribute", links, _DELAY.keys)
    length_keys = chosen_keys(options.length_attribute, "--length-attribute", links, _LENGTH.keys)
    length_first = options.length_attribute and not options.delay_attribute
    delays, lengths = [], []
    for link in links:
        skip = length_first and any(key in link.values for key in length_keys)
        delay = _stated(link, _DELAY, () if skip else delay_keys, options.delay_unit)
        delays.append(delay)
        lengths.append(_stated(link, _LENGTH, () if delay else length_keys, options.length_unit))
    return delays, lengths


def _stated(
    link: GraphElement, quantity: _LinkQuantity, keys: Sequence[str], bare_unit: str | None
) -> StatedValue | None:
    for key in keys:
        text = link.peek(key)
        if text is None or not _NUMERIC.search(text):
            continue  # a word such as "unknown" is listed as unused
        unit: str | None
        name, number = link.spellings[key], text
        written = _UNIT_AFTER_NUMBER.search(text)
        if written and written[0].lower() in quantity.factors:
            number, unit = text[: written.start()].strip(), written[0].lower()
        else:
            unit = quantity.keys.get(key) or unit_in_name(name, tuple(quantity.factors))
        unit = unit or bare_unit
        value = link.parse_number(name, number) * quantity.factors[unit or quantity.unit]
        if not 0 <= value <= quantity.maximum:
            fix = (
                f"Give 0 to {quantity.maximum:,.0f} {quantity.unit}. --{quantity.noun}-unit sets "
                f"the unit, and --{quantity.noun}-attribute names another attribute, or none."
            )
            raise link.error(f"{name:.60} {text!r:.60} is not possible", fix)
        link.used.add(key)
        return StatedValue(value, name, unit or quantity.unit, unit_assumed=not unit)
    return None


def _checked_lengths(
    links: Sequence[ParsedLink],
    lengths: list[StatedValue | None],
    coordinates: NodeCoordinates,
    options: TopologyOptions,
    notes: list[str],
) -> list[StatedValue | None]:
    """`lengths`, with those whose unit was assumed checked against the coordinates."""
    bare = [length if length and length.unit_assumed else None for length in lengths]
    located = _located(links, bare, coordinates)
    if suggests_metres(coordinates, located, options.xy):
        notes.append("The lengths fit the coordinates as metres, not as km.")
        return [
            replace(guess, value=guess.value / 1000, unit="m") if guess else length
            for guess, length in zip(bare, lengths, strict=True)
        ]
    if not options.length_attribute and suggests_weights(coordinates, located, options.xy):
        names: dict[str, None] = {}
        for link, guess in zip(links, bare, strict=True):
            if guess:
                link.element.used.remove(normalise_key(guess.attribute))
                names[guess.attribute] = None
        notes.append(
            f"Did not take {listed(names)} as a length: it fits the coordinates neither on the "
            "Earth nor on a plane. To take it, name it (--length-attribute)."
        )
        return [None if guess else length for guess, length in zip(bare, lengths, strict=True)]
    if (longest := max((guess.value for guess in bare if guess), default=0)) > _HALF_EQUATOR_KM:
        notes.append(f"A length of {longest:,.0f} km is unlikely. Check the unit (--length-unit).")
    return lengths


def _located(
    links: Sequence[ParsedLink], lengths: Sequence[StatedValue | None], coordinates: NodeCoordinates
) -> list[LinkLength]:
    """The lengths that can be compared with the coordinates."""
    return [
        LinkLength(link.source, link.target, length.value)
        for link, length in zip(links, lengths, strict=True)
        if length and length.value and coordinates.has_both(link.source, link.target)
    ]
