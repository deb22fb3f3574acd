"""Reads BonnMotion's movements: a line for each node, with `time x y` or `time x y z` repeated.

The `.params` file beside it, if there is one, gives the duration. No Python library reads them.
"""

import math
from collections.abc import Sequence
from itertools import pairwise
from pathlib import Path

from topologies.formats.encoding import limited_lines, open_text, read_text
from topologies.formats.limits import MAX_MEGABYTES
from topologies.scenario.traces.formats.waypoints import Waypoints, waypoint_number
from topologies.scenario.traces.samples import NO_POSITION, Samples, is_position
from topologies.scenario.traces.source import TraceSource
from topologies.scenario.traces.times import from_seconds
from topologies.scenario.traces.tracks import TraceError
from topologies.wording import counted

_MAX_LINE_LENGTH = 20_000_000
_MARK_OF_3D = "#3D"
_WIDEST_TABLE = 8
_WRITE = "A line holds `time x y` for each waypoint, or `time x y z` below a first line #3D."


def recognises(source: TraceSource) -> bool:
    """Lines of numbers in which times rise, unless they are more likely to be a table."""
    nodes = _first_nodes(source)
    if source.keys.trace_columns or not nodes:
        return False
    numbers = [value for values in nodes for value in values]
    if 2 * sum(map(math.isnan, numbers)) >= len(numbers):
        return False
    if _is_marked_3d(source) or ".movements" in source.path.name.lower():
        return True
    if any(math.isnan(values[0]) for values in nodes):
        return False
    widths = set(map(len, nodes))
    start_together = len({values[0] for values in nodes}) == 1
    if max(widths) > _WIDEST_TABLE:
        return (start_together or len(widths) > 1) and bool(_fitting_sizes(nodes))
    return source.is_whole and start_together and nodes[0][0] == 0 and 3 in _fitting_sizes(nodes)


def read(source: TraceSource, samples: Samples) -> None:
    """The nodes are named by their number from 0, as in BonnMotion's own exports."""
    params_path = _params_path(source.path)
    params = _read_params(params_path) if params_path else {}
    size, waypoints, nodes = _waypoint_size(source, params), Waypoints(samples), 0
    with open_text(source.path) as stream:
        for line, text in enumerate(
            limited_lines(stream, source.file, _WRITE, _MAX_LINE_LENGTH), 1
        ):
            if values := _numbers(text):
                try:
                    _add_node(str(nodes), line, values, size, waypoints, samples)
                except TraceError as error:
                    raise samples.error(line, error.cause, error.fix) from None
                nodes += 1
    note = f"read as BonnMotion's movements of {counted(nodes, 'node')} in {size - 1}D"
    duration_s = waypoint_number(params.get("duration", ""))
    if params_path and duration_s > 0:
        note += f", with the duration of {duration_s:g} s from {params_path.name}"
    if waypoint_number(params.get("nn", str(nodes))) != nodes:
        note += f". Its .params has nn={params['nn'][:20]}, so check that the file is whole"
    samples.notes.append(f"{note}.")
    waypoints.finish(from_seconds(duration_s) if duration_s > 0 else 0)


def _add_node(
    name: str, line: int, values: list[float], size: int, waypoints: Waypoints, samples: Samples
) -> None:
    if len(values) % size:
        raise TraceError(f"its {len(values)} values are not waypoints of {size} values", _WRITE)
    latest = -math.inf
    for seconds, x, y in zip(values[::size], values[1::size], values[2::size], strict=True):
        if math.isnan(seconds) or not is_position(x, y):
            error = samples.error(line, "a waypoint has a value that is no number", _WRITE)
            samples.skip_bad(line, NO_POSITION, error)
        elif seconds < latest:
            raise TraceError(f"the time goes back from {latest:g} s to {seconds:g} s", _WRITE)
        else:
            latest = seconds
            samples.count_row()
            waypoints.add(name, from_seconds(seconds), x, y)


def _numbers(text: str) -> list[float]:
    """The line's values. The DisasterArea model puts status changes in brackets before them."""
    if text.lstrip().startswith("#"):
        return []
    return [waypoint_number(word) for word in text.rpartition("]")[2].split()]


def _first_nodes(source: TraceSource) -> list[list[float]]:
    nodes = [values for line in source.head[:1000] if (values := _numbers(line))]
    if nodes and not source.is_whole and not source.head[-1].endswith(("\n", "\r")):
        nodes[-1] = nodes[-1][: (len(nodes[-1]) - 1) // 12 * 12]  # whole waypoints, of 3 or 4
    return [values for values in nodes if values]


def _is_marked_3d(source: TraceSource) -> bool:
    return any(line.strip().upper() == _MARK_OF_3D for line in source.head)


def _fitting_sizes(nodes: Sequence[Sequence[float]]) -> list[int]:
    """The numbers of values in a waypoint with which no node's time goes back."""
    return [
        size
        for size in (3, 4)
        if not any(len(v) % size or any(b < a for a, b in pairwise(v[::size])) for v in nodes)
    ]


def _waypoint_size(source: TraceSource, params: dict[str, str]) -> int:
    nodes = _first_nodes(source)
    fitting = _fitting_sizes(nodes)
    is_stated = params.get("J", "").upper() == "3D"
    # Where both sizes fit, one height in every waypoint shows that there is a z.
    is_level = fitting == [3, 4] and len({z for values in nodes for z in values[3::4]}) == 1
    is_3d = fitting == [4] or is_level or (is_stated and fitting != [3])
    return 4 if _is_marked_3d(source) or is_3d else 3


def _params_path(path: Path) -> Path | None:
    stem = path.name.removesuffix(".gz").removesuffix(".movements")
    beside = path.with_name(f"{stem}.params")
    return beside if beside.is_file() else None


def _read_params(path: Path) -> dict[str, str]:
    pairs = (line.partition("=") for line in read_text(path, MAX_MEGABYTES).splitlines())
    return {key.strip(): value.strip() for key, _, value in pairs}
