"""Finished runs, summarised across seeds: over the whole run, and slot by slot."""

import math
from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from statistics import fmean
from typing import Self

from controller.comparison.analysis.confidence_intervals import Estimate, estimate
from controller.comparison.jobs import DELAY_MODEL_COLUMN, Job, Variant, as_number
from controller.results.metrics import METRICS, MetricKey, SlotFacts, server_tiers
from controller.results.reading import saved_outcomes
from controller.results.records import Result
from controller.results.verdict import (
    Source,
    count_untrusted,
    interruptions,
    judge_run,
    transitions_checked,
    user_delays,
)
from controller.settings import MIN_FRAMES_FOR_P99, DelayModel
from topologies.wording import counted


@dataclass(frozen=True, slots=True)
class Observation:
    """The value of one metric in one slot of one run.

    `users` counts the rejected too. `weight` is this slot's share in its run's mean.
    """

    series: str
    seed: int
    slot: int
    users: int
    key: MetricKey
    value: float
    weight: int


def to_observations(runs: Sequence[tuple[str, Result]]) -> Iterator[Observation]:
    """Every defined metric in every slot, as tidy data. Each run comes with its series' name."""
    sizes = sorted({i.cores for _, result in runs for s in result.slots for i in s.instances})
    for series, result in runs:
        checked, can_prove = (
            transitions_checked(result),
            not DelayModel.of(result.options).is_simulated,
        )
        for slot, outcome in zip(result.slots, saved_outcomes(result), strict=True):
            facts = SlotFacts(slot, result.scenario, checked, can_prove, outcome, sizes)
            place = series, result.seed, slot.slot, len(outcome.demand.users)
            for name, metric in METRICS.items():
                for group, value, weight in metric.values(facts):
                    yield Observation(*place, MetricKey(name, *group), value, weight)


