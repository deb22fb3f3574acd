"""A user's program, and one call of it. Workers and the specification share these."""

from typing import NamedTuple


class ProgramSpec(NamedTuple):
    """A Python `function` as "file:name", or a `command` that takes a POST at the path `http`."""

    stage: str
    """Names the service's stage, in messages too."""
    folder: str
    function: str | None = None
    command: tuple[str, ...] = ()
    http: str = "/"
    startup_s: float = 60.0
    timeout_s: float = 20.0


class ProgramCall(NamedTuple):
    """What a program did with one payload."""

    cpu_ns: int
    wall_ns: int
    input_bytes: int
    output_bytes: int
    failed: bool
    """The server answered with a status of 300 to 499."""

    @property
    def waited_ns(self) -> int:
        return max(self.wall_ns - self.cpu_ns, 0)
