"""Arithmetic and comparison of scalars, whether known, undrawn, widened or forgotten."""

from __future__ import annotations

import operator
from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction
from math import inf, isfinite
from typing import Any

from phors_smt.python.limits import MAX_EXACT_BITS, MAX_LENGTH
from phors_smt.python.places import NO_ORIGINS, SIGN
from phors_smt.python.premises import Premise
from phors_smt.python.runtime import draws, growth, spans
from phors_smt.python.runtime.classes import type_name
from phors_smt.python.runtime.formulas import combined
from phors_smt.python.runtime.natural import adopt, attempt, limit_bits, pure, standing_for, vague
from phors_smt.python.runtime.run import Run
from phors_smt.python.runtime.spans import ZERO
from phors_smt.python.runtime.values import Affine, End, Float, Opaque, Range, Span, Value
from phors_smt.python.signals import Refusal

NUMBERS = frozenset({int, bool, Fraction, Float})
_RANGED = NUMBERS | {Range}
_NUMBER_KINDS = frozenset({"int", "bool", "Fraction", "float"})
_DIVISIONS = ("truediv", "floordiv", "mod")
_HIGHEST_MODEST_POWER = 16
_TEXTS = ("str", "bytes")

REAL: dict[str, Callable[..., Any]] = {
    name: getattr(operator, f"__{name}__")
    for name in (
        "add", "sub", "mul", "truediv", "floordiv", "mod", "pow", "lshift", "rshift", "and", "or",
        "xor", "matmul", "eq", "ne", "lt", "le", "gt", "ge", "neg", "pos", "invert", "abs",
    )
}  # fmt: skip
_SIGNS = {"add": "+", "sub": "-", "mul": "*", "truediv": "/", "pow": "^"}
MIRRORED = {"lt": "gt", "gt": "lt", "le": "ge", "ge": "le", "eq": "eq", "ne": "ne"}


def kinds_of(value: Value) -> tuple[str, ...]:
    return value.kinds if type(value) is Opaque else (type_name(value),)


def bounds_of(value: Value) -> Span | None:
    """Of a number, if any are known. They hold of a float and of its decimal."""
    if type(value) is Opaque:
        return value.span
    if type(value) is Affine:
        return draws.bounds(value)
    is_finite = type(value) in _RANGED and (type(value) is not Float or isfinite(value.value))
    return spans.hull(value) if is_finite else None


def arithmetic(run: Run, name: str, a: Value, b: Value) -> Value:
    """Of two scalars. `%` on a string is not among these."""
    is_never_zero = type(b) is Affine and not draws.is_whole(b)
    if Affine in (type(a), type(b)):
        if (moved := _affine(name, a, b)) is not None and draws.is_faithful(moved):
            return moved
        a, b = _settled(run, a, b)
    if type(a) in NUMBERS and type(b) in NUMBERS:
        return _known(run, name, a, b)
    if type(a) in _RANGED and type(b) in _RANGED and (wide := _ranged(run, name, a, b)):
        return wide
    a, b = vague(run, a), vague(run, b)
    if _NUMBER_KINDS.issuperset((*kinds_of(a), *kinds_of(b))):
        result = _of_forgotten_numbers(run, name, a, b, is_never_zero=is_never_zero)
        return _with_growth(run, name, a, b, result)
    if name == "mul" and {type(a), type(b)} in ({str, int}, {bytes, int}):
        run.handle(len(a) * b if type(b) is int else len(b) * a)
    if name == "mod" and "bytes" in kinds_of(a):
        raise Refusal("formatting `bytes` is not supported")
    result = _by_kinds(run, name, a, b, _errors(name, a, b))
    if name == "add" and type(result) is Opaque and result.kinds == ("str",):
        sizes = [len(each) if type(each) is str else each.size for each in (a, b)]
        return Opaque(("str",), result.origins, total_size(sizes))
    return result


