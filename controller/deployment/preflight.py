"""The preflight check: refuses a run that this host lacks the resources for, before it starts."""

from dataclasses import replace

from controller.deployment.specs import BYTES_PER_MBIT, deployment_spec
from controller.placement.plan import Plan
from controller.plan_source import PlanSource
from emulation.errors import EmulationError
from emulation.resource_estimate import memory_bytes, missing_resource, spare_bytes
from topologies.workload import demands

# Below these only memory can run out.
_FEW_USERS = _FEW_NODES = 200


def check_host_resources(plans: PlanSource) -> PlanSource:
    """Only plans tell what a large run needs, so those are all made now."""
    if _is_small(plans):
        return plans
    outcomes, previous = [], Plan()
    for outcome in plans.outcomes:
        if missing := missing_resource(deployment_spec(outcome, previous, plans.seed)):
            slot, users = outcome.demand.slot, len(outcome.plan.assignments)
            fewer = f"--slots {slot - 1}, " if slot > 1 else ""
            raise EmulationError(
                f"This machine cannot emulate slot {slot} with its {users} users: that needs "
                f"{missing}. Use {fewer}a smaller scenario or a larger machine."
            )
        outcomes.append(outcome)
        previous = outcome.plan
    return replace(plans, outcomes=iter(outcomes))


def _is_small(plans: PlanSource) -> bool:
    scenario, workload = plans.scenario, plans.scenario.workload
    if len(scenario.nodes) > _FEW_NODES or (workload.trace and not workload.trace_sample):
        return False
    for demand in demands(scenario.with_slots(plans.slots), plans.seed):
        # As if each stage had a process of its own, and each user had come in the first slot.
        services = [scenario.services[user.service] for user in demand.users]
        stages = sum(len(service.chain) for service in services)
        mbps = sum(service.rate_mbps * len(service.chain) for service in services)
        state_bytes = scenario.state_fraction * mbps * (demand.slot - 1) * BYTES_PER_MBIT
        max_bytes = memory_bytes(len(scenario.nodes), stages, state_bytes)
        if len(services) > _FEW_USERS or max_bytes > spare_bytes():
            return False
    return True
