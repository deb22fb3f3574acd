"""What the tests of traces compare."""

from topologies.workload import demands


def positions(scenario):
    return [{user.id: user.position_m for user in slot.users} for slot in demands(scenario, 1)]


def services(scenario):
    return {user.id: user.service for slot in demands(scenario, 1) for user in slot.users}
