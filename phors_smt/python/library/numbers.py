"""Making and converting numbers, and the module `math`."""

from __future__ import annotations

import math
from collections.abc import Callable
from fractions import Fraction
from typing import Any

from phors_smt.python.library.operators import special
from phors_smt.python.library.registry import MEMBERS, family, native
from phors_smt.python.limits import MAX_BITS
from phors_smt.python.runtime import draws, scalars, spans
from phors_smt.python.runtime.classes import type_name
from phors_smt.python.runtime.forgetting import look
from phors_smt.python.runtime.natural import decimal, limit_bits, pure, vague
from phors_smt.python.runtime.run import Run
from phors_smt.python.runtime.values import (
    UNBOUND,
    Affine,
    End,
    Float,
    Invoke,
    Obj,
    Opaque,
    Range,
    Value,
    is_scalar,
)

for _name in ("pi", "e", "tau", "inf", "nan"):
    MEMBERS[f"math.{_name}"] = Float(getattr(math, _name), None)

_RISING: dict[str, Callable[[float], float]] = {
    "exp": math.exp, "sqrt": math.sqrt, "log": math.log, "log2": math.log2, "log10": math.log10,
    "tanh": math.tanh, "atan": math.atan,
}  # fmt: skip
_LARGEST_EXPONENT = 700
_SLACK = Fraction(1, 1 << 40)
"""Far more than the relative error of those functions."""


def _is_real_draw(value: Value) -> bool:
    return type(value) is Affine and not draws.is_whole(value)


@family("math.{}", "floor ceil trunc")
def _whole(name: str, run: Run, value: Value) -> Value:
    if not is_scalar(value) and not is_scalar(value := look(run, value)):
        return special(run, f"__{name}__", value)
    if type(value) in (Range, Affine) and type_name(value) == "int":
        return value
    if type(value) is Range:
        low, high = spans.floored((value.low, value.high))
        return Range("int", low, high + 1 if name == "ceil" or low < 0 else high)
    if _is_real_draw(value):
        rises = name == "ceil" or (name == "trunc" and scalars.compare(run, "lt", value, 0))
        return scalars.arithmetic(run, "add", draws.floored(run, value), int(rises))
    return pure(run, getattr(math, name), (value,), errors=scalars.rounding_errors(value))


@native("int.__new__")
def _integer(run: Run, _: Obj, value: Value = 0, base: Value = UNBOUND) -> Value:
    if base is not UNBOUND:
        return pure(run, int, (value, base), errors=("ValueError",))
    if not is_scalar(value) and not is_scalar(value := look(run, value)):
        return special(run, "__int__", value)
    if type(value) in (Range, Affine):
        return _whole("trunc", run, value)
    return pure(run, int, (value,), errors=scalars.rounding_errors(value) or _parsing(value))


def _parsing(value: Value) -> tuple[str, ...]:
    return ("ValueError",) * ("str" in scalars.kinds_of(value))


@native("float.__new__")
def _float(run: Run, _: Obj, value: Value = 0) -> Value:
    if not is_scalar(value) and not is_scalar(value := look(run, value)):
        return special(run, "__float__", value)
    if type(value) in scalars.NUMBERS | {Range} or _is_real_draw(value):
        return value if type_name(value) == "float" else scalars.arithmetic(run, "mul", value, _ONE)
    result = pure(run, float, (value,), errors=_parsing(value))
    return decimal(result.value) if type(result) is Float else result


_ONE = decimal(1.0)


@native("bool.__new__")
def _boolean(run: Run, _: Obj, value: Value = False) -> Value:
    return Invoke(MEMBERS["op.bool"], (value,))


@native("Fraction.__new__")
def _fraction(run: Run, _: Obj, *args: Value) -> Value:
    if len(args) == 2 and Range in map(type, args) and {*map(type_name, args)} == {"int"}:
        return scalars.arithmetic(
            run, "truediv", scalars.arithmetic(run, "mul", args[0], Fraction(1)), args[1]
        )
    if args and type(args[0]) is str and "e" in args[0].lower():
        limit_bits(4 * 10 ** min(9, len(args[0].lower().rpartition("e")[2].lstrip("+-0")) - 1))
    divides = len(args) == 2 and type(vague(run, args[1])) is Opaque
    errors = ("ZeroDivisionError",) if divides else _parsing(args[0]) if args else ()
    if len(args) == 1 and type(args[0]) is Opaque:
        errors += scalars.rounding_errors(args[0]) + ("ZeroDivisionError",) * (
            "str" in args[0].kinds
        )
    return pure(run, Fraction, args, errors=errors)


