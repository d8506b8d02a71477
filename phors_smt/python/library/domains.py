"""The arguments that a function of the library accepts, and bounds on the numbers that it gives."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from math import inf, isfinite

from phors_smt.python.library.registry import native
from phors_smt.python.library.sequences import index_of
from phors_smt.python.premises import Premise
from phors_smt.python.runtime import draws, scalars, spans
from phors_smt.python.runtime.classes import type_name
from phors_smt.python.runtime.growth import doubt_overflow, is_huge
from phors_smt.python.runtime.natural import vague
from phors_smt.python.runtime.run import Run
from phors_smt.python.runtime.values import Affine, Float, Opaque, Range, Span, Value
from phors_smt.python.signals import Refusal

NUMBER_KINDS = frozenset({"bool", "int", "float", "Fraction"})

_USUAL_DEPTH = 1_000
"""CPython's own limit on recursion."""

_LEAST_DEPTH = 50
"""Below this, the library's own calls may reach a limit, and so may the call that sets it."""


def ends(value: Value) -> Span | None:
    """Bounds on a number that is surely finite. None for any other value."""
    if type(value) is Affine:
        return draws.extent(value)
    if type(value) is Opaque:
        span = value.span or (-inf, inf)
        is_finite = "float" not in value.kinds or spans.magnitude(span) < inf
        if value.kinds == ("bool",):
            return spans.ZERO, spans.ONE
        return span if is_finite and {*value.kinds} <= NUMBER_KINDS else None
    if type(value) is Float and not isfinite(value.value):
        return None
    return spans.hull(value) if type(value) in scalars.NUMBERS | {Range} else None


def between(value: Value, span: Span) -> Value:
    """A number that lies in the span. If it is forgotten, it keeps these bounds."""
    return replace(value, span=span) if type(value) is Opaque else value


def doubt_size(run: Run, values: Iterable[Value], error: str = "OverflowError") -> None:
    """Before an operation that raises the error for a huge whole number that is not known."""
    hidden = [vague(run, each) for each in values if type(each) is Opaque or is_huge(each)]
    doubt_overflow(run, hidden, error)


@native("op.whole")
def whole(run: Run, value: Value) -> Value:
    """As `operator.index`, but a draw stays undecided and a range stays one."""
    if type(value) in (Range, Affine) and type_name(value) == "int":
        return value
    return index_of(run, value)


@native("op.fit")
def _fit(run: Run, value: Value, most: Value, error: str) -> None:
    """CPython holds the number in a machine word. A counter is taken to fit."""
    number = value.value if type(value) is Float else value
    if type(value) in scalars.NUMBERS and abs(number) > most:
        run.fail(error)
    doubt_size(run, [value], error)


@native("op.finite")
def _finite(run: Run, *values: Value) -> None:
    if any(type(each) is Float and not isfinite(each.value) for each in values):
        raise Refusal("a parameter of this draw is infinite or NaN, which is not supported")


@native("op.may_overflow")
def _may_overflow(run: Run, value: Value, most: int) -> None:
    """A draw overflows with some chance, unless the value is at most `most`."""
    span = ends(value)
    if span is None or span[1] > most:
        if type(hidden := vague(run, value)) is not Opaque:
            hidden = run.unknowable("float", draws.CONTINUOUS)
        run.doubt(hidden.origins, "OverflowError")


@native("op.limit_recursion")
def _limit_recursion(run: Run, limit: Value) -> None:
    """The limit that holds is that of `--recursion-limit`, or none, whatever the program sets.

    A program that sets no lower limit than it started with reaches it no sooner than it would
    have reached that one. Then the difference is a matter of how the program is started.
    """
    given = run.world.recursion_limit
    least = max(_LEAST_DEPTH, _USUAL_DEPTH if given is None else given)
    if (span := ends(limit)) is None or span[0] < least:
        run.assume("the limit that `setrecursionlimit` sets is never reached", Premise.SMOOTH)
    elif given is None:
        run.assume(
            "recursion is unlimited, although `setrecursionlimit` is called", Premise.SETTING
        )
    elif span[1] > given:
        run.assume(
            f"the recursion limit is {given}, although `setrecursionlimit` sets a higher one",
            Premise.SETTING,
        )
