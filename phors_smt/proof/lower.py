"""The rules for lower facts.

A step's values `l` satisfy `l <= G(l)`, where `G` is its bodies with each call replaced by the fact
that it is placed on. That alone proves nothing (take `S = S`). The witness shows that `G` contracts
below `l`, so that the true values, which `G` does not raise, cannot lie there.
"""

from __future__ import annotations

from collections.abc import Sequence
from itertools import repeat
from operator import le

from phors_smt.equations.arithmetic import Arithmetic
from phors_smt.equations.graph import components
from phors_smt.equations.numbers import INF, Value
from phors_smt.equations.system import Call, Step, Sum, System
from phors_smt.proof.facts import NO_FACT, Lower
from phors_smt.proof.failure import Unproved, rejection, show_units
from phors_smt.proof.work import Meter


class LowerChecker:
    """Accepts steps one by one. `facts` holds those accepted, then those of the current step."""

    def __init__(self, system: System, bits: int, meter: Meter) -> None:
        self.facts: list[Lower] = []
        self._system, self._bits = system, bits
        self._meter = meter
        self._rounded = [meter.arithmetic(bits, up=up, exact=False) for up in (False, True)]
        self._exact = [meter.arithmetic(bits, up=up, exact=True) for up in (False, True)]
        self._first = 0

    def accept(self, step: Sequence[Lower]) -> None:
        self._first = len(self.facts)
        self.facts.extend(step)
        critical = None
        for number, fact in enumerate(step, self._first):
            try:
                if self._is_critical(fact):
                    critical = number
            except Unproved as cause:
                raise rejection(self._system, self._bits, number, fact, cause) from None
        if critical is not None:
            try:
                self._critical_step(step)
            except Unproved as cause:
                fact = self.facts[critical]
                raise rejection(self._system, self._bits, critical, fact, cause) from None

    def _is_critical(self, fact: Lower) -> bool:
        """Check one fact, in whole units if that will do. True if it has only `(J v) = v`."""
        steps = self._system.functions[fact.function].steps
        if not steps:
            raise Unproved("the function is a cut, of which nothing is known")
        operations = self._system.extents[fact.function][1] * (1 + len(fact.slopes))
        self._meter.rounded(operations)
        try:
            if not self._newton(fact, steps, *self._rounded):
                return False
        except Unproved:
            pass
        self._meter.exact(operations)
        return self._newton(fact, steps, *self._exact)

    def _kleene(self, fact: Lower, steps: Sequence[Step], down: Arithmetic) -> list[Value]:
        """`l <= G(l)`. Functions are monotone, so a fact below the arguments bounds the call."""
        facts, first = self.facts, self._first
        slots: list[Value] = list(fact.point)
        links = iter(fact.links)
        for step in steps:
            if isinstance(step, Sum):
                slots.append(down.sum(step, slots))
            elif (link := next(links)) == NO_FACT:
                slots.append(0)
            elif link >= len(facts) or (other := facts[link]).function != step.function:
                raise Unproved(f"fact {link} comes later, or is about another function")
            elif step.args and not all(map(le, other.point, [slots[i] for i in step.args])):
                raise Unproved(f"the point of fact {link} is not below the call's arguments")
            elif link >= first and not (other.witness and fact.witness):
                raise Unproved(f"it uses fact {link} of the same step without witnesses")
            else:
                slots.append(other.value)
        if slots[-1] < fact.value:
            raise Unproved(f"the body gives only {show_units(slots[-1], self._bits)}")
        return slots

    def _newton(self, fact: Lower, steps: Sequence[Step], down: Arithmetic, up: Arithmetic) -> bool:
        """`l <= G(l)`; the body's derivatives are at most the slopes; and `J v < v`.

        For a large t, every fact of the step holds if its value is lowered by t v. A product falls
        by at most its derivative while its factors stop at 0. So a body is then lowered by at most
        t J v, and a t smaller by a fixed factor will do. In the limit the facts hold as they stand.
        """
        slots = self._kleene(fact, steps, down)
        if not (fact.witness or fact.slopes):
            return False
        arity = len(fact.point)
        if len(steps) > len(fact.links) + isinstance(steps[-1], Sum):
            for slot, step in enumerate(steps, arity):
                if isinstance(step, Sum):
                    slots[slot] = up.sum(step, slots)
        for i, slope in enumerate(fact.slopes):
            rates: list[Value] = [up.one if j == i else 0 for j in range(arity)]
            if fact.point[i] and self._derivative(fact, steps, slots, rates, False, up) > slope:
                raise Unproved(f"the body falls faster than the slope along argument {i + 1}")
        image = self._derivative(fact, steps, slots, [0] * arity, True, up)
        if image > fact.witness:
            raise Unproved("the witness does not contract: (J v) > v")
        return bool(image) and image == fact.witness

    def _derivative(
        self,
        fact: Lower,
        steps: Sequence[Step],
        slots: Sequence[Value],
        rates: list[Value],
        along_witness: bool,
        up: Arithmetic,
    ) -> Value:
        """How fast the body falls with the parameters at `rates`, and maybe the step's values.

        A call falls with its arguments by its fact's slopes, but no argument falls below 0. So the
        slope of an axis on which a fact's point is 0 is neither checked nor used.
        """
        links = iter(fact.links)
        for step in steps:
            rate: Value = 0
            if isinstance(step, Sum):
                rate = up.derivative(step, slots, rates)
            elif (link := next(links)) != NO_FACT:
                other = self.facts[link]
                if step.args:
                    moves = zip(step.args, other.point, other.slopes or repeat(INF), strict=False)
                    rate = up.divide(
                        up.add_up(slope * rates[i] for i, x, slope in moves if x), up.one
                    )
                if along_witness and link >= self._first:
                    rate = rate + other.witness
            rates.append(rate)
        return rates[-1]

    def _critical_step(self, step: Sequence[Lower]) -> None:
        """`J v <= v` will do if J is irreducible, G is not linear, and no slopes are in play.

        Let d be how far the true values are below l. Convexity gives d <= J d, which forces d = 0,
        or d = J d with every d > 0. But then a monomial of degree 2 gives d < J d in its row.
        """
        linked = [self.facts[link] for fact in step for link in fact.links if link != NO_FACT]
        if any(fact.slopes for fact in (*step, *linked)):
            raise Unproved("(J v) = v needs the step to do without slopes")
        if not all(fact.value and fact.witness for fact in step):
            raise Unproved("(J v) = v needs every value and witness of the step above 0")
        shapes = [self._dependencies(fact) for fact in step]
        if len(components(range(len(step)), lambda i: shapes[i][0])) > 1:
            raise Unproved("(J v) = v needs the step's facts all to depend on each other")
        if not any(nonlinear for _, nonlinear in shapes):
            raise Unproved("(J v) = v needs a term of degree 2 in the step's facts")

    def _dependencies(self, fact: Lower) -> tuple[list[int], bool]:
        """The facts of this step that occur in its row of G, and whether that is nonlinear."""
        steps = self._system.functions[fact.function].steps
        links = iter(fact.links)
        degrees: list[int | None] = [0 if x else None for x in fact.point]  # None: the slot is 0.
        uses: list[list[int]] = [[] for _ in fact.point]
        own = {}
        for step in steps:
            if isinstance(step, Call):
                link = next(links)
                if link >= self._first:
                    own[len(degrees)] = link - self._first
                positive = link != NO_FACT and self.facts[link].value > 0
                degrees.append(int(link >= self._first) if positive else None)
                uses.append([])
                continue
            terms = [f for _, f in step.terms if all(degrees[i] is not None for i in f)]
            each = [min(2, sum(degrees[i] or 0 for i in factors)) for factors in terms]
            degrees.append(max(each, default=None))
            uses.append([i for factors in terms for i in factors])
        live = {len(degrees) - 1}
        for slot in reversed(range(len(degrees))):
            if slot in live:
                live.update(uses[slot])
        return [other for slot, other in own.items() if slot in live], degrees[-1] == 2
