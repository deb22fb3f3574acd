"""Reads a site's CPU cores, and the rate, delay and length of its link."""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass

from topologies.errors import InputError
from topologies.formats.numbers import NumberError, is_missing, split_unit
from topologies.formats.skipped_rows import SkippedRows
from topologies.importers.sites.headings import (
    TableColumn,
    columns_called,
    key_of,
    named_column,
    unit_key,
)
from topologies.importers.sites.options import SiteOptions
from topologies.importers.sites.records import listed_briefly
from topologies.importers.sites.table import AmbiguousNumberError, NumberStyle, PositionTable
from topologies.wording import counted


@dataclass(frozen=True)
class Quantity:
    """One of a site's values. `name` is also the option that names its column.

    Attributes:
        unit: The unit in the scenario, and of a column that names none.
        factors: What each unit is in `unit`, by its key.
        limits: The least and the most that a value can be.
        usual: The range in which the largest value must lie if nothing gives the unit.
    """

    name: str
    unit: str
    headings: Sequence[str]
    factors: Mapping[str, float]
    limits: tuple[float, float]
    usual: tuple[float, float]


_LINKS = ("link", "fronthaul", "backhaul", "uplink", "transport")
_RATES = ("capacity", "bandwidth", "rate", "speed", "bw")
_CORES = Quantity(
    "cores",
    "cores",
    (
        *("cores", "cpu cores", "num cores", "n cores", "number of cores", "core count", "vcpus"),
        *("vcpu", "cpus", "num cpus", "cpu count", "cpu", "cpu capacity", "compute"),
        *("compute capacity", "server cores", "edge cores", "node cap"),
    ),
    dict.fromkeys(("cores", "core", "vcpu", "vcpus", "cpus", "count"), 1.0),
    limits=(0, 1e6),
    usual=(0, 999),
)
_RATE = Quantity(
    "rate",
    "Mbit/s",
    (*(f"{link} {rate}" for link in _LINKS for rate in _RATES), *_LINKS, "link cap", *_RATES),
    {
        prefix + unit: mbps * bits
        for prefix, mbps in (("", 1e-6), ("k", 1e-3), ("m", 1.0), ("g", 1e3), ("t", 1e6))
        for unit, bits in (("bps", 1), ("bits", 1), ("bit", 1), ("bs", 1), ("bytes", 8))
        if prefix or unit == "bps"
    },
    limits=(1e-3, 1e9),
    usual=(100, 999_999),
)
_DELAY = Quantity(
    "delay",
    "ms",
    [f"{link} {delay}" for delay in ("delay", "latency") for link in ("", *_LINKS, "one way")],
    {"ms": 1.0, "msec": 1.0, "milliseconds": 1.0, "us": 1e-3, "μs": 1e-3, "s": 1e3, "ns": 1e-6},
    limits=(0, 1e6),
    usual=(0.01, 200),
)
_LENGTH = Quantity(
    "length",
    "km",
    (
        *(
            f"{link} {what}"
            for link in (*_LINKS, "fibre", "fiber")
            for what in ("distance", "length")
        ),
        *("distance to core", "distance", "dist", "fibre", "fiber"),
    ),
    {"km": 1.0, "m": 1e-3, "metres": 1e-3, "meters": 1e-3, "mi": 1.609344, "miles": 1.609344},
    limits=(0, 1e5),
    usual=(0, 200),
)
QUANTITIES = (_CORES, _RATE, _DELAY, _LENGTH)
"""In the order of `SiteValues`."""
# A radio channel has a bandwidth too, of at most 100 MHz below 7 GHz.
_MAX_CHANNEL_MHZ = 100


def value_columns(
    table: PositionTable, options: SiteOptions, taken: Collection[int]
) -> dict[str, TableColumn]:
    """The column of each quantity that has one. A heading with a unit comes before one without."""
    columns = {}
    for quantity in QUANTITIES:
        name, units = quantity.name, quantity.factors
        if heading := options.columns.get(name):
            column = columns[name] = named_column(table, heading, f"--{name}", units)
            if column.unit and column.unit not in units and name not in options.units:
                cause = f"the unit of {heading!r} cannot be turned into {quantity.unit}"
                raise InputError(cause, "Convert the column.", table.file, table.header_place)
            continue
        found = [
            c for c in columns_called(table, quantity.headings, units) if c.number not in taken
        ]
        with_unit = [column for column in found if column.unit in units]
        if usable := with_unit or [column for column in found if not column.unit]:
            columns[name] = usable[0]
        elif name in options.units:
            raise table.missing(name, f"Name one with --{name}, or leave --{name}-unit out.")
    return columns


