"""Turns each user's round trip, and the way of each state, into steps through queues."""

from itertools import pairwise

from emulation.model.packets import FULL_PACKET
from emulation.model.spec import Deployment, FlowSpec, Path
from emulation.model.transition import TransitionSchedule
from emulation.simulator.queues import instance_row, link_row
from emulation.simulator.tables import Row, Step


class RouteTables:
    """The steps of all sources, and the rows of the queues that they visit."""

    def __init__(
        self, deployment: Deployment, change: TransitionSchedule | None, dilation: float | None
    ) -> None:
        self.links = deployment.topology.directed_links()
        self._links_before = change.faults.before.directed_links() if change else self.links
        self._dilation = dilation
        self.instances = (change.old.instance_by_id if change else {}) | deployment.instance_by_id
        dead = change.faults.dead_nodes if change else frozenset()
        self.instance_rows = [instance_row(i, i.node in dead) for i in self.instances.values()]
        self._instance_numbers = {id_: number for number, id_ in enumerate(self.instances)}
        moves = list(enumerate(change.moves if change else ()))
        self._arriving = {(move.target, move.user): number for number, move in moves}
        self._leaving = {(move.source, move.user): number for number, move in moves}
        self.link_rows: list[Row] = []
        self._link_numbers: dict[tuple[str, str], int] = {}
        self._paths: dict[Path, list[Row]] = {}
        self.steps: list[Row] = []
        self.events_per_ms = 0.0
        """A rough figure, which affects only the speed."""

    def add_flow(self, flow: FlowSpec) -> int:
        """Returns the number of its first step."""
        steps, first = self.steps, len(self.steps)
        steps.append((Step.SEND, 0, 0))
        for stage, (leg, spec) in enumerate(zip(flow.legs, flow.stages, strict=False)):
            steps += self._crossing(leg)
            if (move := self._arriving.get((spec.instance, flow.user))) is not None:
                steps.append((Step.AWAIT_STATE, move, stage))
            steps.append((Step.INSTANCE, self._instance_numbers[spec.instance], stage))
            if (move := self._leaving.get((spec.instance, flow.user))) is not None:
                steps.append((Step.LEAVE_STATE, move, stage))
        steps += *self._crossing(flow.legs[-1]), (Step.RECEIVE, 0, 0)
        packets = flow.traffic.frame_bytes / FULL_PACKET + 1
        self.events_per_ms += (len(steps) - first) * packets / 2 / flow.traffic.frame_ms
        return first

    def add_move(self, move: int, path: Path) -> int:
        first = len(self.steps)
        self.steps += (Step.COPY_STATE, move, 0), *self._crossing(path), (Step.RESUME, move, 0)
        return first

    def _crossing(self, path: Path) -> list[Row]:
        if path not in self._paths:
            for hop in pairwise(path):
                if self._link_numbers.setdefault(hop, len(self.link_rows)) == len(self.link_rows):
                    row = link_row(self._links_before[hop], self.links[hop], self._dilation)
                    self.link_rows.append(row)
            self._paths[path] = [(Step.LINK, self._link_numbers[h], 0) for h in pairwise(path)]
        return self._paths[path]
