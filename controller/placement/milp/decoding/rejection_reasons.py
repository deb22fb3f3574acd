"""Names the limit that stops each rejected user, given everyone who is served."""

from controller.placement.allocation.embedding import Request
from controller.placement.allocation.first_fit import seat
from controller.placement.allocation.state import Ledger
from controller.placement.milp.problem import Problem
from controller.placement.plan import Plan, Rejection


def explain_rejections(problem: Problem, plan: Plan) -> Plan:
    """A user whom nothing stops, as can happen when a solve is cut short, is served after all."""
    if not plan.rejections:
        return plan
    ledger, coverage = Ledger(problem.network), problem.network.coverage(problem.demand)
    vnfs = {i.id: ledger.vnf(i.service, i.stage, i.node, i.cores, i.id) for i in plan.instances}
    waiting = []
    for user in problem.users:
        service = problem.scenario.services[user.service]
        request = Request(user.id, user.service, service, user.age, coverage[user.id], ())
        if assignment := plan.assignment_by_user.get(user.id):
            cell = next(cell for cell in request.cells if cell.gnb == assignment.gnb)
            booking = ledger.draft(request, cell, tuple(vnfs[i] for i in assignment.instances))
            refusal = ledger.admit(booking) if booking else "no route"
            assert refusal is None, f"the ledger refuses {user.id} of a checked plan: {refusal}"
        else:
            waiting.append(request)
    rejections = []
    for request in sorted(waiting, key=lambda request: -request.age):
        if not request.cells:
            rejections.append(
                Rejection(request.user, "coverage: no gNB's signal can carry its rate")
            )
        elif limit := seat(ledger, request, request.cells):
            rejections.append(Rejection(request.user, str(limit)))
    # `plan` stands in for the slot before only so that new ids differ from its own.
    taken = Plan(plan.instances + problem.previous.instances)
    return ledger.to_plan(problem.demand, taken, rejections)
