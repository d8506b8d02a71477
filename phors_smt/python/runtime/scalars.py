"""Arithmetic and comparison of scalars, whether known, undrawn, widened or forgotten."""

from __future__ import annotations

import operator
from collections.abc import Callable
from fractions import Fraction
from math import inf, isfinite
from typing import Any

from phors_smt.python.limits import MAX_EXACT_BITS, MAX_LENGTH
from phors_smt.python.places import NO_ORIGINS
from phors_smt.python.premises import Premise
from phors_smt.python.runtime import draws, spans
from phors_smt.python.runtime.classes import type_name
from phors_smt.python.runtime.formulas import combined
from phors_smt.python.runtime.natural import adopt, attempt, limit_bits, pure, standing_for, vague
from phors_smt.python.runtime.run import Run
from phors_smt.python.runtime.spans import ZERO
from phors_smt.python.runtime.values import Affine, Float, Opaque, Range, Span, Value
from phors_smt.python.signals import Refusal

NUMBERS = frozenset({int, bool, Fraction, Float})
_RANGED = NUMBERS | {Range}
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


def arithmetic(run: Run, name: str, a: Value, b: Value) -> Value:
    """Of two scalars. `%` on a string is not among these."""
    if Affine in (type(a), type(b)):
        if (moved := _affine(name, a, b)) is not None:
            return moved
        a, b = _settled(run, a, b)
    if type(a) in NUMBERS and type(b) in NUMBERS:
        return _known(run, name, a, b)
    if type(a) in _RANGED and type(b) in _RANGED and (wide := _ranged(run, name, a, b)):
        return wide
    a, b = vague(run, a), vague(run, b)
    if name == "mul" and {type(a), type(b)} in ({str, int}, {bytes, int}):
        run.handle(len(a) * b if type(b) is int else len(b) * a)
    if name == "mod" and "bytes" in kinds_of(a):
        raise Refusal("formatting `bytes` is not supported")
    errors = _errors(name, a, b)
    if name == "pow" and Opaque in (type(a), type(b)) and type(b) not in (int, bool):
        return _forgotten_power(run, a, b, errors)
    result = pure(run, REAL[name], (_small(name, a, b), _small(name, b, a)), errors=errors)
    if name == "add" and type(result) is Opaque and result.kinds == ("str",):
        sizes = [len(each) if type(each) is str else each.size for each in (a, b)]
        return Opaque(("str",), result.origins, total_size(sizes))
    return result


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
    return ("OverflowError", "ValueError") * (type(value) is Opaque and "float" in value.kinds)


def total_size(sizes: list[Any]) -> int | None:
    """Of forgotten strings that are joined."""
    return None if None in sizes or sum(sizes) > MAX_LENGTH else sum(sizes)


def _small(name: str, value: Value, other: Value) -> Value:
    """Beside a forgotten value only its kind counts, and a huge one would make a huge sample."""
    is_count = name in ("pow", "lshift", "mul") and type(value) is int and type(other) is Opaque
    return max(-2, min(value, 2)) if is_count else value


def _errors(name: str, a: Value, b: Value) -> tuple[str, ...]:
    if name in ("truediv", "floordiv", "mod") and type(b) is Opaque:
        return ("ZeroDivisionError",)
    if name in ("lshift", "rshift") and type(b) is Opaque:
        return ("ValueError",)
    if name != "pow":
        return ()
    may_be_zero = type(a) is Opaque or a in (0, Float(0.0, ZERO))
    divides = may_be_zero and not (type(b) is int and b >= 0)
    overflows = "float" in (*kinds_of(a), *kinds_of(b))
    if type(a) is Float and abs(a.value) == 1:
        overflows = False
    return ("ZeroDivisionError",) * divides + ("OverflowError",) * overflows


def _forgotten_power(run: Run, a: Value, b: Value, errors: tuple[str, ...]) -> Value:
    """Its kind depends on signs."""
    result = pure(run, lambda x, y: x * 1.0 * y, (a, b), errors=errors)
    kinds = {*kinds_of(a), *kinds_of(b)}
    if {"float", "Fraction"} & {*kinds_of(b)} and (type(a) is Opaque or spans.hull(a)[0] < 0):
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
    divides = name in ("truediv", "floordiv", "mod")
    if divides and y[0] <= 0 <= y[1] and (y[0] == y[1] or run.either(NO_ORIGINS)):
        run.fail("ZeroDivisionError")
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
    low, high = spans.rounded(span) if kind == "float" or (is_long and kind != "int") else span
    sign = _SIGNS.get(name) if -inf < low <= high < inf else None
    return Range(kind, low, high, combined(sign, spans.ideal(a), spans.ideal(b)) if sign else None)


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
    return pure(run, REAL[name], (value,))


def compare(run: Run, name: str, a: Value, b: Value) -> Value:
    """A `bool`, or an `Opaque` one."""
    if type(b) is Affine and type(a) is not Affine:
        return compare(run, MIRRORED[name], b, a)
    if type(a) is Affine:
        if (answer := _compare_draw(run, name, a, b)) is not None:
            return answer
        a, b = _settled(run, a, b)
    if Range in (type(a), type(b)) and type(a) in _RANGED and type(b) in _RANGED:
        return _compare_spans(run, name, spans.hull(a), spans.hull(b))
    a, b = vague(run, a), vague(run, b)
    if Opaque not in (type(a), type(b)):
        x, y = (each.value if type(each) is Float else each for each in (a, b))
        return attempt(run, REAL[name], x, y)
    if name in ("eq", "ne") and not _families(a) & _families(b):
        return name == "ne"
    return pure(run, REAL[name], (a, b))


def require(run: Run, value: Value, name: str, bound: Value, error: str) -> None:
    """Raise the error unless the comparison holds. For a draw or a range that is decided.

    For a forgotten number it is a doubt, which only that number has to be tracked to settle.
    """
    holds = compare(run, name, value, bound)
    if type(holds) is Opaque:
        run.doubt(holds.origins, error)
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


def _compare_spans(run: Run, name: str, a: Span, b: Span) -> bool:
    if name in ("eq", "ne"):
        if a[1] < b[0] or b[1] < a[0] or a[0] == a[1] == b[0] == b[1]:
            return bool(REAL[name](a[0], b[0]))
    elif (first := REAL[name](a[0], b[1])) == REAL[name](a[1], b[0]):
        return bool(first)
    return run.either(NO_ORIGINS)
