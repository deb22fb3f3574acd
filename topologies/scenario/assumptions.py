"""Notices about a valid scenario whose defaults or values may not do what its author expects."""

import math
from collections.abc import Iterator

import networkx as nx

from topologies.notices import notice
from topologies.scenario.area import PAPER_AREA_M, area_around, area_keys, area_text, spacing_m
from topologies.scenario.schema import Scenario
from topologies.scenario.workload_schema import Workload
from topologies.wording import counted, listed

_DEFAULTS = Workload()
_MIN_SPACING_M = 10
_MIN_SHARE_OF_AREA = 0.25
_MAX_NAMES_SHOWN = 5


def note_assumptions(scenario: Scenario, *, slots_were_chosen: bool) -> None:
    """`slots_were_chosen` says that the caller cut the run on purpose, as with `--slots`."""
    workload = scenario.workload
    notes = [*_position_notes(scenario), *_unmet_needs(scenario)]
    if not workload.has_arrivals:
        notes += _unused_key_notes(workload)
    elif workload.arrivals_per_slot:
        notes += (*_area_notes(scenario), *_speed_notes(workload))
    if not slots_were_chosen:
        notes += _late_notes(scenario)
    for note in notes:
        notice(note)


def _position_notes(scenario: Scenario) -> Iterator[str]:
    if (apart_m := spacing_m(scenario.gnb_positions_m)) < _MIN_SPACING_M:
        yield (
            f"nodes: the gNBs are only about {apart_m:.2g} m apart. position_m is in metres, not "
            "in kilometres or degrees."
        )


def _area_notes(scenario: Scenario) -> Iterator[str]:
    workload, gnbs_m = scenario.workload, scenario.gnb_positions_m
    area, around = (workload.area_corner_m, workload.area_m), area_around(gnbs_m)
    if "area_m" in workload.model_fields_set:
        (west, south), (east, north) = workload.area_corners_m
        if outside := sum(not (west <= x <= east and south <= y <= north) for x, y in gnbs_m):
            yield (
                f"workload.area_m: users arrive in {area_text(area)}, which leaves out {outside:,} "
                f"of {counted(len(gnbs_m), 'gNB')}. For the area around the gNBs, write "
                f"{area_keys(around)}."
            )
    elif area != ((0, 0), PAPER_AREA_M):
        yield (
            f"workload has no area_m, so users arrive around the gNBs, in {area_text(area)}. "
            f"That is {area_keys(area)}."
        )
    elif math.prod(around[1]) < _MIN_SHARE_OF_AREA * math.prod(PAPER_AREA_M):
        yield (
            f"workload has no area_m, so users arrive in the paper's area, {area_text(area)}. The "
            f"gNBs are in a small part of it. For that part, write {area_keys(around)}."
        )


def _speed_notes(workload: Workload) -> Iterator[str]:
    speed_kmh = max(workload.speeds_kmh)
    step_m = speed_kmh / 3.6 * workload.slot_s
    if workload.speeds_kmh == _DEFAULTS.speeds_kmh and step_m > max(workload.area_m):
        yield (
            f"workload.speeds_kmh: at the paper's {speed_kmh:g} km/h, a user moves {step_m:,.0f} m "
            "in a slot, which is more than across the whole area. Lower speeds_kmh or slot_s."
        )


def _unused_key_notes(workload: Workload) -> Iterator[str]:
    if workload.arrivals_per_slot not in (0, _DEFAULTS.arrivals_per_slot):
        source = "trace" if workload.trace else "users"
        yield f"workload.arrivals_per_slot is not used, since workload.{source} says who is there."
    if workload.users and any(workload.speeds_kmh) and workload.speeds_kmh != _DEFAULTS.speeds_kmh:
        yield "workload.speeds_kmh is not used, since listed users stand still."


