"""Placement as a Gymnasium environment, for reinforcement learning. See docs/gym.md.

Gymnasium imports this package to find `mecbed/Placement-v0`, so unlike the other `__init__.py`
files this one imports. Read `choices.py`, `slot_decisions.py` and then `environment.py`.
"""

try:
    import gymnasium
except ModuleNotFoundError as error:
    if error.name != "gymnasium":
        raise
    raise ModuleNotFoundError(
        "controller.gym needs Gymnasium. Install it with: pip install gymnasium",
        name=error.name,
    ) from None

from controller.gym.environment import PlacementEnv
from controller.gym.observations import CHOICE_FEATURES, USER_FEATURES
from controller.gym.policies import Policy, as_algorithm

__all__ = ["CHOICE_FEATURES", "USER_FEATURES", "PlacementEnv", "Policy", "as_algorithm"]

gymnasium.register("mecbed/Placement-v0", entry_point="controller.gym.environment:PlacementEnv")
