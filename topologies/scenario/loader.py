"""Finds a scenario by bundled name or by path, and validates it."""

import json
import os
from collections.abc import Mapping
from importlib.resources import files
from pathlib import Path

from topologies.errors import InputError, suggest
from topologies.formats.encoding import read_text
from topologies.formats.limits import MAX_MEGABYTES
from topologies.formats.yaml_reader import read_yaml
from topologies.gc_tuning import fewer_gc_passes
from topologies.scenario.assumptions import note_assumptions
from topologies.scenario.changed_values import changed
from topologies.scenario.frame_traces.reader import with_frame_traces
from topologies.scenario.mistakes import validated
from topologies.scenario.program_folder import with_absolute_folder
from topologies.scenario.references import match_references
from topologies.scenario.schema import Scenario
from topologies.scenario.traces.sampling import with_trace
from topologies.scenario.workload_schema import checked_slots

ScenarioSource = str | os.PathLike[str] | Mapping[str, object] | Scenario

_DICTIONARY = "the dictionary"
_BUNDLED = files("topologies") / "bundled"


def bundled_names() -> list[str]:
    """The names of the scenarios that come with mecbed."""
    names = (entry.name for entry in _BUNDLED.iterdir())
    return sorted(name.removesuffix(".yaml") for name in names if name.endswith(".yaml"))


@fewer_gc_passes()
def load_scenario(
    name_or_path: ScenarioSource,
    slots: int | None = None,
    values: Mapping[str, object] | None = None,
) -> Scenario:
    """Reads and validates a scenario, with the mobility trace and frame traces that it names.

    What had to be assumed, such as a file's encoding, is a warning of the logger "mecbed".

    Args:
        name_or_path: The path of a YAML file, or a bundled name: "paper", "failures" or "xr". A
            bundled name means the same in every folder; "./paper" or `Path("paper")` is the file
            of that name. Or a dictionary with such a file's keys, whose paths start at the current
            folder. Or a `Scenario`, to be changed.
        slots: The number of slots, in place of the scenario's own. A trace is read for that many
            slots.
        values: Values in place of the file's, as for `Scenario.with_values`. They are set before
            the traces are read, so they can name another trace or change `workload.slot_s`.

    Returns:
        The scenario, with defaults for the keys that the file leaves out. It no longer needs the
            file or the traces.

    Raises:
        InputError: The file or a trace is missing, unreadable, invalid or over a limit, or one of
            `values` is wrong. It holds all the file's mistakes, in the order of their lines.
    """
    slots = None if slots is None else checked_slots(slots)
    if slots is not None and "workload.slots" in (values or {}):
        cause = "the number of slots is given twice"
        raise InputError(cause, "Leave out this or --slots.", place="workload.slots")
    if isinstance(name_or_path, Scenario):
        scenario = name_or_path.with_values(values) if values else name_or_path
        return scenario.with_slots(slots) if slots else scenario
    if isinstance(name_or_path, Mapping):
        scenario, folder = _from_dictionary(name_or_path), Path()
    else:
        file = os.fsdecode(name_or_path)
        scenario, folder = _from_file(file, isinstance(name_or_path, str)), Path(file).parent
    if values:
        scenario = changed(scenario, values, can_read_traces=True)
    scenario = with_absolute_folder(scenario, folder)
    scenario = with_trace(with_frame_traces(scenario, folder), folder, slots)
    note_assumptions(scenario, slots_were_chosen=bool(slots) or "workload.slots" in (values or {}))
    return scenario


def _from_file(file: str, may_be_bundled: bool) -> Scenario:
    repeated_keys: list[tuple[int, InputError]] = []
    data, lines = read_yaml(_read(file, may_be_bundled=may_be_bundled), file, repeated_keys)
    if not isinstance(data, dict):
        fix = "A scenario is `key: value` pairs, with at least `nodes`."
        raise InputError("the file holds no scenario", fix, file)
    match_references(data, file, lines)
    return validated({"name": Path(file).stem} | data, file, lines, repeated_keys)


def _from_dictionary(given: Mapping[str, object]) -> Scenario:
    """It is copied as plain data, which is what a file gives."""

    def plain(value: object) -> object:
        if isinstance(value, Mapping):
            return dict(value)
        if isinstance(value, os.PathLike):
            return os.fsdecode(value)
        if hasattr(value, "tolist"):  # from NumPy
            return value.tolist()
        raise TypeError(f"{value!r:.60} is no number, text, list or dictionary")

    try:
        data = json.loads(json.dumps(given, default=plain))
    except (TypeError, ValueError, RecursionError) as error:
        raise InputError(str(error), "Give what a scenario file can hold.", _DICTIONARY) from None
    match_references(data, _DICTIONARY, {})
    return validated({"name": "scenario"} | data, _DICTIONARY, {}, [])


def _read(file: str, *, may_be_bundled: bool) -> str:
    if may_be_bundled and file in bundled_names():
        return (_BUNDLED / f"{file}.yaml").read_text(encoding="utf-8")
    if not os.path.lexists(file):
        fix = f"Give a YAML file's path or a bundled name. {suggest(file, bundled_names())}"
        raise InputError("no such file or bundled scenario", fix, file)
    return read_text(Path(file), MAX_MEGABYTES)