def _of_forgotten_numbers(run: Run, name: str, a: Value, b: Value, *, is_never_zero: bool) -> Value:
    """Only the divisor decides whether a division raises."""
    if name in _DIVISIONS and not is_never_zero:
        require(run, b, "ne", 0, "ZeroDivisionError")
        if "float" in kinds_of(a) and "Fraction" in kinds_of(b):
            require(run, _as_divisor_of_float(run, b), "ne", 0, "ZeroDivisionError")
    result = _by_kinds(run, name, a, b, () if name in _DIVISIONS else _errors(name, a, b))
    if type(result) is not Opaque or (bounds := _both_bounds(a, b)) is None:
        return result
    x, y = bounds
    if name in _DIVISIONS and y[0] <= 0 <= y[1]:
        return result
    kinds = {*kinds_of(a), *kinds_of(b), *result.kinds}
    kind = "float" if "float" in kinds else "Fraction" if "Fraction" in kinds else "int"
    if kind == "float":
        x, y = (s if kinds_of(v) == ("float",) else _as_float(s) for v, s in ((a, x), (b, y)))
    return replace(
        result, span=_span(name, x, y, kind) if name != "pow" or type(b) is int else None
    )


def _as_divisor_of_float(run: Run, value: Value) -> Value:
    """A tiny `Fraction` becomes the float 0."""
    if type(value) is not Opaque:
        return arithmetic(run, "mul", value, Float(1.0, spans.ONE))
    return replace(value, kinds=("float",), span=value.span and spans.rounded(value.span))


def _with_growth(run: Run, name: str, a: Value, b: Value, result: Value) -> Value:
    """A remainder is as small as its divisor, whatever was divided."""
    x, y = (each.origins if type(each) is Opaque else NO_ORIGINS for each in (a, b))
    if name in ("pow", "lshift") and (y or _magnitude(b) > _HIGHEST_MODEST_POWER):
        is_small = _magnitude(a) <= 1 and name == "pow"
        return result if is_small else growth.marked(run, result)
    if growth.is_huge(a) or growth.is_huge(b):
        return growth.marked(run, result)
    if name in ("mul", "pow", "lshift"):
        return growth.marked(run, result, x | y)
    if name in ("add", "sub") and x and y:
        return growth.marked(run, result, x, y)
    if name == "mod" and type(result) is Opaque:
        return replace(result, origins=frozenset(p for p in x if not p.is_mark) | y)
    return result


def _by_kinds(run: Run, name: str, a: Value, b: Value, errors: tuple[str, ...]) -> Value:
    if name == "pow" and Opaque in (type(a), type(b)) and type(b) not in (int, bool):
        return _forgotten_power(run, a, b, errors)
    return pure(run, REAL[name], (_small(name, a, b), _small(name, b, a)), errors=errors)


def _settled(run: Run, a: Value, b: Value) -> tuple[Value, Value]:
    """A real draw beside a forgotten number is lost only for want of that number."""
    a, b = (draws.settled(run, v) if type_name(v) == "int" else v for v in (a, b))
    x, y = draws.settled(run, a), draws.settled(run, b)
    if type(a) is Affine and type(b) is Opaque:
        return Opaque(x.kinds, b.origins), y
    if type(b) is Affine and type(a) is Opaque:
        return x, Opaque(y.kinds, a.origins)
    return x, y


def rounding_errors(value: Value) -> tuple[str, ...]:
    """A forgotten float may be infinite, or NaN."""
    is_float = type(value) is Opaque and "float" in value.kinds
    return ("OverflowError", "ValueError") * (is_float and _magnitude(value) == inf)


def _magnitude(value: Value) -> End:
    return spans.magnitude(bounds_of(value) or (-inf, inf))


def total_size(sizes: list[Any]) -> int | None:
    """Of forgotten strings that are joined."""
    return None if None in sizes or sum(sizes) > MAX_LENGTH else sum(sizes)


def _small(name: str, value: Value, other: Value) -> Value:
    """Beside a forgotten value only its kind counts, and a huge one would make a huge sample."""
    is_count = name in ("pow", "lshift", "mul") and type(value) is int and type(other) is Opaque
    return max(-2, min(value, 2)) if is_count else value


