"""Each node's name and, where the file gives them, its CPU cores."""

import math
import re
import unicodedata
from collections.abc import Mapping, Sequence

from topologies.importers.graphs.attribute_use import StatedValue, chosen_keys, source_notes
from topologies.importers.graphs.formats.parsed_graph import GraphElement, ParsedGraph
from topologies.importers.graphs.options import TopologyOptions
from topologies.wording import counted, listed

_CORE_COUNT_KEYS = ("cores", "cpucores", "numcores", "ncores", "vcpus", "vcpu", "cpus", "numcpus")
# Amounts without a unit: NodeCap is coord-sim's, cpu and max_cpu are Virne's.
_CPU_AMOUNT_KEYS = (
    *("nodecap", "cpu", "maxcpu", "cpucapacity", "cpucap"),
    *("nodecapacity", "compute", "computecapacity"),
)
_CORES = re.compile(r"([-+\u2212]?[\d.,]+(?:e[-+]?\d+)?)\s*(cores?|v?cpus?)?", re.IGNORECASE)
_MAX_CORES = 10**9


def node_names(graph: ParsedGraph, notes: list[str]) -> dict[str, str]:
    """Each node's name by its id: the label, or else the id. A repeated label gets a number."""
    labels = {}
    for key, node in graph.nodes.items():
        words = (node.text("label", "name") or key).split() or ["node"]
        labels[key] = unicodedata.normalize("NFC", " ".join(words))
    taken = set(labels.values())
    last_number: dict[str, int] = {}
    names, renamed = {}, []
    for key, label in labels.items():
        name = label
        if label in last_number:
            while name in taken:
                last_number[label] += 1
                name = f"{label}-{last_number[label]}"
            taken.add(name)
            renamed.append(f"{name} (id {key})")
        last_number.setdefault(label, 1)
        names[key] = name
    if renamed:
        notes.append(
            f"Renamed {counted(len(renamed), 'node')} with a repeated label: {listed(renamed)}."
        )
    return names


def stated_cores(
    nodes: Mapping[str, GraphElement], options: TopologyOptions, notes: list[str]
) -> dict[str, int]:
    """The whole CPU cores of those `nodes` for which the file states them."""
    known = (*_CORE_COUNT_KEYS, *_CPU_AMOUNT_KEYS)
    keys = chosen_keys(options.cores_attribute, "--cores-attribute", nodes.values(), known)
    stated = {name: found for name, node in nodes.items() if (found := _cores(node, keys, options))}
    notes += source_notes(stated.values(), "CPU", "node", "--cores-attribute, --cpu-per-core")
    amounts = {name: round(found.value, 6) for name, found in stated.items()}
    if fractions := [f"{name} ({amount:g})" for name, amount in amounts.items() if amount % 1]:
        notes.append(f"Rounded down to whole cores: {listed(fractions)}.")
    return {name: math.floor(amount) for name, amount in amounts.items()}


def _cores(node: GraphElement, keys: Sequence[str], options: TopologyOptions) -> StatedValue | None:
    for key in keys:
        if (text := node.peek(key)) is None:
            continue
        name, found = node.spellings[key], _CORES.fullmatch(text)
        if not found and not options.cores_attribute:
            continue  # such as the processor's model; it is listed as unused
        per_core = options.cpu_per_core or 1
        cores = node.parse_number(name, found[1] if found else text) / per_core
        if not 0 <= cores <= _MAX_CORES:
            fix = (
                f"Give 0 to {_MAX_CORES:,} cores. --cpu-per-core sets the unit, and "
                "--cores-attribute names another attribute, or none."
            )
            raise node.error(f"{name:.60} {text!r:.60} is not a possible number of cores", fix)
        node.used.add(key)
        if options.cpu_per_core:
            return StatedValue(cores, name, f"units of which {per_core:g} make a core")
        return StatedValue(cores, name, "cores", key not in _CORE_COUNT_KEYS)
    return None
