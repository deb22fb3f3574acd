"""The working MILP, a path formulation: how many users take each route, and which instances run.

It is exact over its candidate routes, except for the delay constraints that are not generated yet.
README.md in this folder has the mathematics.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping

from controller.placement.milp.formulation.cuts import add_chain_cuts, add_rounding_cuts
from controller.placement.milp.formulation.delay_constraints import (
    DelayContext,
    PatternVariables,
    RouteGroup,
)
from controller.placement.milp.formulation.instance_variables import InstancePool
from controller.placement.milp.formulation.lazy_constraints import LazyDelayConstraints
from controller.placement.milp.formulation.link_variables import (
    add_crossing_totals,
    add_link_variables,
)
from controller.placement.milp.formulation.node_capacity import add_node_capacity
from controller.placement.milp.formulation.route_variables import CommodityFlow
from controller.placement.milp.objectives import Objective, rejection_weight
from controller.placement.milp.problem import (
    CandidateRoutes,
    Commodity,
    MilpUser,
    Problem,
    StageLocation,
    stage_locations,
)
from controller.placement.milp.routes import Crossings, Route
from controller.placement.milp.solver.program import (
    BranchPriority,
    MixedIntegerProgram,
    Terms,
    ones,
    scaled,
)
from topologies.network import Hop

_PERTURBATION = 0.1


def unavoidable_rejections(problem: Problem, commodities: Iterable[Commodity]) -> int:
    """The rejection weight of the users who are in none of `commodities`, those with a route."""
    routed = {user for commodity in commodities for user in problem.cells[commodity]}
    return sum(rejection_weight(problem.demand, u.age) for u in problem.users if u not in routed)


class WorkingModel:
    """One relaxation's `program`, with the linear expression of each objective in `objectives`.

    `lazy` says which delay constraints it has. `limits` has upper limits for some objectives, such
    as those that come before the one to be minimised.
    """

    def __init__(
        self,
        problem: Problem,
        candidates: CandidateRoutes,
        lazy: LazyDelayConstraints,
        limits: Mapping[Objective, float],
        deadline_s: float,
    ) -> None:
        self.problem = problem
        self.program = MixedIntegerProgram(deadline_s)
        self.objectives: dict[Objective, Terms] = {objective: [] for objective in Objective}
        max_age_moved = limits.get(Objective.MOVES, math.inf)
        self.flows = {
            commodity: CommodityFlow(
                self.program, problem, commodity, routes, lazy.per_user[commodity], max_age_moved
            )
            for commodity, routes in candidates.items()
        }
        self.pools: dict[StageLocation, InstancePool] = {}
        self.patterns: PatternVariables = {}
        self._candidates = candidates
        self.has_budgets = any(lazy.on_average.values())
        self._one = self.program.integer(1)
        self.program.equal([(self._one, 1)], 1)
        self._resource_cost: Terms = []
        self._excess_delay: Terms = []
        self._max_resource_cost = 0.0
        unavoidable = unavoidable_rejections(problem, candidates)
        serves_all = limits.get(Objective.REJECTIONS, math.inf) <= unavoidable
        self._add_move_objectives()
        self._add_prb_capacity()
        served = self._add_association(unavoidable, serves_all=serves_all)
        self._add_instance_pools(lazy)
        bursts = self._add_links()
        context = DelayContext(self.program, problem, self.pools, bursts, self.patterns)
        for commodity in candidates:
            self._add_delay_constraints(context, commodity, lazy)
        delaying = {hop for sets in lazy.on_average.values() for each in sets for hop, _ in each}
        add_crossing_totals(self.program, candidates, self.flows, delaying)
        self._add_instance_constraints()
        self._add_node_capacity()
        self._add_stage_core_cuts(served)
        if serves_all:
            self._add_fixed_user_cuts(max_age_moved)
        if max_age_moved < math.inf:
            add_rounding_cuts(self.program, problem, self.flows.values(), self.pools)
        if 0 < max_age_moved < math.inf:
            self._add_move_totals(int(max_age_moved))
        add_chain_cuts(self.program, problem, self.flows, self.pools)
        self._add_objective_limits(limits)

    def perturbed_objective(self, objective: Objective) -> Terms:
        """The objective with a tie-break, if it is a count: up to 0.1 lower, and never higher.

        Counts tie too often to steer a search. The tie-break prefers a low cost of cores and links,
        and little excess delay.
        """
        if objective not in (Objective.REJECTIONS, Objective.MOVES):
            return self.objectives[objective]
        terms = [*self.objectives[objective], (self._one, -_PERTURBATION)]
        max_excess = sum(self.program.upper_bounds[e] * n for e, n in self._excess_delay)
        for tie_break, maximum in (
            (self._resource_cost, self._max_resource_cost),
            (self._excess_delay, max_excess),
        ):
            terms += scaled(tie_break, _PERTURBATION / 2 / maximum) if maximum else []
        return terms

    def branch_on_cores_early(self) -> None:
        """Gives each location's cores the branching priority of the totals.

        Moves are forced by whole cores at single locations, which totals say little about.
        """
        for pool in self.pools.values():
            for variable, _ in pool.cores:
                self.program.priorities[variable] = BranchPriority.TOTAL

    def _add_move_objectives(self) -> None:
        """The age moved (equation 6), and the cost of the state that is transferred.

        age moved  = sum(age[user] * moved_stages[user])
        state cost = price * state_fraction * sum(rate * age * (moved_stages - lost_stages))
        """
        problem, scenario, objectives = self.problem, self.problem.scenario, self.objectives
        for commodity, flow in self.flows.items():
            transferred = list(flow.moved_age)
            for user, attached in flow.attached.items():
                # A stage whose server is down or cut off has to move, and has no state to send.
                nodes = user.previous_nodes
                lost = sum(not problem.network.state_survives(n, commodity.gnb) for n in nodes)
                transferred.append((attached, -user.age * lost))
            state_mbit = scenario.state_fraction * problem.rate_mbps(commodity.service)
            price = state_mbit * scenario.costs.state_mbit
            objectives[Objective.MOVES] += flow.moved_age
            objectives[Objective.COST] += scaled(transferred, price)

    def _add_prb_capacity(self) -> None:
        """Limits each gNB's PRBs (equation 9), and adds their cost.

        sum(prbs[user, gnb] * attached[user, gnb] for each user) <= radio.prbs
        """
        scenario = self.problem.scenario
        prbs: defaultdict[str, Terms] = defaultdict(list)
        for commodity, flow in self.flows.items():
            for user, attached in flow.attached.items():
                prbs[commodity.gnb].append((attached, flow.cells[user].prbs))
        for terms in prbs.values():
            self.program.at_most(terms, scenario.radio.prbs)
            self.objectives[Objective.COST] += scaled(terms, scenario.costs.prb)

    def _add_association(self, unavoidable: int, *, serves_all: bool) -> Counter[str]:
        """Each user attaches to one gNB that covers it (equation 8), or is rejected.

            sum(attached[user, gnb] for each gnb) + rejected[user] = 1

        Returns how many users of each service are sure to be served.
        """
        problem, program = self.problem, self.program
        choices: defaultdict[MilpUser, list[int]] = defaultdict(list)
        for flow in self.flows.values():
            for user, attached in flow.attached.items():
                choices[user].append(attached)
        self.objectives[Objective.REJECTIONS].append((self._one, unavoidable))
        for user, attachments in choices.items():
            if serves_all:
                program.equal(ones(attachments), 1)
                continue
            rejected = program.integer(1, BranchPriority.RESOURCE, user)
            program.equal(ones([*attachments, rejected]), 1)
            weight = rejection_weight(problem.demand, user.age)
            self.objectives[Objective.REJECTIONS].append((rejected, weight))
        return Counter(user.service for user in choices if serves_all)

    def _add_instance_pools(self, lazy: LazyDelayConstraints) -> None:
        """The instance variables of each location that some route visits.

        users[location] = sum(users_on[route] for each route through the location)
        """
        problem = self.problem
        exact = {
            location
            for commodity, routes in lazy.per_pattern.items()
            for route in routes
            for location in stage_locations(commodity.service, route)
        }
        for commodity, flow in self.flows.items():
            for route in self._candidates[commodity]:
                for location in stage_locations(commodity.service, route):
                    if location not in self.pools:
                        self.pools[location] = InstancePool(
                            self.program, problem, location, exact=location in exact
                        )
                    self.pools[location].users += ones(flow.users_on[route])

    def _add_links(self) -> dict[Hop, int]:
        """The variables of `link_variables.py`, with the loads in the objectives.

        Returns the variable of each hop's bursts.
        """
        problem, price = self.problem, self.problem.scenario.costs.link_mbps
        for commodity, flow in self.flows.items():
            for route in self._candidates[commodity]:
                link_mbps = problem.link_mbps(commodity.service, route)
                self.objectives[Objective.LINKS] += ones(flow.users_on[route], link_mbps)
        self.objectives[Objective.COST] += scaled(self.objectives[Objective.LINKS], price)
        loads, bursts = add_link_variables(self.program, problem, self._candidates, self.flows)
        for load in loads.values():
            self._resource_cost.append((load, price))
            self._max_resource_cost += price * self.program.upper_bounds[load]
        return bursts

    def _add_delay_constraints(
        self, context: DelayContext, commodity: Commodity, lazy: LazyDelayConstraints
    ) -> None:
        """A `RouteGroup` for each set of crossings that `lazy` has for the commodity.

        A route joins the largest such set that it contains, if there is one.
        """
        longest_first = sorted(lazy.on_average[commodity], key=len, reverse=True)
        members: defaultdict[Crossings, list[Route]] = defaultdict(list)
        for route in self._candidates[commodity]:
            for crossings in longest_first:
                if crossings <= route.crossings:
                    members[crossings].append(route)
                    break
        for crossings, routes in members.items():
            flow = self.flows[commodity]
            group = RouteGroup(context, flow, crossings, routes, lazy.per_pattern[commodity])
            self._excess_delay.append((group.excess, len(flow.cells)))

    def _add_instance_constraints(self) -> None:
        """Each pool's constraints, and integer totals to branch on.

        total[location]      = users[location], off the edge, once there are delay constraints
        total[service, tier] = sum(cores[location] for each of their locations)
        """
        problem, program = self.problem, self.program
        in_tier: defaultdict[tuple[str, str], Terms] = defaultdict(list)
        for location, pool in self.pools.items():
            pool.add_constraints()
            tier = problem.scenario.nodes[location.node].tier
            in_tier[location.service, tier] += pool.cores
            if self.has_budgets and tier != "edge":
                priority = BranchPriority.USERS_AT_LOCATION
                program.total(pool.users, len(problem.users), priority, ("users", location))
        for key, cores in in_tier.items():
            program.total(cores, sum(problem.network.cores.values()), BranchPriority.TOTAL, key)

    def _add_node_capacity(self) -> None:
        """The constraints of `node_capacity.py`, and the cost of the cores."""
        problem = self.problem
        cost = add_node_capacity(self.program, problem, self.pools)
        self.objectives[Objective.COST] += cost
        self._resource_cost += cost
        for node in dict.fromkeys(location.node for location in self.pools):
            self._max_resource_cost += problem.core_price(node) * problem.network.cores[node]

    def _add_stage_core_cuts(self, served: Counter[str]) -> None:
        """Cuts: a stage needs a whole number of cores for the users who are sure to be served.

        sum(cores[location] for each location of the stage) >= ceil(served / max_occupancy)
        """
        problem = self.problem
        of_stage: defaultdict[tuple[str, int], Terms] = defaultdict(list)
        for location, pool in self.pools.items():
            of_stage[location.service, location.stage] += pool.cores
        for (service, stage), cores in of_stage.items():
            occupancy = problem.configs_by_stage(service)[stage].max_occupancy
            self.program.at_least(cores, math.ceil(served[service] / occupancy - 1e-9))

    def _add_fixed_user_cuts(self, max_age_moved: float) -> None:
        """Cuts: a location needs a whole number of cores for the users too old to move from it.

        cores[location] >= ceil(fixed_users[location] / max_occupancy)
        """
        users = dict.fromkeys(user for flow in self.flows.values() for user in flow.cells)
        fixed_users = Counter(
            StageLocation(user.service, stage, node)
            for user in users
            if user.age > max_age_moved
            for stage, node in enumerate(user.previous_nodes)
        )
        for location, count in fixed_users.items():
            if location in self.pools:
                occupancy = self.problem.configs(location).max_occupancy
                self.program.at_least(
                    self.pools[location].cores, math.ceil(count / occupancy - 1e-9)
                )

    def _add_move_totals(self, maximum: int) -> None:
        """An integer total for each service to branch on.

        total[service] = sum(moved_stages[user] for each of its users) <= maximum
        """
        for service in self.problem.user_count:
            flows = [flow for commodity, flow in self.flows.items() if commodity.service == service]
            moved = [term for flow in flows for term in flow.moved_stages]
            self.program.total(moved, maximum, BranchPriority.TOTAL, ("moves", service))

    def _add_objective_limits(self, limits: Mapping[Objective, float]) -> None:
        """The lexicographic constraints: `objective <= limit`, with room for rounding."""
        for objective, limit in limits.items():
            self.program.at_most(self.objectives[objective], limit * (1 + 1e-9))
