"""Making and converting numbers, and the module `math`."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import Any

from phors_smt.python.library.domains import between, doubt_size, ends
from phors_smt.python.library.operators import special
from phors_smt.python.library.registry import MEMBERS, family, native
from phors_smt.python.limits import MAX_BITS
from phors_smt.python.places import Origins
from phors_smt.python.runtime import draws, scalars, spans
from phors_smt.python.runtime.classes import class_of, is_written, type_name
from phors_smt.python.runtime.forgetting import look
from phors_smt.python.runtime.growth import is_huge, marked
from phors_smt.python.runtime.natural import decimal, known, limit_bits, pure, vague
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
    Span,
    Value,
    is_scalar,
)
from phors_smt.python.signals import Refusal

for _name in ("pi", "e", "tau", "inf", "nan"):
    MEMBERS[f"math.{_name}"] = Float(getattr(math, _name), None)

_RISING: dict[str, Callable[[float], float]] = {
    "exp": math.exp, "sqrt": math.sqrt, "log": math.log, "log2": math.log2, "log10": math.log10,
    "tanh": math.tanh, "atan": math.atan,
}  # fmt: skip
_LARGEST_EXPONENT, _LARGEST_GAMMA = 700, 171
_LEAST_LOGARITHM = Fraction(-1075)
"""No float has a lower one, to any base from 2 on."""
_SLACK = Fraction(1, 1 << 40)
"""Far more than the relative error of those functions."""


def _is_real_draw(value: Value) -> bool:
    return type(value) is Affine and not draws.is_whole(value)


def _converted(run: Run, value: Value, name: str, *others: str) -> Invoke:
    """By the object's own method. Without that, CPython would try the others."""
    cls = class_of(value)
    if not is_written(cls, name) and is_written(cls, *others):
        raise Refusal(f"this is supported only for an object that has `{name}`")
    return special(run, name, value)


def _near(result: Value, value: Value) -> Value:
    """The result is the value, rounded up or down to a whole number."""
    if (span := ends(value)) is None:
        return result
    low, high = spans.floored(span)
    return between(result, (low, high if high == span[1] else high + 1))


@family("math.{}", "floor ceil trunc")
def _whole(name: str, run: Run, value: Value, /) -> Value:
    if not is_scalar(value) and not is_scalar(value := look(run, value)):
        return _converted(
            run, value, f"__{name}__", *("__float__", "__index__") * (name != "trunc")
        )
    if type(value) in (Range, Affine) and type_name(value) == "int":
        return value
    if type(value) is Range:
        low, high = spans.floored((value.low, value.high))
        return Range("int", low, high + 1 if name == "ceil" or low < 0 else high)
    if _is_real_draw(value):
        rises = name == "ceil" or (name == "trunc" and scalars.compare(run, "lt", value, 0))
        return scalars.arithmetic(run, "add", draws.floored(run, value), int(rises))
    return _near(
        pure(run, getattr(math, name), (value,), errors=scalars.rounding_errors(value)), value
    )


@native("int.__new__")
def _integer(run: Run, _: Obj, value: Value = 0, /, base: Value = UNBOUND) -> Value:
    if base is not UNBOUND:
        return pure(run, int, (value, base), errors=("ValueError",))
    if not is_scalar(value) and not is_scalar(value := look(run, value)):
        return _converted(run, value, "__int__", "__index__", "__trunc__")
    if type(value) in (Range, Affine):
        return _whole("trunc", run, value)
    return _near(
        pure(run, int, (value,), errors=scalars.rounding_errors(value) or _parsing(value)), value
    )


def _parsing(value: Value) -> tuple[str, ...]:
    return ("ValueError",) * bool({"str", "bytes"} & {*scalars.kinds_of(value)})


@native("float.__new__")
def _float(run: Run, _: Obj, value: Value = 0, /) -> Value:
    if not is_scalar(value) and not is_scalar(value := look(run, value)):
        return _converted(run, value, "__float__", "__index__")
    if type(value) in scalars.NUMBERS | {Range} or _is_real_draw(value):
        return value if type_name(value) == "float" else scalars.arithmetic(run, "mul", value, _ONE)
    span = ends(value)
    result = pure(run, float, (value,), errors=_parsing(value))
    result = between(result, spans.rounded(span)) if span else result
    return decimal(result.value) if type(result) is Float else result


_ONE = decimal(1.0)


@native("bool.__new__")
def _boolean(run: Run, _: Obj, value: Value = False, /) -> Value:
    return Invoke(MEMBERS["op.bool"], (value,))


