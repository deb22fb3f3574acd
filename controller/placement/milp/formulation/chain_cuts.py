"""Cuts on whole chains. They exclude no plan, but spare the search most fractions of a core.

A user whose chain stays within a set of nodes needs a share of a core there for every stage.
Branching on one stage's cores only shifts the fraction to the next; a count of chains does not.
"""

import math
from collections import defaultdict
from collections.abc import Collection, Mapping

from controller.placement.milp.formulation.instance_variables import Pool
from controller.placement.milp.formulation.route_variables import Flow
from controller.placement.milp.problem import Candidate, Origin, Problem, Site
from controller.placement.milp.solver.program import Program, Rank, Terms, ones, scaled


def add_regions(
    program: Program, problem: Problem, flows: Mapping[Origin, Flow], pools: Mapping[Site, Pool]
) -> None:
    """The regions are each gNB, for its own users, and all that lies short of the cloud."""
    for gnb in problem.network.gnbs:
        own = {origin: flow for origin, flow in flows.items() if origin.gnb == gnb}
        _add_region(program, problem, own, pools, [gnb])
    near = [name for name, node in problem.scenario.nodes.items() if node.tier != "cloud"]
    _add_region(program, problem, flows, pools, near)


def _add_region(
    program: Program,
    problem: Problem,
    flows: Mapping[Origin, Flow],
    pools: Mapping[Site, Pool],
    nodes: Collection[str],
) -> None:
    inside: defaultdict[str, Terms] = defaultdict(list)
    candidates: defaultdict[str, set[Candidate]] = defaultdict(set)
    within = frozenset(nodes)
    for origin, flow in flows.items():
        for route, counts in flow.users_on.items():
            if within.issuperset(route.nodes):
                inside[origin.service] += ones(counts)
                candidates[origin.service].update(flow.cells)
    cores = sum(problem.network.cores[node] for node in nodes)
    lengths = {}
    for service, users in inside.items():
        stages, most = problem.stage_shapes(service), len(candidates[service])
        level = max(shapes.highest_level for shapes in stages)
        needed = math.ceil(most / level - 1e-9)
        chains = program.integer(
            min(needed, cores // len(stages)), Rank.TOTAL, (service, within, frozenset(flows))
        )
        lengths[chains] = len(stages)
        program.at_most([*users, (chains, -level)], 0)
        remainder = most - level * (needed - 1)  # all that the last chain's cores can add
        program.at_most([*users, (chains, -remainder)], most - remainder * needed)
        for stage in range(len(stages)):
            sites = [site for node in nodes if (site := Site(service, stage, node)) in pools]
            there = [term for site in sites for term in pools[site].cores]
            program.at_most([(chains, 1), *scaled(there, -1)], 0)
    for length in sorted(set(lengths.values())):
        for times in (1, 2):  # Chvátal-Gomory rounding of the region's limit on cores
            if cores * times % length or any(n * times % length for n in lengths.values()):
                terms: Terms = [(chains, n * times // length) for chains, n in lengths.items()]
                program.at_most(terms, cores * times // length)
