"""Cuts on a site's last core, for models that limit moves. They exclude no plan.

Without them a relaxation frees a fifth of a core by moving one user of five, and seats a newcomer
on a third of one. Both make moves look needless.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping

from controller.placement.milp.formulation.instance_variables import Pool
from controller.placement.milp.formulation.route_variables import Flow
from controller.placement.milp.problem import Problem, Site, sites_of
from controller.placement.milp.solver.program import Program, ones, scaled


def add_remainders(
    program: Program, problem: Problem, flows: Iterable[Flow], pools: Mapping[Site, Pool]
) -> None:
    staying: defaultdict[Site, list[int]] = defaultdict(list)
    arriving: defaultdict[Site, list[int]] = defaultdict(list)
    for flow in flows:
        for (home, route), count in flow.by_home.items():
            for site in sites_of(flow.origin.service, route):
                if not home:
                    arriving[site].append(count)
                elif home[site.stage] == site.node:
                    staying[site].append(count)
    residents = Counter(
        Site(user.service, stage, node)
        for user in problem.users
        for stage, node in enumerate(user.home)
    )
    newcomers = Counter(user.service for user in problem.users if not user.home)
    for site, pool in pools.items():
        level = problem.shapes(site).highest_level
        groups = {residents[site]: staying[site]}
        groups[residents[site] + newcomers[site.service]] = staying[site] + arriving[site]
        for most, users in groups.items():
            needed = math.ceil(most / level - 1e-9)
            remainder = most - level * (needed - 1)  # all that the last core can add
            if users and remainder < level:
                terms = ones(users) + scaled(pool.cores, -remainder)
                program.at_most(terms, most - remainder * needed)
