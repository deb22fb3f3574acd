"""`--set` and `--vary` of `ctl compare`: the checked scenario and parameters of each grid point."""

import math
from collections.abc import Iterable, Mapping, Sequence
from itertools import product

import yaml

from controller.comparison.jobs import Values, as_number, assignments
from controller.comparison.manifest import SweepPoint
from controller.placement.params import recorded_params
from controller.runs.assignments import Settings, read_value, split_assignments, split_params
from topologies.errors import InputError
from topologies.scenario.loader import ScenarioSource, load_scenario

MAX_SWEEP_RUNS = 1000
"""All results are in memory while the tables are made."""


def parse_axes(options: Iterable[str]) -> dict[str, list[str]]:
    """The values of each `--vary` option, as they are written."""
    texts = split_assignments(options, "--vary")
    return {path: _split_values(path, text) for path, text in texts.items()}


def sweep_grid(varied: Mapping[str, Sequence[str]], runs_per_point: int) -> list[Values]:
    """Every combination of the varied values. Without any, one empty one."""
    axes = [[(path, text) for text in texts] for path, texts in varied.items()]
    points = math.prod(map(len, axes))
    if axes and (runs := points * runs_per_point) > MAX_SWEEP_RUNS:
        cause = f"the grid has {runs:,} runs, over the limit of {MAX_SWEEP_RUNS:,}"
        fix = f"Each of its {points:,} points has {runs_per_point:,}. Use fewer values or seeds."
        raise InputError(cause, fix, place="--vary")
    for path, texts in varied.items():
        values = [read_value(path, t) if as_number(t) is None else as_number(t) for t in texts]
        for index, value in enumerate(values):
            if values.index(value) < index:
                cause = f"the value {texts[index]} is given twice"
                raise InputError(cause, "Keep one of the two.", place=path)
    return list(product(*axes))


def sweep_points(
    source: ScenarioSource, slots: int | None, settings: Settings, grid: Iterable[Values]
) -> tuple[SweepPoint, ...]:
    """Raises `InputError` for the first point whose scenario is invalid."""
    points = []
    for values in filter(None, grid):
        varied = split_params({path: read_value(path, text) for path, text in values})
        _refuse_overlap(settings.values, varied.values, "")
        _refuse_overlap(settings.params, varied.params, "params.")
        try:
            scenario = load_scenario(source, slots, settings.values | varied.values)
        except InputError as error:
            cause = f"{error.cause} (with {', '.join(assignments(values))})"
            raise InputError(cause, error.fix, error.file, error.place) from error
        params = recorded_params(varied.params)
        points.append(SweepPoint(values=values, scenario=scenario, params=params))
    return tuple(points)


def _refuse_overlap(fixed: Mapping[str, object], varied: Iterable[str], prefix: str) -> None:
    for key in filter(fixed.__contains__, varied):
        raise InputError(f"{prefix}{key} is also in --set", "Keep one of the two.", place="--vary")


def _split_values(path: str, text: str) -> list[str]:
    """Splits at the commas that are outside brackets and quotes, as in a YAML list."""
    listed = f"[{text}]"
    try:
        node = yaml.compose(listed, yaml.SafeLoader)
    except (yaml.YAMLError, RecursionError):
        node = None
    if not isinstance(node, yaml.SequenceNode) or not node.value:
        fix = "Write it as in PATH=1,2,5. Text with special signs needs quotes."
        raise InputError(f"{text!r:.80} is not a list of values", fix, place=path)
    return [listed[item.start_mark.index : item.end_mark.index] for item in node.value]
