"""Reads the floating car data (FCD) XML of the traffic simulator SUMO, as a stream."""

import re
from collections import Counter

from topologies.formats.limits import MAX_NESTING
from topologies.scenario.traces.formats.xml_elements import ElementReader, root_tag
from topologies.scenario.traces.samples import NO_POSITION, Samples
from topologies.scenario.traces.source import TraceSource
from topologies.scenario.traces.times import from_seconds, read_time
from topologies.scenario.traces.tracks import TraceError

_CONFIGURATION = re.compile(r"<(\w*[cC]onfiguration)\b")
_GEO_OPTION = re.compile(r"""<fcd-output\.geo\s+value=["'](true|1|yes|on|x)["']""", re.IGNORECASE)
_WRITE_FCD = "Write the trace with `sumo --fcd-output FILE`."


def recognises(source: TraceSource) -> bool:
    """Any XML, so that an unknown kind is refused as XML and not as a table."""
    return root_tag(source) is not None


def read(source: TraceSource, samples: Samples) -> None:
    """Adds each vehicle and person of each timestep to `samples`."""
    _FcdReader(source, samples).read()


class _FcdReader(ElementReader):
    """The XML parser's handlers, and the timestep that they are in."""

    def __init__(self, source: TraceSource, samples: Samples) -> None:
        super().__init__(source, "SUMO")
        self._samples, self._tracks = samples, samples.tracks
        self._step = self._time = 0
        self._in_timestep = False
        self._ignored: Counter[str] = Counter()
        self.parser.expat.CommentHandler = self._comment

    def read(self) -> None:
        self._tracks.presence = "steps"
        super().read()
        self._samples.finish()
        for tag, count in self._ignored.items():
            self._tracks.notes.append(f"<{tag}> is no vehicle or person; {count:,} left out.")

    def _comment(self, text: str) -> None:
        # Degrees are written as x and y too; only SUMO's echo of its options tells them apart.
        if self._tracks.coordinates is None and not self._step:
            if _GEO_OPTION.search(text):
                self._tracks.coordinates = "degrees"
            elif _CONFIGURATION.search(text):
                self._tracks.coordinates = "metres"

    def end(self, tag: str) -> None:
        self._in_timestep &= self.depth > 2

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        if self.depth == 1:
            if tag != "fcd-export":
                raise TraceError(f"this XML is <{tag:.60}>, not <fcd-export> or <gpx>", _WRITE_FCD)
        elif tag in ("vehicle", "person"):
            self._user(tag, attributes)
        elif tag == "timestep" and self.depth == 2:
            self._timestep(_required(tag, attributes, "time"))
        elif self._in_timestep and self.depth == 3 and len(self._ignored) < MAX_NESTING:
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
        try:
            name, x, y = attributes["id"].strip(), float(attributes["x"]), float(attributes["y"])
        except (KeyError, ValueError):
            name = ""
        if name:
            self._samples.add(self.parser.line, (name, tag), (self._time, x, y, self._step))
        else:
            self._unusual_user(tag, attributes)

    def _unusual_user(self, tag: str, attributes: dict[str, str]) -> None:
        """Reads an element with lon and lat, or says what it lacks."""
        tracks, east, north = self._tracks, "x", "y"
        if "lon" in attributes and "x" not in attributes:
            tracks.coordinates, east, north = "degrees", "lon", "lat"
        name, line = _required(tag, attributes, "id"), self.parser.line
        try:
            x = _number(east, _required(tag, attributes, east))
            y = _number(north, _required(tag, attributes, north))
        except TraceError as error:
            self._samples.skip_bad(line, NO_POSITION, self.parser.error(error.cause, error.fix))
        else:
            self._samples.add(line, (name, tag), (self._time, x, y, self._step))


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
