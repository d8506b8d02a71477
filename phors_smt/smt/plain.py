"""The textbook form of the paper's option (c): one query over a whole uniform grid.

Every grid point is an unknown, and a call at an argument that depends on unknowns chooses its cell
with `ite`. A function may be infinite outside its valid points, so each value there comes with a
truth value that says whether it is finite.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from fractions import Fraction
from typing import NamedTuple

from pysmt.fnode import FNode
from pysmt.typing import BOOL, REAL

from phors_smt.base.errors import InputError
from phors_smt.exact.rationals import show_exact
from phors_smt.kernel.system import Call, Function, Sum, System
from phors_smt.smt.encoding import Encoder
from phors_smt.smt.export import NOT_A_REFUTATION
from phors_smt.smt.freedom import FIXED, Freedom
from phors_smt.smt.grid import Grid, Index, Place, blocks
from phors_smt.smt.script import TERMINATION, Meaning, Script, threshold_header

MAX_PLAIN_SIZE = 100_000
"""Terms and table reads in a query: a file of some ten megabytes, far past what solvers answer."""

_MAX_FOLDED_BITS = 1 << 10
"""A longer constant is left to the solver, because repeated squaring has no other end."""

_SPARE_OCTAVES = 3
"""An argument that counts something is taken to be at most about 2^3 times the threshold."""

_MAX_OCTAVES = 32

SiblingBounds = Callable[[Sequence[tuple[int, tuple[Fraction, ...]]]], Sequence[Fraction]]
"""For functions at valid points, proved lower bounds on the sums of their siblings."""


class _Value(NamedTuple):
    """`real` where `finite` holds, and otherwise ∞."""

    finite: FNode
    real: FNode


def export_plain(
    system: System,
    threshold: Fraction,
    grid: int,
    shape: str,
    prove: SiblingBounds | None = None,
    meaning: Meaning = TERMINATION,
    freedom: Freedom = FIXED,
) -> str:
    """A script that is satisfiable only if the target is at most `threshold`.

    The sibling clamp needs lower bounds, and is left out without `prove`.
    """
    system = system.above
    used = sorted(index for block in blocks(system) for index in block)
    mesh = Grid(grid, shape == "linear", _octaves(system, threshold))
    if sum(_size(system, system.functions[index], mesh) for index in used) > MAX_PLAIN_SIZE:
        raise InputError(
            f"the plain query on a grid of {grid:,} would pass the limit of {MAX_PLAIN_SIZE:,} "
            "terms; choose a smaller --grid, or leave out --plain"
        )
    places = [(f, index) for f in used for index in mesh.points(system.functions[f])]
    description = [
        f"The plain encoding: a uniform grid of size {grid} on [0, 1], read as a {shape} function.",
        "Each unknown u is an upper bound on the value that its comment names. Where there is",
        "a truth value b for it too, that says whether the bound is finite.",
    ]
    if mesh.octaves:
        top = 1 << mesh.octaves
        description.append(f"An argument with no bound also has the lines 2, 4, ..., {top}.")
    header = threshold_header(threshold, NOT_A_REFUTATION, description, meaning)
    query = _Query(system, mesh, Script(header), freedom)
    for place in places:
        query.declare(place)
    clamped = [p for p in places if query.is_probability(p) and system.functions[p[0]].siblings]
    siblings = prove([(f, mesh.point(index)) for f, index in clamped]) if prove else ()
    taken = dict(zip(clamped, siblings, strict=False))
    for place in places:
        query.constrain(place, 1 - taken.get(place, Fraction(0)))
    return query.finish(threshold)


def _octaves(system: System, threshold: Fraction) -> int:
    """How far beyond 1 the axes reach. Plain equations keep the paper's grid on [0, 1]."""
    functions = system.functions
    if not any(f.capped or f.groups for f in functions):
        return 0
    if all(all(f.bounded_parameters()) for f in functions):
        return 0
    return min(int(threshold).bit_length() + _SPARE_OCTAVES, _MAX_OCTAVES)


