"""Rows of weights: which sums are taken as they are, which are scaled, and which are refused."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from fractions import Fraction

from phors_smt.base.budget import Budget
from phors_smt.base.diagnostics import SourceError, quote, suggest
from phors_smt.base.reading import Reading
from phors_smt.exact.expressions import Expression, Scalar
from phors_smt.exact.extrema import value_at
from phors_smt.exact.rationals import show_exact
from phors_smt.exact.signs import negative
from phors_smt.formats.parameters import Scalars

TOLERANCE = Fraction(1, 10**9)
"""Weights that were printed from floats miss 1 by far less; a mistake misses it by more."""

ONE = Fraction(1)

_DECIMALS = 40
_FEWEST_DIGITS = 5
"""Weights with fewer digits were more likely typed than printed."""

_NEAR = "summed to within 1e-9 of 1, and were scaled to sum to 1"
_ROUNDED = "missed 1 by no more than their rounding, and were scaled to sum to 1"
_SCALED = "were scaled to sum to 1"
_DEFICIENT = "sum to less than 1, and the rest diverges"


def checked_weight(weight: Scalar, at: int) -> Scalar:
    """A symbolic weight is only marked. `scheme.validity` confirms it for a box."""
    if isinstance(weight, Expression):
        return weight.written(at)
    if weight.numerator < 0:
        raise SourceError(f"the weight {show_weight(weight)} is negative", at)
    return weight


def show_weight(value: Fraction) -> str:
    """As a decimal if that is exact, else as a fraction."""
    scaled = abs(value) * 10**_DECIMALS
    if scaled.denominator != 1:
        return quote(show_exact(value))
    digits = show_exact(scaled).zfill(_DECIMALS + 1)
    text = f"{digits[:-_DECIMALS]}.{digits[-_DECIMALS:]}".rstrip("0").rstrip(".")
    return quote("-" * (value < 0) + text)


def _rounding(row: Sequence[Scalar]) -> Fraction:
    """How far rounding may have moved the sum, if the weights are decimals of enough digits.

    Printers drop final zeros, so the longest weight shows how many digits or places were kept.
    """
    unit = 10**_DECIMALS
    weights = [weight for weight in row if isinstance(weight, Fraction)]
    if len(weights) < len(row) or any(
        unit % weight.denominator or weight > 1 for weight in weights
    ):
        return Fraction(0)
    scaled = [str(int(weight * unit)) for weight in weights if weight]
    digits = max((len(each.rstrip("0")) for each in scaled), default=0)
    places = max((_DECIMALS - len(each) + len(each.rstrip("0")) for each in scaled), default=0)
    errors = [Fraction(0)]
    if digits >= _FEWEST_DIGITS:
        errors.append(Fraction(sum(10 ** len(each) for each in scaled), 2 * unit * 10**digits))
    if places >= _FEWEST_DIGITS:
        errors.append(Fraction(len(weights), 2 * 10**places))
    return max(errors)


def _fixed(total: Expression) -> Fraction | None:
    """The one value that a sum has over its ranges, if it is known to have only one."""
    value = total.constant()
    if value is None:
        steps, inputs, _ = total.code({})
        if all(low == high for low, high in inputs):
            ends = value_at(steps, [low for low, _ in inputs])
            value = ends.low if ends and ends.low == ends.high else None
    return value


def _is_excessive(head: str, at: int, total: Expression) -> bool:
    """Whether the sum is at least 1 throughout its ranges. Otherwise it must be at most 1."""
    if negative(1 - total, {}, Budget()) is None:
        return False
    if negative(total - 1, {}, Budget()) is None:
        return True
    cause = f"the weights of {quote(head)} may sum to both less and more than 1 over the ranges"
    raise SourceError(cause, at, "give only one of --normalize and --allow-deficit")


def _not_one(head: str, total: Expression) -> str:
    for side, difference in (("more", 1 - total), ("less", total - 1)):
        doubt = negative(difference, {}, Budget())
        if doubt is not None and doubt.points:
            return f"the weights of {quote(head)} sum to {side} than 1 {doubt.where()}"
    return f"it could not be confirmed that the weights of {quote(head)} always sum to 1"


class Rows:
    """Settles the rows of one file, and says in one note what was done to them.

    With `partial`, the format itself lets the mass that a row leaves over diverge. With
    `relative`, it scales every row.
    """

    def __init__(self, reading: Reading, partial: bool = False, relative: bool = False) -> None:
        self._reading, self._partial, self._relative = reading, partial, relative
        self._calculator = Scalars()
        self._changed: dict[str, list[str]] = {}

    def settle(self, head: str, at: int, weights: Sequence[Scalar]) -> Sequence[Scalar]:
        """The weights to use for the row of `head`: they sum to at most 1."""
        if len(weights) == 1 and weights[0] is ONE:
            return weights
        calculate = self._calculator.operate
        total = self._calculator.total(weights, at)
        if isinstance(total, Expression):
            fixed = _fixed(total)
            if fixed is None:
                return self._settle_varying(head, at, weights, total)
            total = fixed
        if total == 1:
            return weights
        if self._relative and total:
            return [calculate("/", weight, total, at) for weight in weights]
        may_scale = self._reading.normalize and total > 0
        if total < 1 and self._partial and not may_scale:
            return weights
        if abs(total - 1) <= TOLERANCE:
            change = _NEAR
        elif total < 1 and self._reading.allow_deficit:
            change = _DEFICIENT
        elif may_scale:
            change = _SCALED
        elif abs(total - 1) < _rounding(weights):
            change = _ROUNDED
        else:
            remedies = ["--normalize scales every row to sum to 1"] * (total > 0)
            remedies += ["--allow-deficit lets the rest diverge"] * (total < 1)
            cause = f"the weights of {quote(head)} sum to {show_weight(total)}, not 1"
            raise SourceError(cause, at, "; ".join(remedies))
        self._changed.setdefault(change, []).append(head)
        if change == _DEFICIENT:
            return weights
        return [calculate("/", weight, total, at) for weight in weights]

    def _settle_varying(
        self, head: str, at: int, weights: Sequence[Scalar], total: Expression
    ) -> Sequence[Scalar]:
        """A row whose sum depends on a range. It is treated in one way at all points."""
        scales = self._relative or self._reading.normalize
        if not (self._relative or (self._partial and not scales)):
            if self._reading.allow_deficit and scales and not self._partial:
                scales = _is_excessive(head, at, total)
            elif not (scales or self._reading.allow_deficit):
                hint = "--normalize scales every row; --allow-deficit lets the rest diverge"
                raise SourceError(_not_one(head, total), at, hint)
            self._changed.setdefault(_SCALED if scales else _DEFICIENT, []).append(head)
        if not scales:
            return weights
        return [self._calculator.operate("/", weight, total, at) for weight in weights]

    def settle_missing(
        self, head: str, at: int, cause: str, name: str, known: Iterable[str]
    ) -> None:
        """A head with no row at all is most likely misspelt, so it diverges only on request."""
        if not self._reading.allow_deficit:
            raise SourceError(cause, at, suggest(name, known) or "--allow-deficit lets it diverge")
        self._changed.setdefault(_DEFICIENT, []).append(head)

    def notes(self) -> tuple[str, ...]:
        clauses = []
        for change, heads in self._changed.items():
            others = len(heads) - 1
            more = f" and {others:,} other row{'s' * (others > 1)}" if others else ""
            clauses.append(f"the weights of {quote(heads[0])}{more} {change}")
        return ("; ".join(clauses),) if clauses else ()