@native("Fraction.__new__")
def _fraction(run: Run, _: Obj, /, numerator: Value = 0, denominator: Value = None) -> Value:
    top, bottom = numerator, look(run, denominator)
    if bottom is None:
        if type(top) is str and "e" in top.lower():
            limit_bits(4 * 10 ** min(9, len(top.lower().rpartition("e")[2].lstrip("+-0")) - 1))
        is_text = "str" in scalars.kinds_of(top)
        errors = scalars.rounding_errors(top) + ("ValueError", "ZeroDivisionError") * is_text
        return pure(run, Fraction, (top,), errors=errors)
    if Range in (type(top), type(bottom)) and type_name(top) == type_name(bottom) == "int":
        top = scalars.arithmetic(run, "mul", top, Fraction(1))
        return scalars.arithmetic(run, "truediv", top, bottom)
    if type(result := pure(run, Fraction, (top, bottom))) is Opaque:
        scalars.require(run, bottom, "ne", 0, "ZeroDivisionError")
    return result


@family("field.Fraction.{}", "numerator denominator")
@family("field.int.{}", "numerator denominator")
def _part(name: str, run: Run, value: Value) -> Value:
    return pure(run, lambda number: getattr(number, name), (value,))


@family("int.{}", "bit_length bit_count")
@family("float.{}", "is_integer")
def _method(name: str, run: Run, value: Value, /) -> Value:
    return pure(run, lambda number: getattr(number, name)(), (value,))


@native("builtins.round")
def _round(run: Run, /, number: Value, ndigits: Value = None) -> Value:
    value, digits = number, look(run, ndigits)
    if not is_scalar(value) and not is_scalar(value := look(run, value)):
        return special(run, "__round__", value, *[digits] * (digits is not None))
    if _is_real_draw(value) and digits is None:
        return draws.floored(run, scalars.arithmetic(run, "add", value, decimal(0.5)))
    if "Fraction" in scalars.kinds_of(value) and type_name(digits) in ("float", "Fraction"):
        # Whether that raises depends on the number of digits, and not on its type alone.
        value, digits = known(run, value), known(run, digits)
        limit_bits(4 * int(abs(digits)) if type(digits) is Fraction else 0)
    if type(digits := vague(run, digits)) is int:
        limit_bits(4 * abs(digits))
    result = pure(
        run, round, (value, digits), errors=scalars.rounding_errors(value) * (digits is None)
    )
    if digits is None or (type(digits) is int and digits >= 0):
        result = _near(result, value)
    return decimal(result.value) if type(result) is Float else result


@native("builtins.abs")
def _absolute(run: Run, value: Value, /) -> Invoke:
    return Invoke(MEMBERS["op.abs"], (value,))


@native("builtins.pow")
def _power(run: Run, /, base: Value, exp: Value, mod: Value = None) -> Value:
    if (mod := look(run, mod)) is None:
        return Invoke(MEMBERS["op.pow"], (base, exp))
    sizes = [each.bit_length() for each in (exp, mod) if type(each) is int]
    limit_bits(16 * max(sizes, default=0))
    if type(result := pure(run, pow, (base, exp, mod))) is Opaque:
        scalars.require(run, mod, "ne", 0, "ValueError")
        if not (span := ends(exp)) or span[0] < 0:  # The base may have no inverse.
            run.doubt(result.origins, "ValueError")
    return result


@family("math.{}", " ".join(_RISING))
def _rising(name: str, run: Run, value: Value, /, *base: Value) -> Value:
    fits = name.startswith("log") or not is_huge(value)
    if type(value) is Range and fits and not base and (span := _image(name, value)):
        return Range("float", *span)
    if type(result := pure(run, _RISING[name], (value, *base))) is not Opaque:
        return result
    for each in (value, *base) if name.startswith(("log", "sqrt")) else ():
        _not_below(run, each, 0, strictly=name != "sqrt")
    if base:
        scalars.require(run, base[0], "ne", 1, "ZeroDivisionError")
    if name == "exp" and not _image(name, value):
        run.doubt(result.origins, "OverflowError")
    return between(result, span) if not base and (span := _image(name, value)) else result


def _not_below(run: Run, value: Value, bound: int, *, strictly: bool) -> None:
    """The functions of `math` let NaN through."""
    if type(value) is not Float or not math.isnan(value.value):
        scalars.require(run, value, "gt" if strictly else "ge", bound, "ValueError")


def _image(name: str, value: Value) -> Span | None:
    """Bounds on the results, if the function is surely defined and finite."""
    if (span := ends(value)) is None:
        return None
    low, high = spans.rounded(span)
    is_open = _is_real_draw(value)  # It is almost never at an end.
    if name == "exp" and high >= _LARGEST_EXPONENT:
        return None
    if name.startswith("log"):
        if low <= 0 and (span[0] or not is_open):
            return None
        least = _at(name, low, -1) if low else _LEAST_LOGARITHM
        return least, spans.ZERO if span[1] == 1 else _at(name, high, 1)
    return None if name == "sqrt" and low < 0 else (_at(name, low, -1), _at(name, high, 1))


