"""The rules for steps of lower facts.

A step's values `l` satisfy `l <= G(l)`, where `G` is its bodies with each call replaced by the fact
that it is placed on. In a cycle that alone proves nothing (take `s = s`). `J` is the Jacobian of
`G` at `l`, and `v` the facts' witnesses.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
from itertools import repeat
from operator import le

from phors_smt.base.graph import Clause, components, least_model
from phors_smt.exact.numbers import INF, Value
from phors_smt.kernel.arithmetic import Arithmetic
from phors_smt.kernel.context import Context, Unproved, show_units
from phors_smt.kernel.facts import NO_FACT, Critical, Infinite, Kleene, Lower, Newton, Tangent
from phors_smt.kernel.system import Call, Sum
from phors_smt.kernel.tangent import tangent


def kleene(context: Context, step: range) -> None:
    """Each value is at most its body on earlier facts.

    Functions are monotone, so a fact at a point below a call's arguments bounds the call.
    """
    for number in step:
        _each(context, number, range(number, number), _contracts)


def newton(context: Context, step: range) -> None:
    """`l <= G(l)` and `J v < v`.

    For a large t, every fact of the step holds if its value is lowered by t v. A product falls by
    at most its derivative while its factors stop at 0. So a body is then lowered by at most t J v,
    and a t smaller by a fixed factor will do. In the limit the facts hold as they stand.
    """
    for number in step:
        _each(context, number, step, _contracts)


def critical(context: Context, step: range) -> None:
    """`l <= G(l)` and `J v <= v`. If a row has equality, J is irreducible and G is not linear.

    With no equality this is Newton's rule. Otherwise let d be how far the true values are below l.
    Convexity gives d <= J d, which forces d = 0, or d = J d with every d > 0. But then a monomial
    of degree 2 gives d < J d in its row.
    """
    tight = [number for number in step if _each(context, number, step, _is_tight)]
    if not tight:
        return
    facts = context.lower[step.start : step.stop]
    linked = [context.lower[link] for fact in facts for link in fact.links if link != NO_FACT]
    shapes = [_dependencies(context, fact, step) for fact in facts]
    if any(fact.slopes for fact in (*facts, *linked)):
        need = "the step to do without slopes"
    elif not all(fact.value and fact.witness for fact in facts):
        need = "every value and witness of the step above 0"
    elif len(components(range(len(facts)), lambda i: shapes[i][0])) > 1:
        need = "the step's facts all to depend on each other"
    elif not any(nonlinear for _, nonlinear in shapes):
        need = "a term of degree 2 in the step's facts"
    else:
        return
    cause = Unproved(f"(J v) = v needs {need}")
    raise context.rejection(tight[-1], context.lower[tight[-1]], cause)


def infinite(context: Context, step: range) -> None:
    """Earlier facts prove l, `l <= G(l)`, `J v >= v`, and each row leads to one with `l < G(l)`.

    Let the true values be at least l + t v, for the greatest such t. If that is finite, some row
    has equality. By convexity `G(l + t v) >= G(l) + t J v`, so that row has `l = G(l)`, and every
    row that it uses has equality too. But one of those that it leads to has `l < G(l)`. A row whose
    body is infinite already needs no witness.
    """
    rises: list[Clause] = []
    for number in step:
        fact = context.lower[number]
        _each(context, number, step, partial(_expands, rises, number))
        if fact.value > context.known_before(step.start, fact):
            raise context.rejection(number, fact, Unproved("no earlier fact proves its value"))
    leads = least_model(len(step), [(i - step.start, used) for i, used in rises])
    for number, holds in zip(step, leads, strict=True):
        if not holds:
            cause = Unproved("it leads to no fact whose body is above its value")
            raise context.rejection(number, context.lower[number], cause)
    context.proved[step.start : step.stop] = [INF] * len(step)


RULES: dict[str, Callable[[Context, range], None]] = {
    Kleene.rule: kleene,
    Newton.rule: newton,
    Critical.rule: critical,
    Infinite.rule: infinite,
    Tangent.rule: tangent,
}
"""Each is given the numbers of the step's facts, and raises `InvalidCertificate` or returns."""

_Check = Callable[[Context, Lower, range, Arithmetic, Arithmetic], bool]


def _each(context: Context, number: int, cycle: range, check: _Check) -> bool:
    """Check one fact, which may link to the facts of `cycle` and to those before them."""
    fact = context.lower[number]
    try:
        if not context.system.functions[fact.function].steps:
            raise Unproved("the function is a cut, of which nothing is known")
        operations = context.system.extents[fact.function][1] * (1 + len(fact.slopes))
        return context.either_way(operations, partial(check, context, fact, cycle))
    except Unproved as cause:
        raise context.rejection(number, fact, cause) from None


def _contracts(
    context: Context, fact: Lower, cycle: range, down: Arithmetic, up: Arithmetic
) -> bool:
    image = _image(context, fact, cycle, down, up)
    if image and image >= fact.witness:
        raise Unproved("the witness does not contract: (J v) >= v")
    return True


def _is_tight(
    context: Context, fact: Lower, cycle: range, down: Arithmetic, up: Arithmetic
) -> bool:
    """Whether `(J v) = v`, which rounding must not decide."""
    image = _image(context, fact, cycle, down, up)
    tight = bool(image) and image == fact.witness
    if image > fact.witness or (tight and not up.exact):
        raise Unproved("the witness does not contract: (J v) > v")
    return tight