def _errors(name: str, a: Value, b: Value) -> tuple[str, ...]:
    if name in _DIVISIONS and type(b) is Opaque:
        return ("ZeroDivisionError",)
    if name in ("lshift", "rshift") and type(b) is Opaque:
        return ("ValueError",) * (_least(b) < 0)
    if name != "pow":
        return ()
    base = bounds_of(a) or (-inf, inf)
    divides = base[0] <= 0 <= base[1] and _least(b) < 0
    is_small = _magnitude(a) <= 1 and _least(b) >= 0
    is_unit = type(a) is Float and abs(a.value) == 1
    overflows = "float" in (*kinds_of(a), *kinds_of(b)) and not (is_small or is_unit)
    return ("ZeroDivisionError",) * divides + ("OverflowError",) * overflows


def _least(value: Value) -> End:
    return (bounds_of(value) or (-inf, inf))[0]


def _forgotten_power(run: Run, a: Value, b: Value, errors: tuple[str, ...]) -> Value:
    """Its kind depends on signs."""
    result = pure(run, lambda x, y: x * 1.0 * y, (a, b), errors=errors)
    kinds = {*kinds_of(a), *kinds_of(b)}
    if {"float", "Fraction"} & {*kinds_of(b)} and _least(a) < 0:
        run.assume("the base of a fractional power is not negative", Premise.SMOOTH)
    others = ("int", "Fraction") if "Fraction" in kinds else ("int",) * bool(kinds - {"float"})
    return Opaque(("float", *others), result.origins)


def _known(run: Run, name: str, a: Value, b: Value) -> Value:
    x, y = (each.value if type(each) is Float else each for each in (a, b))
    if name in ("pow", "lshift") and not isinstance(x, float) and not isinstance(y, float) and x:
        bits = max(x.numerator.bit_length(), x.denominator.bit_length())
        if name == "lshift" or (
            bits > 1 and y.denominator == 1 and (y > 0 or Fraction in map(type, (x, y)))
        ):
            limit_bits(y if name == "lshift" else (bits - 1) * abs(y))
    result = attempt(run, REAL[name], x, y)
    if type(result) is not float:
        return adopt(run, result)
    return standing_for(result, _exactly(name, a, b, result) if isfinite(result) else None)


def _exactly(name: str, a: Value, b: Value, result: float) -> Fraction | None:
    """`//` and `%` jump, so they follow the floats."""
    x, y = (each.exact if type(each) is Float else Fraction(each) for each in (a, b))
    if name == "floordiv":
        return Fraction(result)
    if x is None or y is None or (not y and name in ("truediv", "mod")):
        return None
    if name == "pow":
        if y.denominator != 1 or abs(y) * _bits(x) > MAX_EXACT_BITS or not x:
            return Fraction(result) if result.is_integer() else None
    elif name == "mod" and abs(x % y - Fraction(result)) > abs(y) / 2:
        return None
    exact: Fraction = REAL[name](x, y)
    return exact if _bits(exact) <= MAX_EXACT_BITS else None


def _bits(number: Fraction) -> int:
    return max(number.numerator.bit_length(), number.denominator.bit_length())


def _affine(name: str, a: Value, b: Value) -> Affine | None:
    """A draw that is moved or scaled by a number stays undecided."""
    draw, other = (a, b) if type(a) is Affine else (b, a)
    if type(other) not in ((int, bool) if draws.is_whole(draw) else _RANGED):
        return None
    number = spans.ideal(other)
    if number is None or (number[0] == number[1] and isinstance(number[0], float)):
        return None
    scale, shift = draw.scale, draw.shift
    limit_bits(max((_bits(end) for end in (*scale, *shift) if type(end) is Fraction), default=0))
    if name == "sub" and draw is b:
        return Affine(draw.draw, spans.negate(scale), spans.add(spans.negate(shift), number))
    if name in ("add", "sub"):
        step = number if name == "add" else spans.negate(number)
        return Affine(draw.draw, scale, spans.add(shift, step))
    divides = name == "truediv" and draw is a and not draws.is_whole(draw)
    if (name == "mul" or divides) and not number[0] <= 0 <= number[1]:
        factor = spans.invert(number) if divides else number
        return Affine(draw.draw, spans.multiply(scale, factor), spans.multiply(shift, factor))
    return None


