"""A scenario with some values changed, validated as a file is."""

import os
from collections.abc import Collection, Mapping
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

from topologies.errors import InputError, KeyPath
from topologies.scenario.key_paths import set_value
from topologies.scenario.trace_schema import TraceKeys
from topologies.scenario.validation import as_input_error, path_text

_Scenario = TypeVar("_Scenario", bound=BaseModel)  # schema.py imports this module

_READ_AGAIN = (
    "Set it while the trace's file is read: with --set, or with load_scenario(..., values=...), "
    "on a scenario file that does not hold the trace itself."
)


def changed(
    scenario: _Scenario, values: Mapping[str, object], *, can_read_traces: bool
) -> _Scenario:
    """`can_read_traces` says that the caller goes on to read the traces that are still unread."""
    values = {k: os.fsdecode(v) if isinstance(v, os.PathLike) else v for k, v in values.items()}
    data = scenario.model_dump(mode="json")
    places = {at: path for path, value in values.items() for at in set_value(data, path, value)}
    _leave_out_again(scenario, data, places)
    try:
        result = scenario.model_validate(data)
    except ValidationError as error:
        problem = as_input_error(error, "")
        fix = _READ_AGAIN if "trace_sample" in problem.fix else problem.fix
        raise InputError(problem.cause, fix, place=_as_given(problem.place, places)) from error
    if stale := _stale_trace(scenario, result, can_read_traces):
        cause = "this change needs the trace to be read again"
        raise InputError(cause, _READ_AGAIN, place=stale)
    return result


def _leave_out_again(scenario: Any, data: dict[str, Any], places: Collection[KeyPath]) -> None:
    """Removes the keys that the scenario left out, and whose defaults follow from other keys."""

    def is_changed(*path: str | int) -> bool:
        return any(path[:length] in places for length in range(1, len(path) + 1))

    if not is_changed("links"):
        for index, link in enumerate(scenario.links):
            if "kind" not in link.model_fields_set and not is_changed("links", index, "kind"):
                del data["links"][index]["kind"]
    if "services" not in scenario.model_fields_set and all(at[0] != "services" for at in places):
        del data["services"]
    if is_changed("workload"):
        return
    workload, stated = data["workload"], scenario.workload.model_fields_set
    if "slots" not in stated and not is_changed("workload", "slots"):
        del workload["slots"]
    if workload.get("area_corner_m", ()) is None:
        del workload["area_corner_m"]
    edits = {at[1:] for at in places if at[0] == "workload" and str(at[1]).startswith("area_")}
    if workload["area_m"] is None or not (edits or "area_m" in stated):
        del workload["area_m"]
        workload.pop("area_corner_m", None)
    elif edits == {("area_m",)} and "area_corner_m" not in stated:
        workload.pop("area_corner_m", None)  # as in a file, area_m alone starts at [0, 0]


def _as_given(place: str, places: dict[KeyPath, str]) -> str:
    """The user's path that has set `place`. Without one, `place` and all the paths."""
    for at, path in reversed(places.items()):
        if f"{path_text(at)}.".startswith(f"{place}."):
            return path
    return f"{place}, after setting {', '.join(dict.fromkeys(places.values()))}"


def _stale_trace(old: Any, new: Any, can_read_traces: bool) -> str | None:
    """The key, if any, whose new value does not fit what was read from a trace's file."""
    sample = new.workload.trace_sample
    is_kept = sample == old.workload.trace_sample if sample else not can_read_traces
    if new.workload.trace and is_kept:
        before, after = _sampled_with(old), _sampled_with(new)
        if key := next((key for key in after if before.get(key) != after[key]), None):
            return key
    for name, service in new.services.items():
        traffic, was = service.traffic, old.services.get(name, service).traffic
        if traffic.frames:
            is_stale = traffic.frames == was.frames and traffic.file not in (None, was.file)
        else:
            is_stale = traffic.file and not can_read_traces
        if is_stale:
            return f"services.{name}.traffic.file"
    return None


def _sampled_with(scenario: Any) -> dict[str, object]:
    """The values on which a mobility trace's sample depends, by path."""
    workload = scenario.workload
    values = {f"workload.{key}": getattr(workload, key) for key in TraceKeys.model_fields}
    values |= {"origin": scenario.origin, "services": list(scenario.services)}
    may_be_centred = scenario.origin is None and workload.trace_coordinates != "metres"
    if may_be_centred or workload.trace_shift_m == "centre":
        values["nodes"] = [n.position_m for n in scenario.nodes.values() if n.tier == "edge"]
    return values
