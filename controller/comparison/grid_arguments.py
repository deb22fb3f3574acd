"""The arguments of `ctl compare` that ask for given jobs."""

import math
from collections.abc import Iterable, Sequence

from controller.comparison.jobs import Job, Values
from controller.settings import FORMULA, ON_TIME, DelayModel


def grid_arguments(jobs: Iterable[Job]) -> list[list[str]]:
    """The arguments of one command for each full grid among `jobs`."""
    by_point: dict[Values, list[Job]] = {}
    for job in jobs:
        by_point.setdefault(job.variant.values, []).append(job)
    points: dict[tuple[str, ...], list[Values]] = {}
    for values, found in by_point.items():
        for words in _point_arguments(found):
            points.setdefault(tuple(words), []).append(values)
    return [[*words, *vary] for words, shared in points.items() for vary in _vary_arguments(shared)]


def _vary_arguments(points: Sequence[Values]) -> list[list[str]]:
    axes = {path: dict.fromkeys(dict(point)[path] for point in points) for path, _ in points[0]}
    if math.prod(map(len, axes.values())) > len(points):
        return [words for point in points for words in _vary_arguments([point])]
    return [
        [word for path, texts in axes.items() for word in ("--vary", f"{path}={','.join(texts)}")]
    ]


def _point_arguments(jobs: Iterable[Job]) -> list[list[str]]:
    highest: dict[tuple[str, DelayModel], int] = {}
    for job in jobs:
        key = job.algorithm, job.variant.delay_model
        highest[key] = max(job.seed, highest.get(key, 0))
    models: dict[tuple[str, int], list[DelayModel]] = {}
    for (name, model), seeds in highest.items():
        models.setdefault((name, seeds), []).append(model)
    names: dict[tuple[int, tuple[DelayModel, ...]], list[str]] = {}
    for (name, seeds), found in models.items():
        names.setdefault((seeds, tuple(found)), []).append(name)
    return [
        ["--algos", ",".join(group), "--seeds", str(seeds), *_model_arguments(shared)]
        for (seeds, shared), group in names.items()
    ]


def _model_arguments(models: tuple[DelayModel, ...]) -> list[str]:
    if models == (FORMULA,):
        return []
    words = ["--delay-model", ",".join(model.name for model in models)]
    for model in models:
        words += [] if model.on_time == ON_TIME else ["--on-time", str(model.on_time)]
    return words
