"""A system without parameters at one value of each weight, solved in floats."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Mapping
from fractions import Fraction
from math import isfinite, prod
from operator import mul

from phors_smt.base.budget import Budget
from phors_smt.base.graph import Clause, components, least_model
from phors_smt.exact.intervals import exactly
from phors_smt.exact.numbers import simplest_between
from phors_smt.exact.slopes import Slopes
from phors_smt.kernel.system import Call, Sum, System, callees
from phors_smt.proof.planes import body_of
from phors_smt.search.blocks.elimination import Matrix, solve_floats
from phors_smt.search.ranges import settings
from phors_smt.search.walker import evaluate, partials

Floats = dict[int, float]
"""A number for each of some functions. One that is left out has 0."""


def is_plain(system: System) -> bool:
    """Whether it has no parameters and no cuts, and is small enough for this module."""
    if any(function.parameters or not function.steps for function in system.functions):
        return False
    return sum(work for _, work in system.extents) <= settings.MAX_OPERATIONS


class Unknowns:
    """The functions that the target needs, apart from the weights and those `left_out`."""

    def __init__(
        self, system: System, weights: Collection[int], budget: Budget, left_out: Collection[int]
    ) -> None:
        self.system, self._budget = system, budget

        def calls(index: int) -> list[int]:
            own = callees(system.functions[index].steps)
            return [i for i in own if i not in weights and i not in left_out]

        self.blocks = components([0], calls)
        self.recursive = {b[0] for b in self.blocks if len(b) > 1 or b[0] in calls(b[0])}
        """One of each recursive block."""
        self.order = [index for block in self.blocks for index in block]
        """Each after those that it uses, but for recursion."""
        self._position = {index: i for i, index in enumerate(self.order)}

    def solve(self, weights: Floats) -> Floats | None:
        """The least solution, with the weights. None if it seems infinite."""
        values, positive = dict(weights), self._positive(weights)
        for _ in range(settings.NEWTON_STEPS):
            for index in self.order:
                values[index] = self._slots(index, values)[-1]
            if not all(map(isfinite, values.values())):
                return None
            residuals = self.residuals(values)
            if all(abs(r) <= settings.CONVERGED * values[i] for i, r in residuals.items()):
                return values
            steps = self.spread(values, [residuals], positive)
            if steps is None:
                break
            for index, step in steps[0].items():
                values[index] = max(0.0, values[index] + step)
        residuals = self.residuals(values)
        is_near = all(abs(r) <= settings.PADDING * values[i] for i, r in residuals.items())
        return values if is_near else None

    def residuals(self, values: Floats) -> Floats:
        return {index: self._slots(index, values)[-1] - values[index] for index in self.order}

    def spread(
        self, values: Floats, rights: list[Floats], among: Collection[int] | None = None
    ) -> list[Floats] | None:
        """Solves `(I - J) d = right` for each, at these values. None unless J contracts."""
        matrix = self.jacobian(values)
        for i, index in enumerate(self.order):
            if among is not None and index not in among:
                matrix[i] = {}
        found = solve_floats(matrix, [[r[i] for i in self.order] for r in rights], self._budget)
        return [dict(zip(self.order, each, strict=True)) for each in found[1:]] if found else None

    def jacobian(self, values: Floats) -> Matrix:
        matrix: Matrix = []
        for index in self.order:
            steps, slots = self.system.functions[index].steps, self._slots(index, values)
            rates, row = [0.0] * (len(slots) - 1) + [1.0], dict[int, float]()
            for slot in reversed(range(len(steps))):
                step = steps[slot]
                if isinstance(step, Sum):
                    for coefficient, factors in step.terms:
                        share = rates[slot] * (coefficient / step.denominator)
                        for factor, partial in partials(share, factors, slots, mul):
                            rates[factor] += partial
                elif (column := self._position.get(step.function)) is not None and rates[slot]:
                    row[column] = row.get(column, 0.0) + rates[slot]
            matrix.append(row)
        return matrix

    def exactly(
        self, values: Floats, weights: Mapping[int, Fraction], bits: int
    ) -> dict[int, Fraction] | None:
        """A fixpoint in short fractions near these values, if there is one."""
        known = dict(weights)
        for block in self.blocks:
            for error in settings.GUESS_ERRORS:
                for index in block:
                    x, room = Fraction(values[index]), Fraction(values[index] * error)
                    known[index] = simplest_between(x - room, x + room)
                images = {index: self.image(index, known) for index in block}
                if block[0] not in self.recursive and (image := images[block[0]]) is not None:
                    known[block[0]] = image
                if all(image == known[index] for index, image in images.items()):
                    break
            else:
                return None
            if any(known[index].denominator.bit_length() > bits for index in block):
                return None
        return {index: known[index] for index in self.order}

    def image(self, index: int, known: Mapping[int, Fraction]) -> Fraction | None:
        """The body's exact value, unless that is long."""
        plain = Slopes({}, {})
        self._budget.spend(20 * self.system.extents[index][1])
        steps = self.system.functions[index].steps
        low, high = body_of(steps, plain, lambda i: plain.constant(exactly(known.get(i, 0)))).at
        return low if low == high else None

    def _slots(self, index: int, values: Floats) -> list[float]:
        self._budget.spend(self.system.extents[index][1])
        steps = self.system.functions[index].steps
        return evaluate(steps, (), _total, [values.get(i, 0.0) for i in callees(steps)])

    def _positive(self, weights: Floats) -> set[int]:
        """Newton's method must leave out what is 0, since `x = x` has no single solution."""
        functions = self.system.functions
        sizes = [len(functions[index].steps) for index in self.order]

        def clauses() -> Iterator[Clause]:
            yield from ((index, ()) for index, weight in weights.items() if weight)
            first = len(functions)
            for index, size in zip(self.order, sizes, strict=True):
                for slot, step in enumerate(functions[index].steps, first):
                    if isinstance(step, Call):
                        yield slot, (step.function,)
                    else:
                        yield from ((slot, [first + i for i in each]) for _, each in step.terms)
                first += size
                yield index, (first - 1,)

        holds = least_model(len(functions) + sum(sizes), clauses())
        return {index for index in self.order if holds[index]}


def _total(step: Sum, slots: list[float]) -> float:
    over = step.denominator
    return sum(c / over * prod([slots[i] for i in factors]) for c, factors in step.terms)
