"""A mixed-integer linear program as plain data, because PuLP 3 and 4 have different classes."""

import math
import time
from collections import defaultdict
from collections.abc import Hashable, Iterable
from dataclasses import dataclass, field
from enum import IntEnum

Terms = list[tuple[int, float]]
"""A linear expression: (variable, coefficient) pairs, in which a variable may recur."""


class BranchPriority(IntEnum):
    """Branching priorities. The lowest value comes first, as it moves the bound most.

    Give NumPy a member's `value`. It would look up the enum's attributes, and swallow a Ctrl-C that
    comes meanwhile.
    """

    ROUTE_GROUP = 0
    TOTAL = 1
    RESOURCE = 2
    USERS_AT_LOCATION = 3
    ROUTE = 4
    DISJUNCTION = 5
    INSTANCE_CONFIG = 6
    PATTERN = 7


class OutOfTimeError(Exception):
    """The deadline passed while a model was being built or solved."""


def check_time(deadline_s: float) -> None:
    """Raises `OutOfTimeError` once `time.monotonic()` is past the deadline."""
    if time.monotonic() > deadline_s:
        raise OutOfTimeError


def ones(variables: Iterable[int], coefficient: float = 1.0) -> Terms:
    """The sum of `variables`, each times `coefficient`."""
    return [(variable, coefficient) for variable in variables]


def scaled(terms: Terms, factor: float) -> Terms:
    return [(variable, coefficient * factor) for variable, coefficient in terms]


def merged(terms: Terms) -> dict[int, float]:
    """Each variable's total coefficient, without zeros."""
    sums: dict[int, float] = {}
    for variable, coefficient in terms:
        sums[variable] = sums.get(variable, 0.0) + coefficient
    return {variable: total for variable, total in sums.items() if total}


@dataclass(frozen=True, slots=True)
class LinearConstraint:
    """One row: `terms <= limit`, or `terms = limit` if it is an equation."""

    terms: dict[int, float]
    limit: float
    is_equation: bool


@dataclass(frozen=True, slots=True)
class DisjunctiveBound:
    """Indicator constraints on one variable: `indicator > 0` implies `variable <= limit`.

    `indicators` has the pairs (integer variable, limit). The sum of these variables must be at most
    the largest of their upper bounds.
    """

    variable: int
    indicators: Terms


@dataclass
class MixedIntegerProgram:
    """Variables and constraints, without an objective.

    Variables are numbered from 0 and are never negative. `real` and `integer` add one and return
    its number. Building raises `OutOfTimeError` after `deadline_s`, which is monotonic time.
    """

    deadline_s: float = math.inf
    upper_bounds: list[float] = field(default_factory=list)
    is_integer: list[bool] = field(default_factory=list)
    priorities: list[int] = field(default_factory=list)
    sparse: list[int] = field(default_factory=list)
    """Variables that are 0 in nearly every solution; `LpRelaxation` may leave them out."""
    names: dict[int, Hashable] = field(default_factory=dict)
    """A plan gives a named variable the same value in every program that has that name."""
    disjunctive_bounds: list[DisjunctiveBound] = field(default_factory=list)
    rows: list[LinearConstraint] = field(default_factory=list)

    def real(self, upper: float, name: Hashable = None) -> int:
        check_time(self.deadline_s)
        if name is not None:
            self.names[len(self.upper_bounds)] = name
        self.upper_bounds.append(upper)
        self.is_integer.append(False)
        self.priorities.append(0)
        return len(self.upper_bounds) - 1

    def integer(
        self, upper: int, priority: BranchPriority = BranchPriority.RESOURCE, name: Hashable = None
    ) -> int:
        variable = self.real(upper, name)
        self.is_integer[variable], self.priorities[variable] = True, priority
        return variable

    def sparse_integer(self, upper: int, priority: BranchPriority, name: Hashable = None) -> int:
        self.sparse.append(self.integer(upper, priority, name))
        return self.sparse[-1]

    def sparse_real(self, upper: float) -> int:
        self.sparse.append(self.real(upper))
        return self.sparse[-1]

    def total(self, terms: Terms, upper: int, priority: BranchPriority, name: Hashable) -> None:
        """Adds an integer variable that equals `terms`, to branch on.

        A branch on one term would only pass the fraction on to another.
        """
        self.equal([*terms, (self.integer(upper, priority, name), -1)], 0)

    def at_most(self, terms: Terms, limit: float) -> None:
        check_time(self.deadline_s)
        self.rows.append(LinearConstraint(merged(terms), limit, is_equation=False))

    def at_least(self, terms: Terms, limit: float) -> None:
        self.at_most(scaled(terms, -1), -limit)

    def equal(self, terms: Terms, value: float) -> None:
        self.rows.append(LinearConstraint(merged(terms), value, is_equation=True))

    def is_solution(self, values: list[float]) -> bool:
        """Whether `values` obey the rows, bounds and integrality, within a loose tolerance."""
        for value, upper, is_integer in zip(
            values, self.upper_bounds, self.is_integer, strict=True
        ):
            fraction = abs(value - round(value)) if is_integer else 0
            if max(fraction, -value, value - upper) > 1e-4:
                return False
        for row in self.rows:
            over = sum(values[number] * c for number, c in row.terms.items()) - row.limit
            if (abs(over) if row.is_equation else over) > 1e-3 * max(1.0, abs(row.limit)):
                return False
        return True

    def linearise_disjunctive_bounds(self) -> None:
        """Turns the disjunctive bounds into binaries and big-M rows, which any solver takes."""
        while self.disjunctive_bounds:
            bound, by_limit = self.disjunctive_bounds.pop(), defaultdict(list)
            for indicator, limit in bound.indicators:
                by_limit[round(limit, 9)].append(indicator)
            upper = self.upper_bounds[bound.variable]
            for limit, indicators in by_limit.items():
                taken = self.integer(1, BranchPriority.DISJUNCTION)
                self.at_most(
                    [*ones(indicators), (taken, -max(self.upper_bounds[r] for r in indicators))], 0
                )
                self.at_most([(bound.variable, 1), (taken, upper - limit)], upper)
