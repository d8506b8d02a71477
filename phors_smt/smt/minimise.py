"""Minimises a problem with z3, in the worker process.

z3's optimiser is quick and exact on linear constraints, and often stalls on two quadratic ones. So
its nonlinear solver gets a polynomial problem first, and bisects on the sum. That gains one bit for
each query, and it too may stall. The further digits come from linear problems that enclose the
polynomial one: the inner one's optimum is a solution, and the outer one's is a lower bound. Where
no inner one is feasible, as in a critical block, the bisection goes on.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from fractions import Fraction
from itertools import count
from math import lcm

from phors_smt.base.graph import components
from phors_smt.exact.numbers import simplest_between
from phors_smt.smt.problem import Problem, Unknown, evaluate, is_linear, satisfies, terms
from phors_smt.smt.queries import Queries
from phors_smt.smt.relaxation import Relaxation

_GUARD_BITS = 12
_ROUNDED = 1 << 48
"""A denominator that this divides shows that the data were rounded: no exact optimum is sought."""

_MAX_EXACT_BITS = 1 << 13
"""The finest enclosure in which to look for a rational optimum."""

_EASY_UNKNOWNS = 2
_PATIENT_ROUNDS = 8
"""With more than the easy number of unknowns, the nonlinear solver may never return. It is then
used only where the linear problems are stuck, and after this many rounds."""

_OPENING_UNKNOWNS = 16
_OPENING_QUERIES = 6
_OPENING_SECONDS = 0.05
"""A problem of up to so many unknowns starts with so many nonlinear queries, for so long."""

_NEAR = Fraction(1, 1 << 40)
"""The least distance from the lower bounds at which the opening looks for a solution."""

_STEP_OUT = 64
"""Where the opening stalls, inner problems start that near, and widen by this factor."""

_INNER = "Planes above a block's equations: each solution gives a pre-fixpoint."
_OUTER = "Planes below a block's equations: the least solution is below every pre-fixpoint."
_LEAST = "Has the Jacobian J at this fixpoint a v >= 1 with J v <= v? Then it is the least one."


def descend(
    problem: Problem, tolerance: Fraction, exact: bool, queries: Queries
) -> Iterator[list[Fraction]]:
    """Ever smaller rational solutions, each confirmed exactly.

    If the problem is monotone, the last one's sum is within `tolerance` of the least.
    """
    margin = 256 if exact else 2 * _GUARD_BITS
    exact = exact or all(c.denominator % _ROUNDED for c, _ in terms(problem))
    if any(unknown.high is not None and unknown.high < unknown.low for unknown in problem):
        return
    if is_linear(problem) and (exact or len(problem) <= _EASY_UNKNOWNS or _chooses(problem)):
        point = queries.least_linear(problem, "The pre-fixpoints of a linear block.")
        if point is not None and satisfies(problem, point):
            yield point
        return
    if exact:
        resolution = Fraction(1, 1 << min(2 * _denominator_bits(problem) + margin, _MAX_EXACT_BITS))
        tolerance = min(tolerance, resolution) if tolerance else resolution
    yield from _Descent(problem, tolerance, queries).run()


class _Descent:
    """Narrows the gap between `low`, which is below the least solution, and the solution `best`."""

    def __init__(self, problem: Problem, tolerance: Fraction, queries: Queries) -> None:
        self._problem, self._tolerance, self._queries = problem, tolerance, queries
        self._low = [unknown.low for unknown in problem]
        self._floor = sum(self._low, Fraction(0))
        self._best: list[Fraction] | None = None
        self._ceiling: Fraction | None = None
        self._finished = False
        self._guard = _GUARD_BITS
        self._bisections = 0
        self._tried: list[Fraction] | None = None

    def run(self) -> Iterator[list[Fraction]]:
        widths = [Fraction(1) if u.high is None else u.high - u.low for u in self._problem]
        reach = max(widths) or self._tolerance
        is_near = False
        if len(self._problem) <= _OPENING_UNKNOWNS and not is_linear(self._problem):
            with self._queries.briefly(_OPENING_SECONDS):
                self._open()
                is_near = True
        if not is_near and any(self._low):
            self._step_out(reach)
        yield from self._improved()
        if self._is_done():
            return
        if self._best is not None:
            reach = 2 * max(x - y for x, y in zip(self._best, self._low, strict=True)) or reach
        for round_number in count():
            before = self._gap()
            feasible = self._from_above(self._problem, reach)
            if not feasible:
                self._guard += 2
                self._from_above_pinned(reach)
            self._try_least()
            if not self._is_done():
                reach = max(4 * self._from_below(reach), self._tolerance)
            gap = self._gap()
            stuck = gap is None or (before is not None and 4 * gap > 3 * before)
            self._guard += 2 * stuck
            if len(self._problem) > _EASY_UNKNOWNS:
                nonlinear = stuck and round_number >= _PATIENT_ROUNDS
            else:
                nonlinear = stuck or not feasible
            if nonlinear and not self._is_done():
                self._bisect()
            yield from self._improved()
            if self._is_done():
                return

    def _open(self) -> None:
        """Ask for any solution, and then bisect the exponent of its distance from the lower bounds.

        Those are mostly far nearer to the least solution than any other is.
        """
        start = self._floor
        self._ask_below(None)
        for _ in range(_OPENING_QUERIES - 1):
            if self._ceiling is None or self._is_done():
                return
            near, far = max(self._floor - start, self._tolerance, _NEAR), self._ceiling - start
            if far <= 4 * near:
                return
            self._ask_below(start + far / (1 << _bits(near / far) // 2))

    def _step_out(self, most: Fraction) -> None:
        """Try ever wider inner problems. A narrow one is the nearest to the polynomials."""
        reach = max(_NEAR, self._tolerance) * _STEP_OUT
        while reach < most and not self._from_above(self._problem, reach):
            reach *= _STEP_OUT

    def _improved(self) -> Iterator[list[Fraction]]:
        if self._best is not None:
            self._try_simplest(self._best)
            self._try_least()
            yield self._best

    def _gap(self) -> Fraction | None:
        return None if self._ceiling is None else self._ceiling - self._floor

    def _is_done(self) -> bool:
        gap = self._gap()
        return self._finished or (gap is not None and gap <= self._tolerance)

    def _offer(self, point: list[Fraction]) -> bool:
        """Keep the point if it is the best solution so far. True if it is a solution at all."""
        if not satisfies(self._problem, point):
            return False
        total = sum(point, Fraction(0))
        if self._ceiling is None or total < self._ceiling:
            self._best, self._ceiling = point, total
        return True

    def _lattice(self, reach: Fraction) -> int:
        """Bits enough for a step whose error is the square of `reach`, or the tolerance."""
        return _bits(min(reach, max(reach * reach, self._tolerance))) + self._guard

    def _from_above_pinned(self, reach: Fraction) -> None:
        """An unknown whose least value is the top of its range has no slack: try fixing it."""
        pinned = [
            Unknown(u.name, u.high, u.high, ()) if u.high is not None and u.high <= x + reach else u
            for u, x in zip(self._problem, self._low, strict=True)
        ]
        if pinned != list(self._problem):
            self._from_above(pinned, reach)

    def _from_above(self, problem: Problem, reach: Fraction) -> bool:
        """Minimise over the inner linear problem, up to `reach` above `low`."""
        high = [
            x + reach if unknown.high is None else min(x + reach, unknown.high)
            for unknown, x in zip(problem, self._low, strict=True)
        ]
        narrowest = min((h - x for x, h in zip(self._low, high, strict=True) if h > x), default=1)
        bits = max(self._lattice(reach), _bits(narrowest) + _GUARD_BITS)
        box = Relaxation(problem, self._low, high, bits)
        inner = box.inner()
        steps = None if _chooses(inner) else self._queries.vertex(inner, _INNER)
        if steps is None or not all(map(Unknown.allows, inner, steps)):
            steps = self._queries.least_linear(inner, _INNER)
        return steps is not None and self._offer(box.round_up(steps))

    def _from_below(self, reach: Fraction) -> Fraction:
        """Raise `low` to the optimum of the outer linear problem. Returns how far it moved."""
        limits: Sequence[Fraction | None] = self._best or [u.high for u in self._problem]
        high = [x + 1 if h is None else h for x, h in zip(self._low, limits, strict=True)]
        box = Relaxation(self._problem, self._low, high, self._lattice(reach))
        steps = self._queries.least_linear(box.outer(), _OUTER)
        if steps is None:
            self._finished = None not in limits
            return reach
        old, self._low = self._low, [*map(max, self._low, box.round_down(steps))]
        self._floor = max(self._floor, sum(self._low, Fraction(0)))
        return max(new - x for x, new in zip(old, self._low, strict=True))

    def _bisect(self) -> None:
        """Ask for a better solution of the problem itself: by turns any, and one half as far."""
        below = self._ceiling
        if below is not None:
            self._bisections += 1
            if self._bisections % 2 == 0:
                below = (below + self._floor) / 2
        self._ask_below(below)

    def _ask_below(self, below: Fraction | None) -> None:
        """Find a rational solution with a smaller sum, or note that there is none."""
        digits = _bits(self._tolerance) // 3 + 4
        point = self._queries.solution(self._problem, below, digits)
        if point is not None and not self._offer(point):
            point = self._queries.solution(self._problem, below, digits, strict=True)
            if point is not None and not self._offer(point):
                point = None
        if point is None:
            if below is None:
                self._finished = True
            else:
                self._floor = below

    def _try_simplest(self, best: Sequence[Fraction]) -> None:
        """In a narrow enough enclosure, a rational optimum is the simplest number."""
        point = [simplest_between(min(x, y), y) for x, y in zip(self._low, best, strict=True)]
        if all(
            value == unknown.low or any(evaluate(p, point) == value for p in unknown.ways)
            for unknown, value in zip(self._problem, point, strict=True)
        ):
            self._offer(point)

    def _try_least(self) -> None:
        """The checker's rules for lower bounds can show that an exact fixpoint is the least one.

        That ends the descent in a critical block, where each round would gain only one bit.
        """
        best = self._best
        if best is None or best is self._tried or self._is_done():
            return
        self._tried = best
        contraction = _contraction(self._problem, best)
        if contraction is not None:
            self._finished = self._queries.least_linear(contraction, _LEAST) is not None


def _contraction(problem: Problem, point: Sequence[Fraction]) -> Problem | None:
    """`J v <= v` and `v >= 1`, if `point` is a fixpoint of a connected, monotone, curved map."""
    if not all(point) or _chooses(problem):
        return None
    rows, uses, curved = [], [], False
    for unknown, value in zip(problem, point, strict=True):
        polynomial, *clamps = unknown.at_least or [()]
        if evaluate(polynomial, point) != value or any(c < 0 for c, _ in polynomial):
            return None
        if any(any(f for _, f in clamp) or evaluate(clamp, point) < value for clamp in clamps):
            return None
        slopes = [(evaluate((t,), point) / point[i], (i,)) for t in polynomial for i in t[1]]
        rows.append(Unknown(f"the witness of {unknown.name}", Fraction(1), None, (tuple(slopes),)))
        uses.append([i for _, (i,) in slopes])
        curved = curved or any(len(factors) > 1 for _, factors in polynomial)
    connected = len(components(range(len(rows)), uses.__getitem__)) == 1
    return rows if curved and connected else None


def _chooses(problem: Problem) -> bool:
    return any(unknown.choice for unknown in problem)


def _bits(width: Fraction | int) -> int:
    """About how many binary places it takes to resolve `width`."""
    return max(0, width.denominator.bit_length() - width.numerator.bit_length())


def _denominator_bits(problem: Problem) -> int:
    """The length that a rational optimum's denominator is expected to stay within."""
    return sum(lcm(*(c.denominator for c, _ in terms([u]))).bit_length() for u in problem)
