"""`--set PATH=VALUE`: changes a value of the scenario, or a parameter of an own algorithm."""

import json
from collections.abc import Iterable, Mapping
from typing import NamedTuple

from controller.placement.params import PREFIX, param_text, read_param, recorded_params
from topologies.errors import InputError


class Settings(NamedTuple):
    values: dict[str, object]
    """By path, for `load_scenario` or `Scenario.with_values`."""
    params: dict[str, object]
    """By name, for an own algorithm."""


def parse_settings(assignments: Iterable[str] | None) -> Settings:
    """The settings that the `--set` options give."""
    texts = split_assignments(assignments, "--set")
    return split_params({path: read_value(path, text) for path, text in texts.items()})


def split_assignments(assignments: Iterable[str] | None, flag: str) -> dict[str, str]:
    """The text after the first `=` of each PATH=VALUE, by path."""
    texts: dict[str, str] = {}
    for assignment in assignments or ():
        path, _, text = (part.strip() for part in assignment.partition("="))
        if not (path and text):
            fix = "Write it as in links.backhaul.delay_ms=10. The value null removes a key."
            raise InputError(f"{assignment!r:.80} is not PATH=VALUE", fix, place=flag)
        if path in texts:
            raise InputError(f"{path} is given twice", "Keep one of the two.", place=flag)
        texts[path] = text
    return texts


def read_value(path: str, text: str) -> object:
    """`text` as a scenario file's value is read, or as a parameter's if `path` names one."""
    from topologies.formats.yaml_reader import read_yaml

    if path.startswith(PREFIX):
        return read_param(text)
    try:
        return read_yaml(text, path)[0]
    except InputError as error:
        fix = "Write the value as in a scenario file. Text with special signs needs quotes."
        raise InputError(error.cause, fix, place=path) from error


def value_text(path: str, value: object) -> str:
    """The text from which `read_value` gets `value`."""
    value = value.tolist() if hasattr(value, "tolist") else value  # from NumPy
    if path.startswith(PREFIX):
        return param_text(*recorded_params({path.removeprefix(PREFIX): value}).values())
    if isinstance(value, str) and value.isidentifier() and read_value(path, value) == value:
        return value
    try:
        return json.dumps(value, ensure_ascii=False, allow_nan=False)
    except (TypeError, ValueError):
        fix = "Give what a scenario file can hold."
        raise InputError(f"{value!r:.80} is no value of a scenario", fix, place=path) from None


def split_params(by_path: Mapping[str, object]) -> Settings:
    """Parts the paths `params.NAME` from the scenario's."""
    values = {path: value for path, value in by_path.items() if not path.startswith(PREFIX)}
    params = {p.removeprefix(PREFIX): value for p, value in by_path.items() if p not in values}
    return Settings(values, params)