def _at(name: str, end: End, side: int) -> End:
    value = _RISING[name](float(end))
    if not math.isfinite(value):
        return value
    return (
        Fraction(value) + side * abs(Fraction(value)) * _SLACK + (side > 0) * Fraction(1, 1 << 1000)
    )


_BOUNDED: dict[str, Span] = {
    **dict.fromkeys(("sin", "cos", "erf"), (-spans.ONE, spans.ONE)),
    **dict.fromkeys(("atan2", "asin", "acos", "erfc"), (Fraction(-4), Fraction(4))),
    **dict.fromkeys(("hypot", "cosh", "gcd", "lcm", "isqrt"), (spans.ZERO, math.inf)),
}
"""The results for finite arguments."""


def _bounded(name: str, result: Opaque, args: Sequence[Value]) -> Value:
    if name not in _BOUNDED or not all(map(ends, args)):
        return result
    return between(result, _BOUNDED[name])


@family("math.{}", "isfinite isinf isnan")
def _classify(name: str, run: Run, value: Value, /) -> Value:
    doubt_size(run, [value])
    if type(value) not in scalars.NUMBERS and ends(value):
        return name == "isfinite"
    return pure(run, getattr(math, name), (value,))


@family("math.{}", "sin cos tan atan2 hypot degrees radians erf erfc copysign isclose gcd lcm")
@family("math.{}", "asin acos sinh cosh log1p expm1 fmod isqrt gamma lgamma")
def _other(name: str, run: Run, /, *args: Value, **keywords: Value) -> Value:
    function: Any = getattr(math, name)
    if name == "lcm":
        limit_bits(sum(each.bit_length() for each in {*args} if type(each) is int))
    if name in ("asin", "acos") and any(type(vague(run, each)) is Opaque for each in args):
        function = math.atan  # It takes the same types, and any sample.
    if type(result := pure(run, function, args, keywords)) is not Opaque:
        return result
    _check_domain(name, run, args, result.origins)
    for key in sorted(keywords.keys() & {"rel_tol", "abs_tol"}):
        _not_below(run, keywords[key], 0, strictly=False)
    if name == "isclose":
        doubt_size(run, (*args, *keywords.values()))
    bounded = _bounded(name, result, args)
    return marked(run, bounded, result.origins) if name == "lcm" else bounded


def _check_domain(name: str, run: Run, args: Sequence[Value], origins: Origins) -> None:
    """The arguments have the right types, and one of them is not known."""
    span = ends(args[0]) if args else None
    if name in ("sin", "cos", "tan", "fmod") and scalars.rounding_errors(args[0]):
        run.doubt(args[0].origins, "ValueError")
    if name == "fmod" and not (type(args[0]) is Float and math.isnan(args[0].value)):
        scalars.require(run, args[1], "ne", 0, "ValueError")
    elif name in ("asin", "acos"):
        scalars.require(run, args[0], "ge", -1, "ValueError")
        scalars.require(run, args[0], "le", 1, "ValueError")
    elif name in ("log1p", "isqrt"):
        _not_below(run, args[0], -(name == "log1p"), strictly=name == "log1p")
    elif name in ("sinh", "cosh", "expm1"):
        size = math.inf if not span else span[1] if name == "expm1" else spans.magnitude(span)
        run.doubt(origins, *["OverflowError"] * (size >= _LARGEST_EXPONENT))
    elif name in ("gamma", "lgamma") and not (span and span[0] > _SLACK):
        run.doubt(origins, "ValueError", "OverflowError")
    elif name == "gamma" and span and span[1] > _LARGEST_GAMMA:
        run.doubt(origins, "OverflowError")


@family("math.{}", "factorial comb perm")
def _counting(name: str, run: Run, /, *args: Value) -> Value:
    sizes = [each for each in (vague(run, each) for each in args) if type(each) is int]
    if sizes and sizes[-1] > 0:
        factors = (
            min(sizes[-1], MAX_BITS)
            if name != "comb"
            else min(sizes[-1], max(0, sizes[0] - sizes[-1]))
        )
        limit_bits(factors * max(1, sizes[0].bit_length() - 2))
    if type(result := pure(run, getattr(math, name), args)) is Opaque:
        for each in args:
            if (each := look(run, each)) is not None:
                scalars.require(run, each, "ge", 0, "ValueError")
    return marked(run, between(result, (Fraction(name == "factorial"), math.inf)))
