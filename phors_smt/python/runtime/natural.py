"""Values as CPython's own, so that CPython's pure functions can work out their results."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Mapping, Sequence
from fractions import Fraction
from itertools import product
from math import isfinite
from typing import Any

from phors_smt.python.limits import MAX_BITS
from phors_smt.python.places import NO_ORIGINS, Origins
from phors_smt.python.runtime import draws
from phors_smt.python.runtime.classes import CLASSES, LIST, TUPLE, type_name
from phors_smt.python.runtime.forgetting import look, lost_collection, origins_of
from phors_smt.python.runtime.growth import doubt_overflow, is_huge
from phors_smt.python.runtime.run import Run
from phors_smt.python.runtime.spans import is_close
from phors_smt.python.runtime.values import Affine, Float, Obj, Opaque, Range, Value, is_scalar
from phors_smt.python.signals import Need, Refusal, Signal, TooLarge

_SAMPLES: dict[str, Any] = {
    "int": 1, "bool": True, "float": 1.5, "Fraction": Fraction(3, 2), "str": "1", "bytes": b"1",
    "range": range(1), "NoneType": None,
}  # fmt: skip
_MOST_SAMPLES = 256


class Hidden(Signal):
    """Part of a value is not known."""

    def __init__(self, origins: Origins) -> None:
        self.origins = origins


def decimal(value: float) -> Float:
    """A float that stands for the decimal that it shows."""
    return Float(value, Fraction(repr(value)) if isfinite(value) else None)


def standing_for(value: float, exact: Fraction | None) -> Float:
    """A float with the decimal that the same arithmetic gives. If the two have drifted apart, the
    decimal says nothing about the program, and the float stands for itself.
    """
    if exact is None or not isfinite(value):
        return Float(value, None)
    own = Fraction(value)
    return Float(value, exact if is_close(abs(exact - own), abs(own)) else own)


def vague(run: Run, value: Value) -> Value:
    """A scalar that is known in full, or else an `Opaque`."""
    if type(value) is Affine:
        return draws.settled(run, value)
    if type(value) is Range:
        origins = frozenset({run.world.wide, *[run.world.huge] * is_huge(value)})
        return Opaque((value.kind,), origins, span=(value.low, value.high))
    return value


def known(run: Run, value: Value) -> Value:
    """A value that the run cannot go on without. Its parts may still be forgotten."""
    value = vague(run, look(run, value))
    if type(value) is Opaque or (type(value) is Obj and value.lost):
        raise Need(origins_of(value))
    return value


def natural(run: Run, value: Value) -> Any:
    """Of a scalar, or of nested tuples and lists. Raises `Hidden`."""
    value = vague(run, value)
    if type(value) is Opaque or (type(value) is Obj and value.lost):
        raise Hidden(origins_of(value))
    if type(value) is Float:
        return value.value
    if is_scalar(value):
        return value
    if type(value) is tuple:
        run.world.budget.spend(len(value))
        return tuple(natural(run, item) for item in value)
    if type(look(run, value)) is Obj and value.cls is LIST:
        run.world.budget.spend(len(value.items))
        return [natural(run, item) for item in value.items]
    raise Refusal(f"an object of type `{type_name(value)}` is not supported here")


def adopt(run: Run, result: Any) -> Value:
    """The reverse of `natural`. A float's exact value is known only if it is whole."""
    if type(result) is float:
        return Float(result, Fraction(result) if result.is_integer() else None)
    if type(result) in (list, tuple):
        items = [adopt(run, item) for item in result]
        return tuple(items) if type(result) is tuple else run.new(LIST, items)
    if type(result) in (str, bytes):
        run.handle(len(result))
    elif type(result) in (int, Fraction):
        limit_bits(max(result.numerator.bit_length(), result.denominator.bit_length()))
    elif not is_scalar(result):
        raise Refusal(f"the result is of type `{type(result).__name__}`, which is not supported")
    return result


def limit_bits(bits: float) -> None:
    if bits > MAX_BITS:
        raise TooLarge(f"this makes a number with more than the limit of {MAX_BITS:,} bits")


def attempt(run: Run, function: Callable[..., Any], *args: Any, **keywords: Any) -> Any:
    """What CPython gives or raises for values of its own."""
    try:
        return function(*args, **keywords)
    except (ArithmeticError, ValueError, TypeError, LookupError) as error:
        if type(error).__name__ not in CLASSES:
            raise Refusal(f"this raises `{type(error).__name__}`, which is not supported") from None
        run.fail(type(error).__name__, *(each for each in error.args if is_scalar(each)))


def pure(
    run: Run,
    function: Callable[..., Any],
    args: Sequence[Value],
    keywords: Mapping[str, Value] = {},
    errors: Sequence[str] = (),
) -> Value:
    """Apply a function whose result's kind follows from its arguments' kinds.

    `errors` has all that it raises for some values of those kinds, and not for others.
    """
    values = [vague(run, each if is_scalar(each) else look(run, each)) for each in args]
    values += [
        vague(run, each if is_scalar(each) else look(run, each)) for each in keywords.values()
    ]
    origins, options = NO_ORIGINS, []
    for value in values:
        try:
            options.append([natural(run, value)])
        except Hidden as hidden:
            if not is_scalar(value):
                raise Need(hidden.origins) from None
            origins |= hidden.origins
            options.append([_SAMPLES[kind] for kind in value.kinds])

    def call(*each: Any) -> Any:
        return function(*each[: len(args)], **dict(zip(keywords, each[len(args) :], strict=True)))

    if not origins:
        return adopt(run, attempt(run, call, *(option[0] for option in options)))
    result = _sampled(run, call, options, origins, errors)
    for kind, error in (("float", "OverflowError"), ("str", "ValueError")):
        if type(result) is Opaque and kind in result.kinds and error not in errors:
            doubt_overflow(run, values, error)
    return result


def _sampled(
    run: Run, call: Callable[..., Any], options: list[Any], origins: Origins, errors: Sequence[str]
) -> Value:
    results, raised = [], dict.fromkeys(errors)
    for i, sample in enumerate(product(*options)):
        if i > _MOST_SAMPLES:
            raise Need(origins)
        try:
            with warnings.catch_warnings(action="ignore"):
                results.append(call(*sample))
        except TypeError:
            raised["TypeError"] = None
        except (ArithmeticError, ValueError, LookupError):
            raise Need(origins) from None
    if not results:
        run.fail("TypeError")
    run.doubt(origins, *raised)
    if all(type(each).__name__ in _SAMPLES for each in results):
        return Opaque(tuple(dict.fromkeys(type(each).__name__ for each in results)), origins)
    if len(results) > 1 or type(results[0]) not in (list, tuple) or not results[0]:
        raise Need(origins)
    items = tuple(Opaque((type(item).__name__,), origins) for item in results[0])
    if any(item.kinds[0] not in _SAMPLES for item in items):
        raise Need(origins)
    return lost_collection(run, LIST if type(results[0]) is list else TUPLE, origins, items)
