"""The part of a certificate that bounds the value from above by tables of step functions.

A function fits a table if, on arguments that fit an entry's, its result is at most that entry's
level. By induction, every Kleene iterate of an equation fits its table: in a body whose arguments
fit, each call is bounded by an entry about the iterate before, and each closure fits the table that
is named for it. An entry that is missing says nothing, and one of the wrong length is never read.

For a scheme, those are the iterates of the clipped equations, in which each real that is passed or
returned is cut off at 1. The equations themselves may exceed their tables, even be infinite, at
arguments that the target never passes. Only the target is sure to have the same value in both.
docs/decidability.md has the proof.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple, TypeGuard

from phors_smt.base.budget import Budget
from phors_smt.base.errors import InputError, InvalidCertificate
from phors_smt.equations.tuning import Tuning
from phors_smt.exact.numbers import Bound
from phors_smt.proof.step_functions import MAX_STEPS, Entry, StepDomain, abstract_equations
from phors_smt.scheme.terms import Program, Scheme


class Row(NamedTuple):
    level: int
    closures: tuple[int, ...] = ()
    """In an equation's table: a table for each partial application in the body, in order."""


@dataclass(frozen=True)
class Abstraction:
    grid: int
    levels: int
    rows: Mapping[Entry, Row]
    tuning: Tuning = field(default_factory=lambda: Tuning())


def check_abstraction(program: Program, part: Abstraction, budget: Budget) -> Bound:
    """The upper bound that the tables prove."""
    equations = abstract_equations(program, part.tuning, budget)
    bounded = isinstance(program, Scheme)
    domain = StepDomain(equations, part.grid, part.levels, budget, bounded=bounded)
    checker = _Checker(domain, part.rows, budget)
    for entry in part.rows:
        if entry[0] < len(equations.rules):
            checker.pre_fixpoint(entry)
    for entry in part.rows:
        checker.closures_fit(entry)
    return domain.real(checker.level((equations.start, ())))


class _Checker:
    def __init__(self, domain: StepDomain, rows: Mapping[Entry, Row], budget: Budget) -> None:
        self._domain, self._rows, self._budget = domain, rows, budget
        self._top = domain.top()
        self._closures: dict[int, set[Entry]] = defaultdict(set)

    def level(self, entry: Entry) -> int:
        return min(self._rows[entry].level, self._top) if entry in self._rows else self._top

    def pre_fixpoint(self, entry: Entry) -> None:
        """The body is monotone, so rounding its arguments and calls up bounds it from above."""
        row, rule = self._rows[entry], self._domain.equations.rules[entry[0]]
        if len(entry[1]) != len(rule.parameters):
            raise self._failure(entry, f"it has {len(rule.parameters)} parameters")
        tables = iter(row.closures)

        def tabulate(_: int, closure: Entry) -> int:
            table = next(tables, None)
            if table is None:
                raise self._failure(entry, "a closure in the body has no table")
            self._closures[table].add(closure)
            return table

        level = self._domain.evaluate(entry, self.level, tabulate)
        if level > row.level:
            raise self._failure(entry, f"the body gives level {level}")

    def closures_fit(self, entry: Entry) -> None:
        """A closure is its head with some arguments given, so the head's table bounds it."""
        table, rest = entry
        for head, captured in self._closures.get(table, ()):
            self._budget.spend(2 + len(captured) + len(rest))
            level = self.level((head, captured + rest))
            if level > self._rows[entry].level:
                raise self._failure(entry, f"a closure of table {head} gives level {level}")

    def _failure(self, entry: Entry, cause: str) -> InvalidCertificate:
        rules, (table, args) = self._domain.equations.rules, entry
        name = f"table {table}" + (f" ({rules[table].name})" if table < len(rules) else "")
        claim = f"level {self._rows[entry].level} at {list(args[:20])}"
        return InvalidCertificate(f"the row of {name}, {claim}, fails: {cause}")


def encode_abstraction(part: Abstraction) -> dict[str, object]:
    rows = [
        [table, list(args), row.level, list(row.closures)]
        for (table, args), row in part.rows.items()
    ]
    return {"grid": part.grid, "levels": part.levels, "rows": rows}


def decode_abstraction(data: object, tuning: Tuning) -> Abstraction:
    """The inverse of `encode_abstraction`, for any JSON value. Further keys are ignored."""
    if not isinstance(data, dict) or not isinstance(data.get("rows"), list):
        raise InputError("an abstraction must be an object with a list of `rows`")
    for key in ("grid", "levels"):
        if not _is_count(data.get(key)) or not 1 <= data[key] <= MAX_STEPS:
            raise InputError(f"an abstraction's `{key}` must be an integer from 1 to {MAX_STEPS}")
    rows: dict[Entry, Row] = {}
    for number, row in enumerate(data["rows"]):
        match row:
            case [table, list(args), level, list(closures)] if all(
                map(_is_count, [table, level, *args, *closures])
            ):
                rows[table, tuple(args)] = Row(level, tuple(closures))
            case _:
                raise InputError(
                    f"row {number} of an abstraction must be [table, [arguments], level, [tables]],"
                    f" with integers from 0 to {MAX_STEPS + 1}"
                )
        if len(rows) <= number:
            raise InputError(f"row {number} of an abstraction repeats an earlier row's arguments")
    return Abstraction(data["grid"], data["levels"], rows, tuning)


def _is_count(value: object) -> TypeGuard[int]:
    return type(value) is int and 0 <= value <= MAX_STEPS + 1
