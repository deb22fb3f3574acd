"""Builds the servers and links of the sites: with the file's values, and otherwise assumed ones."""

import math
from collections.abc import Sequence
from statistics import fmean
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from topologies.importers.sites.local_map import Points, nearest
from topologies.importers.sites.merging import unique_names
from topologies.importers.sites.records import NO_VALUES, SiteValues, combined
from topologies.importers.sites.site_values import spread
from topologies.scenario.schema import Link, Node
from topologies.scenario.services import Service
from topologies.wording import counted

# Spare cores, the tiers' shares of them, the minimum rates and the delays are the paper scenario's.
_CORES_PER_NEEDED = 1.3
_EDGE_SHARE, _CORE_SHARE, _CLOUD_SHARE = 0.2, 0.2, 0.6
_FRONTHAUL, _BACKHAUL = (1500, 0.05), (4000, 5.0)  # Mbit/s and ms
_MIN_EDGE_CORES, _MIN_CORES = 2, 4
_RATE_PER_LOAD = 4  # a quarter full, a link adds a quarter of a frame to the delay
_FIBRE_MS_PER_KM = 0.005
_DETOUR = 1.5  # ducts run half as far again as the straight line


class PlacedNode(NamedTuple):
    """A gNB, a core node or a cloud, with its position in metres and the file's values."""

    name: str
    position: Points | None
    values: SiteValues = NO_VALUES


def cores_needed(services: Sequence[Service]) -> float:
    """The mean number of CPU cores that a user needs, given each user's service."""
    return fmean(len(service.chain) / service.users_per_core for service in services)


def build_network(
    gnbs: Sequence[PlacedNode],
    core_nodes: Sequence[PlacedNode],
    clouds: Sequence[PlacedNode],
    load_mbps: Points,
    needed_cores: float,
    gnbs_per_core: int,
    notes: list[str],
) -> tuple[dict[str, Node], list[Link]]:
    """The nodes and links of a tree like the paper's. Core nodes and a cloud are added if absent.

    `load_mbps` is what each gNB's users are expected to send.
    """
    sites = np.array([gnb.position for gnb in gnbs])
    taken = [node.name for node in (*gnbs, *core_nodes, *clouds)]
    if core_nodes:
        centres = [sites.mean(axis=0) if n.position is None else n.position for n in core_nodes]
        closest = nearest(sites, np.array(centres))[0]
        groups = [np.flatnonzero(closest == index) for index in range(len(centres))]
        notes.append("- Each gNB is linked to the nearest of the file's core nodes.")
        if any(node.position is None for node in core_nodes):
            notes.append("- A core node without a position is at the centre of the gNBs.")
    else:
        groups = _bisect(sites, np.arange(len(sites)), math.ceil(len(sites) / gnbs_per_core))
        centres = [sites[group].mean(axis=0) for group in groups]
        wanted = ["core"] if len(groups) == 1 else [f"core{n + 1}" for n in range(len(groups))]
        core_nodes = [PlacedNode(name, None) for name in unique_names(wanted, "core", taken)]
    clouds = clouds or [PlacedNode(unique_names(["cloud"], "cloud", taken)[0], None)]

    cores = needed_cores * _CORES_PER_NEEDED
    edge_cores = max(_MIN_EDGE_CORES, math.ceil(cores * _EDGE_SHARE / len(sites)))
    core_node_cores = max(_MIN_CORES, math.ceil(cores * _CORE_SHARE / len(groups)))
    cloud_cores = max(_MIN_CORES, math.ceil(cores * _CLOUD_SHARE / len(clouds)))
    nodes = {
        gnb.name: Node(tier="edge", cores=_cores(gnb, edge_cores), position_m=rounded(site))
        for gnb, site in zip(gnbs, sites, strict=True)
    }
    fronthaul, backhaul = [], []
    for node, centre, group in zip(core_nodes, centres, groups, strict=True):
        own_cores = _cores(node, core_node_cores)
        nodes[node.name] = Node(tier="core", cores=own_cores, position_m=rounded(centre))
        for index in sorted(group.tolist()):
            gnb = gnbs[index]
            assumed = _assumed(load_mbps[index], sites[index], centre, *_FRONTHAUL)
            fronthaul.append(_link((gnb.name, node.name), "fronthaul", gnb.values, assumed))
        for cloud in clouds:
            assumed = _assumed(load_mbps[group].sum(), centre, cloud.position, *_BACKHAUL)
            values = _backhaul_values(node.values, cloud.values)
            backhaul.append(_link((node.name, cloud.name), "backhaul", values, assumed))
    nodes |= {cloud.name: Node(tier="cloud", cores=_cores(cloud, cloud_cores)) for cloud in clouds}

    servers = [
        f"{count:,} {where}" + (" that has no value" if lacking < len(members) else "")
        for count, where, members in (
            (edge_cores, "at each gNB", gnbs),
            (core_node_cores, "at each core node", core_nodes),
            (cloud_cores, "in the cloud" if len(clouds) == 1 else "in each cloud", clouds),
        )
        if (lacking := sum(member.values.cores is None for member in members))
    ]
    if servers:
        servers[0] = servers[0].replace(" ", " CPU cores ", 1)
        shares = " and ".join(filter(None, (", ".join(servers[:-1]), servers[-1])))
        notes.append(f"- Servers: {shares}, for users who need {math.ceil(needed_cores):,}.")
    notes.append(
        f"- Fronthaul to {counted(len(groups), 'core node')}: {_describe_links(fronthaul)}. "
        f"Backhaul to {'the' if len(clouds) == 1 else 'each'} cloud: {_describe_links(backhaul)}."
    )
    if any(node.values[1:] != NO_VALUES[1:] for node in (*gnbs, *core_nodes, *clouds)):
        notes.append(
            "- The file's link values are those of a gNB's fronthaul, and of a core node's or a "
            "cloud's backhaul. A delay comes before a length, which takes 5 µs/km. If both ends "
            "give a value, the lower rate and the longer delay hold. Other values are assumed."
        )
    return nodes, fronthaul + backhaul


