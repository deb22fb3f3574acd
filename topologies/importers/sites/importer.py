"""Turns a file of cell sites into a scenario. docs/import-sites.md states the rules."""

import math
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import asdict, replace
from pathlib import Path
from statistics import fmean

import numpy as np

from topologies.errors import InputError
from topologies.gc_tuning import fewer_gc_passes
from topologies.importers.sites.local_map import LocalMap, Points, centred_map, corner_map, nearest
from topologies.importers.sites.merging import merge_into_sites, unique_names
from topologies.importers.sites.network import PlacedNode, build_network, cores_needed
from topologies.importers.sites.options import SiteOptions
from topologies.importers.sites.outliers import without_outliers
from topologies.importers.sites.reader import read_sites, read_users
from topologies.importers.sites.records import UpperNode, combined, listed_briefly
from topologies.importers.sites.users import listed_users, users_near
from topologies.radio.coverage import usable_cells
from topologies.scenario.schema import Radio, Scenario
from topologies.scenario.services import paper_services
from topologies.scenario.workload_schema import Workload
from topologies.wording import counted
from topologies.workload import demands

# Below this spacing in metres: the kind of network, its path loss exponent and its dBm.
_DENSITIES = ((200, "small cells", 4.0, 33.0), (500, "urban macro cells", 4.0, 46.0))
_SPACING_SAMPLE = 1000
MAX_SITES = 50_000
_RANDOM_USERS_PER_GNB = 6
_MAX_ARRIVALS_PER_SLOT = 100
_MIN_SIDE_M = 100
_WIDE_M = 200_000
_WELL_COVERED = 0.9


@fewer_gc_passes()
def import_sites(path: Path, options: SiteOptions) -> tuple[Scenario, list[str]]:
    """The scenario, and notes that say what was assumed, merged or dropped."""
    positions = read_sites(path, options)
    notes = list(positions.notes)
    centred = centred_map([record.point for record in positions.records], positions.geographic)
    if options.bbox is None:
        positions.records = without_outliers(positions, centred, notes)
    found = merge_into_sites(positions, centred, options, notes)
    around = centred.to_metres([site.point for site in found])
    kept = _most_central(around, options.limit, str(path), notes)
    given = [found[index].name for index in kept]
    upper = _distinct(positions.upper_nodes, notes)
    names = unique_names(given, "gnb")
    names += unique_names([node.id or node.tier for node in upper], "", names)
    given += [node.id for node in upper]
    if renamed := [new for old, new in zip(given, names, strict=True) if old and old != new]:
        notes.append(
            f"- Sites that share a name but not a place were renamed: {listed_briefly(renamed)}."
        )
    user_records = []
    if options.users:
        user_positions = read_users(options.users, options, positions)
        user_records = users_near(user_positions, centred, around, set(kept), notes)

    points = [found[index].point for index in kept] + [record.point for record in user_records]
    as_given = user_records and not positions.geographic
    local_map = LocalMap() if as_given else corner_map(points, positions.geographic)
    metres = local_map.to_metres(points)
    sites, users_m = metres[: len(kept)], metres[len(kept) :]
    area_m = _area(metres)
    services = paper_services()
    if user_records:
        users = listed_users(user_positions, user_records, users_m, list(services), notes)
        workload = Workload(slots=1, area_m=area_m, users=users)
        mix, count = [services[user.service] for user in users], len(users)
        rates = [service.rate_mbps for service in mix]
        load_mbps = np.bincount(nearest(users_m, sites)[0], rates, len(sites)).astype(np.float64)
        who = f"{counted(count, 'user')}, standing still for 1 slot"
    else:
        slots = Workload().slots
        arrivals = math.ceil(len(sites) * _RANDOM_USERS_PER_GNB / slots)
        workload = Workload(arrivals_per_slot=min(arrivals, _MAX_ARRIVALS_PER_SLOT), area_m=area_m)
        mix, count = list(services.values()), workload.arrivals_per_slot * slots
        load_mbps = np.full(len(sites), count * fmean(s.rate_mbps for s in mix) / len(sites))
        who = f"random users, {workload.arrivals_per_slot} more in each of {slots} slots"

    notes += ["Assumed:", _map_note(local_map, sites)]
    radio = _radio_for(sites, notes)
    gnbs = [PlacedNode(names[n], sites[n], found[index].values) for n, index in enumerate(kept)]
    core_nodes, clouds = (
        [
            PlacedNode(
                name, local_map.to_metres([node.point])[0] if node.point else None, node.values
            )
            for name, node in zip(names[len(kept) :], upper, strict=True)
            if node.tier == tier
        ]
        for tier in ("core", "cloud")
    )
    nodes, links = build_network(
        gnbs, core_nodes, clouds, load_mbps, count * cores_needed(mix), options.gnbs_per_core, notes
    )
    notes.append("- Services, prices and other values are those of the paper scenario.")
    scenario = Scenario.model_validate(
        {"name": path.name.partition(".")[0] or "sites", "nodes": nodes, "links": links}
        | {"radio": radio, "workload": workload}
        | ({"origin": asdict(local_map.projection)} if local_map.projection else {})
    )
    width_km, height_km = np.ptp(sites, axis=0) / 1000
    extent = f"{width_km:,.2f} x {height_km:,.2f} km"
    notes.append(f"Result: {counted(len(sites), 'site')} as gNBs over {extent}; {who}.")
    notes.append(_coverage_note(scenario))
    return scenario, notes


