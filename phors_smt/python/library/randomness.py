"""The draws that `prelude/random` is built on."""

from __future__ import annotations

from fractions import Fraction
from functools import reduce
from itertools import pairwise
from math import inf

from phors_smt.exact.expressions import Scalar
from phors_smt.exact.weights import Interval
from phors_smt.python.library.domains import NUMBER_KINDS, between, doubt_size, ends, whole
from phors_smt.python.library.operators import deep_origins
from phors_smt.python.library.registry import native
from phors_smt.python.library.sequences import (
    Items,
    count_origins,
    index_of,
    item_at,
    size,
    some_item,
)
from phors_smt.python.places import NO_ORIGINS, NOTHING, Origins
from phors_smt.python.runtime import draws, formulas, scalars, spans
from phors_smt.python.runtime.classes import DRAW, LIST, class_of, is_written, layout, type_name
from phors_smt.python.runtime.forgetting import look, lose
from phors_smt.python.runtime.iteration import contents, length
from phors_smt.python.runtime.natural import attempt, known, limit_bits, vague
from phors_smt.python.runtime.run import Run
from phors_smt.python.runtime.spans import ONE, ZERO
from phors_smt.python.runtime.values import UNBOUND, Affine, Float, Opaque, Range, Span, Value
from phors_smt.python.signals import Need, NeedsCode, Refusal, Unsettled

_SHAPES: dict[str, Span] = {
    "unit": (ZERO, ONE),
    "angle": (ZERO, Fraction(7)),
    "normal": (Fraction(-16), Fraction(16)),
    "exponential": (Fraction(1, 1 << 64), Fraction(64)),
    "gamma": (ZERO, Fraction(10**8)),
    "positive": (ZERO, Fraction(1 << 1024)),
    "real": (-inf, inf),
}
"""Bounds on the continuous draws. CPython and NumPy make them from 53 bits, so the tails end."""


def _unseen(run: Run, because: Origins = NO_ORIGINS) -> Origins:
    """The origins of a draw that is forgotten as it is made."""
    if run.script is None:
        raise Unsettled
    return because | {run.site.part(DRAW)}


def _is_tracked(run: Run) -> bool:
    return run.site.part(DRAW).level != NOTHING


@native("random.random")
def _random(run: Run, /) -> Value:
    return draws.real(run)


@native("random.randrange")
def _randrange(run: Run, /, start: Value, stop: Value = None, step: Value = UNBOUND) -> Value:
    start, stop = _end(run, start), look(run, stop)
    if stop is None:
        if step is not UNBOUND and (type(step := known(run, step)) is not int or step != 1):
            run.fail("TypeError")
        start, stop = 0, start
    given = start, _end(run, stop), 1 if step is UNBOUND else _end(run, step)
    numbers = [index_of(run, end) for end in given]
    if hidden := [end.origins for end in numbers if isinstance(end, Opaque)]:
        because = NO_ORIGINS.union(*hidden)
        _require_values(run, *given, because)
        return Opaque(("int",), _unseen(run, because))
    start, stop, step = numbers
    count = length(range(start, stop, step)) if step else 0
    if not count:
        run.fail("ValueError")
    value = draws.whole(run, count)
    value = value if step == 1 else scalars.arithmetic(run, "mul", value, step)
    return scalars.arithmetic(run, "add", value, start) if start else value


def _end(run: Run, value: Value) -> Value:
    """CPython 3.11 still takes what `int` turns into an equal number."""
    value = look(run, value)
    converts = is_written(class_of(value), "__int__", "__trunc__")
    if converts or type_name(value) in ("float", "Fraction", "str", "bytes"):
        name = type_name(value)
        raise Refusal(f"a {name} as an end of a random range depends on Python's version")
    return whole(run, value)


