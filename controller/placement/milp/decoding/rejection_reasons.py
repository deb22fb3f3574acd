"""Finds the constraint that stops each user whom a MILP's plan rejects."""

from controller.placement.allocation.embedding import ChainRequest
from controller.placement.allocation.first_fit import NO_COVERAGE, FirstFit
from controller.placement.allocation.state import AllocationState
from controller.placement.milp.problem import Problem
from controller.placement.plan import Plan


def explain_rejections(problem: Problem, plan: Plan) -> Plan:
    """The plan with a reason for each rejection, found by first fit beside the served users.

    If first fit can embed a rejected user, as can happen when a solve is cut short, it is served.
    """
    if not plan.rejections:
        return plan
    state, coverage = AllocationState(problem.network), problem.network.coverage(problem.demand)
    vnfs = {
        i.id: state.make_instance(i.service, i.stage, i.node, i.cores, i.id) for i in plan.instances
    }
    waiting = []
    for user in problem.users:
        service, legs = problem.scenario.services[user.service], state.legs[user.service]
        request = ChainRequest(
            user.id, user.service, service, legs, user.age, coverage[user.id], ()
        )
        if assignment := plan.assignment_by_user.get(user.id):
            cell = next(cell for cell in request.cells if cell.gnb == assignment.gnb)
            embedding = state.candidate(request, cell, tuple(vnfs[i] for i in assignment.instances))
            assert embedding, f"{user.id} of a checked plan has no route"
            cause = state.infeasibility(embedding)
            assert cause is None, f"{user.id} of a checked plan is infeasible: {cause}"
            state.add(embedding)
        else:
            waiting.append((request, user.previous_nodes))
    rejections = []
    for request, previous_nodes in sorted(waiting, key=lambda each: -each[0].age):
        search = FirstFit(state, request)
        if not request.cells:
            rejections.append(NO_COVERAGE.rejection(request.user))
        elif not search.try_embed(request.cells):
            rejections.append(search.rejection(previous_nodes))
    # `plan` stands in for the slot before only so that new ids differ from its own.
    taken = Plan(plan.instances + problem.previous.instances)
    return state.to_plan(problem.demand, taken, rejections)
