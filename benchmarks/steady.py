"""Steady beside MigH and CostM: users served, users moved and cost.

Run from the repository's root: python -m benchmarks.steady [--sites CSV] [--topology FILE]
"""

import argparse
import sys
from collections.abc import Callable, Iterable, Iterator
from itertools import pairwise
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

from benchmarks.harness import Row, output_of, report
from controller.placement.formulas import drain_ms, instance_capacity_mbps, within
from controller.placement.registry import load_algorithm
from controller.placement.slots import SlotOutcome
from controller.results.reading import read_result, saved_outcomes
from tests.builders import run_slots
from topologies.network import Network
from topologies.scenario.grid import grid_scenario
from topologies.scenario.loader import load_scenario
from topologies.scenario.schema import Scenario
from topologies.workload import User, demands

_PAPER_SEEDS = range(1, 51)
_COSTM_SEEDS = range(1, 6)
_MAX_OF_MIGH_COST = 1.15
_MAX_OF_COSTM_COST = 1.25
_MAX_OF_MIGH_MOVES = 0.2
_TIGHTER_BUDGETS = 0.75
_GRID_GNBS = 32
_PARTS = ("paper", "costm", "tight", "overload", "grid", "files")


class Totals(NamedTuple):
    """Sums over the slots of a run."""

    served: int
    rejected: int
    moved: int
    cost: float


def totals(outcomes: Iterable[SlotOutcome]) -> Totals:
    return summed(
        Totals(
            len(o.plan.assignments),
            len(o.plan.rejections),
            o.evaluation.moved_users,
            o.evaluation.cost,
        )
        for o in outcomes
    )


def summed(parts: Iterable[Totals]) -> Totals:
    return Totals(*map(sum, zip(*parts, strict=True)))


def runs(scenario: Scenario, algo: str, seeds: range) -> list[Totals]:
    return [totals(run_slots(scenario, load_algorithm(algo), seed)) for seed in seeds]


def cost_row(what: str, ours: list[Totals], theirs: list[Totals], limit: float | None) -> Row:
    worst = max(a.cost / b.cost for a, b in zip(ours, theirs, strict=True))
    measured = f"{summed(ours).cost / summed(theirs).cost:.3f} times, worst seed {worst:.3f}"
    return Row(what, measured, f"at most {limit}", worst <= limit) if limit else Row(what, measured)


def paper_rows(paper: Scenario) -> Iterator[Row]:
    steady, migh = (runs(paper, algo, _PAPER_SEEDS) for algo in ("steady", "migh"))
    ours, theirs = summed(steady), summed(migh)
    yield Row(
        "paper: rejections", f"{ours.rejected}, MigH {theirs.rejected}", "0", not ours.rejected
    )
    yield Row("paper: moves", f"{ours.moved}, MigH {theirs.moved}", "0", not ours.moved)
    yield cost_row("paper: cost to MigH's", steady, migh, _MAX_OF_MIGH_COST)


def costm_row(paper: Scenario, folder: Path | None) -> Row:
    if folder is None:
        costm = runs(paper, "costm", _COSTM_SEEDS)
    else:
        costm = []
        for seed in _COSTM_SEEDS:
            result = read_result(file := folder / f"costm-seed{seed}" / "result.json")
            run = result.algorithm, result.seed, result.scenario, len(result.slots)
            if run != ("costm", seed, paper, paper.workload.slots):
                sys.exit(f"{file} is not a whole run of costm on paper with seed {seed}")
            costm.append(totals(saved_outcomes(result)))
    steady = runs(paper, "steady", _COSTM_SEEDS)
    return cost_row("paper: cost to CostM's", steady, costm, _MAX_OF_COSTM_COST)


def other_rows(name: str, scenario: Scenario, seeds: range) -> Iterator[Row]:
    steady, migh = (runs(scenario, algo, seeds) for algo in ("steady", "migh"))
    ours, theirs = summed(steady), summed(migh)
    fewer = sum(a.served < b.served for a, b in zip(steady, migh, strict=True))
    measured = f"{ours.served:,}, MigH {theirs.served:,}; fewer on {fewer} of {len(seeds)} seeds"
    yield Row(f"{name}: served", measured, "at least MigH's", ours.served >= theirs.served)
    share = f" ({ours.moved / theirs.moved:.2f})" if theirs.moved else ""
    met = ours.moved <= _MAX_OF_MIGH_MOVES * theirs.moved
    measured = f"{ours.moved}, MigH {theirs.moved}{share}"
    yield Row(f"{name}: moves", measured, f"at most {_MAX_OF_MIGH_MOVES} of MigH's", met)
    yield cost_row(f"{name}: cost to MigH's", steady, migh, None)


