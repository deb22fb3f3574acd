"""Chooses the listed users that belong to the sites, and gives each an id and a service."""

from collections import Counter
from collections.abc import Collection, Sequence
from itertools import cycle

from topologies.errors import InputError, suggest
from topologies.importers.sites.headings import key_of
from topologies.importers.sites.local_map import LocalMap, Points, nearest
from topologies.importers.sites.merging import unique_names
from topologies.importers.sites.network import rounded
from topologies.importers.sites.outliers import OUTLIER_DISTANCE_M, outliers_note
from topologies.importers.sites.records import PositionFile, PositionRecord
from topologies.scenario.workload_schema import ListedUser
from topologies.wording import counted


def users_near(
    positions: PositionFile,
    local_map: LocalMap,
    sites: Points,
    kept: Collection[int],
    notes: list[str],
) -> list[PositionRecord]:
    """The users whose nearest site is among the `kept` ones, and not far away."""
    notes += positions.notes
    records = _distinct(positions, notes)
    nearest_sites, distance_m = nearest(
        local_map.to_metres([record.point for record in records]), sites
    )
    rows = list(zip(records, nearest_sites.tolist(), distance_m.tolist(), strict=True))
    outliers = [(record, metres) for record, _, metres in rows if metres > OUTLIER_DISTANCE_M]
    if len(outliers) == len(records):
        cause = f"every user is at least {distance_m.min() / 1000:,.0f} km from the sites"
        fix = "Check that both files cover one area, and that no two columns are swapped."
        raise InputError(cause, fix, positions.file)
    if outliers:
        notes.append(outliers_note(positions, outliers, "every site"))
    users = [
        record for record, site, metres in rows if metres <= OUTLIER_DISTANCE_M and site in kept
    ]
    if not users:
        cause = "every user is nearest to a site that --limit drops"
        raise InputError(cause, "Raise --limit, or choose the area with --bbox.", positions.file)
    if cut := len(records) - len(outliers) - len(users):
        notes.append(f"- Dropped {counted(cut, 'user')} nearest to a site that --limit drops.")
    return users


def listed_users(
    positions: PositionFile,
    records: Sequence[PositionRecord],
    metres: Points,
    services: Sequence[str],
    notes: list[str],
) -> tuple[ListedUser, ...]:
    """The scenario's users. Those without a service take the services in turn."""
    in_turn = cycle(services)
    by_key = {key_of(service): service for service in services}
    for record in records:
        if record.service and key_of(record.service) not in by_key:
            cause, fix = f"unknown service {record.service!r}", suggest(record.service, services)
            raise InputError(cause, fix, positions.file, f"{positions.place} {record.line}")
    if unassigned := sum(not record.service for record in records):
        notes.append(f"- Gave {counted(unassigned, 'user')} {', '.join(services)} in turn.")
    names = unique_names([record.id for record in records], "ue")
    return tuple(
        ListedUser(
            id=name,
            service=by_key[key_of(record.service)] if record.service else next(in_turn),
            position_m=rounded(point),
        )
        for name, record, point in zip(names, records, metres, strict=True)
    )


def _distinct(positions: PositionFile, notes: list[str]) -> list[PositionRecord]:
    """The records without repeats. Without ids, two rows with one position are two users."""
    firsts: dict[str | int, PositionRecord] = {}
    points_on = Counter(record.line for record in positions.records)
    for index, record in enumerate(positions.records):
        is_named = record.id and points_on[record.line] == 1  # a MultiPoint has one id for all
        first = firsts.setdefault(record.id if is_named else index, record)
        if (first.point, first.service) != (record.point, record.service):
            cause = (
                f"user {record.id!r} is also on {positions.place} {first.line}, with other values"
            )
            fix = "Give each user its own id. For users who move, use `workload: {trace: FILE}`."
            raise InputError(cause, fix, positions.file, f"{positions.place} {record.line}")
    if repeats := len(positions.records) - len(firsts):
        notes.append(f"- Merged {counted(repeats, f'repeated {positions.noun}')}.")
    return list(firsts.values())
