"""A linear program with integers, as plain data: the two PuLP series have different classes."""

import math
import time
from collections import defaultdict
from collections.abc import Hashable, Iterable
from dataclasses import dataclass, field
from enum import IntEnum

Terms = list[tuple[int, float]]
"""A linear expression: (variable, coefficient) pairs, in which a variable may recur."""


class Rank(IntEnum):
    """The order of branching, from the decisions that move the bound most."""

    CORRIDOR = 0
    TOTAL = 1
    RESOURCE = 2
    USERS = 3
    ROUTE = 4
    LADDER = 5
    SHAPE = 6
    PATTERN = 7


class OutOfTimeError(Exception):
    """The deadline passed while a model was being built."""


def check_time(deadline_s: float) -> None:
    if time.monotonic() > deadline_s:
        raise OutOfTimeError


def ones(variables: Iterable[int], coefficient: float = 1.0) -> Terms:
    return [(variable, coefficient) for variable in variables]


def scaled(terms: Terms, factor: float) -> Terms:
    return [(variable, coefficient * factor) for variable, coefficient in terms]


def merged(terms: Terms) -> dict[int, float]:
    sums: dict[int, float] = {}
    for variable, coefficient in terms:
        sums[variable] = sums.get(variable, 0.0) + coefficient
    return {variable: total for variable, total in sums.items() if total}


@dataclass(frozen=True, slots=True)
class Row:
    terms: dict[int, float]
    limit: float
    is_equation: bool


@dataclass(frozen=True, slots=True)
class Ladder:
    """`variable` is at most the height of every rung, an integer variable, that is above 0.

    The rungs' sum is at most the largest of their upper bounds.
    """

    variable: int
    rungs: Terms


@dataclass
class Program:
    """Variables are numbered from 0 and are never negative. `deadline_s` is monotonic time."""

    deadline_s: float = math.inf
    uppers: list[float] = field(default_factory=list)
    is_integer: list[bool] = field(default_factory=list)
    ranks: list[int] = field(default_factory=list)
    optional: list[int] = field(default_factory=list)
    """Variables that are 0 in nearly every solution."""
    names: dict[int, Hashable] = field(default_factory=dict)
    """A plan gives a named variable the same value in every program that has that name."""
    ladders: list[Ladder] = field(default_factory=list)
    rows: list[Row] = field(default_factory=list)

    def real(self, upper: float, name: Hashable = None) -> int:
        check_time(self.deadline_s)
        if name is not None:
            self.names[len(self.uppers)] = name
        self.uppers.append(upper)
        self.is_integer.append(False)
        self.ranks.append(0)
        return len(self.uppers) - 1

    def integer(self, upper: int, rank: Rank = Rank.RESOURCE, name: Hashable = None) -> int:
        variable = self.real(upper, name)
        self.is_integer[variable], self.ranks[variable] = True, rank
        return variable

    def optional_integer(self, upper: int, rank: Rank, name: Hashable = None) -> int:
        self.optional.append(self.integer(upper, rank, name))
        return self.optional[-1]

    def optional_real(self, upper: float) -> int:
        self.optional.append(self.real(upper))
        return self.optional[-1]

    def total(self, terms: Terms, upper: int, rank: Rank, name: Hashable) -> None:
        """A sum of integers to branch on: a branch on one term only passes the fraction on."""
        self.equal([*terms, (self.integer(upper, rank, name), -1)], 0)

    def at_most(self, terms: Terms, limit: float) -> None:
        check_time(self.deadline_s)
        self.rows.append(Row(merged(terms), limit, is_equation=False))

    def at_least(self, terms: Terms, limit: float) -> None:
        self.at_most(scaled(terms, -1), -limit)

    def equal(self, terms: Terms, value: float) -> None:
        self.rows.append(Row(merged(terms), value, is_equation=True))

    def spell_out_ladders(self) -> None:
        """Turns the ladders into binaries and rows, which any solver takes."""
        while self.ladders:
            ladder, by_height = self.ladders.pop(), defaultdict(list)
            for rung, height in ladder.rungs:
                by_height[round(height, 9)].append(rung)
            top = self.uppers[ladder.variable]
            for height, rungs in by_height.items():
                taken = self.integer(1, Rank.LADDER)
                self.at_most([*ones(rungs), (taken, -max(self.uppers[r] for r in rungs))], 0)
                self.at_most([(ladder.variable, 1), (taken, top - height)], top)
