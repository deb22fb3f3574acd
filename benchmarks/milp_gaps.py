"""From a comparison's folder: did each MILP serve everyone, and how small is its proven gap?

Run from the repository's root, on a quiet machine:
ctl compare --seeds 10 --jobs 1 --out runs/gaps && python -m benchmarks.milp_gaps runs/gaps
"""

import statistics
import sys
from collections.abc import Iterator

from benchmarks.harness import Row, compared, report
from controller.results.records import Result

_MILPS = ("costm", "linkm", "migm")
_GAP = 0.02
_SHARE, _OPTIMAL_SHARE = 0.95, 0.9
_SEEDS = 5  # in one group; the search was tuned on the first group only


def rows(label: str, results: list[Result]) -> Iterator[Row]:
    slots = [slot for result in results for slot in result.slots]
    all_served = sum(not slot.rejected for slot in slots)
    small_gap = sum(slot.gap is not None and slot.gap <= _GAP for slot in slots)
    optimal = sum(slot.status == "optimal" for slot in slots)
    times_s = [slot.solve_s for slot in slots]
    yield Row(
        f"{label}: everyone served",
        str(all_served),
        f"all {len(slots)}",
        all_served == len(slots),
    )
    yield Row(
        f"{label}: gap at most {_GAP:.0%}",
        f"{small_gap} ({small_gap / len(slots):.0%})",
        f"at least {_SHARE:.0%}",
        small_gap >= _SHARE * len(slots),
    )
    yield Row(
        f"{label}: optimal",
        f"{optimal} ({optimal / len(slots):.0%})",
        f"at least {_OPTIMAL_SHARE:.0%}",
        optimal >= _OPTIMAL_SHARE * len(slots),
    )
    spread = f"median {statistics.median(times_s):.2f} s, longest {max(times_s):.2f} s"
    yield Row(f"{label}: a slot", spread)
    for result in results:
        gaps = " ".join(
            "*" if s.status == "optimal" else "-" if s.gap is None else f"{100 * s.gap:.1f}"
            for s in result.slots
        )
        yield Row(f"{label}: seed {result.seed}, gaps in % (* is optimal)", gaps)


def age_row(result: Result) -> Row:
    """MigM's objective over a run, and the sum of its slots' lower bounds."""
    ages = [
        sum(user.age for user in slot.users for move in slot.moves if move.user == user.id)
        for slot in result.slots
    ]
    bound = sum(
        age * (1 - slot.gap)
        for age, slot in zip(ages, result.slots, strict=True)
        if slot.gap is not None
    )
    proven = f", bounds {bound:.0f}" if result.algorithm == "migm" else ""
    return Row(f"{result.algorithm}: seed {result.seed}, age moved", f"{sum(ages)}{proven}")


def main() -> int:
    _, results = compared(__doc__)
    table = []
    for algorithm in _MILPS:
        runs = sorted((r for r in results if r.algorithm == algorithm), key=lambda r: r.seed)
        for first in range(0, len(runs), _SEEDS):
            group = runs[first : first + _SEEDS]
            table += rows(f"{algorithm}, seeds {group[0].seed}-{group[-1].seed}", group)
    table += [age_row(result) for result in results if result.algorithm in ("migm", "migh")]
    return report(table)


if __name__ == "__main__":
    sys.exit(main())