def _ranged(run: Run, name: str, a: Value, b: Value) -> Range | None:
    x, y = spans.hull(a), spans.hull(b)
    kinds = {type_name(a), type_name(b)}
    kind = "float" if "float" in kinds else "Fraction" if "Fraction" in kinds else "int"
    if name == "truediv" and kind == "int":
        kind = "float"
    if name == "pow" and kind == type_name(b) == "Fraction":
        return None  # Its kind depends on whether the exponent is whole.
    if kind == "float":
        x, y = (s if type_name(v) == "float" else _as_float(s) for v, s in ((a, x), (b, y)))
    if name in _DIVISIONS and y[0] <= 0 <= y[1] and (y[0] == y[1] or run.either(NO_ORIGINS)):
        run.fail("ZeroDivisionError")
    if (span := _span(name, x, y, kind)) is None:
        return None
    if kind == "float" and (growth.is_huge(a) or (growth.is_huge(b) and type_name(a) == "float")):
        return None
    sign = _SIGNS.get(name) if -inf < span[0] <= span[1] < inf else None
    exact = combined(sign, spans.ideal(a), spans.ideal(b)) if sign else None
    if exact is None or kind != "float":
        return Range(
            kind, *span, exact, products=growth.products(name, a, b, span) if kind == "int" else 0
        )
    drift = _drift(name, a, b, spans.magnitude(span))
    is_close = spans.is_close(drift, spans.magnitude(exact))
    return Range(kind, *span, exact, drift) if is_close else Range(kind, *span)


def _span(name: str, x: Span, y: Span, kind: str) -> Span | None:
    """Holds the results of that kind, where there is no error. None if none is worked out."""
    if name in ("add", "sub"):
        span = spans.add(x, y if name == "add" else spans.negate(y))
    elif name in ("mul", "truediv"):
        span = spans.multiply(x, y if name == "mul" else spans.invert(y))
    elif name == "floordiv" and kind == "int":
        span = spans.floored(spans.multiply(x, spans.invert(y)))
    elif name == "mod" and kind == "int" and y[0] > 0:
        span = ZERO, y[1] - 1
    elif name == "pow" and (power := _power(x, y, kind)) is not None:
        span = power
    else:
        return None
    is_long = any(type(end) is Fraction and _bits(end) > MAX_EXACT_BITS for end in span)
    return spans.rounded(span) if kind == "float" or (is_long and kind != "int") else span


def _drift(name: str, a: Value, b: Value, size: End) -> Fraction:
    """The most by which a float result of that size is away from its formula."""
    x, y = _magnitude(a), _magnitude(b)
    dx, dy = _own_drift(a), _own_drift(b)
    if name == "mul":
        passed = dx * y + dy * x
    elif name == "truediv":
        passed = (dx + dy * size) * spans.magnitude(spans.invert(spans.hull(b)))
    else:
        passed = dx * y * x ** max(0, int(y) - 1) if name == "pow" else dx + dy
    return Fraction(spans.rounded((ZERO, passed + size * spans.HALF_STEP * 2))[1])


def _own_drift(value: Value) -> End:
    """Once it has been turned into a float."""
    if type(value) is Range:
        return value.drift if value.kind == "float" else _magnitude(value) * spans.HALF_STEP
    low, high = spans.hull(value)
    return high - low if type(value) is Float else _magnitude(value) * spans.HALF_STEP


def _as_float(span: Span) -> Span:
    is_exact = all(
        isinstance(end, float) or (end.denominator == 1 and _bits(end) < 53) for end in span
    )
    return span if is_exact else spans.rounded(span)


