"""Samples a scenario's trace at each slot. The sample then replaces the file."""

import re
from collections.abc import Iterator
from itertools import cycle, groupby
from pathlib import Path

from topologies.errors import InputError
from topologies.geography import Point
from topologies.notices import notice
from topologies.scenario import limits
from topologies.scenario.schema import Scenario
from topologies.scenario.trace_schema import Stay, TraceSample
from topologies.scenario.traces.map_coordinates import describe_area, map_transform, network_area
from topologies.scenario.traces.reader import read_tracks
from topologies.scenario.traces.tracks import (
    SECOND,
    TraceError,
    Track,
    Tracks,
    UserKey,
    check_user_slots,
)

_MIN_SLOT_S = 0.001

_Positions = list[tuple[int, Point]]


def with_trace(scenario: Scenario, folder: Path, slots: int | None = None) -> Scenario:
    """`scenario` with its trace sampled, for `slots` slots, or its own, or else the whole trace."""
    workload = scenario.workload
    if workload.trace is None:
        return scenario.with_slots(slots)
    if slots is None and "slots" in workload.model_fields_set:
        slots = workload.slots
    path, sample = folder / workload.trace, workload.trace_sample
    if sample is None:
        try:
            sample = _sample(path, scenario, slots)
        except TraceError as error:
            raise InputError(error.cause, error.fix, str(path)) from None
    else:
        notice(f"{workload.trace}: not read; the users are those of workload.trace_sample.")
    slots = slots or sample.slots
    if slots > sample.trace_slots:
        first = sample.trace_slots + 1
        empty = f"slot {slots} has" if first == slots else f"slots {first} to {slots} have"
        notice(
            f"{path}: the trace ends before slot {first}, at {(first - 1) * sample.slot_s:g} s, "
            f"so {empty} no users. Run fewer slots, or lower workload.slot_s."
        )
    # Results are published, so they should not name this machine's folders.
    changes = {"trace": path.name, "trace_sample": sample}
    workload = workload.model_copy(update=changes)
    return scenario.model_copy(update={"workload": workload}).with_slots(slots)


def _sample(path: Path, scenario: Scenario, slots: int | None) -> TraceSample:
    slot_s = scenario.workload.slot_s
    if slot_s < _MIN_SLOT_S:
        cause = f"a trace cannot be read every {slot_s:g} s"
        raise TraceError(cause, f"Raise workload.slot_s to {_MIN_SLOT_S} or more.")
    tracks = read_tracks(path, scenario, slots)
    length_s = (tracks.latest - tracks.earliest) / SECOND
    covered = tracks.slots_until(tracks.latest)
    if covered > (limits.MAX_SLOTS if slots is None else limits.MAX_SLOTS**2):
        cause = f"its {length_s:g} s make {covered:,} slots, over the limit of {limits.MAX_SLOTS:,}"
        fix = "Check the times' unit, raise workload.slot_s, or run fewer slots with --slots."
        raise TraceError(cause, fix)
    if covered == 1:
        tracks.notes.append(
            f"the trace lasts {length_s:g} s, less than a slot of {slot_s:g} s, so only its first "
            "instant is used. Lower workload.slot_s to see users move."
        )
    read = min(slots or covered, covered)
    present = _positions_by_user(tracks, scenario, read)
    stays = tuple(_stays(tracks, present, scenario))
    for note in tracks.notes:
        notice(f"{path}: {note}")
    return TraceSample(slot_s=slot_s, slots=read, trace_slots=covered, stays=stays)


def _positions_by_user(tracks: Tracks, scenario: Scenario, slots: int) -> dict[UserKey, _Positions]:
    """Each user's slots and positions on the scenario's map. What is left out goes in the notes."""
    transform, gap_s = map_transform(tracks, scenario), scenario.workload.trace_gap_s
    gap: int | None
    if gap_s is not None:
        gap = round(gap_s * SECOND)
    else:
        gap = tracks.default_max_gap() if tracks.presence == "samples" else None
    present, total, spanned = {}, 0, 0
    for key, track in tracks.users.items():
        spanned += sum(end - first for first, end, _, _ in track.spans)
        if positions := [(slot, transform(point)) for slot, point in tracks.positions(track, gap)]:
            present[key] = positions
            total += len(positions)
            check_user_slots(total)
    if gap_s is None and gap is not None and spanned > total:
        tracks.notes.append(
            f"a user is absent while its samples are over {gap / SECOND:g} s apart; that leaves "
            f"out {spanned - total:,} of {spanned:,} positions. workload.trace_gap_s changes this."
        )
    begun = sum(track.first_time <= tracks.instant(slots - 1) for track in tracks.users.values())
    if slots == tracks.slots_until(tracks.latest):
        begun = len(tracks.users)
    if begun > len(present):
        tracks.notes.append(
            f"{begun - len(present):,} of {begun:,} users are present at no slot's instant. "
            "Lower workload.slot_s to include them."
        )
    area = network_area(scenario)
    if outside := sum(not area.contains(p) for positions in present.values() for _, p in positions):
        tracks.notes.append(
            f"{outside:,} of {total:,} positions lie outside the network's area, "
            f"{describe_area(area)}. They are kept, and may have no coverage. "
            "workload.trace_shift_m moves the trace."
        )
    return present


def _stays(
    tracks: Tracks, present: dict[UserKey, _Positions], scenario: Scenario
) -> Iterator[Stay]:
    """One `Stay` for each run of successive slots in which a user is present."""

    def arrival(key: UserKey) -> tuple[object, ...]:
        # Not the order of rows: sorting a file another way should not change who gets what.
        return present[key][0][0], tracks.users[key].first_time, _natural_sort_key(key[0]), key

    in_turn = cycle(scenario.services)
    for key in sorted(present, key=arrival):
        service = tracks.users[key].service or next(in_turn)
        name = _unique_id(*key, tracks.users)
        for _, group in groupby(enumerate(present[key]), lambda item: item[1][0] - item[0]):
            slots, points = zip(*(position for _, position in group), strict=True)
            yield Stay(id=name, service=service, first_slot=slots[0], positions_m=points)


def _unique_id(name: str, kind: str, users: dict[UserKey, Track]) -> str:
    """The user's id, with a suffix for a person who shares it with a vehicle."""
    if kind == "person" and (name, "vehicle") in users:
        while (name, "vehicle") in users or (name, "person") in users:
            name += " (person)"
    return name


def _natural_sort_key(name: str) -> str:
    """Sorts car2 before car10."""
    return re.sub(r"\d+", lambda digits: digits[0].zfill(20), name)
