"""Link variables: each hop's load, which its rate limits, and its bursts, which cause its delay."""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence

from controller.placement.formulas import sum_by_hop
from controller.placement.milp.formulation.route_variables import CommodityFlow
from controller.placement.milp.problem import CandidateRoutes, Commodity, MilpUser, Problem
from controller.placement.milp.solver.program import (
    BranchPriority,
    MixedIntegerProgram,
    Terms,
    ones,
)
from topologies.network import Hop


def add_link_variables(
    program: MixedIntegerProgram,
    problem: Problem,
    candidates: CandidateRoutes,
    flows: Mapping[Commodity, CommodityFlow],
) -> tuple[dict[Hop, int], dict[Hop, int]]:
    """Returns the variables of the loads (equation 14), and those of the bursts.

        load[hop]   = sum(rate[leg] * users_on[route] for each leg over the hop) <= the link's rate
        bursts[hop] = sum(burst[leg] * users_on[route] for each leg over the hop)

    They are the same variables unless a service has a period of its own.
    """

    def add_sums(by_leg: Mapping[str, Sequence[float]], max_per_mbps: float) -> dict[Hop, int]:
        """The upper bounds are as low as the users and the link allow, for small big-Ms."""
        terms: defaultdict[Hop, Terms] = defaultdict(list)
        most_by_user: defaultdict[Hop, dict[MilpUser, float]] = defaultdict(dict)
        for commodity, flow in flows.items():
            most: dict[Hop, float] = {}
            for route in candidates[commodity]:
                for hop, mbps in sum_by_hop(route.hops, by_leg[commodity.service]).items():
                    terms[hop] += ones(flow.users_on[route], mbps)
                    most[hop] = max(most.get(hop, 0), mbps)
            for hop, mbps in most.items():
                for user in flow.cells:
                    most_by_user[hop][user] = max(most_by_user[hop].get(user, 0), mbps)
        variables = {}
        for hop in sorted(terms):
            if_full = max_per_mbps * problem.network.links[hop].rate_mbps
            variables[hop] = program.real(min(if_full, sum(most_by_user[hop].values())))
            program.equal([*terms[hop], (variables[hop], -1)], 0)
        return variables

    scenario, services = problem.scenario, problem.legs.items()
    loads = add_sums({name: legs.rates_mbps for name, legs in services}, 1.0)
    if not problem.has_own_periods:
        return loads, loads
    longest = max(map(scenario.frame_ms_of, scenario.services)) / scenario.frame_ms
    return loads, add_sums({name: legs.bursts_mbps for name, legs in services}, longest)


def add_crossing_totals(
    program: MixedIntegerProgram,
    candidates: CandidateRoutes,
    flows: Mapping[Commodity, CommodityFlow],
    hops: Collection[Hop],
) -> None:
    """Integer totals to branch on: how often each service's users cross each of these hops.

        total[service, hop] = sum(users_on[route] for each crossing of the hop)

    A relaxation balances delays with fractions of users. A branch on one user would only pass the
    fraction on to another.
    """
    crossings: defaultdict[tuple[str, Hop], list[int]] = defaultdict(list)
    for commodity, flow in flows.items():
        for route in candidates[commodity]:
            for hop, _ in route.hops:
                if hop in hops:
                    crossings[commodity.service, hop] += flow.users_on[route]
    # On a tree, a link's two directions have the same total.
    distinct = {tuple(sorted(variables)): key for key, variables in sorted(crossings.items())}
    for variables, key in distinct.items():
        most = int(sum(program.upper_bounds[variable] for variable in variables))
        program.total(ones(variables), most, BranchPriority.RESOURCE, ("crossings", key))
