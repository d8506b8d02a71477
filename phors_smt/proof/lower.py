"""The rules for lower facts.

Replace each call of a step's bodies by the fact that it is placed on. That leaves polynomials
`G(y)`, with non-negative coefficients, in the values `y` of the step's own facts. By monotonicity
the true values satisfy `G(y) <= y`, so it is enough that the claimed `l` is below every such `y`.
"""

from __future__ import annotations

from collections.abc import Sequence
from operator import le

from phors_smt.equations.arithmetic import Arithmetic
from phors_smt.equations.graph import components
from phors_smt.equations.numbers import Value
from phors_smt.equations.system import Call, Sum, System
from phors_smt.proof.facts import NO_FACT, Lower
from phors_smt.proof.failure import Unproved, rejection, show_units
from phors_smt.proof.work import Meter


class LowerChecker:
    """Accepts steps one by one. `facts` holds those accepted, then those of the current step."""

    def __init__(self, system: System, bits: int, meter: Meter) -> None:
        self.facts: list[Lower] = []
        self._system, self._bits = system, bits
        self._meter = meter
        self._rounded = Arithmetic(bits, up=False), Arithmetic(bits, up=True)
        self._exact = meter.arithmetic(bits, up=False), meter.arithmetic(bits, up=True)
        self._first = 0

    def accept(self, step: Sequence[Lower]) -> None:
        self._first = len(self.facts)
        self.facts.extend(step)
        critical = None
        for number, fact in enumerate(step, self._first):
            try:
                self._floor(fact)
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
        self._meter.rounded(steps)
        try:
            if not self._newton(fact, *self._rounded):
                return False
        except Unproved:
            pass
        self._meter.exact(steps)
        return self._newton(fact, *self._exact)

    def _floor(self, fact: Lower) -> None:
        """A floor is an accepted fact at a point below, so its value holds here too."""
        if fact.floor == NO_FACT:
            return
        floor = self.facts[fact.floor] if fact.floor < self._first else None
        if not (
            floor and floor.function == fact.function and all(map(le, floor.point, fact.point))
        ):
            raise Unproved("its floor is not an earlier fact of that function at a point below")

    def _newton(self, fact: Lower, down: Arithmetic, up: Arithmetic) -> bool:
        """`l <= G(l)`, and `J v < v` for the Jacobian `J` at `l`. A Kleene step has `J = 0`.

        Let d = l - min(l, y). Convexity gives G(l) - G(l - d) <= J d, hence d <= J d. The witness
        puts the spectral radius of J below 1, so d = 0.
        """
        facts, first = self.facts, self._first
        steps = self._system.functions[fact.function].steps
        if not steps:
            raise Unproved("the function is a cut, of which nothing is known")
        low: list[Value] = list(fact.point)
        high = low.copy()
        slopes: list[Value] = [0] * len(low)
        links = iter(fact.links)
        recursive = nested = False
        last = len(low) + len(steps) - 1
        for step in steps:
            if isinstance(step, Sum):
                low.append(down.sum(step, low))
                high.append(up.sum(step, high) if fact.witness and len(high) < last else 0)
                slopes.append(up.derivative(step, high, slopes) if recursive else 0)
                continue
            link = next(links)
            value: Value = 0
            slope: Value = 0
            if link != NO_FACT:
                if link >= len(facts) or facts[link].function != step.function:
                    raise Unproved(f"fact {link} comes later, or is about another function")
                value = facts[link].value
                nested = nested or bool(step.args)
                if link >= first:
                    recursive, slope = True, facts[link].witness
                    if not (slope and fact.witness):
                        raise Unproved(f"it uses fact {link} of the same step without witnesses")
            low.append(value)
            high.append(value)
            slopes.append(slope)
        if nested:
            self._placement(fact, self._settled(fact, down) if recursive else low)
        if low[-1] < fact.value:
            raise Unproved(f"the body gives only {show_units(low[-1], self._bits)}")
        if slopes[-1] > fact.witness:
            raise Unproved("the witness does not contract: (J v) > v")
        return bool(slopes[-1]) and slopes[-1] == fact.witness

    def _settled(self, fact: Lower, down: Arithmetic) -> list[Value]:
        """Lower bounds on the slots from accepted facts alone: floors stand in for this step."""
        slots: list[Value] = list(fact.point)
        links = iter(fact.links)
        for step in self._system.functions[fact.function].steps:
            if isinstance(step, Sum):
                slots.append(down.sum(step, slots))
                continue
            link = next(links)
            if link >= self._first:
                link = self.facts[link].floor
            slots.append(self.facts[link].value if 0 <= link < self._first else 0)
        return slots

    def _placement(self, fact: Lower, slots: Sequence[Value]) -> None:
        """Functions are monotone, so a fact at a point below the arguments bounds the call."""
        calls = [s for s in self._system.functions[fact.function].steps if isinstance(s, Call)]
        for call, link in zip(calls, fact.links, strict=True):
            args = [slots[i] for i in call.args]
            if link != NO_FACT and not all(map(le, self.facts[link].point, args)):
                raise Unproved(f"the point of fact {link} is not below the call's arguments")

    def _critical_step(self, step: Sequence[Lower]) -> None:
        """`J v <= v` will do if J is irreducible and G is not linear.

        Then d <= J d forces d = 0, or d = J d with every d > 0. In that case convexity is strict
        on a monomial of degree 2, which gives d < J d in its row.
        """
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
