"""Weights that keep their expressions, over parameters that have ranges.

An expression may share subterms and be nested to any depth, so every walk is a loop.
"""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Sequence
from contextlib import suppress
from fractions import Fraction
from functools import lru_cache
from typing import NamedTuple

from phors_smt.base.budget import Budget, Exhausted
from phors_smt.base.errors import InputError
from phors_smt.exact.extrema import STEP_COST, Step, least, rough_bound, value_at
from phors_smt.exact.intervals import exactly
from phors_smt.exact.quotients import Quotient, TooLong
from phors_smt.exact.weights import Box, Interval, Symbolic, Weight

LEAF = "leaf"
NUMBER = "number"
WRITTEN = "written"
"""The value of its operand, which stands in the model as a weight, and so must be at least 0."""

_TOLERANCE = Fraction(1, 1 << 20)
"""An end of an enclosure is good enough when it is this near to a value, relative to those seen."""

_ENCLOSING_WORK = 1_500 * STEP_COST
"""For each end. A long expression gets `_FEWEST_PASSES` over its steps instead."""

_FEWEST_PASSES = 12


class Leaf(NamedTuple):
    key: Hashable
    """A parameter's name, or else an object that equals no other."""
    range: Interval


class Code(NamedTuple):
    """An expression as straight-line code. The first inputs are its leaves, the rest numbers."""

    steps: list[Step]
    inputs: list[Interval]
    leaves: list[Leaf]

    def negated(self) -> Code:
        """Its last input is always 0."""
        last = len(self.inputs) + len(self.steps) - 1
        return self._replace(steps=[*self.steps, ("-", len(self.inputs) - 1, last)])


class Expression(Symbolic):
    """An immutable tree over `+ - * /` and whole powers. Equal trees are equal.

    `detail` is a `Leaf`, a number, an exponent, or None. `at` is the offset of a written weight
    in its text, and takes no part in equality.
    """

    __slots__ = ("_hash", "at", "detail", "operands", "operator", "quotient")

    def __init__(
        self, operator: str, operands: tuple[Expression, ...], detail: object = None, at: int = 0
    ) -> None:
        self.operator, self.operands, self.detail, self.at = operator, operands, detail, at
        self._hash = hash((operator, operands, detail))
        self.quotient = self._multiplied_out()
        """None if that passes the limits."""

    @staticmethod
    def parameter(name: str, within: Interval) -> Expression:
        return Expression(LEAF, (), Leaf(name, within))

    @staticmethod
    def anonymous(within: Interval) -> Expression:
        """Some value in the interval, which has nothing to do with any other."""
        return Expression(LEAF, (), Leaf(object(), within))

    def written(self, at: int) -> Expression:
        """The same value, marked as a weight. The mark outlasts scaling and merging."""
        return Expression(WRITTEN, (self,), None, at)

    def within(self, box: Box) -> Expression:
        """The same expression, with the ranges of the box."""
        rows = self.__reduce__()[1][0]
        for i, (operator, operands, leaf, at) in enumerate(rows):
            if isinstance(leaf, Leaf) and isinstance(leaf.key, str) and leaf.key in box:
                rows[i] = operator, operands, Leaf(leaf.key, box[leaf.key]), at
        return _from_rows(rows)

    def is_function_of_parameters(self) -> bool:
        """Whether it has no anonymous interval in it."""
        leaves = [node.detail for node in subterms([self]) if isinstance(node.detail, Leaf)]
        return all(isinstance(leaf.key, str) for leaf in leaves)

    def constant(self) -> Fraction | None:
        """The number that it equals as a rational function, if that is so and can be shown."""
        return None if self.quotient is None else self.quotient.constant()

    def enclose(self, box: Box) -> Interval:
        """Raises `InputError` if it finds no bound, as where a divisor may be 0."""
        if (value := self.constant()) is not None:
            return Interval(value, value)
        if (ends := self.ends_if_affine(box)) is not None:
            return ends
        code = self.code(box)
        if all(low == high for low, high in code.inputs) and (
            there := value_at(code.steps, [low for low, _ in code.inputs])
        ):
            return there
        return _ends(tuple(code.steps), tuple(code.inputs), tuple(code.leaves))

    def ends_if_affine(self, box: Box) -> Interval | None:
        """Its least and greatest value, in the commonest case."""
        if self.quotient is None or (affine := self.quotient.affine()) is None:
            return None
        low = high = affine[0]
        for key, own in {n.detail for n in subterms([self]) if isinstance(n.detail, Leaf)}:
            ends = box.get(key, own) if isinstance(key, str) else own
            least, most = sorted(affine[1].get(key, 0) * end for end in ends)
            low, high = low + least, high + most
        return Interval(low, high)

    def code(self, box: Box) -> Code:
        nodes = subterms([self])
        leaves = [*dict.fromkeys(n.detail for n in nodes if isinstance(n.detail, Leaf))]
        numbers = [n.detail for n in nodes if isinstance(n.detail, Fraction) and n.detail]
        numbers = [*dict.fromkeys(numbers), Fraction(0)]
        first: dict[object, int] = {each: i for i, each in enumerate([*leaves, *numbers])}
        slots: dict[int, int] = {}
        steps: dict[Step, int] = {}
        for node in nodes:
            args = [slots[id(operand)] for operand in node.operands]
            if not args or node.operator == WRITTEN:
                slots[id(node)] = args[0] if args else first[node.detail]
            else:
                step = node.operator, args[0], node.detail if type(node.detail) is int else args[1]
                slots[id(node)] = steps.setdefault(step, len(first) + len(steps))
        ranges = [box.get(key, own) if isinstance(key, str) else own for key, own in leaves]
        result = [*steps] or [("+", slots[id(self)], len(first) - 1)]
        return Code(result, [*ranges, *map(exactly, numbers)], leaves)

    def __add__(self, other: Scalar | int) -> Expression:
        return operation("+", self, other)

    def __radd__(self, other: Fraction | int) -> Expression:
        return operation("+", other, self)

    def __sub__(self, other: Scalar | int) -> Expression:
        return operation("-", self, other)

    def __rsub__(self, other: Fraction | int) -> Expression:
        return operation("-", other, self)

    def __mul__(self, other: Scalar | int) -> Expression:
        return operation("*", self, other)

    def __rmul__(self, other: Fraction | int) -> Expression:
        return operation("*", other, self)

    def __truediv__(self, other: Scalar | int) -> Expression:
        return operation("/", self, other)

    def __rtruediv__(self, other: Fraction | int) -> Expression:
        return operation("/", other, self)

    def __pow__(self, exponent: int) -> Expression:
        raised = Expression("^", (self,), abs(exponent))
        return 1 / raised if exponent < 0 else raised

    def __hash__(self) -> int:
        return self._hash

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Expression):
            return NotImplemented
        pairs, seen = [(self, other)], set()
        while pairs:
            a, b = pairs.pop()
            if a is not b and (id(a), id(b)) not in seen:
                if (a._hash, a.operator, a.detail) != (b._hash, b.operator, b.detail):
                    return False
                seen.add((id(a), id(b)))
                pairs += zip(a.operands, b.operands, strict=True)
        return True

    def __reduce__(self) -> tuple[Callable[[Sequence[_Row]], Expression], tuple[list[_Row]]]:
        """Flat, because `pickle` recurses, and without the hash, which is one process's own."""
        nodes = subterms([self])
        position = {id(node): i for i, node in enumerate(nodes)}
        rows = [(n.operator, [position[id(o)] for o in n.operands], n.detail, n.at) for n in nodes]
        return _from_rows, (rows,)

    def _multiplied_out(self) -> Quotient | None:
        if isinstance(self.detail, Leaf):
            return Quotient.variable(self.detail.key)
        if isinstance(self.detail, Fraction):
            return Quotient.number(self.detail)
        first, last = self.operands[0].quotient, self.operands[-1].quotient
        if first is None or last is None:
            return None
        try:
            if isinstance(self.detail, int):
                return first.power(self.detail)
            return first if self.operator == WRITTEN else first.combine(self.operator, last)
        except TooLong:
            return None


