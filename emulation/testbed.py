"""A live emulated network, as seen from outside its sandbox."""

from array import array
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import networkx as nx

from emulation.errors import EmulationError
from emulation.host.requirements import require_host
from emulation.measurement.fidelity import TRUSTED_P95_ERROR, Fidelity, fidelity_of, untrusted_share
from emulation.measurement.stalls import StallRule, end_frame
from emulation.model.observations import (
    BuildInfo,
    Listener,
    StageWork,
    Transition,
    VnfStatus,
    Window,
)
from emulation.model.spec import Deployment, Topology
from emulation.sandbox import protocol
from emulation.sandbox.process import SandboxProcess
from emulation.simulator.program_costs import ObservedCosts, recorded
from emulation.simulator.steady_state import (
    Delays,
    counted_frames,
    flight_periods,
    replay,
    round_trips_ms,
    sending_end_ms,
    steady_replay,
)
from emulation.simulator.transitions import schedule_between, with_expected

_HEARTBEAT_TIMEOUT_S = 120.0
_TRIAL_FRAMES = 3
_PROGRAM_PATIENCE = 8  # one frame may take a program much longer than the mean
# Later tries of a transition are slow, and are not made for the last few of many figures.
_STRICT_TRIES, _TOLERATED_SHARE = 2, 0.05


@dataclass(frozen=True)
class Measurement:
    """One measurement of a deployment, with the replay's delays and its fidelity."""

    dilation: float
    window: Window
    expected_ms: dict[str, list[float]]
    """The replay's delay for each counted frame."""
    fidelity: Fidelity
    deployment: Deployment

    @property
    def trusted(self) -> bool:
        return self.fidelity.trusted and not self.window.deaths and not self.window.abandoned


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
        self._flight_periods = 1
        self._stall_rule = StallRule.for_delays(())
        self._expected: dict[int, dict[str, Sequence[float]]] = {}
        self._costs = ObservedCosts()
        self._sandbox = SandboxProcess(_HEARTBEAT_TIMEOUT_S)
        try:
            self.info: BuildInfo = self._call(
                protocol.Build(topology, _next_hops(topology), keep_awake)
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

    def try_programs(self, deployment: Deployment, frames: int) -> list[StageWork]:
        """Start its instances, and hand so many payloads to each chain that has a new program."""
        work: list[StageWork] = self._call(protocol.TryPrograms(deployment, frames))
        return work

    def start_programs(self, deployment: Deployment) -> Deployment:
        """The deployment with its programs' observed costs. `apply` that one."""
        if not deployment.has_programs:
            return deployment
        self._costs.learn(deployment, self.try_programs(deployment, _TRIAL_FRAMES), idle=True)
        return self._costs.applied_to(deployment)

    def apply(
        self, deployment: Deployment, dilation: float, timed_at: Sequence[float] = ()
    ) -> Transition:
        """Change what differs from the last deployment, moving state under running traffic.

        Interruptions and outages are checked against the replay. With `timed_at`, a change that
        has any is made at each of those dilations in turn, until they agree with it.
        """
        schedule = schedule_between(self._deployment, deployment)
        self._stall_rule = StallRule.for_delays(round_trips_ms(deployment).values())
        self._flight_periods = flight_periods(deployment)
        self._deployment, self._expected = deployment, {}
        moves = self._call(protocol.PrepareSwitch(deployment, schedule.moves))
        schedule = replace(schedule, moves=moves)
        transition = Transition()
        if schedule.is_timed:
            delay_line = self.info.propagation == "delay-line"
            for retries, slower in enumerate(timed_at or [dilation]):
                measured = self._call(protocol.Switch(schedule, slower))
                transition = replace(with_expected(measured, schedule, delay_line), retries=retries)
                allowed = _TOLERATED_SHARE if retries >= _STRICT_TRIES else 0
                if untrusted_share(transition) <= allowed:
                    break
        elif schedule.needs_traffic:
            transition = self._call(protocol.Switch(schedule, dilation))
        self._call(protocol.Commit(deployment, dilation, self._flight_periods))
        return transition

    def measure(self, dilation: float, frames: int = 20, give_up: bool = False) -> Measurement:
        """Time `frames` frames of every user, once the pipeline is full.

        With `give_up`, a measurement ends as soon as it can no longer become trusted. With programs
        that is not known before the end, because the replay needs their recorded times.
        """
        wanted = counted_frames(self._deployment, frames)
        possible = {user: range(end_frame(numbers)) for user, numbers in wanted.items()}
        programs = self._deployment.has_programs
        if frames not in self._expected and not programs:
            self._expected[frames] = _plain(steady_replay(self._deployment, possible))
        ideal = self._expected.get(frames, {})
        request = protocol.Measure(
            dilation,
            wanted,
            sending_end_ms(self._deployment, possible),
            self._flight_periods * (_PROGRAM_PATIENCE if programs else 1),
            self._stall_rule,
            _give_up(ideal, frames) if give_up and not programs else None,
        )
        window: Window = self._call(request)
        numbers = window.frame_numbers
        if programs:
            self._costs.learn(self._deployment, window.work)
            sent = {user: range(max(each, default=0) + 1) for user, each in numbers.items()}
            work = recorded([self._deployment], window.work, dilation)
            ideal = _plain(replay(self._deployment, sent, window.stopped_ms, work))
        expected = {user: [ideal[user][frame] for frame in numbers[user]] for user in numbers}
        fidelity = fidelity_of(window.delays_ms, expected)
        return Measurement(dilation, window, expected, fidelity, self._deployment)

    def vnfs(self) -> dict[str, VnfStatus]:
        """Each running instance, by id."""
        statuses: dict[str, VnfStatus] = self._call(protocol.InspectVnfs())
        return statuses

    def _call(self, request: protocol.Request) -> Any:
        channel = self._sandbox.channel
        try:
            channel.send(request)
            while not isinstance(message := channel.receive(), protocol.Reply):
                if isinstance(message, protocol.ErrorReply):
                    text = f"{message.message} {self._sandbox.log_tail()}".strip()
                    raise message.program or EmulationError(text)
                self._listener(message)
        except EOFError:
            cause = self._sandbox.log_tail() or "it was killed"
            raise EmulationError(f"The emulated network stopped: {cause}") from None
        except TimeoutError:
            raise EmulationError(
                f"The emulated network gave no sign of life for {_HEARTBEAT_TIMEOUT_S:.0f} s."
            ) from None
        return message.value


def _plain(delays_ms: Mapping[str, Delays]) -> dict[str, Sequence[float]]:
    """The sandbox gets them, and does not import NumPy."""
    return {user: array("d", each.tobytes()) for user, each in delays_ms.items()}


def _give_up(expected_ms: Mapping[str, Sequence[float]], frames: int) -> protocol.GiveUp:
    """With over 5% of all frames late, their 95th percentile is over the limit for certain."""
    max_late = 0.05 * frames * len(expected_ms) + 1
    return protocol.GiveUp(expected_ms, TRUSTED_P95_ERROR, max_late)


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
