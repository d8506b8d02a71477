"""Compares what the compiler makes of a program with its runs in CPython."""

from __future__ import annotations

import random
import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack
from dataclasses import replace
from fractions import Fraction
from math import inf, isfinite
from typing import Any, Literal, NamedTuple
from unittest.mock import patch

from phors_smt.base.budget import Budget, Exhausted
from phors_smt.base.errors import InputError
from phors_smt.formats.assumptions import Sides, if_cut_short
from phors_smt.python.analysis import rounds
from phors_smt.python.compiler import Compiler
from phors_smt.python.premises import Assumed, Premise, allowed
from phors_smt.python.request import NEGATIVE, POSITIVE, Asked, Compiled, Source
from phors_smt.questions.query import Query
from tests.python_oracle import FILE, Outcome
from tests.scheme_bounds import Unfolding

Grade = Literal["exact", "enclosed", "excused", "refused", "too hard"]
"""`excused` bounds are wrong, but only by the runs that break an assumption on which they rest."""

_STEPS = 120_000

_MOST_VALUES = 24
"""Of the values that have a rule, so many are checked."""

_ROUGH = 1e-9


class Fault(AssertionError):
    pass


class _Claim(NamedTuple):
    """The mean of a number over all runs lies between two bounds."""

    text: str
    query: Query
    """One whose bounds rest on the same assumptions."""
    measure: Callable[[Outcome], Any]
    """The number. Of a run that was not followed to its end, the least that it may be."""
    low: Any
    high: Any