def _size(system: System, function: Function, grid: Grid) -> int:
    """About how many terms and table reads the function's constraints hold."""
    fixed = [True] * len(function.parameters)
    size = 1
    for step in function.steps:
        if isinstance(step, Sum):
            size += len(step.terms)
            fixed.append(all(fixed[i] for _, factors in step.terms for i in factors))
        else:
            reads = 1
            lasts = grid.last_lines(system.functions[step.function])
            for i, last in zip(step.args, lasts, strict=True):
                width = 1 if i < len(function.parameters) else 2 if fixed[i] else last + 1
                reads = min(reads * width, MAX_PLAIN_SIZE)
            size += reads
            fixed.append(False)
    return size * grid.cells(function, MAX_PLAIN_SIZE)


def _constant(node: FNode) -> Fraction:
    value = node.constant_value()
    return Fraction(int(value.numerator), int(value.denominator))


class _Query:
    def __init__(self, system: System, grid: Grid, script: Script, freedom: Freedom) -> None:
        self._system, self._grid, self._script = system, grid, script
        self._encoder = Encoder()
        self._manager = self._encoder.manager
        self._zero, self._one = self._encoder.number(0), self._encoder.number(1)
        self._true = self._manager.TRUE()
        self._infinite = _Value(self._manager.FALSE(), self._zero)
        self._table: dict[Place, _Value] = {}
        self._names: dict[FNode, FNode] = {}
        self._freedom = freedom
        script.declare_parameters(self._encoder, freedom.box)
        for formula in self._encoder.within(freedom.box):
            script.require(formula)

    def is_probability(self, place: Place) -> bool:
        return self._system.functions[place[0]].capped and self._is_valid(place)

    def _is_valid(self, place: Place) -> bool:
        return self._system.functions[place[0]].is_valid(place[1], self._grid.size)

    def declare(self, place: Place) -> None:
        name = self._system.functions[place[0]].name
        if place[1]:
            name += f"({', '.join(map(show_exact, self._grid.point(place[1])))})"
        real, finite = self._encoder.symbol(len(self._table)), self._true
        self._script.declare(real, name)
        if not self.is_probability(place):
            finite = self._manager.Symbol(f"b{len(self._table)}", BOOL)
            self._script.declare(finite, f"{name} is finite")
        self._table[place] = _Value(finite, real)

    def constrain(self, place: Place, clamp: Fraction) -> None:
        """The unknown is at least its body or, if it is a probability, at least `clamp`."""
        manager, valid = self._manager, self._is_valid(place)
        function = self._system.functions[place[0]]
        if (tie := self._freedom.ties.get(function.name)) is not None:
            self._script.require(
                self._encoder.tied(self._table[place].real, tie, self._freedom.box)
            )
            return
        steps = function.steps
        slots = [_Value(self._true, self._encoder.number(x)) for x in self._grid.point(place[1])]
        for step in steps:
            if isinstance(step, Sum):
                value = self._sum(step, slots)
            else:
                value = self._call(step, slots, valid)
            slots.append(self._named(value))
        body, own = slots[-1] if steps else self._infinite, self._table[place]
        holds = self._all([body.finite, manager.LE(body.real, own.real)])
        excuse = (
            manager.LE(self._encoder.number(clamp), own.real)
            if self.is_probability(place)
            else None
        )
        self._script.require(manager.LE(self._zero, own.real))
        self._script.require(manager.Or(holds, excuse or manager.Not(own.finite)))

    def finish(self, threshold: Fraction) -> str:
        target = self._table[0, ()]
        self._script.comment("The threshold.")
        below = self._encoder.at_most(target.real, threshold)
        self._script.require(self._all([target.finite, below]))
        return self._script.finish()

    def _all(self, formulas: Iterable[FNode]) -> FNode:
        return self._manager.And([f for f in dict.fromkeys(formulas) if not f.is_true()])

    def _named(self, value: _Value) -> _Value:
        return _Value(self._name(value.finite, BOOL), self._name(value.real, REAL))

    def _name(self, term: FNode, sort: object) -> FNode:
        """An abbreviation of the term, which keeps the text linear in the size of the formula."""
        if not term.args():
            return term
        if term not in self._names:
            self._names[term] = self._manager.Symbol(f"t{len(self._names)}", sort)
            self._script.define(self._names[term], term)
        return self._names[term]

    def _sum(self, step: Sum, slots: Sequence[_Value]) -> _Value:
        """A product is finite if all its factors are, or if one of them is 0."""
        manager = self._manager
        constant, summands, conditions = Fraction(0), [], []
        for numerator, positions in step.terms:
            coefficient, factors = Fraction(numerator, step.denominator), []
            for factor in (slots[i] for i in positions):
                if self._is_short_constant(factor):
                    coefficient *= _constant(factor.real)
                else:
                    factors.append(factor)
            if not (factors and coefficient):
                constant += coefficient
                continue
            summands.append(self._encoder.product(coefficient, [f.real for f in factors]))
            finite = self._all(f.finite for f in factors)
            if len(set(factors)) > 1 and not finite.is_true():
                zeros = [self._all([f.finite, manager.Equals(f.real, self._zero)]) for f in factors]
                finite = manager.Or(finite, *zeros)
            conditions.append(finite)
        if constant:
            summands.append(self._encoder.number(constant))
        return _Value(self._all(conditions), self._encoder.sum(summands))

    def _is_short_constant(self, value: _Value) -> bool:
        if not (value.finite.is_true() and value.real.is_constant()):
            return False
        return max(_constant(value.real).as_integer_ratio()).bit_length() <= _MAX_FOLDED_BITS

    def _call(self, call: Call, slots: Sequence[_Value], valid: bool) -> _Value:
        """From a valid point, the arguments in a group are at most 1, and so is a probability."""
        callee = self._system.functions[call.function]
        pairs = zip(call.args, callee.bounded_parameters(), strict=True)
        args = [self._clamped(slots[i]) if valid and bounded else slots[i] for i, bounded in pairs]
        value = self._read(call.function, (), [arg.real for arg in args])
        value = _Value(self._all([*(arg.finite for arg in args), value.finite]), value.real)
        return self._clamped(value) if valid and callee.capped else value

    def _clamped(self, value: _Value) -> _Value:
        if self._is_short_constant(value):
            return value if _constant(value.real) <= 1 else _Value(self._true, self._one)
        finite, real = self._named(value)
        within = self._all([finite, self._manager.LE(real, self._one)])
        return self._named(_Value(self._true, self._manager.Ite(within, real, self._one)))

    def _read(self, function: int, index: Index, args: Sequence[FNode]) -> _Value:
        """The table at `args`, one axis after another. The first axes are fixed at `index`."""
        if len(index) == len(args):
            return self._table.get((function, index), self._infinite)
        x = args[len(index)]
        last = self._grid.last_lines(self._system.functions[function])[len(index)]
        if not x.is_constant():
            lines = [self._named(self._read(function, (*index, i), args)) for i in range(last + 1)]
            return _Value(self._finite_at(x, lines), self._choose(x, lines, 0, last))
        if _constant(x) > self._grid.line(last):
            return self._infinite
        weights = self._grid.axis(_constant(x))
        parts = [(w, self._read(function, (*index, i), args)) for i, w in weights]
        real = self._encoder.sum(self._encoder.product(w, [part.real]) for w, part in parts)
        return _Value(self._all(part.finite for _, part in parts), real)

    def _finite_at(self, x: FNode, lines: Sequence[_Value]) -> FNode:
        """`x` is on the grid, and each grid line that it is read from is finite."""
        manager = self._manager
        conditions = [manager.LE(x, self._line(len(lines) - 1))]
        for i, line in enumerate(lines):
            if line.finite.is_true():
                continue
            if self._grid.linear:
                past = manager.LE(self._line(i + 1), x)
            else:
                past = manager.LT(self._line(i), x)
            conditions.append(manager.Or(manager.LE(x, self._line(i - 1)), past, line.finite))
        return manager.And(conditions)

    def _choose(self, x: FNode, lines: Sequence[_Value], first: int, last: int) -> FNode:
        """The value at `x`, which is above the line `first - 1` and at most the line `last`."""
        manager = self._manager
        if first < last:
            middle = (first + last) // 2
            return manager.Ite(
                manager.LE(x, self._line(middle)),
                self._choose(x, lines, first, middle),
                self._choose(x, lines, middle + 1, last),
            )
        if not (self._grid.linear and last):
            return lines[last].real
        below, above = lines[last - 1].real, lines[last].real
        offset = manager.Minus(x, self._line(last - 1))
        width = self._grid.line(last) - self._grid.line(last - 1)
        rise = self._encoder.product(1 / width, [offset, manager.Minus(above, below)])
        return manager.Plus(below, rise)

    def _line(self, i: int) -> FNode:
        return self._encoder.number(self._grid.line(i))
