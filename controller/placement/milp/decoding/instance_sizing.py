"""The cheapest instances for seats that are fixed, so that every link's delay is known."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import product

from controller.placement.milp.formulation.instance_configs import Pattern, Shape
from controller.placement.milp.formulation.instance_variables import Pool
from controller.placement.milp.formulation.model import Model
from controller.placement.milp.problem import Candidate, Problem, Seat, Site
from controller.placement.milp.solver.program import Program, Terms, ones, scaled
from controller.placement.milp.solver.pulp_backend import Solver

_MAX_PATTERNS = 400  # for one user; past this, long chains try fewer levels


@dataclass(frozen=True)
class Sizing:
    """How many instances of each shape a site has, and the shapes that some users must have."""

    counts: dict[Site, dict[Shape, int]]
    needs: dict[tuple[Candidate, Site], Shape]


def read_sizing(model: Model, values: Sequence[float], seats: Sequence[Seat]) -> Sizing:
    taken = {
        key: [pattern for pattern, users in takers.items() for _ in range(round(values[users]))]
        for key, takers in model.patterns.items()
    }
    needs: dict[tuple[Candidate, Site], Shape] = {}
    for seat in seats:
        origin, route, user = seat.origin, seat.route, seat.user
        if patterns := taken.get((origin, route, user)) or taken.get((origin, route, None)):
            needs.update(zip(product([user], seat.sites), patterns.pop(), strict=True))
    return Sizing(_counts(model.pools, values), needs)


def pressed_seats(problem: Problem, seats: Sequence[Seat]) -> dict[Seat, float]:
    """The users whom full instances would make late, with the time that their stages may take."""
    loads_mbps, pressed = problem.loads_mbps(seats), {}
    for seat in seats:
        budget_ms = problem.scenario.services[seat.user.service].budget_ms * (1 + 1e-10)
        left_ms = budget_ms - seat.cell.air_ms - problem.links_ms(seat.route.crossings, loads_mbps)
        if left_ms < sum(problem.shapes(site).slowest_ms for site in seat.sites):
            pressed[seat] = left_ms
    return pressed


def size(
    problem: Problem, seats: Sequence[Seat], solver: Solver, deadline_s: float
) -> Sizing | None:
    """None if no instances were found that keep everyone within budget."""
    classes: defaultdict[tuple[tuple[Site, ...], tuple[Pattern, ...]], list[Candidate]]
    classes = defaultdict(list)
    for seat, left_ms in pressed_seats(problem, seats).items():
        if not (patterns := tuple(_patterns(problem, seat.sites, left_ms, _MAX_PATTERNS))):
            return None
        classes[tuple(seat.sites), patterns].append(seat.user)
    program, scenario, pools = Program(deadline_s), problem.scenario, {}
    exact = {site for sites, _ in classes for site in sites}
    for site, count in Counter(site for seat in seats for site in seat.sites).items():
        pools[site] = Pool(program, problem, site, exact=site in exact)
        pools[site].users = [(program.real(count), 1)]
        program.equal(pools[site].users, count)
    takers = {}
    for (sites, patterns), users in classes.items():
        takers[sites, patterns] = [program.integer(len(users)) for _ in patterns]
        program.equal(ones(takers[sites, patterns]), len(users))
        for pattern, taker in zip(patterns, takers[sites, patterns], strict=True):
            for site, shape in zip(sites, pattern, strict=True):
                pools[site].cap(shape, taker)
    cost: Terms = []
    on_node: defaultdict[str, Terms] = defaultdict(list)
    for site, pool in pools.items():
        pool.close()
        on_node[site.node] += pool.cores
    for node, cores_used in on_node.items():
        program.at_most(cores_used, problem.network.cores[node])
        cost += scaled(cores_used, scenario.costs.cpu_core.of(scenario.nodes[node].tier))
    values = solver.minimise(program, cost, deadline_s).values
    if values is None:
        return None
    needs = {}
    for (sites, patterns), users in classes.items():
        counts = zip(patterns, takers[sites, patterns], strict=True)
        taken = [pattern for pattern, taker in counts for _ in range(round(values[taker]))]
        for user, pattern in zip(users, taken, strict=True):
            needs.update({(user, s): shape for s, shape in zip(sites, pattern, strict=True)})
    return Sizing(_counts(pools, values), needs)


def _counts(pools: dict[Site, Pool], values: Sequence[float]) -> dict[Site, dict[Shape, int]]:
    return {
        site: {shape: round(values[n]) for shape, n in pool.counts.items() if round(values[n])}
        for site, pool in pools.items()
    }


def _patterns(
    problem: Problem, sites: Sequence[Site], left_ms: float, most: int
) -> Iterator[Pattern]:
    """A highest shape for each stage, such that the stages take at most `left_ms`."""
    shapes, rest = problem.shapes(sites[0]), sites[1:]
    allowed_ms = left_ms - sum(problem.shapes(site).fastest_ms for site in rest)
    fitting = [s for s in shapes.every if shapes.ms_per_level * s.level <= allowed_ms]
    if not rest:
        yield from ((shape,) for shape in fitting[-1:])
        return
    step = 1 + int(len(fitting) / max(1, most) ** (1 / len(rest)))
    tried, seen = fitting[::-step], set()
    for shape in tried:
        still_ms = left_ms - shapes.ms_per_level * shape.level
        for tail in _patterns(problem, rest, still_ms, most // len(tried)):
            if tail not in seen:  # else a higher shape here allows the same tail
                seen.add(tail)
                yield (shape, *tail)
