"""Reads the floating car data (FCD) XML of the traffic simulator SUMO, as a stream."""

import re
from collections import Counter
from typing import TextIO

from topologies.formats.limits import MAX_NESTING
from topologies.formats.xml_reader import XmlParser
from topologies.scenario.traces.times import from_seconds, read_time
from topologies.scenario.traces.tracks import TraceError, Tracks

_CHUNK = 1 << 16
_MAX_TAG_BYTES = 10_000_000
_CONFIGURATION = re.compile(r"<(\w*[cC]onfiguration)\b")
_GEO_OPTION = re.compile(r"""<fcd-output\.geo\s+value=["'](true|1|yes|on|x)["']""", re.IGNORECASE)
_WRITE_FCD = "Write the trace with `sumo --fcd-output FILE`."


def read_fcd(stream: TextIO, file: str, tracks: Tracks) -> None:
    """Adds each vehicle and person of each timestep to `tracks`."""
    _FcdReader(file, tracks).read(stream)


class _FcdReader:
    """The XML parser's handlers, and the timestep that they are in."""

    def __init__(self, file: str, tracks: Tracks) -> None:
        self._tracks = tracks
        self._depth = self._step = self._time = 0
        self._in_timestep = False
        self._ignored: Counter[str] = Counter()
        self._parser = XmlParser(
            file,
            doctype_fix="Remove the <!DOCTYPE ...> declaration; SUMO writes none.",
            syntax_fix="Check that SUMO had finished writing it, and that & and < are &amp; and "
            "&lt;.",
        )
        expat = self._parser.expat
        expat.CommentHandler = self._comment
        expat.StartElementHandler = self._start
        expat.EndElementHandler = self._end

    def read(self, stream: TextIO) -> None:
        self._tracks.has_timesteps = True
        while text := stream.read(_CHUNK):
            self._parser.feed(text)
            if self._parser.pending_bytes > _MAX_TAG_BYTES:
                cause = f"a tag or comment is over the limit of {_MAX_TAG_BYTES:,} bytes"
                raise self._parser.error(cause, _WRITE_FCD)
        self._parser.feed("", last=True)
        for tag, count in self._ignored.items():
            self._tracks.notes.append(f"<{tag}> is no vehicle or person; {count:,} left out.")

    def _comment(self, text: str) -> None:
        # Degrees are written as x and y too; only SUMO's echo of its options tells them apart.
        if self._tracks.coordinates is None and not self._step:
            if _GEO_OPTION.search(text):
                self._tracks.coordinates = "degrees"
            elif _CONFIGURATION.search(text):
                self._tracks.coordinates = "metres"

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        self._depth += 1
        try:
            self._element(tag.rpartition(":")[2], attributes)
        except TraceError as error:
            raise self._parser.error(error.cause, error.fix) from None

    def _end(self, _: str) -> None:
        self._depth -= 1
        self._in_timestep &= self._depth >= 2

    def _element(self, tag: str, attributes: dict[str, str]) -> None:
        if self._depth > MAX_NESTING:
            raise TraceError(f"tags are nested over the limit of {MAX_NESTING}", _WRITE_FCD)
        if self._depth == 1:
            if tag != "fcd-export":
                raise TraceError(f"this XML is <{tag:.60}>, not <fcd-export>", _WRITE_FCD)
        elif tag in ("vehicle", "person"):
            self._user(tag, attributes)
        elif tag == "timestep" and self._depth == 2:
            self._timestep(_required(tag, attributes, "time"))
        elif self._in_timestep and self._depth == 3 and len(self._ignored) < MAX_NESTING:
            self._ignored[tag[:60]] += 1

    def _timestep(self, text: str) -> None:
        if ":" in text:
            time, _ = read_time(text, lambda: None)
        else:
            time = from_seconds(_number("time", text))
        if self._step and time < self._time:
            cause = f"the time goes back from {self._time / 1e6:g} s to {time / 1e6:g} s"
            raise TraceError(cause, "Keep one simulation a file, with its timesteps in order.")
        self._step += not self._step or time > self._time
        self._time, self._in_timestep = time, True
        self._tracks.observe_time(time)

    def _user(self, tag: str, attributes: dict[str, str]) -> None:
        if not self._in_timestep:
            raise TraceError(f"this <{tag}> is outside any <timestep>", _WRITE_FCD)
        tracks, east, north = self._tracks, "x", "y"
        if "lon" in attributes and "x" not in attributes:
            tracks.coordinates, east, north = "degrees", "lon", "lat"
        x = _number(east, _required(tag, attributes, east))
        y = _number(north, _required(tag, attributes, north))
        if tracks.coordinates == "degrees":
            x = tracks.unwrap_longitude(x, y)
        tracks.add(_required(tag, attributes, "id"), tag, (self._time, x, y, self._step))


def _required(tag: str, attributes: dict[str, str], name: str) -> str:
    if text := attributes.get(name, "").strip():
        return text
    raise TraceError(f"this <{tag}> has no {name}", "Add it; SUMO writes it by default.")


def _number(name: str, text: str) -> float:
    try:
        return float(text)
    except ValueError:
        fix = "Write a plain number such as 12.5."
        raise TraceError(f"{name}={text[:60]!r} is not a number", fix) from None