def _claims(compiled: Compiled, asked: Asked, runs: Sequence[Outcome]) -> Iterator[_Claim]:
    scheme = compiled.scheme
    rules = {rule.name: i for i, rule in enumerate(scheme.rules)}
    whole = Unfolding(scheme, scheme.start)
    yield _Claim("termination", Query(), _meets("returns or raises"), *whole.bounds())
    for name in asked.counts:
        bounds = whole.bounds(compiled.ticks[name])
        yield _Claim(name, Query(expect="steps"), _amount(name), *bounds)
    for text in asked.conditions:
        bounds = Unfolding(scheme, rules[compiled.starts[text]]).bounds()
        query = Query(event="result" if "result" in text else text)
        yield _Claim(text, query, _meets(text), *bounds)
    if asked.values:
        query = Query(event="result")
        for value in compiled.values[:: 1 + len(compiled.values) // _MOST_VALUES]:
            bounds = Unfolding(scheme, rules[value.rule]).bounds()
            yield _Claim(value.text, query, _meets(f"repr(result) == {value.text!r}"), *bounds)
        listed = {value.text for value in compiled.values}
        others = sorted({repr(run.result) for run in runs if run.returns} - listed)
        if others and not compiled.gaps:
            yield _Claim(f"one of {others}", query, _meets(f"repr(result) in {others}"), 0, 0)


def _meets(condition: str) -> Callable[[Outcome], bool]:
    code = compile(condition, "condition", "eval")

    def holds(run: Outcome) -> bool:
        names = {"result": run.result, "returns": run.returns, "raises": run.ending == "raises"}
        return (run.returns or "result" not in condition) and bool(eval(code, names))

    return holds


def _amount(name: str) -> Callable[[Outcome], Any]:
    if name not in (POSITIVE, NEGATIVE):
        return lambda run: run.counts[name]
    sign = 1 if name == POSITIVE else -1
    return lambda run: max(sign * Fraction(run.result), 0) if run.returns else 0


def _waived(claim: _Claim, run: Outcome, assumptions: Sequence[Assumed]) -> Sides:
    """The bounds that rest on an assumption which this run breaks, or may break."""
    found = [Sides(lower=False, upper=False)]
    for line, text, premise in assumptions:
        errors = [name for place, name in run.errors if place == line]
        if premise is Premise.RETURNS and any(name in text for name in errors):
            found.append(if_cut_short(claim.query, raises=True))
        elif premise is Premise.ENDS and run.ending == "hangs":
            found.append(if_cut_short(claim.query, raises=False))
        elif premise is Premise.SAME or (premise is Premise.SMOOTH and errors):
            found.append(Sides())
    return Sides(*map(any, zip(*found, strict=True)))


def _truth(
    claim: _Claim, runs: Sequence[Outcome], assumptions: Sequence[Assumed] = ()
) -> tuple[Any, Any]:
    """The least and the most that the mean may be. A run that breaks an assumption may count as
    anything, but only for the bounds that rest on that.
    """
    top = 1 if claim.query.is_probability else inf
    least = most = Fraction(0)
    for run in runs:
        value, waived = claim.measure(run), _waived(claim, run, assumptions)
        is_open = run.ending == "cut" or (run.ending == "hangs" and top == inf)
        least += 0 if waived.upper else run.probability * value
        most += run.probability * (top if is_open or waived.lower else value)
    if any(run.is_rough for run in runs):
        return least * (1 - _ROUGH) - _ROUGH, most * (1 + _ROUGH) + _ROUGH
    return least, most


def verdict(compiled: Compiled, asked: Asked, runs: Sequence[Outcome]) -> Grade:
    """Raises `Fault` for a wrong scheme."""
    kinds = allowed(asked.counts, asked.conditions, values=asked.values, strict=asked.strict)
    excuses = [each for each in compiled.assumptions if each.premise in kinds]
    assumed = [each[:2] for each in compiled.assumptions]
    if asked.strict and any(each.premise is not Premise.SETTING for each in compiled.assumptions):
        raise Fault(f"a strict question assumes {assumed}")
    grades: set[Grade] = set()
    for claim in _claims(compiled, asked, runs):
        low, high = claim.low, claim.high
        least, most = _truth(claim, runs)
        if low <= most and least <= high:
            is_tight = low == high or (not compiled.gaps and high - low < 1e-6)
            grades.add("exact" if is_tight else "enclosed")
            continue
        truth = least if least == most else f"in [{float(least)}, {float(most)}]"
        least, most = _truth(claim, runs, excuses)
        if low > most or least > high:
            raise Fault(f"{claim.text} is {truth}, not in [{low}, {high}], assuming {assumed}")
        grades.add("excused")
    return next(grade for grade in ("excused", "enclosed", "exact") if grade in grades)


def judge(
    text: str,
    runs: Sequence[Outcome],
    asked: Asked,
    *,
    breadth: int | None = None,
    recursion_limit: int | None = None,
    steps: int = _STEPS,
) -> Grade:
    """Raises `Fault` for a wrong scheme, and for a native that failed inside.

    With a `breadth`, a place keeps only so many numbers, and no trial undoes their widening.
    """
    budget = Budget(steps)
    source = Source(text, FILE, "main()", recursion_limit=recursion_limit)
    with ExitStack() as stack:
        if breadth is not None:
            limits = rounds._FIRST._replace(breadth=breadth)
            stack.enter_context(patch.object(rounds, "_FIRST", limits))
            stack.enter_context(patch.object(rounds.Rounds, "_broader", lambda *_, **__: None))
        try:
            compiled = Compiler(source, budget).compile(asked, 0, budget)
        except Exhausted:
            return "too hard"
        except InputError as error:
            if "with these arguments" in str(error):
                raise Fault(f"{error}") from error
            return "refused"
    return verdict(compiled, asked, runs)


def questions(text: str, runs: Sequence[Outcome], seed: int) -> list[Asked]:
    """Each lets the compiler forget other things. The easier ones come first."""
    rng = random.Random(seed)
    results = [run.result for run in runs if run.returns]
    result = rng.choice(results or [None])
    events = ["result"]
    if not re.search(r"inf|nan|\.\.\.|\w\(", repr(result)):
        events += [f"result == {result!r}"] * 2
    if results and all(isinstance(each, list | tuple | str | dict) for each in results):
        events += [f"len(result) > {len(result) - 1}"] * 2
    if len({*map(type, results)}) > 1:
        events += ["result is None", "isinstance(result, int)", "isinstance(result, str)"]
    found = [
        Asked(),
        Asked(conditions=("raises",)),
        Asked(conditions=(rng.choice(events),)),
        Asked(values=True),
    ]
    if counts := _counts(text, runs):
        found.append(Asked(counts=(rng.choice(counts),)))
    if results and all(map(_is_number, results)):
        found.append(Asked(counts=(POSITIVE, NEGATIVE), conditions=("returns",)))
    return [*found, Asked(conditions=("returns",)), replace(rng.choice(found), strict=True)]


def _is_number(value: Any) -> bool:
    return isinstance(value, int | Fraction) or (isinstance(value, float) and isfinite(value))


def _counts(text: str, runs: Sequence[Outcome]) -> list[str]:
    """Those that vary from run to run come up more often."""
    counts = [f"calls({name})" for name in ("first", "coin", "down") if f"def {name}(" in text]
    for name in sorted({name for run in runs for name in run.counts if name.startswith("line")}):
        counts += [name] * (1 if len({run.counts[name] for run in runs}) == 1 else 8)
    return counts
