"""Random runs of a compiled Python program, with the conditions that each meets."""

from __future__ import annotations

import random
import time
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from itertools import islice
from typing import NamedTuple

from phors_smt.api.models import READING_GRACE
from phors_smt.base.budget import Budget, OutOfTime
from phors_smt.base.errors import InputError
from phors_smt.exact.weights import Interval, Symbolic
from phors_smt.formats.model import Model
from phors_smt.formats.python import asked_by, compiled_model
from phors_smt.formats.python_file import PythonFile
from phors_smt.questions.conditions import RESULT
from phors_smt.questions.counts import NEGATIVE, POSITIVE
from phors_smt.questions.query import Query
from phors_smt.scheme.sampler import random_runs
from phors_smt.scheme.subject import ENDING
from phors_smt.scheme.terms import GROUND, OMEGA, Mix, Node, Ref, Rule, Scheme

_ZERO, _ONE = Fraction(0), Fraction(1)

_TRIAL_RUNS = 300
_MOST_STATES = 5_000
"""A larger scheme is not refined for an estimate."""


class PythonRun(NamedTuple):
    end: str
    counts: dict[str, Fraction]
    endings: frozenset[str]
    """The conditions that it meets."""
    is_lost: bool
    """Whether it was cut off where the scheme does not say what comes next."""


def sampled_model(
    file: PythonFile, query: Query, seed: int, max_steps: int, deadline: float
) -> Model:
    """The first level at which no trial run is lost, if a quarter of the time finds one."""
    asked, now = asked_by([query]), time.monotonic()
    until = now + (deadline - now) / 4
    model, budget = (
        compiled_model(file, asked, 0, deadline + READING_GRACE),
        Budget(None, int(until * 1e9)),
    )
    with suppress(OutOfTime, InputError):
        while (version := model.python) and version.can_refine:
            trials = islice(python_runs(model, query, ~seed, max_steps, budget), _TRIAL_RUNS)
            if version.compiled.states > _MOST_STATES or not any(run.is_lost for run in trials):
                break
            model = compiled_model(file, asked, version.level + 1, until)
    return model


def python_runs(
    model: Model, query: Query, seed: int, max_steps: int, budget: Budget
) -> Iterator[PythonRun]:
    """The starts differ only in what follows the call, so with one seed they make the same run."""
    subject, seeds = model.subject, random.Random(seed)
    _, ticks = subject.counted(query.names)
    rules = _certain(subject.scheme.rules)
    lost = len(rules) - 1
    watched = {lost, *(rule for each in ticks.values() for rule in each)}
    plain = Scheme(rules, subject.scheme.start)
    tests = {each: Scheme(rules, subject.start_of(ENDING + each)) for each in query.endings}
    while True:
        own = seeds.getrandbits(64)
        run = next(random_runs(plain, own, max_steps, budget, watched), None)
        if run is None:
            return
        met, is_lost = set(), lost in run.unfolded
        for ending, scheme in tests.items() if run.end == "terminated" else ():
            test = next(random_runs(scheme, own, 2 * max_steps, budget, {lost}), None)
            if test is None:
                return
            met |= {ending} if test.end == "terminated" else set()
            is_lost |= lost in test.unfolded
        counts = {
            name: sum((each.get(rule, _ZERO) * n for rule, n in run.unfolded.items()), _ZERO)
            for name, each in ticks.items()
        }
        counts[RESULT] = counts.get(POSITIVE, _ZERO) - counts.get(NEGATIVE, _ZERO)
        yield PythonRun("cut_off" if is_lost else run.end, counts, frozenset(met), is_lost)


def _certain(rules: Sequence[Rule]) -> tuple[Rule, ...]:
    """Each branch gets the least of its weight. The mass in doubt goes to a new last rule."""
    lost = Ref(len(rules))

    def settled(node: Node) -> Node:
        """Positions move up by one, to make room for a call of that rule."""
        args = tuple(arg + 1 for arg in node.args)
        if not isinstance(node, Mix):
            return replace(node, args=args)
        ends = [w.enclose({}) if isinstance(w, Symbolic) else Interval(w, w) for w in node.weights]
        lows = [max(_ZERO, low) for low, _ in ends]
        doubt = min(_ONE, sum((high for _, high in ends), _ZERO)) - sum(lows)
        return Mix((*lows, doubt), (*args, 0))

    changed = [
        replace(rule, body=(lost, *(settled(node) for node in rule.body)))
        if any(isinstance(w, Symbolic) for n in rule.body if isinstance(n, Mix) for w in n.weights)
        else rule
        for rule in rules
    ]
    return (*changed, Rule("", (), GROUND, (OMEGA,)))
