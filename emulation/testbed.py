"""A live emulated network, as seen from outside its sandbox."""

import math
from dataclasses import dataclass
from typing import Any, Self

import networkx as nx

from emulation import sandbox_messages
from emulation.errors import EmulationError
from emulation.fidelity import Fidelity, fidelity_of
from emulation.host.requirements import require_host
from emulation.observations import BuildInfo, Listener, Transition, VnfStatus, Window
from emulation.replay import replay
from emulation.sandbox_process import SandboxProcess
from emulation.spec import Deployment, Topology

FRAMES = 20
"""Counted frames per user and measurement."""

_WARM_UP_FRAMES = 2
_HEARTBEAT_TIMEOUT_S = 120.0


@dataclass(frozen=True)
class Measurement:
    """One measurement of a deployment, with the replay's delays and its fidelity."""

    dilation: float
    window: Window
    expected_ms: dict[str, list[float]]
    """The replay's delay for each counted frame."""
    fidelity: Fidelity

    @property
    def trusted(self) -> bool:
        return self.fidelity.trusted and not self.window.deaths


class Testbed:
    """An emulated network.

    Use in a `with` block: `apply` a deployment, `measure` it, `apply` the next.

    The network runs `dilation` times slower than the model. Traffic flows during each call, and
    pauses between calls.
    """

    __test__ = False  # not a pytest class

    def __init__(
        self,
        topology: Topology,
        listener: Listener = lambda event: None,
        keep_awake: bool | None = None,
    ) -> None:
        require_host()
        self._listener = listener
        self._deployment = Deployment(topology, 1.0, (), ())
        self._flight_frames = 1
        self._expected: dict[range, dict[str, list[float]]] = {}
        self._sandbox = SandboxProcess(_HEARTBEAT_TIMEOUT_S)
        try:
            self.info: BuildInfo = self._call(
                sandbox_messages.Build(topology, _next_hops(topology), keep_awake)
            )
            self.init_pid = self._sandbox.init_pid()
        except BaseException:
            self.close()
            raise

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._sandbox.stop()

    def apply(self, deployment: Deployment, dilation: float) -> Transition:
        """Change what differs from the last deployment, moving state under running traffic."""
        slowest_ms = max((d[-1] for d in replay(deployment, 3).values()), default=0.0)
        before = self._flight_frames
        self._flight_frames = max(math.ceil(slowest_ms / deployment.frame_ms), 1)
        self._deployment, self._expected = deployment, {}
        flight_frames = max(before, self._flight_frames)
        transition: Transition = self._call(
            sandbox_messages.Apply(deployment, dilation, flight_frames)
        )
        return transition

    def measure(self, dilation: float, frames: int = FRAMES) -> Measurement:
        """Time `frames` frames of every user, once the pipeline is full and warm."""
        first = self._flight_frames + _WARM_UP_FRAMES
        counted = range(first, first + frames)
        if counted not in self._expected:
            ideal = replay(self._deployment, counted.stop + self._flight_frames)
            self._expected[counted] = {u: d[counted.start : counted.stop] for u, d in ideal.items()}
        window: Window = self._call(
            sandbox_messages.Measure(dilation, counted, self._flight_frames)
        )
        expected = self._expected[counted]
        return Measurement(dilation, window, expected, fidelity_of(window.delays_ms, expected))

    def vnfs(self) -> dict[str, VnfStatus]:
        """Each running instance, by id."""
        statuses: dict[str, VnfStatus] = self._call(sandbox_messages.InspectVnfs())
        return statuses

    def _call(self, request: sandbox_messages.Request) -> Any:
        channel = self._sandbox.channel
        try:
            channel.send(request)
            while not isinstance(message := channel.receive(), sandbox_messages.Reply):
                if isinstance(message, sandbox_messages.ErrorReply):
                    raise EmulationError(message.message)
                self._listener(message)
        except EOFError:
            cause = self._sandbox.log_tail() or "it was killed"
            raise EmulationError(f"The emulated network stopped: {cause}") from None
        except TimeoutError:
            raise EmulationError(
                f"The emulated network gave no sign of life for {_HEARTBEAT_TIMEOUT_S:.0f} s."
            ) from None
        return message.value


def _next_hops(topology: Topology) -> dict[str, dict[str, str]]:
    graph: nx.Graph[str] = nx.Graph()
    for link in topology.links:
        graph.add_edge(*link.ends, weight=link.delay_ms + 1e-6)  # ties go to the fewest hops
    return {
        node: {
            target: path[1]
            for target, path in nx.single_source_dijkstra_path(graph, node).items()
            if target != node
        }
        for node in graph
        if len(graph[node]) > 1
    }
