"""Quick sizing for a local search, which cannot afford a program for each step."""

from collections.abc import Iterable, Sequence
from itertools import product

from controller.placement.milp.formulation.instance_configs import Shapes

Needs = tuple[tuple[float, int], ...]
"""(highest level allowed, users), lightest first."""

_MAX_RUNGS = 200


class Estimates:
    def __init__(self) -> None:
        self._ladders: dict[tuple[Shapes, ...], tuple[list[float], list[tuple[float, ...]]]] = {}
        self._cores: dict[tuple[Shapes, Needs], int] = {}

    def ladder(self, stages: Sequence[Shapes]) -> tuple[list[float], list[tuple[float, ...]]]:
        """Delays and levels of the patterns that no faster one beats on cores, fastest first."""
        if (key := tuple(stages)) not in self._ladders:
            front: list[tuple[float, float, tuple[float, ...]]] = [(0.0, 0.0, ())]
            for shapes in stages:
                longer = sorted(
                    (ms + shapes.ms_per_level * s.level, cores + 1 / s.level, (*levels, s.level))
                    for (ms, cores, levels), s in product(front, shapes.every)
                )
                front = []
                for pattern in longer:
                    if not front or pattern[1] < front[-1][1] - 1e-9:
                        front.append(pattern)
                front = front[: -1 : 1 + len(front) // _MAX_RUNGS] + front[-1:]
            self._ladders[key] = [ms for ms, _, _ in front], [levels for _, _, levels in front]
        return self._ladders[key]

    def cores(self, shapes: Shapes, needs: Needs) -> int:
        """For one site. The neediest user's instance takes the next neediest too."""
        if not (needs := _without(needs, 0)):
            return 0
        if (key := (shapes, needs)) not in self._cores:
            level, users = needs[0]
            allowed = [shape for shape in shapes.every if shape.level <= level]
            # Only the last few users leave a choice, and the rest would deepen the recursion.
            if (bulk := users // allowed[-1].users - 1) > 0:
                choices = [(bulk * allowed[-1].cores, bulk * allowed[-1].users)]
            else:
                choices = list({shape.cores: shape for shape in allowed}.values())
            self._cores[key] = min(
                cores + self.cores(shapes, _without(needs, taken)) for cores, taken in choices
            )
        return self._cores[key]


def _without(needs: Iterable[tuple[float, int]], users: int) -> Needs:
    """Drops the neediest `users`."""
    left = []
    for level, count in needs:
        if count > users:
            left.append((level, count - users))
        users = max(0, users - count)
    return tuple(left)
