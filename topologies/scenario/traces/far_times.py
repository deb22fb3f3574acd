"""Finds the few rows whose time is far from all others, such as 1970 or a mistyped day.

One such row would add thousands of empty slots, or shift all users by them.
"""

from collections import Counter
from itertools import accumulate, pairwise

from topologies.formats.skipped_rows import ALWAYS_FEW
from topologies.scenario.traces.tracks import SECOND

HOUR = 3600 * SECOND
_MIN_GAP_HOURS = 12
_GAP_IN_SPANS = 3
_MIN_ROWS = 20
_MAX_SHARE = 0.001


def usual_hours(rows_by_hour: Counter[int]) -> range | None:
    """The hours that hold all but a few rows, if a wide gap parts those from them."""
    total, hours = rows_by_hour.total(), sorted(rows_by_hour)
    if total < _MIN_ROWS:
        return None
    few = max(ALWAYS_FEW, _MAX_SHARE * total)
    counts = [rows_by_hour[hour] for hour in hours]
    first = sum(rows <= few for rows in accumulate(counts))
    last = len(hours) - 1 - sum(rows <= few for rows in accumulate(reversed(counts)))
    # A sparse trace has wide gaps everywhere, and then a long span too.
    wide = max(_MIN_GAP_HOURS, _GAP_IN_SPANS * (hours[last] - hours[first]))
    gaps = [index for index, (a, b) in enumerate(pairwise(hours)) if b - a > wide]
    if not gaps:
        return None
    start = max((index + 1 for index in gaps if index < first), default=0)
    end = min((index for index in gaps if index >= last), default=len(hours) - 1)
    return range(hours[start], hours[end] + 1)
