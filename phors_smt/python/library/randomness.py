"""The draws that `prelude/random` is built on."""

from __future__ import annotations

from fractions import Fraction
from functools import reduce

from phors_smt.exact.expressions import Scalar
from phors_smt.exact.weights import Interval
from phors_smt.python.library.operators import deep_origins
from phors_smt.python.library.registry import native
from phors_smt.python.library.sequences import index_of, item_at, size, some_item
from phors_smt.python.places import NO_ORIGINS, NOTHING, Origins
from phors_smt.python.runtime import draws, formulas, scalars, spans
from phors_smt.python.runtime.classes import DRAW, LIST, class_of, is_written, layout, type_name
from phors_smt.python.runtime.forgetting import look, lose
from phors_smt.python.runtime.iteration import contents, length
from phors_smt.python.runtime.natural import known, limit_bits, vague
from phors_smt.python.runtime.run import Run
from phors_smt.python.runtime.spans import ONE, ZERO
from phors_smt.python.runtime.values import Opaque, Range, Span, Value
from phors_smt.python.signals import Need, NeedsCode, Refusal, Unsettled


def _unseen(run: Run, because: Origins = NO_ORIGINS) -> Origins:
    """The origins of a draw that is forgotten as it is made."""
    if run.script is None:
        raise Unsettled
    return because | {run.site.part(DRAW)}


def _is_tracked(run: Run) -> bool:
    return run.site.part(DRAW).level != NOTHING


@native("random.random")
def _random(run: Run) -> Value:
    return draws.real(run)


@native("random.randrange")
def _randrange(run: Run, start: Value, stop: Value = None, step: Value = 1) -> Value:
    if (stop := look(run, stop)) is None:
        if known(run, step) != 1:
            run.fail("TypeError")
        start, stop = 0, start
    for end in (start, stop, step):
        if type_name(look(run, end)) == "float":
            raise Refusal("a float as an end of a random range depends on Python's version")
    ends = [index_of(run, end) for end in (start, stop, step)]
    if hidden := [end.origins for end in ends if isinstance(end, Opaque)]:
        because = NO_ORIGINS.union(*hidden)
        if not _is_never_empty(run, start, stop, step):
            run.doubt(because, "ValueError")
        return Opaque(("int",), _unseen(run, because))
    start, stop, step = ends
    count = length(range(start, stop, step)) if step else 0
    if not count:
        run.fail("ValueError")
    value = draws.whole(run, count)
    value = value if step == 1 else scalars.arithmetic(run, "mul", value, step)
    return scalars.arithmetic(run, "add", value, start) if start else value


def _is_never_empty(run: Run, start: Value, stop: Value, step: Value) -> bool:
    are_ranged = {type(start), type(stop)} <= {int, Range}
    return are_ranged and step == 1 and spans.hull(start)[1] < spans.hull(stop)[0]


@native("random.randint")
def _randint(run: Run, a: Value, b: Value) -> Value:
    return _randrange(run, a, scalars.arithmetic(run, "add", look(run, b), 1))


@native("random.getrandbits", "secrets.randbits")
def _bits(run: Run, k: Value) -> Value:
    if isinstance(count := index_of(run, k), Opaque):
        run.doubt(count.origins, "ValueError")
        return Opaque(("int",), _unseen(run, count.origins))
    limit_bits(count)
    return draws.whole(run, 1 << count) if count >= 0 else run.fail("ValueError")


@native("random.choice", "secrets.choice")
def _choice(run: Run, seq: Value) -> Value:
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
def _pick(run: Run, population: Value, weights: Value) -> Value:
    """One item, by the weights."""
    items, numbers = contents(run, population), contents(run, weights)
    if isinstance(numbers, Opaque) or isinstance(items, Opaque):
        because = deep_origins(run, weights).union(
            *([items.origins] if type(items) is Opaque else [])
        )
        run.doubt(because, "ValueError")
        return some_item(run, look(run, population), _unseen(run, because))
    if len(items) != len(numbers):
        run.fail("ValueError")
    if not items:
        run.fail("IndexError")
    numbers = [each if type(each) is Range else vague(run, each) for each in numbers]
    if any(type(each) is Opaque for each in numbers):
        because = deep_origins(run, tuple(numbers))
        run.doubt(because, "ValueError")
        return some_item(run, tuple(items), _unseen(run, because))
    shares = _shares(run, numbers)
    possible = tuple(item for item, share in zip(items, shares, strict=True) if share != 0)
    if len(possible) > 1 and not _is_tracked(run):
        return some_item(run, possible, _unseen(run))
    _unseen(run)
    return items[draws.weighted(run, shares)]


def _shares(run: Run, numbers: list[Value]) -> list[Scalar | Interval]:
    if any(type(each) not in scalars.NUMBERS | {Range} for each in numbers):
        run.fail("TypeError")
    ends = [spans.ideal(each) for each in numbers]
    if any(each is None or each[0] < 0 or isinstance(each[0], float) for each in ends):
        if Range in map(type, numbers):
            raise Need(frozenset({run.world.wide}))
        raise Refusal("a weight is negative or not finite, and then `choices` has no meaning")
    known = [each for each in ends if each is not None]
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
def _continuous(run: Run, *parameters: Value) -> Value:
    """A real number from a distribution whose shape is not followed."""
    _unseen(run)
    return run.unknowable("float", draws.CONTINUOUS)
