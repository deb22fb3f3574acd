"""City scale: time and memory a slot, and how they grow with ten times the users and sites.

Run from the repository's root: python -m benchmarks.city [--algos migh,steady] [--users 1000,10000]
"""

import argparse
import resource
import sys
import time
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from itertools import pairwise, product
from multiprocessing import get_context
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

from benchmarks.harness import Row, output_of, report
from controller.placement.registry import load_algorithm
from controller.results.recording import record_slot
from tests.builders import ctl, run_slots
from topologies.scenario.grid import grid_scenario
from topologies.scenario.schema import Scenario
from topologies.scenario.writer import scenario_yaml
from topologies.workload import demands

_USERS_PER_GNB = 20
_TARGET_USERS = 10_000
_MAX_SLOT_S = 3.0
_MAX_MB = 1000
_MAX_GROWTH = 15
_SLOTS = ("arrive", "moved")


class City(NamedTuple):
    """Multiples of the paper's cores, link rates and PRBs for each gNB."""

    cores: float = 1
    rates: float = 1
    prbs: float = 1
    core_nodes: int | None = None


CITIES = {
    "ample": City(cores=2, rates=4, prbs=2),
    "tight": City(),
    "one-core": City(core_nodes=1),
    "few-cores": City(cores=0.25),
    "few-prbs": City(prbs=0.25),
    "slow-links": City(rates=0.25),
}


class SlotFigures(NamedTuple):
    wall_s: float
    cpu_s: float
    served: int
    moved: int


class RunFigures(NamedTuple):
    slots: list[SlotFigures]
    peak_mb: float


def city_scenario(city: City, users: int, slots: int) -> Scenario:
    """A grid whose users all arrive in the first slot, and then move as the paper's do."""
    grid = grid_scenario(
        users // _USERS_PER_GNB, core_nodes=city.core_nodes, arrivals_per_slot=users, slots=slots
    )
    data = grid.model_dump(mode="json", exclude_none=True)
    for node in data["nodes"].values():
        node["cores"] = round(node["cores"] * city.cores)
    for link in data["links"]:
        link["rate_mbps"] *= city.rates
    data["radio"]["prbs"] = round(data["radio"]["prbs"] * city.prbs)
    tracks = list(zip(*(demand.users[:users] for demand in demands(grid, 1)), strict=True))
    workload = data["workload"] = {"slots": slots, "area_m": grid.workload.area_m}
    if slots == 1:
        workload["users"] = [
            {"id": u.id, "service": u.service, "position_m": u.position_m} for (u,) in tracks
        ]
    else:  # arrivals would go on in every slot, so these users follow a trace
        stays = [
            {"id": t[0].id, "service": t[0].service, "first_slot": 1}
            | {"positions_m": [user.position_m for user in t]}
            for t in tracks
        ]
        sample = {"slot_s": grid.workload.slot_s, "slots": slots, "trace_slots": slots}
        workload |= {"trace": "city.csv", "trace_sample": sample | {"stays": stays}}
    return Scenario.model_validate(data)


def measure(algo: str, city: City, users: int) -> RunFigures:
    """Times each slot: demand, radio, placement, check and record. Slot 1 builds the network."""
    outcomes = run_slots(city_scenario(city, users, len(_SLOTS)), load_algorithm(algo), 1)
    slots, records = [], []
    for _ in _SLOTS:
        wall_s, cpu_s = time.perf_counter(), time.process_time()
        records.append(record := record_slot(next(outcomes)))
        wall_s, cpu_s = time.perf_counter() - wall_s, time.process_time() - cpu_s
        slots.append(SlotFigures(wall_s, cpu_s, len(record.users), record.moved_users))
    return RunFigures(slots, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e6)


def slot_rows(algo: str, name: str, sizes: list[int]) -> Iterator[Row]:
    runs = {}
    for users in sizes:
        with ProcessPoolExecutor(
            1, get_context("spawn")
        ) as fresh:  # so that its peak memory is its own
            run = runs[users] = fresh.submit(measure, algo, CITIES[name], users).result()
        what, judged = f"{algo}, {name}, {users:,}", users == _TARGET_USERS
        for label, slot in zip(_SLOTS, run.slots, strict=True):
            measured = f"{_times(*slot[:2])}, {slot.served:,} served, {slot.moved:,} moves"
            yield _row(f"{what} {label}", measured, slot.wall_s, _MAX_SLOT_S if judged else None)
        yield _row(
            f"{what} peak", f"{run.peak_mb:.0f} MB", run.peak_mb, _MAX_MB if judged else None
        )
    for small, large in pairwise(sizes):
        for label, a, b in zip(_SLOTS, runs[small].slots, runs[large].slots, strict=True):
            growth = b.cpu_s / a.cpu_s
            measured = f"{growth:.1f} times the CPU, {b.wall_s / a.wall_s:.1f} times the wall time"
            limit = _MAX_GROWTH if large == 10 * small else None
            yield _row(f"{algo}, {name}, {small:,} to {large:,} {label}", measured, growth, limit)


def command_rows(algos: list[str], name: str) -> Iterator[Row]:
    """Times `ctl plan` from the start of its process to its end, for one slot of listed users."""
    with TemporaryDirectory(prefix="mecbed-benchmark-") as folder:
        file = Path(folder, "city.yaml")
        file.write_text(scenario_yaml(city_scenario(CITIES[name], _TARGET_USERS, 1)))
        for algo in algos:
            wall_s, cpu_s = time.perf_counter(), _children_cpu_s()
            output_of("plan", file, "--algo", algo, "--out", Path(folder, "run"), "--force")
            times = _times(time.perf_counter() - wall_s, _children_cpu_s() - cpu_s)
            yield Row(f"{algo}, {name}, ctl plan --out", times)
        wall_s, cpu_s = time.perf_counter(), _children_cpu_s()
        refused = "too many for a MILP" in ctl("plan", file, "--algo", "costm").stderr
        times = _times(time.perf_counter() - wall_s, _children_cpu_s() - cpu_s)
        yield Row(f"costm, {name}, ctl plan", times, "refuses", refused)


def _children_cpu_s() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def _times(wall_s: float, cpu_s: float) -> str:
    return f"{wall_s:.2f} s (CPU {cpu_s:.2f})"


def _row(what: str, measured: str, value: float, limit: float | None) -> Row:
    return (
        Row(what, measured, f"at most {limit:g}", value <= limit) if limit else Row(what, measured)
    )


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--algos", default="migh,steady", help="separated by commas")
    parser.add_argument("--users", default="1000,10000", help="sizes, such as 10000,100000")
    parser.add_argument("--cities", default=",".join(CITIES), help=f"of {', '.join(CITIES)}")
    parser.add_argument("--command", action="store_true", help="also time all of `ctl plan`")
    arguments = parser.parse_args()
    algos, names = arguments.algos.split(","), arguments.cities.split(",")
    if unknown := set(names) - set(CITIES):
        parser.error(f"unknown city {min(unknown)}")
    sizes = sorted(map(int, arguments.users.split(",")))
    rows = [row for algo, name in product(algos, names) for row in slot_rows(algo, name, sizes)]
    if arguments.command:
        rows += [row for name in names for row in command_rows(algos, name)]
    return report(rows)


if __name__ == "__main__":
    sys.exit(main())
