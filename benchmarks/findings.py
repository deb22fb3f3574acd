"""Prints, from a comparison's folder, the figures that the paper's six findings are about.

    ctl compare --out runs/paper
    python -m benchmarks.findings runs/paper

It judges nothing: each table stands under the paper's claim, with 95% intervals across seeds.
"""

from collections.abc import Callable, Mapping
from functools import partial

from benchmarks.harness import compared
from controller.comparison.analysis.confidence_intervals import estimate
from controller.comparison.analysis.summary import Comparison, server_tiers
from controller.reporting.summary_tables import format_estimate
from controller.results.metrics import MetricKey

CellFormatter = Callable[[Comparison, str], str]
"""Gives one algorithm's cell in a row of a table."""


def overall(key: MetricKey) -> CellFormatter:
    return lambda data, algorithm: format_estimate(data.overall(algorithm, key), key)


def in_slot(index: int, key: MetricKey) -> CellFormatter:
    return lambda data, algorithm: format_estimate(
        data.curve(algorithm, key).get(data.slots[index]), key
    )


def proven_optimal(data: Comparison, algorithm: str) -> str:
    """The share of slots that are proven optimal, or a dash for a heuristic.

    A heuristic proves nothing, which is not the same as never being optimal.
    """
    proves = data.overall(algorithm, MetricKey("gap"))
    return overall(MetricKey("optimal"))(data, algorithm) if proves else "-"


def first_users(key: MetricKey, reached: Callable[[float], bool] = bool) -> CellFormatter:
    """How many users are present in the first slot whose value has `reached` a level."""

    def cell(data: Comparison, algorithm: str) -> str:
        firsts: dict[int, int] = {}
        for o in data.observations:
            if (o.series, o.key) == (algorithm, key) and reached(o.value):
                firsts.setdefault(o.seed, o.users)
        if not firsts:
            return "never"
        seeds = len(data.seeds[algorithm])
        some = f" ({len(firsts)} of {seeds} seeds)" if len(firsts) < seeds else ""
        return format_estimate(estimate(list(firsts.values())), MetricKey("served_users")) + some

    return cell


def findings(data: Comparison) -> list[tuple[str, dict[str, CellFormatter]]]:
    """Each claim of the paper, with the rows of the table that tests it."""
    tiers = server_tiers(data.scenario)
    first_use = {
        f"users at first use of the {t}": first_users(MetricKey("cores", t)) for t in tiers
    }
    at_start = {f"{t} cores in slot 1": in_slot(0, MetricKey("cores", t)) for t in tiers}
    filled = {
        f"users at {t} CPU >= {level:.0%}": first_users(
            MetricKey("cpu_utilization", t), partial(float.__le__, level)
        )
        for t in tiers
        for level in (0.75, 1.0)
    }
    links = {
        f"{kind} %, {when}": column(MetricKey("link_utilization", kind))
        for kind in ("fronthaul", "backhaul")
        for when, column in (("mean", overall), ("last slot", partial(in_slot, -1)))
    }
    moves = {
        "moved users": overall(MetricKey("moved_users")),
        **{f"from the {t}": overall(MetricKey("moved_users", t)) for t in tiers},
        "state, Mbit": overall(MetricKey("state_mbit")),
        "age at a move, slots": overall(MetricKey("age_at_move")),
        "users at first move": first_users(MetricKey("moved_users")),
    }
    sizes = {
        f"{key.group}, {key.instance_cores}-core, last slot": in_slot(-1, key)
        for key in data.keys
        if key.metric == "instances_of_size" and key.group
    }
    solving = {
        "seconds a slot, mean": overall(MetricKey("solve_s")),
        "seconds, last slot": in_slot(-1, MetricKey("solve_s")),
        "slots proven optimal, %": proven_optimal,
        "gap %, mean": overall(MetricKey("gap")),
        "gap %, worst slot": overall(MetricKey("worst_gap")),
    }
    return [
        (
            "CostM, MigM and MigH fill the cloud first and turn to core, then edge, "
            "from about 45-50 users.",
            at_start | first_use,
        ),
        (
            "LinkM fills the edge by about 20 users, then the core, "
            "and reaches the cloud at about 45.",
            first_use | filled,
        ),
        ("LinkM has the lowest fronthaul and backhaul use.", links),
        (
            "LinkM moves the most users and state; CostM far fewer; MigM none; MigH a few, late.",
            moves,
        ),
        ("Edge instances mostly have 1 core; the cloud has many with 2 or 3.", sizes),
        ("Solve time: CostM above MigM above LinkM, and MigH far below all.", solving),
    ]


def print_table(data: Comparison, rows: Mapping[str, CellFormatter]) -> None:
    """Prints a Markdown table with a column for each algorithm."""
    print("| |", " | ".join(data.series), "|")
    print("|---|" + "---:|" * len(data.series))
    for title, cell in rows.items():
        print(f"| {title} |", " | ".join(cell(data, name) for name in data.series), "|")


def main() -> None:
    folder, results = compared(__doc__)
    data, options = Comparison(results), folder.manifest.options
    print(
        f"Scenario {data.scenario.name}, {len(data.slots)} slots, {options.solver} with "
        f"{options.time_limit_s:g} s a slot; {len(results)} of {len(folder.manifest.jobs)} runs."
    )
    for caveat in data.caveats():
        print(caveat)
    print()
    print_table(
        data,
        {"users served, %": overall(MetricKey("admission")), "cost": overall(MetricKey("cost"))},
    )
    for number, (open_comparison, rows) in enumerate(findings(data), 1):
        print(f"\n{number}. The paper: {open_comparison}\n")
        print_table(data, rows)


if __name__ == "__main__":
    main()
