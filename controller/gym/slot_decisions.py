"""One slot as a sequence of decisions. The environment and `as_algorithm` both run on it."""

import operator
from collections.abc import Mapping
from typing import SupportsIndex

import numpy as np
from numpy.typing import NDArray

from controller.gym.actions import OfferedServers, action_count
from controller.gym.choices import Choice, ChoiceFinder
from controller.gym.observations import Observation, SlotObserver
from controller.placement.allocation.embedding import ChainRequest, Infeasibility
from controller.placement.allocation.first_fit import NO_COVERAGE
from controller.placement.allocation.requests import requests_of
from controller.placement.allocation.state import AllocationState
from controller.placement.plan import Plan, Rejection
from topologies.errors import InputError
from topologies.network import Network
from topologies.workload import Demand

Mask = NDArray[np.bool_]

_NO_SERVER = Infeasibility("route", "no path leads from its gNBs to a server that is offered")


class SlotDecisions:
    """The users are decided in turn: first those served in the slot before, then the others."""

    def __init__(
        self, network: Network, demand: Demand, previous: Plan, servers: Mapping[str, int]
    ) -> None:
        self.network, self.demand, self.previous = network, demand, previous
        self._reject = action_count(servers) - 1
        self._state = AllocationState(network)
        requests = requests_of(self._state, demand, previous)
        self._waiting = sorted(requests, key=lambda request: not request.previous_chain)[::-1]
        self._offered = OfferedServers(network, servers)
        self._finder = ChoiceFinder(self._state)
        self._observer = SlotObserver(self._state, requests)
        self._rejections: list[Rejection] = []
        self._find_choices()

    @property
    def done(self) -> bool:
        return not self._waiting

    @property
    def request(self) -> ChainRequest:
        """That of the user whose turn it is."""
        return self._waiting[-1]

    def observation(self) -> Observation:
        return self._observer.observe(self.request, self._choices)

    def mask(self) -> Mask:
        return self._mask.copy()

    def decide(self, action: SupportsIndex) -> tuple[Choice | None, bool]:
        """Returns the choice that serves the user, if any, and whether the action was masked.

        A masked action rejects the user. What is no action raises `InputError` and changes nothing.
        """
        number = self._checked(action)
        choice = None if number == self._reject else self._choices[number]
        masked = choice is None and number != self._reject
        self._observer.count(self.request, choice)
        if choice:
            self._finder.add(choice)
        else:
            self._rejections.append(self._cause(number).rejection(self.request.user))
        self._waiting.pop()
        self._find_choices()
        return choice, masked

    def plan(self) -> Plan:
        return self._state.to_plan(self.demand, self.previous, self._rejections)

    def _checked(self, action: SupportsIndex) -> int:
        try:
            if 0 <= (number := operator.index(action)) <= self._reject:
                return number
        except TypeError:
            pass
        fix = f"Give one whole number from 0 to {self._reject}."
        raise InputError(f"{action!r} is not an action", fix)

    def _find_choices(self) -> None:
        self._first_cause: Infeasibility | None = None
        request = None if self.done else self.request
        offered = self._offered.of(request) if request else [None] * self._reject
        by_node: dict[str | None, Choice | None] = {None: None}
        for node in offered:
            if request and node and node not in by_node:
                found = self._finder.on(request, node)
                if isinstance(found, Choice):
                    by_node[node] = found
                else:
                    by_node[node], self._first_cause = None, self._first_cause or found
        self._choices = [by_node[node] for node in offered]
        self._mask = np.array([*[choice is not None for choice in self._choices], True])

    def _cause(self, action: int) -> Infeasibility:
        if not self.request.cells:
            return NO_COVERAGE
        if not any(self._choices):
            return self._first_cause or _NO_SERVER
        if action == self._reject:
            return Infeasibility("policy", "it was rejected although a server could take it")
        return Infeasibility("policy", f"the chosen action, {action}, was masked")