def _require_values(run: Run, start: Value, stop: Value, step: Value, because: Origins) -> None:
    """Raises `ValueError` in the program if the range is empty."""
    if type(step) is not int:
        run.doubt(because, "ValueError")
    elif not step:
        run.fail("ValueError")
    elif type(start) is int:
        scalars.require(run, stop, "gt" if step > 0 else "lt", start, "ValueError")
    elif type(stop) is int:
        scalars.require(run, start, "lt" if step > 0 else "gt", stop, "ValueError")
    else:
        lesser, greater = map(ends, (start, stop) if step > 0 else (stop, start))
        if not (lesser and greater and lesser[1] < greater[0]):
            run.doubt(because, "ValueError")


@native("random.randint")
def _randint(run: Run, /, a: Value, b: Value) -> Value:
    return _randrange(run, a, scalars.arithmetic(run, "add", look(run, b), 1))


@native("random.getrandbits")
def _bits(run: Run, k: Value, /) -> Value:
    scalars.require(run, k := whole(run, k), "ge", 0, "ValueError")
    if isinstance(count := index_of(run, k), Opaque):
        return Opaque(("int",), _unseen(run, count.origins))
    limit_bits(count)
    return draws.whole(run, 1 << count)


@native("secrets.randbits")
def _secret_bits(run: Run, /, k: Value) -> Value:
    """It looks at the sign before the type."""
    scalars.require(run, k := look(run, k), "ge", 0, "ValueError")
    return _bits(run, k)


@native("random.choice", "secrets.choice")
def _choice(run: Run, /, seq: Value) -> Value:
    seq = look(run, seq)
    is_sequence = layout(seq) in ("list", "tuple") or type_name(seq) in ("str", "range", "bytes")
    if not is_sequence or is_written(class_of(seq), "__len__", "__getitem__"):
        raise NeedsCode
    count = size(run, seq)
    if type(count) is Opaque:
        run.doubt(count.origins, "IndexError")
        return some_item(run, seq, _unseen(run, count.origins))
    if count == 0:
        run.fail("IndexError")
    if type(seq) is range:
        return _randrange(run, seq.start, seq.stop, seq.step)
    if count > 1 and not _is_tracked(run):
        return some_item(run, seq, _unseen(run))
    return item_at(run, seq, draws.settled(run, draws.whole(run, count)))


@native("op.pick")
def _pick(run: Run, population: Value, weights: Value, are_totals: Value) -> Value:
    """One item, by the weights or by their running totals."""
    population = look(run, population)
    items, numbers = contents(run, population), contents(run, weights)
    _check_weights(run, items, numbers)
    if isinstance(numbers, Opaque) or isinstance(items, Opaque):
        counted = count_origins(items) if isinstance(items, Opaque) else NO_ORIGINS
        because = deep_origins(run, weights) | counted
        doubt_size(run, numbers if isinstance(numbers, list) else [numbers])
        may_be_empty = all(isinstance(each, Opaque) or not each for each in (items, numbers))
        run.doubt(because, "ValueError", *["IndexError"] * may_be_empty)
        return some_item(run, population, _unseen(run, because))
    if len(items) != len(numbers):
        run.fail("ValueError")
    if not items:
        run.fail("IndexError")
    given = numbers
    doubt_size(run, given)
    for each in given:
        attempt(run, float, each if type(each) is int else 0)
    numbers = [each if type(each) is Range else vague(run, each) for each in given]
    if any(type(each) is Opaque for each in numbers):
        because = deep_origins(run, tuple(numbers))
        if known(run, are_totals) or not _has_positive_sum(given):
            run.doubt(because, "ValueError")
        return some_item(run, tuple(items), _unseen(run, because))
    shares = _shares(run, _steps(run, numbers) if known(run, are_totals) else numbers)
    possible = tuple(item for item, share in zip(items, shares, strict=True) if share != 0)
    if len(possible) > 1 and not _is_tracked(run):
        return some_item(run, possible, _unseen(run))
    _unseen(run)
    return items[draws.weighted(run, shares)]


