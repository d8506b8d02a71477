"""The entry to the diagnosis. It asks what matters most first, since time may run out."""

from __future__ import annotations

import math
import time
from collections import defaultdict
from collections.abc import Iterable, Mapping
from contextlib import suppress
from fractions import Fraction
from typing import get_args

from phors_smt.base.budget import OutOfTime
from phors_smt.diagnosis.causes import Blame, higher_order_causes
from phors_smt.diagnosis.endings import endings, exits, settle_ones
from phors_smt.diagnosis.findings import (
    ANY_MEAN,
    ANY_PROBABILITY,
    ONE,
    ZERO,
    Cause,
    Findings,
    Kind,
    meet,
)
from phors_smt.diagnosis.instances import Instances, flattened, written
from phors_smt.diagnosis.prover import MAJOR, SURELY, Prover
from phors_smt.diagnosis.traffic import Traffic, lost
from phors_smt.exact.numbers import INF, Bound
from phors_smt.exact.weights import numeric
from phors_smt.formats.model import Model
from phors_smt.python.request import Compiled
from phors_smt.questions.machine import Machine
from phors_smt.questions.quantities import TERMINATION
from phors_smt.questions.query import Bounds
from phors_smt.scheme.flow import used_rules
from phors_smt.scheme.subject import STEPS
from phors_smt.scheme.terms import Mix, Ref
from phors_smt.search.goal import Width
from phors_smt.smt.worker import Z3

_PRECISION = Width(Fraction(1, 10**6), relative=True)
_LEADING_NAMES = 3
"""Of a cause, those that come before all other rules."""


def examine(model: Model, deadline: float, z3: Z3, wanted: int, further: bool) -> Findings:
    """Bounds expected calls while time lasts: of the first `wanted` rules, or if `further`, all.

    `deadline` is a `time.monotonic`. Raises `InputError` for weights that have ranges.
    """
    for rule in model.program.rules if model.python is None else ():
        for node in rule.body:
            numeric(node.weights if isinstance(node, Mix) else ())
    prover = Prover(deadline, z3)
    examination = (_Survey if isinstance(model.subject, Machine) else _Examination)(model, prover)
    found = examination.found
    try:
        examination.run(wanted)
    except OutOfTime:
        found.timed_out = True
    else:
        with suppress(OutOfTime):
            if further:
                examination.count_calls(ranked(found))
            else:
                examination.count_calls(ranked(found)[:wanted], prover.last_start(MAJOR))
    examination.conclude()
    return found


def ranked(found: Findings) -> list[str]:
    """The names, with those first that a user should look at first."""
    kinds = get_args(Kind)
    causes = sorted(found.causes, key=lambda cause: kinds.index(cause.kind))
    leading = [name for c in causes if c.kind != "dies out" for name in c.names[:_LEADING_NAMES]]
    leading = leading or [cause.names[0] for cause in causes[:1]]

    def urgency(name: str) -> tuple[bool, Bound, float]:
        unreached = not found.calls[name][1]
        return unreached, found.ends[name][1], -found.estimates.get(name, 0)

    names = [*leading, *sorted(found.ends, key=urgency)]
    return [name for name in dict.fromkeys(names) if name in found.ends]


