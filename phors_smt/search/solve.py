"""The entry to the search: a program and a goal in, a certified enclosure out."""

from __future__ import annotations

import time
from contextlib import ExitStack, suppress
from fractions import Fraction
from math import ceil, floor
from typing import NamedTuple

from phors_smt.base.budget import Budget, OutOfTime
from phors_smt.exact.numbers import INF, Bound, Infinity
from phors_smt.proof.abstraction import Abstraction
from phors_smt.proof.certificate import Derived, Part
from phors_smt.proof.planes import Planes
from phors_smt.proof.systems import Systems
from phors_smt.questions.quantities import TERMINATION, Quantity
from phors_smt.questions.query import Bounds
from phors_smt.scheme.terms import Program
from phors_smt.search import settings
from phors_smt.search.campaign import Campaign
from phors_smt.search.explain import culprit, why_finished, why_z3_failed
from phors_smt.search.goal import Goal, Options, Outcome, Progress, Width
from phors_smt.search.ledger import Ledger
from phors_smt.search.tactics.base import Context
from phors_smt.search.tactics.roster import TACTICS
from phors_smt.smt.transcript import Transcript
from phors_smt.smt.worker import Z3

_SIMPLE = 10**6
"""A bound with a denominator up to this is shown as it is."""

_MAX_SHOWN_DIGITS = 60


def solve(
    program: Program | Systems,
    goal: Goal,
    options: Options,
    progress: Progress | None = None,
    *,
    z3: Z3 | None = None,
    quantities: tuple[Quantity, ...] = (TERMINATION,),
    asks_verdict: bool = True,
) -> Outcome:
    """Search until the sum of the quantities meets the goal, time runs out or Ctrl-C is pressed.

    `z3` is a worker to use. Unless `asks_verdict`, it is not asked what no certificate can show.
    """
    ledger, context, reason, interrupted = search(
        program, goal, options, progress, z3, quantities=quantities, asks_verdict=asks_verdict
    )
    if (
        ledger.infinite
        or goal.is_met(ledger.lower, ledger.upper)
        or context.solver_verdict is not None
    ):
        reason = None
    else:
        if (failure := why_z3_failed(context)) and not interrupted:
            causes = [failure]
        else:
            causes = [reason or why_finished(context)]
            causes += [] if context.polynomial else [culprit(context) or ""]
        reason = "; ".join(filter(None, causes))
    evidence = [each for each in (ledger.lower_evidence, ledger.upper_evidence) if each]
    if ledger.lower_evidence is ledger.upper_evidence:
        del evidence[1:]
    parts = tuple(part for each in evidence for part in each.parts)
    blocks = {
        "smt": 0,
        "numeric": 0,
        **(ledger.upper_evidence.blocks if ledger.upper_evidence else {}),
    }
    lower, upper = shortened(INF if ledger.infinite else ledger.lower, ledger.upper, goal)
    size = sum(map(_size, parts))
    verdict, polynomial = context.solver_verdict, context.polynomial
    return Outcome(
        lower,
        upper,
        parts,
        blocks,
        size,
        reason,
        verdict,
        interrupted,
        polynomial,
        ledger.enclosures(),
        context.record.effort,
    )


class Searched(NamedTuple):
    ledger: Ledger
    context: Context
    reason: str | None
    interrupted: bool


def search(
    program: Program | Systems,
    goal: Goal,
    options: Options,
    progress: Progress | None = None,
    z3: Z3 | None = None,
    *,
    tables_only: bool = False,
    quantities: tuple[Quantity, ...] = (TERMINATION,),
    asks_verdict: bool = True,
) -> Searched:
    """With `tables_only`, every upper bound comes from an upper table."""
    start = time.monotonic_ns()
    allowed = int(min(options.timeout, 1e9) * 1e9)
    budget = Budget(deadline=start + int(settings.SEARCH_SHARE * allowed))
    ledger = Ledger(program, goal, budget, progress, quantities)
    interrupted = False
    with ExitStack() as stack:
        context = Context(
            ledger, options, budget, z3 or stack.enter_context(Z3()), tables_only, asks_verdict
        )
        reason = None
        if options.log_smt is not None:
            context.z3.transcript = Transcript(options.log_smt)
            stack.callback(setattr, context.z3, "transcript", None)
        try:
            Campaign(context, TACTICS).run()  # Even choosing the tactics may run a pass.
        except OutOfTime:
            reason = "the time limit was reached"
        except MemoryError:
            reason = "the memory ran out"
        except KeyboardInterrupt:
            reason, interrupted = "interrupted", True
        budget.deadline = (
            time.monotonic_ns() + int(settings.GRACE * 1e9) if interrupted else start + allowed
        )
        try:
            with suppress(OutOfTime, MemoryError):
                ledger.certify()
        except KeyboardInterrupt:
            reason, interrupted = "interrupted", True
    return Searched(ledger, context, reason, interrupted)


def _size(part: Part) -> int:
    if isinstance(part, Derived):
        return part.facts.size
    if isinstance(part, Planes):
        return len(part.planes)
    return len(part.rows) if isinstance(part, Abstraction) else 1


def shortened(lower: Bound, upper: Bound, goal: Goal) -> Bounds:
    """Round outward to decimals that keep three digits of the width, and the goal if it is met."""
    if lower == upper or isinstance(lower, Infinity):
        return lower, upper
    width = Fraction(1, 10**9) if isinstance(upper, Infinity) else upper - lower
    digits = min(3 + _places(width), _MAX_SHOWN_DIGITS + _places(lower or Fraction(1)))
    if isinstance(goal, Width) and isinstance(allowed := goal.allowed(lower), Fraction) and allowed:
        digits = min(digits, 12 + _places(allowed))
    met = goal.is_met(lower, upper)
    for more in (0, 1, 3, 10, 30):
        scale = 10 ** (max(digits, 6) + more)
        low = lower if lower.denominator <= _SIMPLE else Fraction(floor(lower * scale), scale)
        high = upper
        if not isinstance(upper, Infinity) and upper.denominator > _SIMPLE:
            high = Fraction(ceil(upper * scale), scale)
        if goal.is_met(low, high) == met:
            return low, high
    return lower, upper


def _places(number: Fraction) -> int:
    """About how many zeros follow its decimal point."""
    return int(1 / number).bit_length() * 3 // 10
