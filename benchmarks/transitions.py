"""Do measured interruptions and outages agree with the replay, on a quiet and a stalling host?

Run from the repository's root, as root, with nothing else running:
python -m benchmarks.transitions [--seed 1]
"""

import argparse
import sys
from statistics import median

from benchmarks.deploy_runs import timed_deploy
from benchmarks.harness import Row, report


def rows(host: str, emulations: list[dict]) -> list[Row]:
    moves = [
        m for e in emulations for m in (*e["migrations"], *e["transition"]["instance_changes"])
    ]
    outages = [outage for emulation in emulations for outage in emulation["outages"]]
    table = []
    for kind, records in ("interruption", moves), ("outage", outages):
        timed = [record for record in records if record["expected_ms"] is not None]
        trusted = sum(record["trusted"] for record in timed)
        errors_ms = [abs((record[f"{kind}_ms"] or 0) - record["expected_ms"]) for record in timed]
        met = trusted >= 0.95 * len(timed)
        table += [
            Row(f"{host}: {kind}s within the limit", f"{trusted} of {len(timed)}", ">= 95%", met),
            Row(f"{host}: median error of an {kind}, ms", f"{median(errors_ms):.2f}"),
        ]
    retries = sum(emulation["transition"]["retries"] for emulation in emulations)
    return [*table, Row(f"{host}: transitions repeated", str(retries))]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=1)
    seed, table = parser.parse_args().seed, []
    for host in "quiet", "busy":
        runs = [timed_deploy(s, "--seed", seed, busy=host == "busy") for s in ("paper", "failures")]
        table += rows(host, [emulation for run in runs for emulation in run.emulations])
    return report(table)


if __name__ == "__main__":
    sys.exit(main())
