"""Reads a result file, ours or another tool's, and turns it back into demands and plans."""

import os
from pathlib import Path

from pydantic import ValidationError

from controller.placement.checker import require_valid
from controller.placement.plan import Assignment, Instance, Plan, Rejection
from controller.placement.slots import BudgetCorrection, SlotOutcome
from controller.results.records import (
    RESULT_VERSION,
    RejectedRecord,
    Result,
    SlotRecord,
    UserRecord,
)
from controller.results.writing import RESULT_FILE
from controller.settings import DelayModel
from topologies.errors import InputError, suggest
from topologies.formats.encoding import read_text
from topologies.formats.json_reader import parse_json
from topologies.gc_tuning import fewer_gc_passes
from topologies.network import networks
from topologies.notices import notice
from topologies.scenario.limits import MAX_RESULT_MEGABYTES
from topologies.scenario.program_folder import with_absolute_folder
from topologies.scenario.validation import as_input_error
from topologies.wording import listed
from topologies.workload import Demand, User, arrival_id

_FIX = f"Give the {RESULT_FILE} that `ctl plan --out DIR` writes."


def read_result(path: str | os.PathLike[str]) -> Result:
    """Reads a result file. It checks the format; `verify` checks the plans.

    Args:
        path: A result.json, or the folder that holds one.

    Returns:
        The saved run. Keys that this release does not know are ignored.

    Raises:
        InputError: The file is missing, is not a valid result file, or has a newer version.
    """
    given = Path(os.fsdecode(path))
    file = str(given / RESULT_FILE if os.path.isdir(given) else given)
    data = _read_json(file)
    if not isinstance(data, dict) or "version" not in data:
        raise InputError("this is not a result file: it has no version", _FIX, file)
    version = data["version"]
    if version != RESULT_VERSION:
        if isinstance(version, int) and version > RESULT_VERSION:
            cause = f"version {version} is newer than this mecbed reads ({RESULT_VERSION})"
            raise InputError(cause, "Upgrade mecbed.", file, "version")
        raise InputError(f"unknown version {version!r}", f"Use {RESULT_VERSION}.", file, "version")
    try:
        result = Result.model_validate(data)
    except ValidationError as error:
        raise as_input_error(error, file) from error
    _check_structure(result, file)
    try:
        DelayModel.of(result.options)
    except InputError as error:
        raise InputError(error.cause, error.fix, file, error.place) from None
    result = with_absolute_folder(result, Path(os.path.realpath(file)).parent)
    return _with_services_in_arrival_order(result, file)


def saved_demand(slot: SlotRecord) -> Demand:
    """The demand of a saved slot: its served and its rejected users."""
    users = {u.id: User(u.id, u.service, u.position_m) for u in _all_users(slot)}
    return Demand(slot.slot, tuple(users.values()))


def saved_plan(slot: SlotRecord) -> Plan:
    """The plan of a saved slot, not yet checked."""
    return Plan(
        tuple(Instance(i.id, i.service, i.stage, i.node, i.cores) for i in slot.instances),
        tuple(Assignment(u.id, u.gnb, u.instances, u.age) for u in slot.users),
        tuple(Rejection(u.id, u.reason, u.constraint) for u in slot.rejected),
        slot.status,
        slot.gap,
    )


@fewer_gc_passes()
def saved_outcomes(result: Result) -> list[SlotOutcome]:
    """The file's slots, for the file's users, with every figure computed anew.

    All slots are checked before any is returned; a faulty one raises `BrokenPlanError`.
    """
    outcomes = []
    by_formula = not DelayModel.of(result.options).is_simulated
    previous = Plan()
    for slot, network in zip(result.slots, networks(result.scenario), strict=False):
        demand, plan = saved_demand(slot), saved_plan(slot)
        evaluation = require_valid(network, demand, plan, previous, formula_budgets=by_formula)
        correction = BudgetCorrection(**dict(slot.correction)) if slot.correction else None
        outcomes.append(SlotOutcome(network, demand, plan, evaluation, slot.solve_s, correction))
        previous = plan
    return outcomes


def _all_users(slot: SlotRecord) -> tuple[UserRecord | RejectedRecord, ...]:
    return (*slot.users, *slot.rejected)


def _read_json(file: str) -> object:
    if not os.path.lexists(file):
        raise InputError("no such file", _FIX, file)
    return parse_json(read_text(Path(file), MAX_RESULT_MEGABYTES), file, _FIX)


def _check_structure(result: Result, file: str) -> None:
    """Refuses a file whose plans cannot be checked: missing slots, or unknown services."""
    if not result.slots:
        raise InputError("there are no slots", _FIX, file, "slots")
    services = result.scenario.services
    for index, slot in enumerate(result.slots):
        if slot.slot != index + 1:
            cause = f"slot {slot.slot} stands where slot {index + 1} should"
            fix = "Ages and moves need every slot from 1 on, in order."
            raise InputError(cause, fix, file, f"slots[{index}].slot")
        for user in _all_users(slot):
            if user.service not in services:
                cause = f"user {user.id!r} has the unknown service {user.service!r}"
                raise InputError(cause, suggest(user.service, services), file, f"slots[{index}]")


def _with_services_in_arrival_order(result: Result, file: str) -> Result:
    """Restores the order of the services, if another tool has sorted the file's keys.

    Random arrivals take the services in turn, so the first arrivals show the order.
    """
    scenario = result.scenario
    names, workload = list(scenario.services), scenario.workload
    if names != sorted(names) or workload.users is not None or workload.trace is not None:
        return result
    service_of = {user.id: user.service for user in _all_users(result.slots[-1])}
    first_services = (service_of.get(arrival_id(number)) for number in range(1, len(names) + 1))
    order = list(dict.fromkeys([*filter(None, first_services), *names]))
    if order == names:
        return result
    notice(
        f"{file}: the keys of scenario.services are sorted, so their order is taken from the first "
        f"arrivals: {listed(order)}."
    )
    services = {name: scenario.services[name] for name in order}
    return result.model_copy(
        update={"scenario": scenario.model_copy(update={"services": services})}
    )
