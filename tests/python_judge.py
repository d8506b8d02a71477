"""Compares what the compiler makes of a program with its runs in CPython."""

from __future__ import annotations

import random
import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction
from math import inf
from typing import Any, Literal

from phors_smt.base.budget import Budget, Exhausted
from phors_smt.base.errors import InputError
from phors_smt.python.compiler import Compiler
from phors_smt.python.request import Asked, Compiled, Source
from phors_smt.scheme.terms import Const, Mix, Ref, Scheme, Var
from tests.python_oracle import FILE, Outcome

Grade = Literal["exact", "enclosed", "excused", "refused", "too hard"]

_STEPS = 120_000


class Fault(AssertionError):
    pass


def _extreme(scheme: Scheme, start: int, side: Any, ticks: Mapping[int, Fraction] | None) -> Any:
    """A bound on the probability of `e`, or on the mean count. It is tight if there is no cycle."""
    unknown = 0 if side is min else 1 if ticks is None else inf
    known: dict[tuple[int, tuple[Any, ...]], Any] = {}
    active: set[int] = set()

    def apply(index: int, given: tuple[Any, ...]) -> Any:
        if (index, given) in known or index in active:
            return known.get((index, given), unknown)
        active.add(index)
        values: list[Any] = []
        for node in scheme.rules[index].body:
            args = tuple(values[i] for i in node.args)
            match node:
                case Var():
                    values.append(given[node.index])
                case Ref():
                    values.append(apply(node.index, args))
                case Const():
                    values.append(node.value if ticks is None else 0)
                case Mix(weights=(Fraction(), *_)):
                    values.append(sum(w * x for w, x in zip(node.weights, args, strict=True)))
                case Mix():
                    shares = node.weights[0].enclose({})
                    ends = [zip((w, 1 - w), args, strict=True) for w in shares]
                    values.append(side(sum(w * x for w, x in end if w) for end in ends))
        active.remove(index)
        known[index, given] = values[-1] + (ticks or {}).get(index, 0)
        return known[index, given]

    return apply(start, ()) if scheme.order <= 1 else unknown


def _claims(
    compiled: Compiled, asked: Asked, runs: Sequence[Outcome]
) -> Iterator[tuple[str, Any, Any, Any]]:
    """What is claimed, with the truth and the scheme's two bounds."""
    scheme = compiled.scheme
    rules = {rule.name: i for i, rule in enumerate(scheme.rules)}

    def bounds(start: int, ticks: Mapping[int, Fraction] | None = None) -> list[Any]:
        return [_extreme(scheme, start, side, ticks) for side in (min, max)]

    yield "termination", 1, *bounds(scheme.start)
    for name in asked.counts:
        mean = sum(run.probability * run.counts[name] for run in runs)
        yield name, mean, *bounds(scheme.start, compiled.ticks[name])
    for text in asked.conditions:
        truth = sum(run.probability for run in runs if _holds(text, run))
        yield text, truth, *bounds(rules[compiled.starts[text]])
    if asked.values:
        shares = Counter[str]()
        for run in runs:
            shares[repr(run.result)] += run.probability * run.returns
        for value in compiled.values:
            yield value.text, shares.pop(value.text, 0), *bounds(rules[value.rule])
        for text, share in shares.items():
            yield text, share, 0, int(bool(compiled.gaps))


def _holds(condition: str, run: Outcome) -> bool:
    names = {"result": run.result, "returns": run.returns, "raises": not run.returns}
    return (run.returns or "result" not in condition) and bool(eval(condition, names))


def questions(text: str, runs: Sequence[Outcome], seed: int) -> list[Asked]:
    """Each lets the compiler forget other things."""
    rng = random.Random(seed)
    result = rng.choice(runs).result
    events = ["result", "result is None", "isinstance(result, int)"]
    if not re.search(r"inf|nan|\.\.\.|Fraction|Box", repr(result)):
        events += [f"result == {result!r}"] * 2
    if all(isinstance(run.result, list | tuple | str | dict) for run in runs if run.returns):
        events += [f"len(result) > {len(result or ()) - 1}"] * 2
    counts = [f"calls({name})" for name in ("first", "coin", "down") if f"def {name}(" in text]
    for name in sorted({name for run in runs for name in run.counts if name.startswith("line")}):
        counts += [name] * (1 if len({run.counts[name] for run in runs}) == 1 else 8)
    return [
        Asked(values=True),
        Asked(conditions=(rng.choice(events),)),
        Asked(conditions=("raises",)),
        Asked(),
        Asked(counts=(rng.choice(counts),)),
    ]


def judge(text: str, runs: Sequence[Outcome], asked: Asked) -> Grade:
    """Raises `Fault` for a wrong scheme, and for a native that failed inside."""
    budget = Budget(_STEPS)
    try:
        compiled = Compiler(Source(text, FILE, "main()"), budget).compile(asked, 0, budget)
    except Exhausted:
        return "too hard"
    except InputError as error:
        if "with these arguments" in str(error):
            raise Fault(f"{error}") from error
        return "refused"
    grade: Grade = "exact"
    for claim, truth, low, high in _claims(compiled, asked, runs):
        if not low <= truth <= high:
            if _breaks_an_assumption(compiled, runs):
                return "excused"
            assumed = [*map(tuple, compiled.assumptions)]
            raise Fault(f"{claim} is {truth}, not in [{low}, {high}], assuming {assumed}")
        if low != high:
            grade = "enclosed"
    return grade


def _breaks_an_assumption(compiled: Compiled, runs: Sequence[Outcome]) -> bool:
    return any(
        remark.line == line and name in remark.text
        for remark in compiled.assumptions
        for run in runs
        for line, name in run.errors
    )
