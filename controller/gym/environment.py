"""The Gymnasium environment. An episode is one run of a scenario, and a step decides one user."""

import math
import os
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from itertools import islice
from numbers import Real
from typing import Any, Self, SupportsIndex

import gymnasium
import numpy as np
from gymnasium.error import ResetNeeded

from controller.gym.actions import action_count, checked_servers
from controller.gym.choices import Choice, cost_unit
from controller.gym.observations import Observation, observation_size
from controller.gym.slot_decisions import Mask, SlotDecisions
from controller.placement.checker import require_valid
from controller.placement.plan import Plan
from topologies.errors import InputError, suggest
from topologies.network import networks
from topologies.scenario.loader import load_scenario
from topologies.scenario.schema import Scenario
from topologies.workload import Demand, demands

DRAWN_SEEDS = 1_000_000, 2**31
"""The range of workload seeds for a reset without a seed. Lower ones are left for evaluation."""


class PlacementEnv(gymnasium.Env[Observation, SupportsIndex]):
    """`mecbed/Placement-v0`. docs/gym.md describes its actions, observations and reward.

    Args:
        scenario: A bundled name, the path of a file, or a `Scenario`.
        weights: The reward's `admission`, `cost`, `moves` and `masked`, or some of them.
        servers: How many `edge`, `core` and `cloud` servers are offered to a user.
        render_mode: Only None. To see plans, run the policy as an algorithm and open its report.

    Attributes:
        scenario: The loaded scenario.
        plans: The checked plan of each finished slot of this episode.
    """

    def __init__(
        self,
        scenario: str | os.PathLike[str] | Scenario = "paper",
        weights: Mapping[str, float] | None = None,
        servers: Mapping[str, int] | None = None,
        render_mode: None = None,
    ) -> None:
        if render_mode is not None:  # on this type of error, Stable-Baselines3 tries without one
            raise TypeError("this environment does not render, so render_mode must be None")
        self.scenario = scenario if isinstance(scenario, Scenario) else load_scenario(scenario)
        self.plans: list[Plan] = []
        self._weights = _RewardWeights.checked(weights)
        self._servers = checked_servers(servers)
        self._cost_unit = cost_unit(self.scenario)
        self._networks = list(islice(networks(self.scenario), self.scenario.workload.slots))
        self._demands: list[Demand] = []
        self._slot: SlotDecisions | None = None
        actions = action_count(self._servers)
        self._size = observation_size(actions)
        self.action_space = gymnasium.spaces.Discrete(actions)
        self.observation_space = gymnasium.spaces.Box(0, 1, (self._size,), np.float32)

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observation, dict[str, Any]]:
        """Starts a run with the workload of `--seed`. Without a seed, it draws one."""
        if options:
            fix = "Give settings to gymnasium.make."
            raise InputError("reset takes no options", fix, place="options")
        super().reset(seed=seed)
        if seed is None:
            seed = int(self.np_random.integers(*DRAWN_SEEDS))
        self._demands = list(demands(self.scenario, seed))
        if not any(demand.users for demand in self._demands):
            fix = "An episode needs at least one user."
            raise InputError("no slot has a user", fix, self.scenario.name, "workload")
        self.plans = []
        self._slot = self._next_slot()
        self._finish_slots()
        return self._slot.observation(), {"seed": seed, "action_mask": self._slot.mask()}

    def step(self, action: SupportsIndex) -> tuple[Observation, float, bool, bool, dict[str, Any]]:
        """Serves or rejects one user. After a slot's last user, the checker tests its plan."""
        if (slot := self._slot) is None or slot.done:
            raise ResetNeeded("No episode is running. Call reset first.")
        user = slot.request.user
        choice, masked = slot.decide(action)
        self._finish_slots()
        info = {
            "slot": slot.demand.slot,
            "user": user,
            "served": choice is not None,
            "cost": choice.cost if choice else 0.0,
            "moved": choice is not None and choice.moved,
            "masked": masked,
            "action_mask": self.action_masks(),
        }
        assert self._slot
        ended = self._slot.done
        observation = np.zeros(self._size, np.float32) if ended else self._slot.observation()
        return (
            observation,
            self._weights.reward(choice, masked, self._cost_unit),
            ended,
            False,
            info,
        )

    def action_masks(self) -> Mask:
        """True for each action that breaks no constraint. The last one, rejection, never does."""
        if self._slot is None:
            raise ResetNeeded("No episode is running. Call reset first.")
        return self._slot.mask()

    def _next_slot(self) -> SlotDecisions:
        index, previous = len(self.plans), self.plans[-1] if self.plans else Plan()
        return SlotDecisions(self._networks[index], self._demands[index], previous, self._servers)

    def _finish_slots(self) -> None:
        """Goes on to the next slot in which a user waits, if there is one."""
        while (slot := self._slot) and slot.done:
            plan = slot.plan()
            require_valid(slot.network, slot.demand, plan, slot.previous)
            self.plans.append(plan)
            if len(self.plans) == len(self._demands):
                break
            self._slot = self._next_slot()


@dataclass(frozen=True)
class _RewardWeights:
    """`admission` is gained for a served user. The others are lost."""

    admission: float = 1.0
    cost: float = 0.1
    """For each `cost_unit` of marginal cost."""
    moves: float = 0.02
    masked: float = 1.0

    @classmethod
    def checked(cls, weights: Mapping[str, float] | None) -> Self:
        """The defaults, with the weights that the user has set."""
        defaults = asdict(cls())
        if not isinstance(weights, Mapping | None):
            fix = f"Give one like {defaults}."
            raise InputError(f"{weights!r} is not a dict", fix, place="weights")
        for name, weight in (weights or {}).items():
            if name not in defaults:
                fix = suggest(str(name), defaults)
                raise InputError(f"unknown weight {name!r}", fix, place="weights")
            if not isinstance(weight, Real) or not 0 <= float(weight) < math.inf:
                fix = "Give a finite number, 0 or more. Cost and moves are subtracted."
                raise InputError(f"{weight!r} is not a weight", fix, place=f"weights.{name}")
        return cls(**{name: float(weight) for name, weight in (weights or {}).items()})

    def reward(self, choice: Choice | None, masked: bool, cost_unit: float) -> float:
        if choice is None:
            return -self.masked if masked else 0.0
        return self.admission - self.cost * choice.cost / cost_unit - self.moves * choice.moved
