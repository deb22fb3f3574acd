"""Generates a scenario of any size: a grid of gNBs, core nodes above them, and a cloud."""

import math
from collections.abc import Iterator, Sequence

from pydantic import ValidationError

from topologies.errors import InputError
from topologies.geography import Point
from topologies.scenario.limits import MAX_NODES
from topologies.scenario.schema import Scenario
from topologies.scenario.validation import as_input_error

GNBS_PER_CORE_NODE = 16
_DEFAULT_ARRIVALS_PER_GNB = 0.75
MAX_DEFAULT_ARRIVALS = 250
"""Keeps a first plan of a city short; the caller may ask for more."""

# The paper's network, divided by its four gNBs.
_CORE_CORES_PER_GNB = 4
_CLOUD_CORES_PER_GNB = 12
_BACKHAUL_MBPS_PER_GNB = 1000
_ARRIVALS_PER_GNB = 1.25
_FRONTHAUL = {"kind": "fronthaul", "rate_mbps": 1500, "delay_ms": 0.05}
_BACKHAUL = {"kind": "backhaul", "delay_ms": 5}


def grid_rows(count: int, spacing_m: float) -> tuple[list[list[Point]], Point]:
    """`count` positions in rows from the south-west, and the size of the area that they cover.

    Rows differ by one position at most and each spans the area, so no corner is left bare.
    """
    lengths = _split_evenly(count, round(math.sqrt(count)))
    width_m = max(lengths) * spacing_m
    rows = [
        [
            (round((column + 0.5) * width_m / length, 3), round((row + 0.5) * spacing_m, 3))
            for column in range(length)
        ]
        for row, length in enumerate(lengths)
    ]
    return rows, (width_m, len(rows) * spacing_m)


def paper_arrivals(gnbs: int) -> int:
    """The arrivals per slot that load each gNB as the paper does."""
    return round(gnbs * _ARRIVALS_PER_GNB)


def grid_scenario(
    gnbs: int = 4,
    *,
    core_nodes: int | None = None,
    spacing_m: float = 1000,
    edge_cores: int = 4,
    core_cores: int | None = None,
    cloud_cores: int | None = None,
    arrivals_per_slot: int | None = None,
    slots: int = 18,
    name: str = "grid",
) -> Scenario:
    """A grid scenario. Arguments left as None grow with `gnbs`; four gNBs give the paper's."""
    if core_nodes is None:
        core_nodes = math.ceil(gnbs / GNBS_PER_CORE_NODE)
    _check_counts(gnbs, core_nodes)
    if cloud_cores is None:
        cloud_cores = gnbs * _CLOUD_CORES_PER_GNB
    if arrivals_per_slot is None:
        arrivals_per_slot = _default_arrivals(gnbs)
    rows, area_m = grid_rows(gnbs, spacing_m)
    sites = {f"gnb{n}": at for n, at in enumerate((at for row in rows for at in row), 1)}
    nodes: dict[str, object] = {
        gnb: {"tier": "edge", "cores": edge_cores, "position_m": at} for gnb, at in sites.items()
    }
    fronthaul, backhaul = [], []
    for number, group in enumerate(_bisect(list(sites), sites, core_nodes), 1):
        core = f"core{number}" if core_nodes > 1 else "core"
        cores = len(group) * _CORE_CORES_PER_GNB if core_cores is None else core_cores
        nodes[core] = {"tier": "core", "cores": cores}
        fronthaul += [{"ends": (gnb, core), **_FRONTHAUL} for gnb in group]
        rate_mbps = len(group) * _BACKHAUL_MBPS_PER_GNB
        backhaul.append({"ends": (core, "cloud"), "rate_mbps": rate_mbps, **_BACKHAUL})
    nodes["cloud"] = {"tier": "cloud", "cores": cloud_cores}
    workload = {"slots": slots, "arrivals_per_slot": arrivals_per_slot, "area_m": area_m}
    try:
        return Scenario.model_validate(
            {"name": name, "nodes": nodes, "links": fronthaul + backhaul, "workload": workload}
        )
    except ValidationError as error:
        raise as_input_error(error, "") from error


def _default_arrivals(gnbs: int) -> int:
    """The paper's load nearly fills its four gNBs, and overfills larger grids, so they get less."""
    scaled = max(paper_arrivals(min(gnbs, 4)), round(gnbs * _DEFAULT_ARRIVALS_PER_GNB))
    return min(scaled, MAX_DEFAULT_ARRIVALS)


def _check_counts(gnbs: int, core_nodes: int) -> None:
    if not 1 <= core_nodes <= gnbs:
        cause = f"{gnbs:,} gNBs cannot hang on {core_nodes:,} core nodes"
        raise InputError(cause, "Give at least one core node, and at least one gNB for each.")
    if (nodes := gnbs + core_nodes + 1) > MAX_NODES:
        raise InputError(f"{nodes:,} nodes are over the limit of {MAX_NODES:,}", "Use fewer gNBs.")


def _split_evenly(total: int, parts: int) -> list[int]:
    return [total // parts + (part < total % parts) for part in range(parts)]


def _bisect(gnbs: Sequence[str], sites: dict[str, Point], count: int) -> Iterator[Sequence[str]]:
    """Recursive coordinate bisection into `count` compact groups of nearly equal size."""
    if count == 1:
        yield gnbs
        return
    xs, ys = zip(*(sites[gnb] for gnb in gnbs), strict=True)
    step = 1 if max(xs) - min(xs) > max(ys) - min(ys) else -1
    ordered = sorted(gnbs, key=lambda gnb: sites[gnb][::step])
    cut = sum(_split_evenly(len(gnbs), count)[: count // 2])
    yield from _bisect(ordered[:cut], sites, count // 2)
    yield from _bisect(ordered[cut:], sites, count - count // 2)