class Comparison:
    """The statistics of one or more runs of one scenario, some of whose values may be varied.

    A series is known by its name, which is its algorithm's if all runs have the plain variant.
    Algorithms keep the order in which they are given.
    """

    def __init__(self, runs: Mapping[Job, Result] | Iterable[Result]) -> None:
        self.runs = dict(runs) if isinstance(runs, Mapping) else {_job_of(r): r for r in runs}
        self.results = tuple(self.runs.values())
        self.scenario = self.results[0].scenario
        self.slots = range(1, max(len(result.slots) for result in self.results) + 1)
        self.columns = series_columns(self.runs)
        self.algorithms = tuple(dict.fromkeys(job.algorithm for job in self.runs))
        self.series: dict[str, Series] = {}
        self.seeds: dict[str, list[int]] = {}
        for job in sorted(self.runs, key=lambda job: self.algorithms.index(job.algorithm)):
            self.series[self._name(job)] = Series.of(job)
            self.seeds.setdefault(self._name(job), []).append(job.seed)
        self.delay_models = {series.variant.delay_model for series in self.series.values()}
        self.varied: dict[str, list[str]] = {}
        """The values of each varied path."""
        for path, text in dict.fromkeys(pair for job in self.runs for pair in job.variant.values):
            self.varied.setdefault(path, []).append(text)
        self.tiers = server_tiers(*(result.scenario for result in self.results))
        self._named_results = [(self._name(job), result) for job, result in self.runs.items()]
        self.observations = tuple(to_observations(self._named_results))
        self._runs: dict[tuple[str, MetricKey], dict[int, list[Observation]]] = {}
        for o in self.observations:
            self._runs.setdefault((o.series, o.key), {}).setdefault(o.seed, []).append(o)
        order = list(METRICS)
        found = dict.fromkeys(key for _, key in self._runs)
        self.keys = tuple(sorted(found, key=lambda key: order.index(key.metric)))

    def _name(self, job: Job) -> str:
        return Series.of(job).name(self.columns)

    def has(self, metric: str) -> bool:
        """Whether any run has a value of the metric, for any group."""
        return any(key.metric == metric for key in self.keys)

    def budgets_ms(self) -> dict[str, float | None]:
        """The budget of each service that has users. None if the runs differ in it."""
        found = defaultdict(set)
        for result in self.results:
            for name, service in result.scenario.services.items():
                found[name].add(service.budget_ms)
        return {
            name: budgets.pop() if len(budgets) == 1 else None
            for name, budgets in found.items()
            if MetricKey("model_ms", name) in self.keys
        }

    def by_seed(self, series: str, key: MetricKey) -> dict[int, float]:
        """Each run's slots as one value, by the metric's rule. Runs without one are left out."""
        runs = self._runs.get((series, key), {})
        return {seed: _over_slots(key, run) for seed, run in runs.items()}

    def overall(self, series: str, key: MetricKey) -> Estimate | None:
        """The mean over seeds of the whole run's value. None if no run has a value."""
        values = list(self.by_seed(series, key).values())
        return estimate(values) if values else None

    def pooled(self, series: str, metric: str) -> Estimate | None:
        """As `overall`, over all groups of a metric whose groups do not overlap."""
        runs: defaultdict[int, list[Observation]] = defaultdict(list)
        for key in self.keys:
            if key.metric == metric:
                for seed, run in self._runs.get((series, key), {}).items():
                    runs[seed] += run
        values = [_over_slots(MetricKey(metric), run) for run in runs.values()]
        return estimate(values) if values else None

    def curve(
        self, series: str, key: MetricKey, *, cumulative: bool = False
    ) -> dict[int, Estimate]:
        """The mean over seeds in each slot.

        With `cumulative`, each run is summed by itself, so the interval is that of the totals.
        """
        values = defaultdict(list)
        for run in self._runs.get((series, key), {}).values():
            total = 0.0
            for observation in run:
                total += observation.value
                values[observation.slot].append(total if cumulative else observation.value)
        return {slot: estimate(values[slot]) for slot in sorted(values)}

    def growing_users(self) -> list[int] | None:
        """The users in each slot, if that count can stand for the slot: it rises in all runs."""
        counts = {tuple(len(s.users) + len(s.rejected) for s in r.slots) for r in self.results}
        first = counts.pop()
        return list(first) if not counts and all(a < b for a, b in pairwise(first)) else None

    def caveats(self) -> list[str]:
        """The warnings that a reader must know before quoting a mean."""
        notes = self.seed_caveats()
        if len({tuple(result.versions.items()) for result in self.results}) > 1:
            notes.append("The runs were made with different software versions or systems.")
        for name in self.series:
            slots = [s for each, r in self._named_results if each == name for s in r.slots]
            if 0 < (unknown := sum(slot.gap is None for slot in slots)) < len(slots):
                notes.append(f"{name}: {unknown} of {len(slots)} slots have no gap to average.")
        notes += self.delay_model_caveats()
        notes += self.simulation_caveats() + self.tail_caveats("simulated")
        notes += self.measurement_caveats() + self.tail_caveats("measured")
        return notes + self.interruption_caveats()

    def seed_caveats(self) -> list[str]:
        what = "algorithms" if len(self.columns) == 1 else "series"
        same_seeds = len({frozenset(seeds) for seeds in self.seeds.values()}) == 1
        return (
            [] if same_seeds else [f"The {what} have different seeds, so their workloads differ."]
        )

    def delay_model_caveats(self) -> list[str]:
        return [
            f"The simulated delay model asks for {model.on_time * 100:g}% of each user's frames on "
            "time. It proves no optimum and no gap, and the formula's delay may exceed the budget."
            for model in self.delay_models
            if model.is_simulated
        ]

    def simulation_caveats(self) -> list[str]:
        runs = [[s.simulation for s in result.slots if s.simulation] for result in self.results]
        notes = []
        if 0 < (simulated := sum(map(bool, runs))) < len(runs):
            notes.append(f"Only {simulated} of {len(runs)} runs are simulated.")
        if overloaded := sum(bool(slot.overloaded) for run in runs for slot in run):
            notes.append(
                f"In {overloaded} of {sum(map(len, runs))} simulated slots a queue grows without "
                "end, so their delays rise with --frames."
            )
        return notes

    def tail_caveats(self, source: Source) -> list[str]:
        users = (user for result in self.results for slot in result.slots for user in slot.users)
        delays = (user_delays(user, source) for user in users)
        counts = [each.frames for each in delays if each and each.on_time is not None]
        if not counts or min(counts) >= MIN_FRAMES_FOR_P99:
            return []
        frames = counted(min(counts), f"{source} frame")
        fix = f"Use --frames {MIN_FRAMES_FOR_P99} or more."
        return [f"Too few frames for a p99 or a satisfied share: {frames} per user. {fix}"]

    def measurement_caveats(self) -> list[str]:
        verdicts = [judge_run(result) for result in self.results]
        emulated = sum(bool(verdict.trusted or verdict.untrusted) for verdict in verdicts)
        notes = []
        if 0 < emulated < len(verdicts):
            notes.append(f"Only {emulated} of {len(verdicts)} runs are emulated.")
        if untrusted := sum(len(verdict.untrusted) for verdict in verdicts):
            slots = untrusted + sum(len(verdict.trusted) for verdict in verdicts)
            notes.append(f"Measured means leave out {untrusted} of {slots} slots as untrusted.")
        return notes

    def interruption_caveats(self) -> list[str]:
        untrusted: Counter[str] = Counter()
        total = 0
        for name, result in self._named_results:
            moves = [move for slot in result.slots for move in interruptions(slot)]
            untrusted[name] += count_untrusted(moves)
            total += len(moves)
        if not untrusted.total():
            return []
        share = f"{untrusted.total()} of {counted(total, 'interruption')}"
        each = "; ".join(f"{count} with {name}" for name, count in untrusted.items() if count)
        return [f"Measured means leave out {share} as untrusted: {each}."]


def _job_of(result: Result) -> Job:
    return Job(result.algorithm, result.seed, Variant(DelayModel.of(result.options)))


def _over_slots(key: MetricKey, run: Sequence[Observation]) -> float:
    values = [observation.value for observation in run]
    match METRICS[key.metric].over_slots:
        case "sum":
            return math.fsum(values)
        case "max":
            return max(values)
        case "mean":
            return fmean(values, [observation.weight for observation in run])


@dataclass(frozen=True)
class Series:
    """An algorithm with one variant."""

    algorithm: str
    variant: Variant

    @classmethod
    def of(cls, job: Job) -> Self:
        return cls(job.algorithm, job.variant)

    def cells(self, columns: Iterable[str]) -> dict[str, object]:
        """Its cells in a table. A varied value that is a number is given as one."""
        numbers = {path: as_number(text) for path, text in self.variant.values}
        cells = self._texts() | {path: x for path, x in numbers.items() if x is not None}
        return {column: cells[column] for column in columns}

    def name(self, columns: Iterable[str]) -> str:
        """Such as `migh`, or `migh, formula, 5` with the delay model and a path among `columns`."""
        return ", ".join(self._texts()[column] for column in columns)

    def _texts(self) -> dict[str, str]:
        return {"algorithm": self.algorithm, **self.variant.texts()}


def series_columns(jobs: Collection[Job]) -> tuple[str, ...]:
    """The columns that name the series of these jobs."""
    simulated = any(job.variant.delay_model.is_simulated for job in jobs)
    paths = dict.fromkeys(path for job in jobs for path, _ in job.variant.values)
    return ("algorithm", *[DELAY_MODEL_COLUMN] * simulated, *paths)