def _late_notes(scenario: Scenario) -> Iterator[str]:
    workload = scenario.workload
    slots, users = workload.slots, workload.users or ()
    is_default = "slots" not in workload.model_fields_set
    end = f"workload.slots: the run ends with slot {slots}{' by default' * is_default}"
    if late := [user for user in users if user.first_slot > slots]:
        ids = listed([user.id for user in late], _MAX_NAMES_SHOWN)
        last = max(user.last_slot or user.first_slot for user in late)
        yield f"{end}, before the arrival of {ids}. Set slots: {last}."
    elif is_default and (last := max((user.last_slot or 0 for user in users), default=0)) > slots:
        yield f"{end}, but users stay until slot {last}. Set slots: {last}."
    if later := [event.slot for event in scenario.events if event.slot > slots]:
        yield f"{end}, which leaves out {counted(len(later), 'event')}. Set slots: {max(later)}."


# Finds the services that a network cannot give even to one user, and the values that decide it.
# These are necessary conditions only. They often fail through a default, such as
# `compute.clock_ghz`.


def _unmet_needs(scenario: Scenario) -> Iterator[str]:
    """A sentence for each such service."""
    cores = [node.cores for node in scenario.nodes.values()]
    total, largest = sum(cores), min(max(cores), scenario.compute.max_cores_per_instance)
    if not total:
        yield "nodes: no node has cores, so no user can be served."
        return
    links_ms = _least_round_trip_ms(scenario)
    notes = []
    for name, service in scenario.services.items():
        if len(service.chain) > total:
            cause = f"each of its {len(service.chain)} stages needs a core, and there are {total}"
        else:
            cause = _speed_cause(scenario, name, largest, links_ms)
        if cause:
            notes.append(f"services.{name}: no user can be served, since {cause}.")
    yield from notes
    stages = sum(len(service.chain) for service in scenario.services.values())
    if "services" not in scenario.model_fields_set and scenario.workload.has_arrivals:
        default = (
            f"The scenario has no `services`, so it has the paper's: {listed(scenario.services)}."
        )
        if stages > total:
            yield f"{default} Together they need {stages} cores, and the network has {total}."
        elif notes:
            yield default


def _speed_cause(scenario: Scenario, name: str, cores: int, links_ms: float) -> str:
    """Why the service is too slow, even with `cores` for each stage; empty if it may not be."""
    service, clock_ghz = scenario.services[name], scenario.compute.clock_ghz
    instance = f"{counted(cores, 'core')} of {clock_ghz:g} GHz"
    keys = "compute.clock_ghz and compute.max_cores_per_instance"
    loads = [
        rate_mbps * stage.cycles_per_bit / (cores * clock_ghz * 1000)
        for stage, rate_mbps in zip(service.chain, service.leg_rates_mbps, strict=False)
    ]
    if (load := max(loads)) > 1.001:
        stage = service.chain[loads.index(load)].name
        return f"one user needs {load:.3g} times the {instance} that {stage!r} can have. See {keys}"
    frame_ms, air_ms = scenario.frame_ms_of(name), 2 * scenario.radio.tti_ms
    stages_ms = frame_ms * sum(loads)
    if air_ms + links_ms + stages_ms > service.budget_ms * 1.001:
        return (
            f"its budget_ms is {service.budget_ms:g}, and a frame takes at least {air_ms:.3g} ms "
            f"over the air (radio.tti_ms), {links_ms:.3g} ms to a server and back, and "
            f"{stages_ms:.3g} ms in its stages (frame_ms {frame_ms:g}, on {instance})"
        )
    return ""


def _least_round_trip_ms(scenario: Scenario) -> float:
    """The least propagation delay from any gNB to a server and back."""
    gnbs = {name for name, node in scenario.nodes.items() if node.tier == "edge"}
    has_new_delays = any(event.delay_ms is not None for event in scenario.events)
    if has_new_delays or any(scenario.nodes[gnb].cores for gnb in gnbs):
        return 0
    graph: nx.Graph[str] = nx.Graph()
    graph.add_weighted_edges_from((*link.ends, link.delay_ms) for link in scenario.links)
    delays_ms = nx.multi_source_dijkstra_path_length(graph, gnbs)
    return float(2 * min(ms for name, ms in delays_ms.items() if scenario.nodes[name].cores))