def _expands(
    rises: list[Clause],
    number: int,
    context: Context,
    fact: Lower,
    cycle: range,
    down: Arithmetic,
    _: Arithmetic,
) -> bool:
    """`(J v) >= v`, with arguments held still. It notes in `rises` what makes the row rise."""
    slots, arity = _slots(context, fact, cycle, down), len(fact.point)
    if fact.slopes or not (fact.witness or slots[-1] is INF):
        raise Unproved("it needs a witness above 0, and no slopes")
    rates: list[Value] = [0] * arity
    uses: list[set[int]] = [set() for _ in fact.point]
    links = iter(fact.links)
    for step in context.system.functions[fact.function].steps:
        if isinstance(step, Sum):
            rates.append(down.derivative(step, slots, rates))
            uses.append({used for i in _effective(step, slots) for used in uses[i]})
        else:
            link = next(links)
            rates.append(context.lower[link].witness if link in cycle else 0)
            uses.append({link - cycle.start} if link in cycle else set())
        context.charge(len(uses[-1]) // 100)
    if rates[-1] < fact.witness and slots[-1] is not INF:
        raise Unproved("the witness does not expand: (J v) < v")
    if slots[-1] == fact.value and not down.exact:
        raise Unproved("only fractions can tell whether the body is above the value")
    rises += [(number, ())] if slots[-1] > fact.value else [(number, (i,)) for i in uses[-1]]
    return True


def _effective(step: Sum, slots: Sequence[Value]) -> set[int]:
    """The slots by which the sum's derivative is above 0."""
    found: set[int] = set()
    for _, factors in step.terms:
        zeros = [i for i in factors if not slots[i]]
        if len(zeros) <= 1:
            found.update(zeros or factors)
    return found


def _image(context: Context, fact: Lower, cycle: range, down: Arithmetic, up: Arithmetic) -> Value:
    """The fact's row of `J v`, once its value and its slopes have been checked against the body."""
    slots = _slots(context, fact, cycle, down)
    if not ((cycle and fact.witness) or fact.slopes):
        return 0
    steps, arity = context.system.functions[fact.function].steps, len(fact.point)
    if len(steps) > len(fact.links) + isinstance(steps[-1], Sum):
        for slot, step in enumerate(steps, arity):
            if isinstance(step, Sum):
                slots[slot] = up.sum(step, slots)
    for i, slope in enumerate(fact.slopes):
        rates: list[Value] = [up.one if j == i else 0 for j in range(arity)]
        if fact.point[i] and _fall(context, fact, slots, rates, range(0), up) > slope:
            raise Unproved(f"the body falls faster than the slope along argument {i + 1}")
    return _fall(context, fact, slots, [0] * arity, cycle, up) if cycle else 0


def _slots(context: Context, fact: Lower, cycle: range, down: Arithmetic) -> list[Value]:
    """The body on the facts that its calls are placed on. It must reach the fact's value."""
    facts = context.lower
    slots: list[Value] = list(fact.point)
    links = iter(fact.links)
    for step in context.system.functions[fact.function].steps:
        if isinstance(step, Sum):
            slots.append(down.sum(step, slots))
        elif (link := next(links)) == NO_FACT:
            slots.append(0)
        elif link >= cycle.stop or (other := facts[link]).function != step.function:
            raise Unproved(f"fact {link} comes later, or is about another function")
        elif step.args and not all(map(le, other.point, [slots[i] for i in step.args])):
            raise Unproved(f"the point of fact {link} is not below the call's arguments")
        elif link >= cycle.start and not (other.witness and fact.witness):
            raise Unproved(f"it uses fact {link} of the same step without witnesses")
        else:
            slots.append(context.proved[link])
    if slots[-1] < fact.value:
        raise Unproved(f"the body gives only {show_units(slots[-1], context.bits)}")
    return slots


def _fall(
    context: Context,
    fact: Lower,
    slots: Sequence[Value],
    rates: list[Value],
    falling: range,
    up: Arithmetic,
) -> Value:
    """How fast the body falls with its parameters at `rates`, and facts at their witnesses.

    A call falls with its arguments by its fact's slopes, but no argument falls below 0. So the
    slope of an axis on which a fact's point is 0 is neither checked nor used.
    """
    links = iter(fact.links)
    for step in context.system.functions[fact.function].steps:
        rate: Value = 0
        if isinstance(step, Sum):
            rate = up.derivative(step, slots, rates)
        elif (link := next(links)) != NO_FACT:
            other = context.lower[link]
            if step.args:
                moves = zip(step.args, other.point, other.slopes or repeat(INF), strict=False)
                rate = up.divide(up.add_up(slope * rates[i] for i, x, slope in moves if x), up.one)
            if link in falling:
                rate = rate + other.witness
        rates.append(rate)
    return rates[-1]


def _dependencies(context: Context, fact: Lower, cycle: range) -> tuple[list[int], bool]:
    """The facts of the cycle that occur in the fact's row of G, and whether that is nonlinear."""
    links = iter(fact.links)
    degrees: list[int | None] = [0 if x else None for x in fact.point]  # None: the slot is 0.
    uses: list[list[int]] = [[] for _ in fact.point]
    own = {}
    for step in context.system.functions[fact.function].steps:
        if isinstance(step, Call):
            link = next(links)
            if link in cycle:
                own[len(degrees)] = link - cycle.start
            positive = link != NO_FACT and context.proved[link] > 0
            degrees.append(int(link in cycle) if positive else None)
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