Scalar = Fraction | Expression
"""The value of a parameter or a weight while a model is read."""

_Row = tuple[str, list[int], object, int]


def operation(operator: str, left: Scalar | int, right: Scalar | int) -> Expression:
    """One of `+ - * /`. Nothing is cancelled, so `p / p` still has no value at 0."""
    return Expression(operator, (_expression(left), _expression(right)))


def leftover(weights: Iterable[Weight]) -> Expression:
    """1 minus the sum of the weights."""
    rest = _expression(1)
    for weight in weights:
        if isinstance(weight, Fraction | Expression):
            rest -= weight
        else:
            rest -= Expression.anonymous(weight.enclose({}))
    return rest


def subterms(roots: Iterable[Expression]) -> list[Expression]:
    """Each object once, after its operands."""
    found: list[Expression] = []
    seen: set[int] = set()
    stack = [(root, False) for root in roots][::-1]
    while stack:
        node, is_ready = stack.pop()
        if is_ready:
            found.append(node)
        elif id(node) not in seen:
            seen.add(id(node))
            stack += [(node, True), *((operand, False) for operand in reversed(node.operands))]
    return found


def _expression(value: Scalar | int) -> Expression:
    return value if isinstance(value, Expression) else Expression(NUMBER, (), Fraction(value))


def _from_rows(rows: Sequence[_Row]) -> Expression:
    nodes: list[Expression] = []
    for operator, operands, detail, at in rows:
        nodes.append(Expression(operator, tuple([nodes[i] for i in operands]), detail, at))
    return nodes[-1]


@lru_cache(maxsize=256)
def _ends(
    steps: tuple[Step, ...], inputs: tuple[Interval, ...], leaves: tuple[Leaf, ...]
) -> Interval:
    """Each of a cell's systems and proofs asks again, and bisection is slow."""
    code = Code([*steps], [*inputs], [*leaves])
    return Interval(_lower_end(code), -_lower_end(code.negated()))


def _lower_end(code: Code) -> Fraction:
    one_pass = STEP_COST * (len(code.steps) + len(code.inputs))
    budget = Budget(max(_ENCLOSING_WORK, one_pass * (_FEWEST_PASSES + min(len(code.leaves), 50))))
    end, scale = rough_bound(code.steps, code.inputs), Fraction(0)
    with suppress(Exhausted):
        for bound, _, value in least(code.steps, code.inputs, budget):
            if bound is not None:
                end = bound if end is None else max(end, bound)
            if value is None:
                break
            scale = max(scale, abs(value.high))
            if end is not None and value.high - end <= _TOLERANCE * scale:
                break
    if end is None:
        raise InputError(
            "no bound was found for a weight over its ranges: a divisor may be 0, or a value huge"
        )
    return end
