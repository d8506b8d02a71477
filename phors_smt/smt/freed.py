"""The constraints behind checked upper facts, with the facts' values set free."""

from __future__ import annotations

from fractions import Fraction

from phors_smt.base.budget import Budget
from phors_smt.base.graph import reached
from phors_smt.exact.numbers import Infinity, Value
from phors_smt.exact.rationals import show_briefly
from phors_smt.kernel.context import Context, Unproved
from phors_smt.kernel.facts import NO_FACT, ByBody, ByCone, ByInterpolation, Facts, Upper
from phors_smt.kernel.system import Call, Sum, System, operands
from phors_smt.kernel.upper import body_slots, corner_shares, is_clamped
from phors_smt.smt.problem import Polynomial, Problem, Unknown

_Slot = tuple[Fraction | Infinity, tuple[int, ...]]
"""A coefficient, and the unknown that it multiplies, if any."""


def freed_problem(system: System, facts: Facts, budget: Budget) -> Problem | None:
    """One unknown for each fact that function 0 rests on, with its own first.

    The kernel must have accepted the facts. It would accept any solution in their place: a value
    that feeds an argument or is 0 may not rise, so each call keeps its fact and its power of t.
    """
    context = Context(system, facts, budget)
    own = [i for i, fact in enumerate(facts.upper) if fact.function == 0]
    if not own:
        return None
    first = min(own, key=lambda i: facts.upper[i].value)
    return _Freeing(context, reached([first], lambda i: _uses(facts.upper[i]))).problem()


def _uses(fact: Upper) -> list[int]:
    if isinstance(fact, ByBody):
        return [link for link in fact.links if link != NO_FACT]
    return list(fact.corners) if isinstance(fact, ByInterpolation) else []


class _Freeing:
    def __init__(self, context: Context, order: list[int]) -> None:
        self._context, self._one = context, context.one
        self._facts = [context.upper[i] for i in order]
        self._position = {old: new for new, old in enumerate(order)}
        self._feeding: set[int] = set()
        self._sums: list[Unknown] = []

    def problem(self) -> Problem:
        ways = [self._ways(fact) for fact in self._facts]
        problem = []
        for i, (fact, at_least) in enumerate(zip(self._facts, ways, strict=True)):
            high = Fraction(fact.value, self._one) if i in self._feeding or not fact.value else None
            problem.append(Unknown(self._name(fact), Fraction(0), high, at_least))
        return problem + self._sums

    def _name(self, fact: Upper) -> str:
        name = self._context.system.functions[fact.function].name
        if fact.point:
            name += f"({', '.join(show_briefly(Fraction(x, self._one)) for x in fact.point)})"
        return name if fact.rule == ByBody.rule else f"{name}, by {fact.rule}"

    def _ways(self, fact: Upper) -> tuple[Polynomial, ...]:
        """Polynomials, of which the fact's value must reach one."""
        if isinstance(fact, ByInterpolation):
            corners = [self._context.upper[i].point for i in fact.corners]
            shares, whole = corner_shares(fact.point, corners)
            pairs = zip(shares, fact.corners, strict=True)
            return (tuple([(Fraction(s, whole), (self._position[i],)) for s, i in pairs]),)
        ways = [self._body(fact) if isinstance(fact, ByBody) else None]
        if ways == [None] or (
            isinstance(fact, ByBody)
            and not isinstance(fact, ByCone)
            and fact.value >= self._one
            and is_clamped(self._context, fact)
        ):
            ways.append(((Fraction(fact.value, self._one), ()),))
        return tuple([way for way in ways if way is not None])

    def _body(self, fact: ByBody) -> Polynomial | None:
        """None if the fact does not rest on its body, but on a clamp."""
        context = self._context
        steps = context.system.above.functions[fact.function].steps
        try:
            bounds = body_slots(context, fact, context.exact[True]) if steps else None
        except Unproved:
            bounds = None
        if bounds is None:
            return None
        fed = {i for step in steps if isinstance(step, Call) for i in step.args}
        for slot, step in reversed(list(enumerate(steps, len(fact.point)))):
            if slot in fed:
                fed.update(operands(step))
        slots = [self._constant(x) for x in fact.point]
        links, result = iter(fact.links), None
        for step, bound in zip(steps, bounds[len(slots) :], strict=True):
            if isinstance(step, Call):
                slots.append(self._call(step, next(links), bound, len(slots) in fed))
                result = _polynomial([slots[-1]])
            else:
                result = _polynomial([_term(step, c, [slots[i] for i in f]) for c, f in step.terms])
                slots.append(self._inner(result, bound, step is steps[-1]))
        return result

    def _constant(self, value: Value) -> _Slot:
        return value if isinstance(value, Infinity) else Fraction(value, self._one), ()

    def _call(self, call: Call, link: int, bound: Value, feeds: bool) -> _Slot:
        """The link's value, scaled as the kernel scales it, unless a clamp has replaced it."""
        if link == NO_FACT:
            return self._constant(bound)
        fact = self._context.upper[link]
        clamped = self._context.system.functions[call.function].capped and bound == self._one
        unscaled = bound == fact.value and not isinstance(fact, ByCone)
        if isinstance(bound, Infinity) or not bound or (clamped and not unscaled):
            return self._constant(bound)
        if feeds:
            self._feeding.add(self._position[link])
        return Fraction(bound, fact.value), (self._position[link],)

    def _inner(self, polynomial: Polynomial | None, bound: Value, last: bool) -> _Slot:
        if last or polynomial is None or not any(factors for _, factors in polynomial):
            return self._constant(bound)
        self._sums.append(Unknown("a sum inside a body", Fraction(0), None, (polynomial,)))
        return Fraction(1), (len(self._facts) + len(self._sums) - 1,)


def _term(step: Sum, numerator: int, factors: list[_Slot]) -> _Slot:
    coefficient: Value = Fraction(numerator, step.denominator)
    for factor, _ in factors:
        coefficient = coefficient * factor
    unknowns = tuple([i for _, unknown in factors for i in unknown])
    return coefficient if isinstance(coefficient, Infinity) else Fraction(coefficient), unknowns


def _polynomial(terms: list[_Slot]) -> Polynomial | None:
    """None if a coefficient is infinite."""
    finite = [(c, unknowns) for c, unknowns in terms if not isinstance(c, Infinity)]
    return tuple([term for term in finite if term[0]]) if len(finite) == len(terms) else None
