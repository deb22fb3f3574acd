"""The ledger's incremental answers against the checker's full recomputation."""

from random import Random

import pytest

from controller.placement.allocation.embedding import Request
from controller.placement.allocation.first_fit import draft_on, seat
from controller.placement.allocation.requests import requests_of
from controller.placement.allocation.state import Ledger
from controller.placement.checker import check
from controller.placement.plan import Assignment, Instance, Plan
from topologies.network import Network
from topologies.scenario.grid import grid_scenario
from topologies.scenario.loader import load_scenario
from topologies.scenario.schema import Link
from topologies.workload import demands


def faults(network, demand, bookings):
    ids = {vnf: str(id(vnf)) for booking in bookings for vnf in booking.chain}
    plan = Plan(
        tuple(Instance(id_, v.service, v.stage, v.node, v.cores) for v, id_ in ids.items()),
        tuple(
            Assignment(b.request.user, b.cell.gnb, tuple(map(ids.get, b.chain)), 0)
            for b in bookings
        ),
    )
    return {v.constraint for v in check(network, demand, plan, Plan()).violations} - {"admission"}


@pytest.mark.parametrize("seed", range(3))
def test_it_refuses_exactly_what_the_checker_would_through_any_history(seed):
    scenario, random = load_scenario("paper"), Random(seed)
    network, demand = Network(scenario), list(demands(scenario, seed))[-1]
    ledger = Ledger(network)
    pools = {
        name: [
            [ledger.vnf(name, stage, node, 2) for node in ("cloud", "cloud", "core", "gnb1")]
            for stage in range(len(service.chain))
        ]
        for name, service in scenario.services.items()
    }
    made_others_late = 0
    for _ in range(400):
        user, mark, before = random.choice(demand.users), ledger.mark(), dict(ledger.bookings)
        chain = tuple(map(random.choice, pools[user.service]))
        ledger.resize(chain[0], random.randint(1, 3))
        if user.id in ledger.bookings:
            ledger.release(ledger.bookings[user.id])
        cells = network.coverage(demand)[user.id]
        request = Request(user.id, user.service, scenario.services[user.service], 0, cells, ())
        draft = ledger.draft(request, cells[0], chain)
        expected = faults(network, demand, [*ledger.bookings.values(), draft])
        refusal = ledger.admit(draft)
        assert refusal.constraint in expected if refusal else not expected
        made_others_late += bool(refusal and refusal.late not in (None, draft))
        if random.random() < 0.2:
            ledger.roll_back(mark)
            assert ledger.bookings == before
    assert made_others_late > 0


@pytest.mark.parametrize("ring", [False, True])
def test_a_node_out_of_reach_takes_no_booking(ring):
    scenario, random = grid_scenario(6, core_nodes=3, arrivals_per_slot=150, slots=1), Random(1)
    links = [link.model_copy(update={"rate_mbps": link.rate_mbps / 3}) for link in scenario.links]
    links[0] = links[0].model_copy(update={"rate_mbps": 25})
    if ring:
        links.append(Link(ends=("core1", "core2"), kind="backhaul", rate_mbps=500, delay_ms=1))
    network, (demand,) = Network(scenario, links=links), demands(scenario, 1)
    ledger, causes = Ledger(network), set()
    for request in requests_of(ledger, demand, Plan()):
        cell, nodes = request.cells[0], list(network.cores)
        reach = ledger.reach(request, cell)
        for node in nodes:
            if refusal := reach.refusal(node):
                causes.add((refusal.constraint, refusal.late is None))
                layout = [node] * len(request.service.chain)
                layout[random.randrange(len(layout))] = random.choice(nodes)
                assert ledger.refusal(draft_on(ledger, request, cell, layout))
        seat(ledger, request, request.cells)
        if ledger.bookings and random.random() < 0.2:
            ledger.release(random.choice(list(ledger.bookings.values())))
    assert causes == {("link-rate", True), ("budget", True), ("budget", False)}
    assert not faults(network, demand, ledger.bookings.values())
