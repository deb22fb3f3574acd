"""Drops rows that lie far from all others, such as a missing position written as (0, 0)."""

from collections.abc import Sequence

import numpy as np

from topologies.importers.sites.local_map import LocalMap
from topologies.importers.sites.reader import PositionRecord, listed_briefly
from topologies.wording import counted

OUTLIER_DISTANCE_M = 50_000.0


def without_outliers(
    records: Sequence[PositionRecord], local_map: LocalMap, notes: list[str]
) -> list[PositionRecord]:
    """The records without the minority that lies beyond a wide gap, going out from the centre.

    A gap is wide if it exceeds both 50 km and the radius inside it.
    """
    distance_m = np.linalg.norm(local_map.to_metres([record.point for record in records]), axis=1)
    outer = np.sort(distance_m)[len(records) // 2 :]
    gaps = np.nonzero(np.diff(outer) > np.maximum(outer[:-1], OUTLIER_DISTANCE_M))[0]
    if not gaps.size:
        return list(records)
    pairs = list(zip(records, distance_m.tolist(), strict=True))
    outliers = [pair for pair in pairs if pair[1] > outer[gaps[0]]]
    notes.append(f"{outliers_note(outliers, 'the others')} A --bbox that holds them keeps them.")
    return [record for record, metres in pairs if metres <= outer[gaps[0]]]


def outliers_note(outliers: Sequence[tuple[PositionRecord, float]], others: str) -> str:
    """The note on dropped rows, each given with its distance in metres from `others`."""
    named = [
        f"line {record.line} ({f'{record.id}, ' if record.id else ''}{metres / 1000:,.0f} km)"
        for record, metres in outliers
    ]
    rows = counted(len(outliers), "row")
    return f"- Dropped {rows} far from {others}: {listed_briefly(named)}."