def moves_lower_bound(scenario: Scenario, seed: int) -> int:
    """A lower bound on the moves of any plans that serve everyone who can be served.

    It holds even with knowledge of the future. A user stays as long as one server is within its
    budget on an empty network. A chain that is spread out is no nearer than its farthest node, so
    it is enough to consider whole chains on one node.
    """
    network, moves = Network(scenario), 0
    staying: dict[str, set[str]] = {}
    within_budget = _servers_within_budget(network)
    for demand in demands(scenario, seed):
        before, staying = staying, {}
        for user in demand.users:
            cells = network.coverage(demand)[user.id]
            if now := {n for cell in cells for n in within_budget(user, cell.gnb, cell.air_ms)}:
                still = before.get(user.id, now) & now
                moves += not still
                staying[user.id] = still or now
    return moves


def _servers_within_budget(network: Network) -> Callable[[User, str, float], list[str]]:
    scenario = network.scenario
    trips_ms = {
        gnb: {
            node: 2 * sum(network.links[hop].delay_ms for hop in pairwise(path))
            for node, cores in network.cores.items()
            if cores and (path := network.path(gnb, node))
        }
        for gnb in network.gnbs
    }
    max_cores = scenario.compute.max_cores_per_instance
    stages_ms = {
        name: sum(
            drain_ms(
                scenario.frame_ms_of(name),
                service.leg_rates_mbps[stage],
                instance_capacity_mbps(scenario, name, stage, max_cores),
            )
            for stage in range(len(service.chain))
        )
        for name, service in scenario.services.items()
    }

    def within_budget(user: User, gnb: str, air_ms: float) -> list[str]:
        fixed_ms, budget_ms = (
            air_ms + stages_ms[user.service],
            scenario.services[user.service].budget_ms,
        )
        return [node for node, ms in trips_ms[gnb].items() if within(fixed_ms + ms, budget_ms)]

    return within_budget


def imported(kind: str, file: Path, *options: object) -> Scenario:
    with TemporaryDirectory(prefix="mecbed-benchmark-") as folder:
        output_of(
            "import", kind, file.resolve(), *options, "--out", out := Path(folder, "imported.yaml")
        )
        return load_scenario(str(out))


def with_tighter_budgets(scenario: Scenario) -> Scenario:
    services = {
        name: service.model_copy(update={"budget_ms": service.budget_ms * _TIGHTER_BUDGETS})
        for name, service in scenario.services.items()
    }
    return scenario.model_copy(update={"services": services})


def file_rows(arguments: argparse.Namespace, seeds: range) -> Iterator[Row]:
    if arguments.sites:
        yield from other_rows("sites", imported("sites", arguments.sites), seeds)
    else:
        yield Row("sites", "skipped: give --sites")
    if arguments.users:
        listed = imported("sites", arguments.sites, "--users", arguments.users.resolve())
        yield from other_rows("sites, listed users", listed, seeds[:1])
    for file in arguments.topology:
        yield from other_rows(file.stem, mesh := imported("topology", file), seeds)
        bound = sum(moves_lower_bound(mesh, seed) for seed in seeds)
        yield Row(f"{file.stem}: moves that no plan avoids", str(bound))
    if not arguments.topology:
        yield Row("mesh", "skipped: give --topology")


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sites", type=Path, help="a CSV file for `ctl import sites`")
    parser.add_argument("--users", type=Path, help="a CSV file of users among those sites")
    parser.add_argument("--topology", type=Path, action="append", default=[], help="repeatable")
    parser.add_argument("--costm", type=Path, help="holds costm-seedN/result.json; else CostM runs")
    parser.add_argument("--seeds", type=int, default=10, help="how many, beyond the paper scenario")
    parser.add_argument("--only", nargs="+", choices=_PARTS, default=_PARTS)
    arguments = parser.parse_args()
    if arguments.users and not arguments.sites:
        parser.error("--users needs --sites")
    if arguments.seeds < 1:
        parser.error("--seeds is at least 1")
    paper, seeds = load_scenario("paper"), range(1, arguments.seeds + 1)
    parts: dict[str, Callable[[], Iterable[Row]]] = {
        "paper": lambda: paper_rows(paper),
        "costm": lambda: [costm_row(paper, arguments.costm)],
        "tight": lambda: other_rows("tight", with_tighter_budgets(paper), seeds),
        "overload": lambda: other_rows("overload", paper.with_slots(28), seeds),
        "grid": lambda: other_rows("grid", grid_scenario(_GRID_GNBS), seeds),
        "files": lambda: file_rows(arguments, seeds),
    }
    return report([row for part in arguments.only for row in parts[part]()])


if __name__ == "__main__":
    sys.exit(main())
