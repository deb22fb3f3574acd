"""The schedule of a transition: what changes, and when."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property

from emulation.model.spec import Deployment, FlowSpec
from emulation.model.traffic import frames_before, sent_ms
from emulation.simulator.steady_state import flight_periods
from emulation.transition.faults import Faults, faults_between
from emulation.transition.state_moves import StateMove, longest_copy_ms, moves_between

_REACTION_PERIODS = 2
"""From a fault to the new plan. Noticing it and planning are not emulated."""


@dataclass(frozen=True)
class TransitionSchedule:
    """Users send by the old plan before `switch_ms`, and by the new plan from then on.

    A user who is in both plans follows one send schedule. All times are at the start of a period.
    """

    old: Deployment
    new: Deployment
    flight_periods: int
    """How many of the new periods a round trip may span, by either plan."""
    moves: tuple[StateMove, ...]
    faults: Faults

    @classmethod
    def between(cls, old: Deployment, new: Deployment) -> "TransitionSchedule":
        old_flight = math.ceil(flight_periods(old) * (old.period_ms / new.period_ms))
        flight = max(old_flight if old.flows else 1, flight_periods(new))
        traffic = {flow.user: flow.traffic for flow in new.flows}
        flows = (replace(flow, traffic=traffic.get(flow.user, flow.traffic)) for flow in old.flows)
        old = replace(old, flows=tuple(flows))
        return cls(old, new, flight, moves_between(old, new), faults_between(old, new.topology))

    @property
    def is_timed(self) -> bool:
        """Whether there is an interruption or an outage to measure."""
        return bool(self.moves or self.faults.affected)

    @property
    def needs_traffic(self) -> bool:
        """False if users only come and go, or instances only change their size."""
        legs = {flow.user: flow.legs for flow in self.old.flows}
        return self.is_timed or any(legs.get(f.user, f.legs) != f.legs for f in self.new.flows)

    @property
    def fault_ms(self) -> float | None:
        """A fault waits until every user has had a frame back, so that its outage has a start."""
        periods = self._first_periods + self.flight_periods
        return periods * self.new.period_ms if self.faults.affected else None

    @property
    def switch_ms(self) -> float:
        """Not before every user has sent a frame by the old plan."""
        fault_periods = self.flight_periods + _REACTION_PERIODS if self.faults.affected else 0
        return (self._first_periods + fault_periods) * self.new.period_ms

    @cached_property
    def switch_frames(self) -> dict[str, int]:
        """The number of each user's first frame from `switch_ms` on."""
        flows = *self.old.flows, *self.new.flows
        return {flow.user: frames_before(flow.traffic, self.switch_ms) for flow in flows}

    @cached_property
    def min_end_ms(self) -> float:
        """When every user has sent a frame by the new plan."""
        periods = self._periods_until_sent(self.new.flows, self.switch_frames)
        return max(periods, self.new.period_of(self.switch_ms) + 1) * self.new.period_ms

    @cached_property
    def copy_ms(self) -> float:
        """How long copying the states may take, over the links as the faults leave them."""
        return longest_copy_ms(self.new.topology.directed_links(), self.moves)

    def freezes(self) -> list[tuple[float, frozenset[str]]]:
        """When which users' states stop waiting for their last frame by the old plan."""
        overdue_ms = self.switch_ms + (2 * self.flight_periods + 1) * self.new.period_ms
        everyone = frozenset(move.user for move in self.moves)
        return [(self.switch_ms, self.faults.disconnected), (overdue_ms, everyone)]

    @cached_property
    def _first_periods(self) -> int:
        return self._periods_until_sent(self.old.flows, {f.user: 0 for f in self.old.flows})

    def _periods_until_sent(self, flows: Iterable[FlowSpec], numbers: dict[str, int]) -> int:
        last_ms = max((sent_ms(flow.traffic, numbers[flow.user]) for flow in flows), default=0.0)
        return self.new.period_of(last_ms) + 1
