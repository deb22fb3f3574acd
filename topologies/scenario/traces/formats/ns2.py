"""Reads an ns-2 movement file, as setdest, BonnMotion and SUMO's traceExporter write it.

The file is a Tcl script, but it is never run: its commands are matched as text. No Python library
reads it.
"""

import math
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

from topologies.formats.encoding import limited_lines, open_text
from topologies.geography import Point
from topologies.scenario.traces.formats.waypoints import Waypoints, waypoint_number
from topologies.scenario.traces.samples import NO_POSITION, Samples, is_position
from topologies.scenario.traces.source import TraceSource
from topologies.scenario.traces.time_order import OutOfOrderError, check_unsorted_rows
from topologies.scenario.traces.times import from_seconds
from topologies.scenario.traces.tracks import SECOND, TraceError

_COMMAND = re.compile(
    r'(?:\$\w+\s+at\s+(?P<time>\S+)\s+["\u201c{]\s*\\?)?\$\w+\((?P<node>[^()]{1,200})\)\s+'
    r'(?:set\s+(?P<axis>[XYZ])_|setdest)\b(?P<values>[^"\u201d};#]*)["\u201d}]?\s*(?:;\s*)?(?:#.*)?'
)
_MOVEMENT = re.compile(r"\$\w{1,50}\([^()]{1,200}\)\s+(?:setdest|set\s+[XYZ]_)")
_OF_ROUTING = re.compile(r"\$god_?\s")
_BEFORE_START = -1
_WRITE = (
    'Write `$node_(0) set X_ 5.0` or `$ns_ at 2.0 "$node_(0) setdest X Y SPEED"`, with numbers.'
)


class _Command(NamedTuple):
    """`set X_` or `set Y_` with one value, or setdest, without an axis, with x, y and speed."""

    time: int
    line: int
    node: str
    axis: str | None
    values: list[float]


@dataclass(slots=True)
class _MobileNode:
    """Where a node was at `time`, and where and when its present move ends."""

    x: float = math.nan
    y: float = math.nan
    time: int = _BEFORE_START
    target: Point | None = None
    arrival: int = 0


def recognises(source: TraceSource) -> bool:
    lines = (line.strip() for line in source.head)
    return any(
        line.startswith("$") and (_MOVEMENT.search(line) or "$god_" in line) for line in lines
    )


def read(source: TraceSource, samples: Samples) -> None:
    """Follows each node's commands. A setdest interrupts the move before it."""
    waypoints, nodes = Waypoints(samples), dict[str, _MobileNode]()
    with open_text(source.path) as stream:
        commands = _commands(limited_lines(stream, source.file, _WRITE), samples)
        for command in _sorted(commands) if samples.is_unsorted else commands:
            try:
                _follow(command, nodes.setdefault(command.node, _MobileNode()), waypoints, samples)
            except TraceError as error:
                raise samples.error(command.line, error.cause, error.fix) from None
    for name, node in nodes.items():
        if math.isnan(node.x + node.y):
            raise TraceError(f"node {name!r:.60} lacks `set X_` or `set Y_`", _WRITE)
        _advance(name, node, max(node.time, node.arrival if node.target else 0), waypoints)
    waypoints.finish()
    last_command_s = max([0, *(node.time for node in nodes.values())]) / SECOND
    samples.notes.append(
        "read as ns-2 movements. Each node stays until the last move ends, at "
        f"{samples.tracks.latest / SECOND:g} s; the last command is at {last_command_s:g} s."
    )


def _commands(lines: Iterable[str], samples: Samples) -> Iterator[_Command]:
    for line, text in enumerate(lines, 1):
        text = text.strip()
        if not text or text.startswith("#") or _OF_ROUTING.search(text):
            continue
        if not (found := _COMMAND.fullmatch(text)) and not _MOVEMENT.search(text):
            samples.skipped.skip(line, "with no movement of a node")
        elif not found or found["axis"] != "Z":
            try:
                yield _parse(line, found, text)
                samples.count_row()
            except TraceError as error:
                samples.skip_bad(line, NO_POSITION, samples.error(line, error.cause, error.fix))


def _parse(line: int, found: re.Match[str] | None, text: str) -> _Command:
    values = [waypoint_number(word) for word in found["values"].split()] if found else []
    if found and len(values) == (1 if found["axis"] else 3):
        seconds = waypoint_number(found["time"] or "0")
        has_speed = found["axis"] or values[2] >= 0
        if is_position(values[0], values[len(values) // 2]) and has_speed and seconds >= 0:
            time = _BEFORE_START if found["axis"] and not found["time"] else from_seconds(seconds)
            return _Command(time, line, "".join(found["node"].split()), found["axis"], values)
    raise TraceError(f"{text[:80]!r} cannot be read", _WRITE)


def _sorted(commands: Iterable[_Command]) -> list[_Command]:
    held = []
    for command in commands:
        held.append(command)
        check_unsorted_rows(len(held))
    return sorted(held)


def _follow(command: _Command, node: _MobileNode, waypoints: Waypoints, samples: Samples) -> None:
    time, _, name, axis, values = command
    is_placed = not math.isnan(node.x + node.y)
    # A script may set the first positions at its end.
    if not samples.is_unsorted and (time < node.time or not (axis or is_placed)):
        raise OutOfOrderError
    if is_placed and time != _BEFORE_START:
        _advance(name, node, time, waypoints)
    node.time, node.target = time, None
    if axis:
        node.x, node.y = (values[0], node.y) if axis == "X" else (node.x, values[0])
        if time != _BEFORE_START and not math.isnan(node.x + node.y):
            waypoints.add(name, time, node.x, node.y)
    elif not is_placed:
        raise TraceError(f"node {name!r:.60} moves, but lacks `set X_` or `set Y_`", _WRITE)
    elif values[2] > 0:  # a speed of 0 stops the node
        node.target = values[0], values[1]
        node.arrival = time + from_seconds(math.dist((node.x, node.y), node.target) / values[2])


def _advance(name: str, node: _MobileNode, time: int, waypoints: Waypoints) -> None:
    """Moves the node on to `time`, and adds the waypoints that it passes."""
    if node.time == _BEFORE_START:
        waypoints.add(name, 0, node.x, node.y)
    if node.target and node.arrival <= time:
        node.x, node.y = node.target
        waypoints.add(name, node.arrival, node.x, node.y)
    elif node.target:
        part = (time - node.time) / (node.arrival - node.time)
        node.x += part * (node.target[0] - node.x)
        node.y += part * (node.target[1] - node.y)
    waypoints.add(name, max(time, 0), node.x, node.y)