def rounded(point: Points) -> tuple[float, float]:
    return round(float(point[0]), 2), round(float(point[1]), 2)


def _bisect(sites: Points, members: NDArray[np.intp], count: int) -> list[NDArray[np.intp]]:
    """Recursive coordinate bisection into `count` compact groups of nearly equal size."""
    if count == 1:
        return [members]
    axis = np.ptp(sites[members], axis=0).argmax()
    ordered = members[sites[members, axis].argsort(kind="stable")]
    half = count // 2
    cut = len(members) * half // count
    return _bisect(sites, ordered[:cut], half) + _bisect(sites, ordered[cut:], count - half)


def _cores(node: PlacedNode, assumed: int) -> int:
    return assumed if node.values.cores is None else int(node.values.cores)


def _assumed(
    load_mbps: float, start: Points, end: Points | None, min_mbps: int, min_ms: float
) -> tuple[float, float]:
    """The rate and the delay of a link for which the file gives none."""
    length_km = 0 if end is None else math.dist(start, end) * _DETOUR / 1000
    rate_mbps = max(min_mbps, math.ceil(load_mbps * _RATE_PER_LOAD / 500) * 500)
    return rate_mbps, round(max(min_ms, length_km * _FIBRE_MS_PER_KM), 3)


def _delay_ms(values: SiteValues) -> float | None:
    if values.delay_ms is None and values.length_km is not None:
        return round(values.length_km * _FIBRE_MS_PER_KM, 6)
    return values.delay_ms


def _backhaul_values(*ends: SiteValues) -> SiteValues:
    return combined([SiteValues(None, end.rate_mbps, _delay_ms(end)) for end in ends], min)


def _link(
    ends: tuple[str, str],
    kind: Literal["fronthaul", "backhaul"],
    given: SiteValues,
    assumed: tuple[float, float],
) -> Link:
    delay_ms = _delay_ms(given)
    return Link(
        ends=ends,
        kind=kind,
        rate_mbps=given.rate_mbps or assumed[0],
        delay_ms=assumed[1] if delay_ms is None else delay_ms,
    )


def _describe_links(links: Sequence[Link]) -> str:
    rates, delays = [link.rate_mbps for link in links], [link.delay_ms for link in links]
    return f"{spread(rates)} Mbit/s, {spread(delays)} ms"
