"""Sums and means that are rounded only once, and what the prelude needs for NumPy."""

from __future__ import annotations

import math
import statistics
from collections.abc import Callable
from fractions import Fraction
from typing import Any

from phors_smt.python.library.domains import NUMBER_KINDS, doubt_size, ends
from phors_smt.python.library.numpy_scalars import premise_of
from phors_smt.python.library.operators import deep_origins
from phors_smt.python.library.registry import MEMBERS, family, native
from phors_smt.python.premises import Premise
from phors_smt.python.runtime.forgetting import look
from phors_smt.python.runtime.iteration import contents
from phors_smt.python.runtime.natural import (
    adopt,
    attempt,
    known,
    natural,
    pure,
    standing_for,
    vague,
)
from phors_smt.python.runtime.run import Run
from phors_smt.python.runtime.scalars import kinds_of
from phors_smt.python.runtime.values import Float, Invoke, Opaque, Value, is_scalar
from phors_smt.python.signals import Need, Refusal


def _quiet_sum(numbers: list[float]) -> float:
    """With an infinity or NaN in place of an error."""
    try:
        return math.fsum(numbers)
    except (OverflowError, ValueError):
        return sum(map(float, numbers))


_TOTALS: dict[str, Callable[[Any], Any]] = {
    "fsum": math.fsum, "quiet_sum": _quiet_sum, "mean": statistics.mean,
}  # fmt: skip


@family("op.{}", " ".join(_TOTALS), consumes=(0,))
def _total(name: str, run: Run, source: Value) -> Value:
    """For a mean there is at least one item."""
    found = contents(run, source, ordered=False)
    if isinstance(found, Opaque) and not is_scalar(found):
        raise Need(found.origins)  # It may be empty, and then nothing in it matters.
    items = [found, found] if isinstance(found, Opaque) else found
    items = [each if is_scalar(each) else look(run, each) for each in items]
    unbounded = [each for each in items if ends(each) is None]
    items = [vague(run, each) for each in items]
    if not all(map(is_scalar, items)):
        raise Refusal(f"`{name}` is supported only for numbers")
    if Opaque in map(type, items):
        total = _forgotten_total(run, name, items)
        doubt_size(run, items)
        if name == "fsum" and len(unbounded) > 1:  # They may be infinities of both signs.
            run.doubt(deep_origins(run, tuple(unbounded)) or total.origins, "ValueError")
        return total
    result = attempt(run, _TOTALS[name], [natural(run, each) for each in items])
    exact: list[Any] = [each.exact if type(each) is Float else each for each in items]
    if type(result) is not float or None in exact or not math.isfinite(result):
        return adopt(run, result)
    return standing_for(result, Fraction(sum(exact), len(exact) if name == "mean" else 1))


def _forgotten_total(run: Run, name: str, items: list[Value]) -> Opaque:
    kinds = {kind for each in items for kind in kinds_of(each)}
    origins = deep_origins(run, tuple(items))
    if not kinds <= NUMBER_KINDS:
        raise Need(origins)
    if name != "mean" or kinds == {"float"}:
        return Opaque(("float",), origins)
    return Opaque(("int", "float", *["Fraction"] * ("Fraction" in kinds)), origins)


@native("op.quietly")
def _quietly(run: Run, name: str, value: Value) -> Value:
    """The function of `math`, with NaN or an infinity in place of an error."""
    if (span := ends(value)) and (span[1] < 1 if name == "exp" else span[0] > 0):
        return Invoke(MEMBERS[f"math.{name}"], (value,))

    def quiet(number: float) -> float:
        try:
            return float(getattr(math, name)(number))
        except OverflowError:
            return math.inf
        except ValueError:
            return -math.inf if number == 0 else math.nan

    return pure(run, quiet, (value,))


@native("op.as_python")
def _as_python(run: Run, value: Value, depth: int, sources: Value = ()) -> Value:
    """The value stands for a scalar that NumPy made from the sources, `depth` calls deep."""
    premise = premise_of(run, value, len(run.frames) - 1 - known(run, depth), sources)
    if premise is Premise.SAME:
        run.assume("arithmetic on NumPy's scalars gives no whole number beyond 2**53", premise)
    elif premise is not None:
        run.assume("NumPy's scalars behave as Python's own numbers and strings", premise)
    return value