class _Survey:
    """What can be asked without a scheme: termination, steps, calls, and where runs diverge."""

    def __init__(self, model: Model, prover: Prover) -> None:
        self._subject, self._prover = model.subject, prover
        names = self._subject.callables
        self.found = Findings(
            ends=dict.fromkeys(names, ANY_PROBABILITY), calls=dict.fromkeys(names, ANY_MEAN)
        )
        self._counted: set[str] = set()

    def run(self, wanted: int) -> None:
        assert isinstance(self._subject, Machine)
        found, outline = self.found, self._subject.outline(self._prover.budget)
        found.causes += [Cause("diverges", (name,)) for name in outline.diverging]
        found.fallible.update(outline.fallible)
        self._judge()
        if outline.outermost is not None:
            found.ends[outline.outermost] = found.termination
        self.count_calls(ranked(found)[:wanted])

    def _judge(self) -> None:
        """Bound the termination probability and the expected steps."""
        found, prover, subject = self.found, self._prover, self._subject
        for goal in SURELY, _PRECISION:
            (bounds,) = prover.ask(subject, [TERMINATION], goal, MAJOR)
            lower, upper = found.termination = meet(found.termination, bounds)
            if upper == 1:
                found.timed_out = prover.cut_short
            if upper in (lower, 1):
                break
        if upper < 1:
            found.steps = INF, INF  # A run that does not terminate takes infinitely many.
        else:
            found.steps = prover.mean(subject, [STEPS], insist=True)
            found.timed_out |= prover.cut_short and found.steps[0] < found.steps[1] == INF

    def count_calls(self, names: Iterable[str], until: float = math.inf) -> None:
        for name in names:
            if time.monotonic() > until:
                return
            if name not in self._counted and self.found.calls[name][1]:
                self._counted.add(name)
                bounds = self._prover.mean(self._subject, [f"calls({name})"])
                self.found.calls[name] = meet(self.found.calls[name], bounds)

    def conclude(self) -> None:
        """What follows without a search. If almost every run terminates, each call ends."""
        found = self.found
        for name, (lower, upper) in found.calls.items():
            if found.termination[0] == 1 and (lower or (upper and name in found.takes_functions)):
                found.ends[name] = ONE, ONE


