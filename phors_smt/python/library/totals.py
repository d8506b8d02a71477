"""Sums and means that are rounded only once, and NumPy's functions that never raise."""

from __future__ import annotations

import math
import statistics
from collections.abc import Callable
from fractions import Fraction
from typing import Any

from phors_smt.python.library.operators import deep_origins
from phors_smt.python.library.registry import MEMBERS, family, native
from phors_smt.python.runtime.forgetting import look
from phors_smt.python.runtime.iteration import contents
from phors_smt.python.runtime.natural import adopt, attempt, natural, pure, vague
from phors_smt.python.runtime.run import Run
from phors_smt.python.runtime.scalars import kinds_of
from phors_smt.python.runtime.values import Float, Invoke, Opaque, Range, Value, is_scalar
from phors_smt.python.signals import Need, Refusal

_TOTALS: dict[str, Callable[[Any], Any]] = {"fsum": math.fsum, "mean": statistics.mean}


@family("op.{}", " ".join(_TOTALS), consumes=(0,))
def _total(name: str, run: Run, source: Value) -> Value:
    """For a mean there is at least one item."""
    found = contents(run, source, ordered=False)
    items = [found] if isinstance(found, Opaque) else found
    items = [vague(run, each if is_scalar(each) else look(run, each)) for each in items]
    if not all(map(is_scalar, items)):
        raise Refusal(f"`{name}` is supported only for numbers")
    if Opaque in map(type, items):
        return _forgotten_total(run, name, items)
    result = attempt(run, _TOTALS[name], [natural(run, each) for each in items])
    exact: list[Any] = [each.exact if type(each) is Float else each for each in items]
    if type(result) is not float or None in exact or not math.isfinite(result):
        return adopt(run, result)
    return Float(result, Fraction(sum(exact), len(exact) if name == "mean" else 1))


def _forgotten_total(run: Run, name: str, items: list[Value]) -> Opaque:
    kinds = {kind for each in items for kind in kinds_of(each)}
    origins = deep_origins(run, tuple(items))
    if not kinds <= {"bool", "int", "float", "Fraction"}:
        raise Need(origins)
    if name == "fsum" or kinds == {"float"}:
        return Opaque(("float",), origins)
    return Opaque(("int", "float", *["Fraction"] * ("Fraction" in kinds)), origins)


@native("op.quietly")
def _quietly(run: Run, name: str, value: Value) -> Value:
    """The function of `math`, with NaN or an infinity in place of an error."""
    if type(value) is Range and (value.high < 1 if name == "exp" else value.low > 0):
        return Invoke(MEMBERS[f"math.{name}"], (value,))

    def quiet(number: float) -> float:
        try:
            return float(getattr(math, name)(number))
        except OverflowError:
            return math.inf
        except ValueError:
            return -math.inf if number == 0 else math.nan

    return pure(run, quiet, (value,))
