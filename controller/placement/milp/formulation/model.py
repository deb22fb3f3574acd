"""The model over a menu of routes. It is exact but for the budgets that the watchlist omits."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping

from controller.placement.milp.formulation.chain_cuts import add_regions
from controller.placement.milp.formulation.delay_constraints import Corridor, Patterns, Shared
from controller.placement.milp.formulation.instance_variables import Pool
from controller.placement.milp.formulation.lazy_constraints import Watchlist
from controller.placement.milp.formulation.rounding_cuts import add_remainders
from controller.placement.milp.formulation.route_variables import Flow
from controller.placement.milp.objectives import Goal, rejection_weight
from controller.placement.milp.problem import Candidate, Menu, Origin, Problem, Site, sites_of
from controller.placement.milp.routes import Crossings, Route
from controller.placement.milp.solver.program import Program, Rank, Terms, ones, scaled
from topologies.network import Hop

_NUDGE = 0.1


def unavoidable_rejections(problem: Problem, origins: Iterable[Origin]) -> int:
    """The weight of the users who belong to none of the `origins` that have a route."""
    routed = {user for origin in origins for user in problem.cells[origin]}
    return sum(rejection_weight(problem.demand, u.age) for u in problem.users if u not in routed)


class Model:
    """`limits` caps some goals, such as those that rank above the one to be minimised."""

    def __init__(
        self,
        problem: Problem,
        menu: Menu,
        watchlist: Watchlist,
        limits: Mapping[Goal, float],
        deadline_s: float,
    ) -> None:
        self.problem = problem
        self.program = Program(deadline_s)
        self.goals: dict[Goal, Terms] = {goal: [] for goal in Goal}
        most_age = limits.get(Goal.MOVES, math.inf)
        self.flows = {
            origin: Flow(
                self.program, problem, origin, routes, watchlist.personal[origin], most_age
            )
            for origin, routes in menu.items()
        }
        self.pools: dict[Site, Pool] = {}
        self.patterns: Patterns = {}
        self._menu = menu
        self.has_budgets = any(watchlist.corridors.values())
        self._one = self.program.integer(1)
        self.program.equal([(self._one, 1)], 1)
        self._priced: Terms = []
        self._strain: Terms = []
        self._most_priced = 0.0
        unavoidable = unavoidable_rejections(problem, menu)
        serves_all = limits.get(Goal.REJECTIONS, math.inf) <= unavoidable
        served = self._add_association(unavoidable, serves_all=serves_all)
        self._add_pools(watchlist)
        shared = Shared(self.program, problem, self.pools, self._add_links(), self.patterns)
        for origin in menu:
            self._add_corridors(shared, origin, watchlist)
        self._add_cores(served)
        if serves_all:
            self._add_pinned_cores(most_age)
        if most_age < math.inf:
            add_remainders(self.program, problem, self.flows.values(), self.pools)
        if 0 < most_age < math.inf:
            self._add_move_totals(int(most_age))
        add_regions(self.program, problem, self.flows, self.pools)
        for goal, limit in limits.items():
            self.program.at_most(self.goals[goal], limit * (1 + 1e-9))

    def nudged(self, goal: Goal) -> Terms:
        """At most 0.1 below a goal that is a count, and never above it.

        Counts tie too often to steer a search. This leans it to few cores and ample delay.
        """
        if goal not in (Goal.REJECTIONS, Goal.MOVES):
            return self.goals[goal]
        terms = [*self.goals[goal], (self._one, -_NUDGE)]
        for guide, most in (
            (self._priced, self._most_priced),
            (self._strain, sum(self.program.uppers[excess] * n for excess, n in self._strain)),
        ):
            terms += scaled(guide, _NUDGE / 2 / most) if most else []
        return terms

    def rank_cores_early(self) -> None:
        """Moves are forced by whole cores at single sites, which totals say little about."""
        for pool in self.pools.values():
            for variable, _ in pool.cores:
                self.program.ranks[variable] = Rank.TOTAL

    def _add_association(self, unavoidable: int, *, serves_all: bool) -> Counter[str]:
        """Equations 8 and 9. Returns how many users of each service are sure to be served."""
        problem, program, scenario = self.problem, self.program, self.problem.scenario
        choices: defaultdict[Candidate, list[int]] = defaultdict(list)
        prbs: defaultdict[str, Terms] = defaultdict(list)
        for origin, flow in self.flows.items():
            transferred = list(flow.moved_age)
            for user, attached in flow.attached.items():
                # A stage whose server is down or cut off has to move, and has no state to send.
                lost = sum(not problem.network.state_survives(n, origin.gnb) for n in user.home)
                transferred.append((attached, -user.age * lost))
                choices[user].append(attached)
                prbs[origin.gnb].append((attached, flow.cells[user].prbs))
            state_mbit = scenario.state_fraction * problem.rate_mbps(origin.service)
            self.goals[Goal.MOVES] += flow.moved_age
            self.goals[Goal.COST] += scaled(transferred, state_mbit * scenario.costs.state_mbit)
        for terms in prbs.values():
            program.at_most(terms, scenario.radio.prbs)
            self.goals[Goal.COST] += scaled(terms, scenario.costs.prb)
        self.goals[Goal.REJECTIONS].append((self._one, unavoidable))
        for user, attachments in choices.items():
            if serves_all:
                program.equal(ones(attachments), 1)
                continue
            rejected = program.integer(1, Rank.RESOURCE, user)
            program.equal(ones([*attachments, rejected]), 1)
            weight = rejection_weight(problem.demand, user.age)
            self.goals[Goal.REJECTIONS].append((rejected, weight))
        return Counter(user.service for user in choices if serves_all)

    def _add_pools(self, watchlist: Watchlist) -> None:
        problem = self.problem
        exact = {
            site
            for origin, routes in watchlist.patterned.items()
            for route in routes
            for site in sites_of(origin.service, route)
        }
        for origin, flow in self.flows.items():
            for route in self._menu[origin]:
                for site in sites_of(origin.service, route):
                    if site not in self.pools:
                        self.pools[site] = Pool(self.program, problem, site, exact=site in exact)
                    self.pools[site].users += ones(flow.users_on[route])

    def _add_links(self) -> dict[Hop, int]:
        """Equation 14. Each load's bound is as low as the users allow, for the big-Ms' sake."""
        problem = self.problem
        loads: defaultdict[Hop, Terms] = defaultdict(list)
        most_mbps: defaultdict[Hop, dict[Candidate, float]] = defaultdict(dict)
        for origin, flow in self.flows.items():
            rate_mbps = problem.rate_mbps(origin.service)
            times: dict[Hop, int] = {}
            for route in self._menu[origin]:
                users = ones(flow.users_on[route], rate_mbps)
                self.goals[Goal.LINKS] += scaled(users, len(route.crossings))
                for hop, nth in route.crossings:
                    loads[hop] += users
                    times[hop] = max(times.get(hop, 0), nth + 1)
            for hop, count in times.items():
                for user in flow.cells:
                    most_mbps[hop][user] = max(most_mbps[hop].get(user, 0), count * rate_mbps)
        self.goals[Goal.COST] += scaled(self.goals[Goal.LINKS], problem.scenario.costs.link_mbps)
        variables = {}
        for hop in sorted(loads):
            upper = min(problem.network.links[hop].rate_mbps, sum(most_mbps[hop].values()))
            variables[hop] = self.program.real(upper)
            self.program.equal([*loads[hop], (variables[hop], -1)], 0)
            self._priced.append((variables[hop], problem.scenario.costs.link_mbps))
            self._most_priced += problem.scenario.costs.link_mbps * upper
        return variables

    def _add_corridors(self, shared: Shared, origin: Origin, watchlist: Watchlist) -> None:
        """A route belongs to the longest watched corridor that it runs through."""
        longest_first = sorted(watchlist.corridors[origin], key=len, reverse=True)
        members: defaultdict[Crossings, list[Route]] = defaultdict(list)
        for route in self._menu[origin]:
            for crossings in longest_first:
                if crossings <= route.crossings:
                    members[crossings].append(route)
                    break
        for crossings, routes in members.items():
            flow = self.flows[origin]
            corridor = Corridor(shared, flow, crossings, routes, watchlist.patterned[origin])
            self._strain.append((corridor.excess, len(flow.cells)))

    def _add_cores(self, served: Counter[str]) -> None:
        """Equation 13, and the cut that a stage needs a whole number of cores for its users."""
        problem, scenario = self.problem, self.problem.scenario
        on_node: defaultdict[str, Terms] = defaultdict(list)
        of_stage: defaultdict[tuple[str, int], Terms] = defaultdict(list)
        in_tier: defaultdict[tuple[str, str], Terms] = defaultdict(list)
        for site, pool in self.pools.items():
            pool.close()
            on_node[site.node] += pool.cores
            in_tier[site.service, scenario.nodes[site.node].tier] += pool.cores
            if self.has_budgets and scenario.nodes[site.node].tier != "edge":
                self.program.total(pool.users, len(problem.users), Rank.USERS, ("users", site))
            of_stage[site.service, site.stage] += pool.cores
        for key, cores in in_tier.items():
            self.program.total(cores, sum(problem.network.cores.values()), Rank.TOTAL, key)
        for node, cores in on_node.items():
            self.program.at_most(cores, problem.network.cores[node])
            price = scenario.costs.cpu_core.of(scenario.nodes[node].tier)
            self.goals[Goal.COST] += scaled(cores, price)
            self._priced += scaled(cores, price)
            self._most_priced += price * problem.network.cores[node]
        for (service, stage), cores in of_stage.items():
            level = problem.stage_shapes(service)[stage].highest_level
            self.program.at_least(cores, math.ceil(served[service] / level - 1e-9))

    def _add_pinned_cores(self, most_age: float) -> None:
        """The same cut for each site, on the users who are too old to move from it."""
        users = dict.fromkeys(user for flow in self.flows.values() for user in flow.cells)
        pinned = Counter(
            Site(user.service, stage, node)
            for user in users
            if user.age > most_age
            for stage, node in enumerate(user.home)
        )
        for site, count in pinned.items():
            if site in self.pools:
                level = self.problem.shapes(site).highest_level
                self.program.at_least(self.pools[site].cores, math.ceil(count / level - 1e-9))

    def _add_move_totals(self, most: int) -> None:
        for service in self.problem.user_count:
            flows = [flow for origin, flow in self.flows.items() if origin.service == service]
            moved = [term for flow in flows for term in flow.moved_stages]
            self.program.total(moved, most, Rank.TOTAL, ("moves", service))