class ValueReader:
    """Reads one quantity's column, and says how it did."""

    def __init__(
        self, table: PositionTable, quantity: Quantity, column: TableColumn, options: SiteOptions
    ) -> None:
        self._table, self._quantity, self._index = table, quantity, column.number
        self._heading = table.header[column.number]
        self._unit = options.units.get(quantity.name) or column.unit
        self._is_named = quantity.name in options.columns or quantity.name in options.units
        self._has_bare_numbers = False

    def read(
        self, cells: Sequence[tuple[int, str]], style: NumberStyle, notes: list[str]
    ) -> list[float | None] | None:
        """The value of each (line, text); None if the column seems to hold something else."""
        name, table = self._quantity.name, self._table
        bad = SkippedRows(table.file, "value", table.place)
        values: list[float | None] = []
        for line, text in cells:
            try:
                values.append(None if is_missing(text) else self._value(text, style))
            except NumberError as error:
                if isinstance(error, AmbiguousNumberError):
                    raise table.error(line, self._index, error.cause, error.fix) from None
                fix = f"{error.fix} To leave the column out, add --ignore {self._heading!r}."
                bad.skip_bad(line, "", table.error(line, self._index, error.cause, fix))
                values.append(None)
        given = [value for value in values if value is not None]
        if not self._is_named and (doubt := self._doubt(given)):
            unit = f" --{name}-unit UNIT" if given and name != "cores" else ""
            remedy = f" To read it, add --{name} {self._heading!r}{unit}." if given else ""
            notes.append(f"- {self._heading!r} is not read as {name}: {doubt}.{remedy}")
            return None
        bad.require_few(len(values))
        notes.append(
            self._note(given, [c[0] for c, v in zip(cells, values, strict=True) if v is None])
        )
        return values

    def _value(self, text: str, style: NumberStyle) -> float:
        quantity = self._quantity
        number, own = split_unit(text)
        unit = unit_key(own) or self._unit
        if quantity is _RATE and own in ("G", "M", "GE", "GbE"):
            unit = f"{own[0].lower()}bps"
        if unit and unit not in quantity.factors:
            raise NumberError(f"{text[:60]!r} has an unknown unit", f"Give {quantity.unit}.")
        value = round(style.parse(number) * quantity.factors.get(unit, 1.0), 9)
        self._has_bare_numbers |= not unit
        low, high = quantity.limits
        if not low <= value <= high or (quantity is _CORES and value % 1):
            whole = "a whole number from " if quantity is _CORES else ""
            fix = f"Give {whole}{low:g} to {high:,.0f} {quantity.unit}."
            raise NumberError(f"{text[:60]!r} is not possible as {quantity.name}", fix)
        return value

    def _doubt(self, given: Sequence[float]) -> str:
        """Why a column that only its heading suggested is not taken; empty if it is."""
        if not given:
            return f"no value is a number of {self._quantity.unit}"
        key, top = key_of(self._heading), max(given)
        if not self._has_bare_numbers or "core" in key:
            return ""
        low, high = self._quantity.usual
        if self._quantity is _RATE and key in _RATES and top <= _MAX_CHANNEL_MHZ:
            return "without a unit, such small values may be MHz, Gbit/s or users"
        if top and not low <= top <= high:
            return f"it has no unit, and {top:,.10g} is unlikely in {self._quantity.unit}"
        return ""

    def _note(self, given: Sequence[float], lacking: Sequence[int]) -> str:
        quantity, table = self._quantity, self._table
        note = f"- {quantity.name.capitalize()} from {self._heading!r}"
        if self._has_bare_numbers and quantity is not _CORES:
            note += f", assumed to be in {quantity.unit} (--{quantity.name}-unit changes that)"
        elif quantity.factors.get(self._unit, 1) != 1:
            note += f", in {_spelt(self._unit)}"
        note += f": {spread(given)} {quantity.unit}." if given else ": no values."
        if lacking:
            lines = listed_briefly([str(line) for line in lacking])
            rows = counted(len(lacking), table.noun)
            note += f" It is empty or unreadable in {rows}: {table.place} {lines}."
        return note


def spread(values: Sequence[float]) -> str:
    """The least and the most of `values`, such as "2 to 32"."""
    return " to ".join(f"{value:,.10g}" for value in sorted({min(values), max(values)}))


def _spelt(unit: str) -> str:
    """A unit's key as people write the unit, such as Gbit/s for `gbps`."""
    if rate := re.fullmatch(r"([kmgt]?)(bytes|bps|bits?|bs)", unit):
        return rate[1].upper().replace("K", "k") + ("B/s" if rate[2] == "bytes" else "bit/s")
    return unit
