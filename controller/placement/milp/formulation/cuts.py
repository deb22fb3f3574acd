"""Cuts that tighten the MILP's relaxation: on chains, and on each location's cores.

They exclude no plan, but many solutions with fractions of a core. A user whose chain stays within a
set of nodes needs a share of a core there for every stage. Branching on one stage's cores only
shifts the fraction to the next stage; branching on a count of chains does not.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Mapping

from controller.placement.milp.formulation.instance_variables import InstancePool
from controller.placement.milp.formulation.route_variables import CommodityFlow
from controller.placement.milp.problem import (
    Commodity,
    MilpUser,
    Problem,
    StageLocation,
    stage_locations,
)
from controller.placement.milp.solver.program import (
    BranchPriority,
    MixedIntegerProgram,
    Terms,
    ones,
    scaled,
)


def add_chain_cuts(
    program: MixedIntegerProgram,
    problem: Problem,
    flows: Mapping[Commodity, CommodityFlow],
    pools: Mapping[StageLocation, InstancePool],
) -> None:
    """Adds the cuts for each gNB with its own users, and for all nodes outside the cloud."""
    for gnb in problem.network.gnbs:
        own = {commodity: flow for commodity, flow in flows.items() if commodity.gnb == gnb}
        _add_region_cuts(program, problem, own, pools, [gnb])
    near = [name for name, node in problem.scenario.nodes.items() if node.tier != "cloud"]
    _add_region_cuts(program, problem, flows, pools, near)


def _add_region_cuts(
    program: MixedIntegerProgram,
    problem: Problem,
    flows: Mapping[Commodity, CommodityFlow],
    pools: Mapping[StageLocation, InstancePool],
    nodes: Collection[str],
) -> None:
    """The cuts for the `users` whose routes stay on `nodes`, with integer `chains` per service.

    users <= max_occupancy * chains
    users <= max_users - remainder * (needed - chains)
    chains <= the region's cores for the stage, for each stage
    sum(floor(t * stages / length) * chains) <= floor(t * cores / length), for t = 1, 2
    """
    inside: defaultdict[str, Terms] = defaultdict(list)
    possible_users: defaultdict[str, set[MilpUser]] = defaultdict(set)
    within = frozenset(nodes)
    for commodity, flow in flows.items():
        for route, counts in flow.users_on.items():
            if within.issuperset(route.nodes):
                inside[commodity.service] += ones(counts)
                possible_users[commodity.service].update(flow.cells)
    cores = sum(problem.network.cores[node] for node in nodes)
    lengths = {}
    for service, users in inside.items():
        stages, max_users = problem.configs_by_stage(service), len(possible_users[service])
        occupancy = max(configs.max_occupancy for configs in stages)
        needed = math.ceil(max_users / occupancy - 1e-9)
        chains = program.integer(
            min(needed, cores // len(stages)),
            BranchPriority.TOTAL,
            (service, within, frozenset(flows)),
        )
        lengths[chains] = len(stages)
        program.at_most([*users, (chains, -occupancy)], 0)
        remainder = max_users - occupancy * (needed - 1)  # the users that the last chain adds
        program.at_most([*users, (chains, -remainder)], max_users - remainder * needed)
        for stage in range(len(stages)):
            locations = [
                location
                for node in nodes
                if (location := StageLocation(service, stage, node)) in pools
            ]
            there = [term for location in locations for term in pools[location].cores]
            program.at_most([(chains, 1), *scaled(there, -1)], 0)
    for length in sorted(set(lengths.values())):
        for times in (1, 2):  # Chvátal-Gomory rounding of the region's limit on cores
            if cores * times % length or any(n * times % length for n in lengths.values()):
                terms: Terms = [(chains, n * times // length) for chains, n in lengths.items()]
                program.at_most(terms, cores * times // length)


# Mixed-integer rounding (MIR) cuts on each location's cores, for models that limit moves. They
# exclude no plan. Without them a linear relaxation frees a fifth of a core by moving one user of
# five, and serves a newcomer on a third of a core. Both make moves look needless.


def add_rounding_cuts(
    program: MixedIntegerProgram,
    problem: Problem,
    flows: Iterable[CommodityFlow],
    pools: Mapping[StageLocation, InstancePool],
) -> None:
    """Two cuts for each location: on the users who stay there, and on those and the newcomers.

        users <= max_users - remainder * (needed - cores)

    `max_users` users need `needed` cores, and `remainder` of them are on the last core.
    """
    staying: defaultdict[StageLocation, list[int]] = defaultdict(list)
    arriving: defaultdict[StageLocation, list[int]] = defaultdict(list)
    for flow in flows:
        for (previous_nodes, route), count in flow.by_previous_nodes.items():
            for location in stage_locations(flow.commodity.service, route):
                if not previous_nodes:
                    arriving[location].append(count)
                elif previous_nodes[location.stage] == location.node:
                    staying[location].append(count)
    previous_users = Counter(
        StageLocation(user.service, stage, node)
        for user in problem.users
        for stage, node in enumerate(user.previous_nodes)
    )
    newcomers = Counter(user.service for user in problem.users if not user.previous_nodes)
    for location, pool in pools.items():
        occupancy = problem.configs(location).max_occupancy
        groups = {previous_users[location]: staying[location]}
        groups[previous_users[location] + newcomers[location.service]] = (
            staying[location] + arriving[location]
        )
        for max_users, users in groups.items():
            needed = math.ceil(max_users / occupancy - 1e-9)
            remainder = max_users - occupancy * (needed - 1)  # the users that the last core adds
            if users and remainder < occupancy:
                terms = ones(users) + scaled(pool.cores, -remainder)
                program.at_most(terms, max_users - remainder * needed)
