"""One slot of a grid with many users, deployed: is it trusted, and at what cost?

Run from the repository's root, with nothing else running:
python -m benchmarks.large_deploy [--users N] [--beside COMMIT]
"""

import argparse
import math
import sys

from benchmarks.deploy_runs import add_baseline_option, timed_deploy
from benchmarks.harness import report, side_by_side, workspace
from tests.builders import ctl

_USERS_PER_GNB = 21  # about the paper's 90 on four
_MAX_MB = 16_000


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--users", type=int, default=1000)
    add_baseline_option(parser)
    options = parser.parse_args()
    users = options.users
    gnbs = math.ceil(math.sqrt(users / _USERS_PER_GNB)) ** 2
    with workspace() as folder:
        scenario = folder / "grid.yaml"
        ctl("init", scenario, "--gnbs", gnbs, "--arrivals", users, "--slots", 1).check_returncode()
        run, before = timed_deploy(scenario, max_mb=_MAX_MB), None
        if options.beside:
            try:
                before = timed_deploy(scenario, commit=options.beside, max_mb=_MAX_MB)
            except SystemExit as stop:
                print(f"At {options.beside}: {stop}", file=sys.stderr)
    row, trusted = side_by_side(run, before), run.emulations[0]["trusted"]
    max_dilation, max_s = (80, 45) if users <= 1000 else (None, None)
    table = [
        row(f"users served, on {gnbs} gNBs", lambda r: len(r.slots[0]["users"]), "d"),
        row("VNF processes", lambda r: len(r.slots[0]["instances"]), "d"),
        row("trusted", lambda r: r.emulations[0]["trusted"], "")._replace(
            target="True", met=trusted
        ),
        row("measurements", lambda r: len(r.emulations[0]["retries"]) + 1, "d"),
        row("dilation", lambda r: r.emulations[0]["dilation"], "g", max_dilation),
        row("median error", lambda r: r.emulations[0]["median_error"], ".2%"),
        row("p95 error", lambda r: r.emulations[0]["p95_error"], ".2%"),
        row("whole run, s", lambda r: r.wall_s, ".0f", max_s),
        row("peak PSS, MB", lambda r: r.peak_pss_mb, ".0f", _MAX_MB),
        row("PSS of a VNF, MB", lambda r: r.vnf_pss_mb, ".2f", 1.5),
    ]
    return report(table, options.beside)


if __name__ == "__main__":
    sys.exit(main())
