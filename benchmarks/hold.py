"""Does a held testbed grow? The paper's last slot, scraped, listed and entered all the while.

Run from the repository's root: python -m benchmarks.hold [--minutes 10] [--plan FILE]
"""

import argparse
import sys
import time
from pathlib import Path
from statistics import median

from benchmarks.harness import (
    Footprint,
    Row,
    footprint,
    output_of,
    report,
    wait_until_holding,
    workspace,
)
from tests.live import Deploy, deploying

_ROUND_S = 10.0
_SCRAPES_PER_ROUND = 5
_MAX_MEMORY_GROWTH = 0.01
"""Allocators keep and return pages as they see fit, so memory is never quite still."""


def exercise(run: Deploy, node: str, minutes: float) -> list[Footprint]:
    samples, end_s = [], time.monotonic() + minutes * 60
    while (started_s := time.monotonic()) < end_s:
        output_of("status")
        output_of("exec", node, "--", "ip", "link")
        for scrape in range(1, _SCRAPES_PER_ROUND + 1):
            run.metric("mecbed_frames_total")
            due_s = started_s + _ROUND_S * scrape / _SCRAPES_PER_ROUND
            time.sleep(max(due_s - time.monotonic(), 0.1))
        samples.append(sample := footprint(run.process.pid))
        print(
            f"round {len(samples)}: PSS {sample.pss_mb:.1f} MB, "
            f"anonymous {sample.anonymous_mb:.1f} MB, {sample.descriptors} descriptors",
            file=sys.stderr,
        )
    return samples


def growth(samples: list[Footprint]) -> list[Row]:
    """The medians of the first and the last fifth of the samples."""
    fifth = max(len(samples) // 5, 1)
    early, late = (
        Footprint(*map(median, zip(*part, strict=True)))
        for part in (samples[:fifth], samples[-fifth:])
    )
    grown = late.anonymous_mb / early.anonymous_mb - 1
    return [
        Row("PSS, MB", f"{early.pss_mb:.1f} -> {late.pss_mb:.1f}"),
        Row(
            "anonymous memory, MB",
            f"{early.anonymous_mb:.1f} -> {late.anonymous_mb:.1f} ({grown:+.2%})",
            f"<= {_MAX_MEMORY_GROWTH:+.0%}",
            grown <= _MAX_MEMORY_GROWTH,
        ),
        *(
            Row(what, f"{before:g} -> {after:g}", "no more", after <= before)
            for what, before, after in (
                ("descriptors", early.descriptors, late.descriptors),
                ("processes", early.processes, late.processes),
            )
        ),
    ]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--minutes", type=float, default=10, help="how long to hold")
    parser.add_argument("--plan", type=Path, help="a result file to deploy instead")
    arguments = parser.parse_args()
    if not arguments.minutes >= 0.5:
        parser.error("--minutes must be at least 0.5")
    plan = ["--plan", arguments.plan.resolve()] if arguments.plan else []
    with workspace() as folder, deploying(folder, "--hold", *plan) as run:
        status = wait_until_holding(run)
        users = len(run.result()["slots"][-1]["users"])
        frames_before = run.metric("mecbed_frames_total")
        samples = exercise(run, next(iter(status["addresses"])), arguments.minutes)
        frames = run.metric("mecbed_frames_total") - frames_before
    held = f"{arguments.minutes:g} min, {users} users, dilation {status['dilation']:g}"
    return report(
        [
            Row("held", held),
            Row("frames measured", f"{frames:.0f}", "> 0", frames > 0),
            Row("rounds of status, exec and scrapes", str(len(samples))),
            *growth(samples),
        ]
    )


if __name__ == "__main__":
    sys.exit(main())
