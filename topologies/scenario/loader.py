"""Finds a scenario by bundled name or by path, and validates it."""

import os
from importlib.resources import files
from pathlib import Path

from pydantic import ValidationError

from topologies.errors import InputError, suggest
from topologies.formats.encoding import read_text
from topologies.formats.yaml_reader import read_yaml
from topologies.gc_tuning import fewer_gc_passes
from topologies.scenario.limits import MAX_MEGABYTES
from topologies.scenario.schema import Scenario
from topologies.scenario.validation import explain
from topologies.traces.sampling import with_trace

_BUNDLED = files("topologies") / "bundled"


def bundled_names() -> list[str]:
    names = (entry.name for entry in _BUNDLED.iterdir())
    return sorted(name.removesuffix(".yaml") for name in names if name.endswith(".yaml"))


@fewer_gc_passes()
def load_scenario(name_or_path: str | Path, slots: int | None = None) -> Scenario:
    """A bundled name means the same in every folder; `./paper` is the file of that name.

    `slots` replaces the scenario's own number. A trace is read here, for that many slots.
    """
    file = str(name_or_path)
    data, lines = read_yaml(_read(name_or_path), file)
    if not isinstance(data, dict):
        fix = "A scenario is `key: value` pairs, with at least `nodes`."
        raise InputError("the file holds no scenario", fix, file)
    try:
        scenario = Scenario.model_validate({"name": Path(file).stem} | data)
    except ValidationError as error:
        raise explain(error, file, lines) from error
    return with_trace(scenario, Path(file).parent, slots)


def _read(name_or_path: str | Path) -> str:
    if name_or_path in bundled_names():
        return (_BUNDLED / f"{name_or_path}.yaml").read_text(encoding="utf-8")
    file = str(name_or_path)
    if not os.path.lexists(file):
        fix = f"Give a YAML file's path or a bundled name. {suggest(file, bundled_names())}"
        raise InputError("no such file or bundled scenario", fix, file)
    return read_text(Path(file), MAX_MEGABYTES)