class _Examination(_Survey):
    def __init__(self, model: Model, prover: Prover) -> None:
        super().__init__(model, prover)
        self._compiled = model.python.compiled if model.python else None
        origins = self._compiled.origins if self._compiled else {}
        self._grammar, self._own = model.grammar, written(self._subject, origins)
        rules, callables = self._own.scheme.rules, self._subject.callables
        self.found.takes_functions = {
            name for name, own in callables.items() if any(rules[i].type.order > 1 for i in own)
        }
        self._ends: dict[int, Bounds] = {}
        """Of the model's own rules, if it has no flat form."""
        self._is_flat = True
        self._may_stick = True
        """Whether a run may make a call that cannot end."""

    def run(self, wanted: int) -> None:
        """All that the causes rest on. Without a flat form, that includes expected calls."""
        self._judge()
        flat = flattened(self._own, self._prover.budget)
        self._is_flat = flat is not None
        if flat is None:
            scheme = self._own.scheme
            self._confirm_unreached(self._own, used_rules(scheme, [scheme.start]))
        else:
            self._study(flat)
        if flat is not self._own:
            self._bound_plain_rules(set(flat.names if flat else ()))
        if flat is None:
            self.count_calls(ranked(self.found)[:wanted])
        self._prover.budget.spend()

    def _study(self, flat: Instances) -> None:
        found, prover, scheme = self.found, self._prover, flat.scheme
        ends = endings(prover, scheme, range(len(scheme.rules)))
        found.timed_out |= prover.cut_short
        self._record(flat, ends, ends)
        traffic = Traffic(scheme, ends, exits(prover, scheme, ends), prover.budget)
        if found.termination[0] == 1 and traffic.is_exact:
            ends |= dict.fromkeys(traffic.callees, (ONE, ONE))
        self._may_stick = not all(ends[rule][0] for rule in traffic.callees)
        if traffic.is_tight:
            found.estimates = self._estimates(flat, traffic.calls())
        try:
            Blame(flat, traffic, ends, prover).find(self._grammar, found.causes)
            settle_ones(prover, scheme, ends, ends)
        finally:
            self._record(flat, ends, traffic.callees)
        if traffic.is_exact:
            found.fallible = {n for r in traffic.callees if ends[r][1] < 1 and (n := flat.names[r])}
        self._confirm_unreached(flat, traffic.callees)

    def _estimates(self, flat: Instances, calls: Mapping[int, float]) -> dict[str, float]:
        """A Python call may be worked out in place, and then only its tick shows it."""
        estimates = dict.fromkeys(self.found.ends, 0.0)
        if self._compiled is not None and flat is self._own:
            for name in estimates:
                ticks = self._compiled.ticks[f"calls({name})"].items()
                estimates[name] = sum((calls.get(rule, 0) * float(n) for rule, n in ticks), 0.0)
            return estimates
        for rule, times in calls.items():
            if own := flat.names[rule]:
                estimates[own] += times
        return estimates

    def _bound_plain_rules(self, done: set[str | None]) -> None:
        """A rule without function parameters can be called by itself, in a model of any order."""
        scheme = self._own.scheme
        rules = [
            rule
            for name, own in self._subject.callables.items()
            if name not in done and name not in self.found.takes_functions
            for rule in own
        ]
        if scheme.start in rules:
            rules.remove(scheme.start)
            self._ends[scheme.start] = self.found.termination
        self._ends |= endings(self._prover, scheme, rules)
        settle_ones(self._prover, scheme, self._ends, rules)
        self._record(self._own, self._ends, self._ends)

    def _record(
        self, instances: Instances, ends: Mapping[int, Bounds], live: Iterable[int]
    ) -> None:
        """A name gets bounds that hold for all its `live` rules, or if it has none, for all."""
        groups: dict[str | None, list[Bounds]] = defaultdict(list)
        for rule in live:
            groups[instances.names[rule]].append(ends[rule])
        called = set(groups)
        for rule, bounds in ends.items():
            if instances.names[rule] not in called:
                groups[instances.names[rule]].append(bounds)
        for name, group in groups.items():
            if name is not None:
                self.found.ends[name] = min(b[0] for b in group), max(b[1] for b in group)

    def _confirm_unreached(self, instances: Instances, live: Iterable[int]) -> None:
        """One search proves it of all the others, since the sum of their calls is then 0."""
        called = {instances.names[rule] for rule in live} | self._ticked()
        idle = [name for name in self.found.calls if name not in called]
        if idle:
            _, upper = self._prover.mean(self._subject, [f"calls({name})" for name in idle])
            self.found.calls |= dict.fromkeys(idle, (ZERO, upper))

    def _ticked(self) -> set[str]:
        """The Python functions whose calls the scheme counts, even if they have no rule."""
        if self._compiled is None:
            return set()
        scheme, ticks = self._compiled.scheme, self._compiled.ticks
        used = set(used_rules(scheme, [scheme.start]))
        return {name for name in self.found.calls if not used.isdisjoint(ticks[f"calls({name})"])}

    def _admit_inlined_calls(self, compiled: Compiled) -> None:
        """A Python call that makes no choice may leave only its tick. It ends, or is stuck."""
        scheme, ends = compiled.scheme, self.found.ends
        used = used_rules(scheme, [scheme.start])
        diverges = self._may_stick or any(lost(n) for r in used for n in scheme.rules[r].body)
        bodies = [rule.body for rule in scheme.rules if rule.name in compiled.origins]
        marked = defaultdict[int, set[int | None]](set)
        """For each rule, the rules that are called as its last argument. None is any other term."""
        for body in bodies:
            for node in (node for node in body if isinstance(node, Ref)):
                after = body[node.args[-1]] if node.args else None
                marked[node.index].add(after.index if isinstance(after, Ref) else None)
        for name, own in self._subject.callables.items():
            ticks = compiled.ticks[f"calls({name})"].items()
            if not self.found.calls[name][1]:
                continue
            if not own or any(marked[i] - set(own) or (marked[i] and n != 1) for i, n in ticks):
                least = ends[name][0] if own else ZERO if compiled.gaps else ONE
                ends[name] = ZERO if diverges else least, ONE

    def conclude(self) -> None:
        if self._compiled is not None:
            self._admit_inlined_calls(self._compiled)
        super().conclude()
        found = self.found
        if self._compiled is not None and self._compiled.gaps:
            found.estimates = {}  # They would leave out the calls beyond a gap.
        if self._compiled is not None and found.termination[0] == 1:
            # A function's bounds are about the calls that runs make, so they need no count.
            found.ends |= {name: (ONE, ONE) for name in self._ticked() if found.calls[name][1]}
        if not self._is_flat:
            found.causes = higher_order_causes(self._own, self._ends, found)
        found.causes.sort(key=lambda cause: get_args(Kind).index(cause.kind))