def _power(base: Span, exponent: Span, kind: str) -> Span | None:
    """Where it is monotone in both, and cannot overflow. Large exponents count as smaller ones."""
    low, high = exponent
    if base[0] < 0 or low < 0 or isinstance(low, float) or isinstance(base[0], float):
        return None
    least = min(int(low), MAX_EXACT_BITS // _bits(base[0]))
    if base[1] <= 1:
        span: Span = ZERO, Fraction(base[1]) ** min(int(low), MAX_EXACT_BITS // 64)
        return spans.rounded(span) if kind == "float" else span
    if kind == "float" or base[0] < 1 or (kind == "Fraction" and low != high):
        return None
    return base[0] ** least, inf


def unary(run: Run, name: str, value: Value) -> Value:
    if type(value) is Float and name != "invert":
        exact = None if value.exact is None else REAL[name](value.exact)
        return Float(REAL[name](value.value), exact)
    if type(value) in (Range, Affine) and name != "invert":
        if name == "pos" or (name == "abs" and compare(run, "ge", value, 0)):
            return value
        return arithmetic(run, "mul", value, -1)
    result = pure(run, REAL[name], (value,))
    if type(value) is not Opaque or not value.span or name == "invert":
        return result
    low, high = spans.negate(value.span) if name == "neg" else value.span
    return replace(
        result, span=(max(ZERO, low, -high), max(-low, high)) if name == "abs" else (low, high)
    )


def compare(run: Run, name: str, a: Value, b: Value) -> Value:
    """A `bool`, or an `Opaque` one."""
    if type(b) is Affine and type(a) is not Affine:
        return compare(run, MIRRORED[name], b, a)
    if type(a) is Affine:
        if (answer := _compare_draw(run, name, a, b)) is not None:
            return answer
        a, b = _settled(run, a, b)
    if Range in (type(a), type(b)) and type(a) in _RANGED and type(b) in _RANGED:
        answer = _compare_spans(name, spans.hull(a), spans.hull(b))
        return run.either(NO_ORIGINS) if answer is None else answer
    a, b = vague(run, a), vague(run, b)
    if Opaque not in (type(a), type(b)):
        x, y = (each.value if type(each) is Float else each for each in (a, b))
        return attempt(run, REAL[name], x, y)
    if (bounds := _both_bounds(a, b)) and (answer := _compare_spans(name, *bounds)) is not None:
        return answer
    if name in ("eq", "ne") and not _families(a) & _families(b):
        return name == "ne"
    return pure(run, REAL[name], (a, b))


def require(run: Run, value: Value, name: str, bound: Value, error: str) -> None:
    """Raise the error unless the comparison holds. For a draw that is decided.

    For a number that is not known well enough it is a doubt, which its sign may settle.
    """
    holds = compare(run, name, vague(run, value) if type(value) is Range else value, bound)
    if type(holds) is Opaque:
        run.doubt(holds.origins, error, level=SIGN)
    elif not holds:
        run.fail(error)


def _families(value: Value) -> set[str]:
    others = (*_TEXTS, "range", "NoneType")
    return {kind if kind in others else "number" for kind in kinds_of(value)}


def _compare_draw(run: Run, name: str, draw: Affine, other: Value) -> bool | None:
    if type(other) is Affine and other == draw and draw.scale[0] == draw.scale[1]:
        return name in ("eq", "le", "ge") if draw.shift[0] == draw.shift[1] else None
    if type(other) not in _RANGED:
        return None
    bound = spans.ideal(other)
    if bound is None or (bound[0] == bound[1] and isinstance(bound[0], float)):
        return bool(REAL[name](0.0, other.value))
    if draws.is_whole(draw):
        if type(other) is Range:
            return None
        bound = (exact := Fraction(other.value if type(other) is Float else other)), exact
    elif name in ("eq", "ne"):
        return name == "ne"
    if name in ("eq", "ne"):
        is_equal = not draws.is_below(run, draw, bound, strictly=True) and draws.is_below(
            run, draw, bound, strictly=False
        )
        return is_equal == (name == "eq")
    return draws.is_below(run, draw, bound, strictly=name in ("lt", "ge")) == (name[0] == "l")


def _both_bounds(a: Value, b: Value) -> tuple[Span, Span] | None:
    if any(type(each) is Opaque and each.span is None for each in (a, b)):
        return None
    x, y = bounds_of(a), bounds_of(b)
    return None if x is None or y is None else (x, y)


def _compare_spans(name: str, x: Span, y: Span) -> bool | None:
    """None unless the answer is the same for all values in them."""
    if name in ("eq", "ne"):
        is_clear = x[1] < y[0] or y[1] < x[0] or x[0] == x[1] == y[0] == y[1]
        return bool(REAL[name](x[0], y[0])) if is_clear else None
    first = bool(REAL[name](x[0], y[1]))
    return first if first == REAL[name](x[1], y[0]) else None
