"""The preflight check: refuses a run that this host lacks the resources for, before it starts."""

from dataclasses import replace

from controller.deployment.specs import deployment_spec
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
    before = None
    for outcome in plans.outcomes:
        deployment = deployment_spec(outcome, previous, plans.seed)
        if missing := missing_resource(deployment, before):
            slot, users = outcome.demand.slot, len(outcome.plan.assignments)
            fewer = f"--slots {slot - 1}, " if slot > 1 else ""
            raise EmulationError(
                f"This machine cannot emulate slot {slot} with its {users} users: that needs "
                f"{missing}. Use {fewer}a smaller scenario or a larger machine."
            )
        outcomes.append(outcome)
        previous, before = outcome.plan, deployment
    return replace(plans, outcomes=iter(outcomes))


def _is_small(plans: PlanSource) -> bool:
    scenario, workload = plans.scenario, plans.scenario.workload
    if len(scenario.nodes) > _FEW_NODES or (workload.trace and not workload.trace_sample):
        return False
    for demand in demands(scenario.with_slots(plans.slots), plans.seed):
        # As if each stage had a process of its own.
        services = [scenario.services[user.service] for user in demand.users]
        stages = sum(len(service.chain) for service in services)
        max_bytes = memory_bytes(len(scenario.nodes), stages, len(services))
        if len(services) > _FEW_USERS or max_bytes > spare_bytes():
            return False
    return True
