"""Mixed-integer rounding (MIR) cuts on each location's cores, for models that limit moves.

They exclude no plan. Without them a linear relaxation frees a fifth of a core by moving one user of
five, and serves a newcomer on a third of a core. Both make moves look needless.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping

from controller.placement.milp.formulation.instance_variables import InstancePool
from controller.placement.milp.formulation.route_variables import CommodityFlow
from controller.placement.milp.problem import Problem, StageLocation, stage_locations
from controller.placement.milp.solver.program import MixedIntegerProgram, ones, scaled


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