@family("field.Fraction.{}", "numerator denominator")
@family("field.int.{}", "numerator denominator")
def _part(name: str, run: Run, value: Value) -> Value:
    return pure(run, lambda number: getattr(number, name), (value,))


@family("int.{}", "bit_length bit_count")
@family("float.{}", "is_integer")
def _method(name: str, run: Run, value: Value) -> Value:
    return pure(run, lambda number: getattr(number, name)(), (value,))


@native("builtins.round")
def _round(run: Run, value: Value, ndigits: Value = None) -> Value:
    digits = look(run, ndigits)
    if not is_scalar(value) and not is_scalar(value := look(run, value)):
        return special(run, "__round__", value, *[digits] * (digits is not None))
    if _is_real_draw(value) and digits is None:
        return draws.floored(run, scalars.arithmetic(run, "add", value, decimal(0.5)))
    if type(digits := vague(run, digits)) is int:
        limit_bits(4 * abs(digits))
    result = pure(
        run, round, (value, digits), errors=scalars.rounding_errors(value) * (digits is None)
    )
    return decimal(result.value) if type(result) is Float else result


@native("builtins.abs")
def _absolute(run: Run, value: Value) -> Invoke:
    return Invoke(MEMBERS["op.abs"], (value,))


@native("builtins.pow")
def _power(run: Run, base: Value, exp: Value, mod: Value = None) -> Value:
    if (mod := look(run, mod)) is None:
        return Invoke(MEMBERS["op.pow"], (base, exp))
    sizes = [each.bit_length() for each in (exp, mod) if type(each) is int]
    limit_bits(16 * max(sizes, default=0))
    return pure(run, pow, (base, exp, mod), errors=("ValueError",))


@family("math.{}", " ".join(_RISING))
def _rising(name: str, run: Run, value: Value, *base: Value) -> Value:
    if type(value) is Range and not base and _is_defined(name, value):
        low, high = spans.rounded((value.low, value.high))
        return Range("float", _at(name, low, -1), _at(name, high, 1))
    errors = ("OverflowError",) if name == "exp" else ("ValueError",) * (name[0] in "ls")
    return pure(
        run, _RISING[name], (value, *base), errors=errors + ("ZeroDivisionError",) * len(base)
    )


def _is_defined(name: str, value: Range) -> bool:
    if name == "exp":
        return value.high < _LARGEST_EXPONENT
    return value.low > 0 or not name.startswith(("log", "sqrt"))


def _at(name: str, end: End, side: int) -> End:
    value = _RISING[name](float(end))
    if not math.isfinite(value):
        return value
    return (
        Fraction(value) + side * abs(Fraction(value)) * _SLACK + (side > 0) * Fraction(1, 1 << 1000)
    )


@family("math.{}", "sin cos atan2 hypot degrees radians erf erfc copysign isclose isfinite isinf")
@family("math.{}", "isnan gcd")
def _total(name: str, run: Run, *args: Value, **keywords: Value) -> Value:
    may_be_infinite = name in ("sin", "cos") and any(map(scalars.rounding_errors, args))
    return pure(run, getattr(math, name), args, keywords, ("ValueError",) * may_be_infinite)


@family("math.{}", "tan asin acos sinh cosh log1p expm1 fmod isqrt gamma lgamma lcm")
def _partial(name: str, run: Run, *args: Value) -> Value:
    function: Any = getattr(math, name)
    if name == "lcm":
        limit_bits(sum(each.bit_length() for each in {*args} if type(each) is int))
    if any(type(vague(run, each)) is Opaque for each in args) and name in ("asin", "acos"):
        function = math.atan
    return pure(run, function, args, errors=("ValueError", "OverflowError"))


@family("math.{}", "factorial comb perm")
def _counting(name: str, run: Run, *args: Value) -> Value:
    sizes = [each for each in (vague(run, each) for each in args) if type(each) is int]
    if sizes and sizes[-1] > 0:
        factors = (
            min(sizes[-1], MAX_BITS)
            if name != "comb"
            else min(sizes[-1], max(0, sizes[0] - sizes[-1]))
        )
        limit_bits(factors * max(1, sizes[0].bit_length() - 2))
    return pure(run, getattr(math, name), args, errors=("ValueError",))