def _distinct(nodes: Sequence[UpperNode], notes: list[str]) -> list[UpperNode]:
    """The core nodes and clouds, of which a repeated row is one."""
    repeated: dict[object, list[UpperNode]] = defaultdict(list)
    for node in nodes:
        repeated[node.tier, node.id, node.point].append(node)
    counts = Counter(same[0].tier for same in repeated.values())
    if counts["core"] * counts["cloud"] > MAX_SITES or len(repeated) > MAX_SITES:
        cause = f"the core nodes and clouds need more than {MAX_SITES:,} links"
        raise InputError(cause, "Check the tiers, or leave their column out with --ignore.")
    if nodes:
        found = f"{counted(counts['core'], 'core node')} and {counted(counts['cloud'], 'cloud')}"
        repeats = len(nodes) - len(repeated)
        merged = f" Merged {counted(repeats, 'repeat')}, with the largest values." * bool(repeats)
        notes.append(f"- Beside the gNBs, the tiers give {found}.{merged}")
    return [
        replace(same[0], values=combined([node.values for node in same]))
        for same in repeated.values()
    ]


def _most_central(sites: Points, limit: int | None, file: str, notes: list[str]) -> Sequence[int]:
    """The indices of the `limit` sites nearest the centre.

    Neighbours keep the network's density, which the first rows of a file would not.
    """
    if min(len(sites), limit or len(sites)) > MAX_SITES:
        cause = f"{len(sites):,} sites are over the limit of {MAX_SITES:,}"
        raise InputError(cause, "Cut them down with --bbox or --limit.", file)
    if limit is None or limit >= len(sites):
        return range(len(sites))
    notes.append(f"- --limit keeps the {limit:,} of {len(sites):,} sites nearest the centre.")
    return sorted(np.linalg.norm(sites, axis=1).argsort(kind="stable")[:limit].tolist())


def _area(metres: Points) -> tuple[float, float]:
    """The size of the area from (0, 0), with as much margin after the points as before them."""
    far = np.maximum(metres.max(axis=0) + np.clip(metres.min(axis=0), 0, 1000), _MIN_SIDE_M)
    return math.ceil(far[0]), math.ceil(far[1])


def _map_note(local_map: LocalMap, sites: Points) -> str:
    if origin := local_map.projection:
        note = (
            f"- Map: WGS 84 degrees became metres east and north of latitude {origin.latitude}, "
            f"longitude {origin.longitude}."
        )
    elif any(local_map.offset):
        x, y = local_map.offset
        note = (
            f"- Map: in metres, moved so that the file's ({x:.0f}, {y:.0f}) is (0, 0). A trace in "
            f"the file's metres needs `trace_shift_m: [{-round(x)}, {-round(y)}]` under workload."
        )
    else:
        note = "- Map: x and y are in metres, from the file's own (0, 0)."
    if np.ptp(sites, axis=0).max() > _WIDE_M:
        note += " It is far wider than a city; choose an area with --bbox."
        if local_map.projection:
            note += " If the positions are not degrees, name their columns with --x and --y."
    return note


def _coverage_note(scenario: Scenario) -> str:
    *_, last = demands(scenario, seed=1)
    covered = sum(map(bool, usable_cells(scenario, last.users)))
    note = f"- A gNB's signal can carry the rate of {covered:,} of the {len(last.users):,} users"
    if scenario.workload.users:
        return note + ("." if covered == len(last.users) else ". Plans will reject the others.")
    note += " in the last slot of seed 1."
    if covered < _WELL_COVERED * len(last.users):
        note += (
            " Random users fill the whole rectangle, also far from any site, where many gNBs are"
            " about equally strong. Choose a built-up area with --bbox or --limit, or give --users."
        )
    return note


def _radio_for(sites: Points, notes: list[str]) -> Radio:
    """The radio values that suit the median distance from a site to its nearest neighbour."""
    radio, basis = Radio(), "one site, so a macro cell"
    if len(sites) > 1:
        sample = sites[:: math.ceil(len(sites) / _SPACING_SAMPLE)]
        spacing_m = float(np.median(nearest(sample, sites, rank=1)[1]))
        kind = "macro cells"
        for below_m, name, exponent, power_dbm in _DENSITIES:
            if spacing_m < below_m:
                kind, radio = name, Radio(path_loss_exponent=exponent, tx_power_dbm=power_dbm)
                break
        basis = f"the median site is {spacing_m:,.0f} m from the next, so {kind}"
    notes.append(
        f"- Radio: {basis}, with path loss exponent {radio.path_loss_exponent:g} and "
        f"{radio.tx_power_dbm:g} dBm."
    )
    return radio