def _check_weights(run: Run, items: Items, numbers: Items) -> None:
    """Which error CPython raises for a weight that is no number depends on how far it gets."""
    for each in numbers if isinstance(numbers, list) else [numbers]:
        if {*scalars.kinds_of(each)} <= NUMBER_KINDS:
            continue
        if type(each) is Opaque or isinstance(items, Opaque):
            raise Need(deep_origins(run, (each, items if isinstance(items, Opaque) else ())))
        if isinstance(numbers, list) and len(items) == len(numbers) and layout(each) != "":
            run.fail("TypeError")
        raise Refusal(f"a weight of type `{type_name(each)}` is not supported")


def _has_positive_sum(numbers: list[Value]) -> bool:
    """A real draw is almost never at its lower end."""
    least = [span[0] if (span := ends(each)) else -inf for each in numbers]
    has_draw = any(type(each) is Affine and not draws.is_whole(each) for each in numbers)
    return min(least) >= 0 and (has_draw or max(least) > 0)


def _steps(run: Run, totals: list[Value]) -> list[Value]:
    """The weights that have these running totals. CPython never subtracts, so nothing is lost."""
    steps = totals[:1]
    for before, total in pairwise(totals):
        exact: list[Value] = [
            each.exact if type(each) is Float else each for each in (before, total)
        ]
        if {*map(type, exact)} <= {int, bool, Fraction}:
            steps.append(exact[1] - exact[0])
        else:
            steps.append(scalars.arithmetic(run, "sub", total, before))
    return steps


def _shares(run: Run, numbers: list[Value]) -> list[Scalar | Interval]:
    ideals = [spans.ideal(each) for each in numbers]
    if any(each is None or each[0] < 0 or isinstance(each[0], float) for each in ideals):
        if Range in map(type, numbers):
            raise Need(frozenset({run.world.wide}))
        raise Refusal("a weight is negative or not finite, and then `choices` has no meaning")
    known = [each for each in ideals if each is not None]
    if (exact := _shares_by_formula(known)) is not None:
        return exact
    least = sum((low for low, _ in known), ZERO)
    if not least:
        if any(high for _, high in known):
            raise Need(frozenset({run.world.wide}))
        run.fail("ValueError")
    if all(low == high for low, high in known):
        return [Fraction(low / least) for low, _ in known]
    shares: list[Scalar | Interval] = []
    for i, (low, high) in enumerate(known):
        others = [each[1] for j, each in enumerate(known) if j != i]
        is_endless = any(isinstance(each, float) for each in others)
        lower = ZERO if is_endless or not low else Fraction(low / (low + sum(others)))
        upper = ONE if isinstance(high, float) else high / (high + Fraction(least - low))
        shares.append(lower if lower == upper else Interval(lower, upper))
    return shares


def _shares_by_formula(weights: list[Span]) -> list[Scalar | Interval] | None:
    if formulas.Formula not in map(type, weights):
        return None
    total = reduce(spans.add, weights)
    shares: list[Scalar | Interval] = []
    for weight in weights:
        share = formulas.scalar(spans.multiply(weight, spans.invert(total)))
        if share is None or total[0] <= 0:
            return None
        shares.append(share)
    return shares


@native("op.is_drawn_blindly")
def _is_drawn_blindly(run: Run, target: Value) -> bool:
    """If nothing needs the order, forget the order of this list's items instead of drawing it."""
    target = look(run, target)
    if class_of(target) is not LIST or (_is_tracked(run) and not target.lost):
        return False
    run.change(target)
    lose(run.world, target, _unseen(run))
    return True


@native("op.continuous")
def _continuous(run: Run, shape: Value, *parameters: Value) -> Value:
    """A real number of which only bounds are followed. They hold if the parameters are finite."""
    _unseen(run)
    value = run.unknowable("float", draws.CONTINUOUS)
    if unbounded := tuple(each for each in parameters if each is not None and not ends(each)):
        return Opaque(value.kinds, value.origins | deep_origins(run, unbounded))
    return between(value, _SHAPES[known(run, shape)])
