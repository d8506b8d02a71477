"""Both bounds for a large system without parameters, from one run of Newton's method in floats."""

from __future__ import annotations

import logging
from fractions import Fraction

from phors_smt.equations.system import Call, System
from phors_smt.proof.facts import Facts, Lower, Upper
from phors_smt.search.deepen import Stage
from phors_smt.search.ledger import Evidence, Offer
from phors_smt.search.tactics.base import Context, Tactic

_log = logging.getLogger("phors_smt")

_BITS = 60
_MIN_FUNCTIONS = 400


def is_large_and_flat(system: System) -> bool:
    functions = system.functions
    return len(functions) >= _MIN_FUNCTIONS and all(f.steps and not f.parameters for f in functions)


class Flat(Tactic):
    def __init__(self, context: Context, stage: Stage) -> None:
        super().__init__(context)
        self._stage = stage

    def advance(self) -> None:
        from phors_smt.search.blocks.sparse import Arrays, float_newton

        self.finished = True
        context, stage = self.context, self._stage
        try:
            links, lengths, coefficients, factors = _equations(stage.system)
        except OverflowError:
            return
        arrays = Arrays(lengths, coefficients, factors)
        pattern = arrays.pattern(context.budget)
        estimate = float_newton(arrays, pattern, _BITS, context.budget)
        _log.info(
            "Newton's method on %d unknowns %s", arrays.size, "ended" if estimate else "failed"
        )
        if estimate is None:
            return
        below, above = estimate.below(_BITS), estimate.above(_BITS)
        numbers = range(len(links))
        points = [()] * len(links)

        def lower() -> Evidence:
            step = list(map(Lower, numbers, points, below, links, estimate.witness))
            return Evidence(Facts(stage.reduction, _BITS, lower=[step]))

        def upper() -> Evidence:
            facts = list(map(Upper, numbers, points, above, links))
            blocks = {"smt": 0, "numeric": pattern.recursive_blocks}
            return Evidence(Facts(stage.reduction, _BITS, upper=facts), blocks)

        systems = {stage.reduction: stage.system}
        ledger, one = context.ledger, 1 << _BITS
        ledger.offer_lower(Offer(Fraction(below[0], one), lower, systems))
        ledger.offer_upper(Offer(Fraction(above[0], one), upper, systems))


def _equations(
    system: System,
) -> tuple[list[tuple[int, ...]], list[int], list[float], list[tuple[int, ...]]]:
    """Each function's callees, then the arguments of `Arrays`. Inner sums follow the functions."""
    links, lengths = [], []
    coefficients: list[float] = []
    factors: list[tuple[int, ...]] = []
    inner: list[list[tuple[float, tuple[int, ...]]]] = []
    count = len(system.functions)
    for function in system.functions:
        *steps, last = function.steps
        slots: list[int] = []
        for step in steps:
            if isinstance(step, Call):
                slots.append(step.function)
            else:
                look_up = slots.__getitem__
                inner.append(
                    [(c / step.denominator, tuple(map(look_up, f))) for c, f in step.terms]
                )
                slots.append(count + len(inner) - 1)
        if isinstance(last, Call):
            slots.append(last.function)
            coefficients.append(1.0)
            factors.append((last.function,))
            lengths.append(1)
        else:
            for c, used in last.terms:
                coefficients.append(c / last.denominator)
                factors.append(tuple([slots[i] for i in used]) if used else ())
            lengths.append(len(last.terms))
        links.append(tuple([slot for slot in slots if slot < count] if inner else slots))
    for terms in inner:
        lengths.append(len(terms))
        coefficients += [c for c, _ in terms]
        factors += [used for _, used in terms]
    return links, lengths, coefficients, factors
