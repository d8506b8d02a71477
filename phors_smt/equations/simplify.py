"""Removes what is always 0 or never used, inlines what does not recurse, drops the unreachable.

A remaining function equals the original with each removed parameter at 0, and a remaining call has
the arguments that it had. So valid points, groups and siblings keep their meaning.
"""

from __future__ import annotations

from collections.abc import Collection, Container, Iterator, Sequence
from functools import reduce
from itertools import accumulate, count
from operator import eq

from phors_smt.base.budget import Budget
from phors_smt.base.graph import Clause, least_model, reached
from phors_smt.equations.builder import ZERO, Builder, Polynomial, variable
from phors_smt.equations.inlining import inline_small
from phors_smt.equations.tuning import Tuning
from phors_smt.kernel.system import Call, Function, Sibling, Step, Sum, callees


def simplify(
    functions: Sequence[Function], targets: int, tuning: Tuning, budget: Budget
) -> tuple[list[Function], list[int]]:
    """Equivalent functions, the first `targets` still first, and the original position of each."""
    takers = {i for i, function in enumerate(functions) if function.parameters}
    kept: list[tuple[int, ...]] = [()] * len(functions)
    doubtful = range(len(functions)) if takers else _not_plainly_positive(functions, budget)
    zero: set[int] = set()
    if doubtful:
        first = [0, *accumulate(len(f.parameters) + max(1, len(f.steps)) for f in functions)]
        positive = least_model(first[-1], _positivity(functions, first, doubtful, budget))
        zero = {i for i in doubtful if not positive[first[i + 1] - 1]}
        if takers:
            used = least_model(first[-1], _usage(functions, first, positive, budget))
            kept = [
                tuple(i for i in range(len(f.parameters)) if positive[at + i] and used[at + i])
                for f, at in zip(functions, first, strict=False)
            ]
    bodies = [(Sum((), 1, 1),) if i in zero else f.steps for i, f in enumerate(functions)]
    calls = [*map(callees, bodies)]
    remaining = [*calls]
    """The calls of each body as it is rebuilt."""
    changed = zero | takers
    budget.spend(5 * len(functions))

    def rebuild(i: int, inlined: set[int]) -> None:
        if (i in takers and bodies[i] and i not in zero) or not (
            changed.isdisjoint(calls[i]) and inlined.isdisjoint(calls[i])
        ):
            builder = Builder(len(kept[i]), tuning)
            slots = [ZERO] * len(functions[i].parameters)
            for new, old in enumerate(kept[i]):
                slots[old] = variable(new)
            for step in bodies[i]:
                slots.append(value(builder, step, slots, inlined))
            bodies[i] = builder.finish(slots[-1])
            remaining[i] = callees(bodies[i])

    def value(
        builder: Builder, step: Step, slots: list[Polynomial], inlined: set[int]
    ) -> Polynomial:
        if isinstance(step, Sum):
            return _substitute(builder, step, slots, budget)
        if step.function in zero:
            return ZERO
        budget.spend(5 + 3 * len(step.args))
        args = [slots[step.args[i]] for i in kept[step.function]]
        if step.function in inlined:
            return _inline(builder, bodies[step.function], args, budget)
        return builder.call(step.function, args)

    def forwarders(block: list[int]) -> list[int]:
        """Lambda lifting leaves functions inside a recursion that only hand on to another."""
        single = {i for i in takers.intersection(block) if len(calls[i]) == 1}
        return [i for i in block if i in single and calls[i][0] not in single] if single else []

    def is_small(i: int) -> bool:
        return not 0 < i < targets and _is_small(bodies[i], tuning)

    inline_small(range(len(functions)), calls, rebuild, is_small, forwarders)
    return _renumber(functions, targets, bodies, remaining, kept, zero, budget)


def _not_plainly_positive(functions: Sequence[Function], budget: Budget) -> Collection[int]:
    """Of functions without parameters, those that two sweeps do not show to be above 0.

    Callees mostly stand after their callers, so the sweeps go backward.
    """
    doubtful = {
        i
        for i, function in enumerate(functions)
        if function.steps
        and not (type(last := function.steps[-1]) is Sum and last.terms and not last.terms[0][1])
    }
    for _ in range(2):
        for i in sorted(doubtful, reverse=True):
            budget.spend(len(functions[i].steps))
            zeros: set[int] = set()
            for slot, step in enumerate(functions[i].steps):
                if isinstance(step, Call):
                    if step.function in doubtful:
                        zeros.add(slot)
                    continue
                for _, factors in step.terms:
                    if zeros.isdisjoint(factors):
                        break
                else:
                    zeros.add(slot)
            if slot not in zeros:
                doubtful.remove(i)
    return doubtful


def _positivity(
    functions: Sequence[Function], first: Sequence[int], doubtful: Container[int], budget: Budget
) -> Iterator[Clause]:
    """Clauses for "this slot may be above 0 in some call". Only `doubtful` results may be 0."""
    for index, function in enumerate(functions):
        if index not in doubtful:
            yield first[index + 1] - 1, ()
            continue
        at = first[index]
        budget.spend(5 * len(function.steps) + len(function.siblings) * len(function.parameters))
        arity = len(function.parameters)
        if not function.steps:
            yield at + arity, ()
        for sibling in function.siblings if arity else ():
            for i in range(arity):
                yield first[sibling.function] + i, (at + i,)
        for slot, step in enumerate(function.steps, at + arity):
            if isinstance(step, Sum):
                for _, factors in step.terms:
                    yield slot, [at + factor for factor in factors]
            else:
                yield slot, (first[step.function + 1] - 1,)
                for i, arg in enumerate(step.args, first[step.function]):
                    yield i, (at + arg,)


def _usage(
    functions: Sequence[Function], first: Sequence[int], positive: bytearray, budget: Budget
) -> Iterator[Clause]:
    """Clauses for "the function's result may depend on this slot"."""
    for index, function in enumerate(functions):
        budget.spend(5 * len(function.steps))
        at, result = first[index], first[index + 1] - 1
        if positive[result]:
            yield result, ()
        if not function.steps:
            yield from ((slot, ()) for slot in range(at, result))
        for slot, step in enumerate(function.steps, at + len(function.parameters)):
            if isinstance(step, Sum):
                for _, factors in step.terms:
                    if all(positive[at + factor] for factor in factors):
                        yield from ((at + factor, (slot,)) for factor in factors)
            else:
                for i, arg in enumerate(step.args, first[step.function]):
                    yield at + arg, (slot, i)


def _inline(
    builder: Builder, steps: Sequence[Step], slots: list[Polynomial], budget: Budget
) -> Polynomial:
    """The value of a body that is already simplified, with `slots` as its arguments."""
    for step in steps:
        if isinstance(step, Sum):
            slots.append(_substitute(builder, step, slots, budget))
        else:
            slots.append(builder.call(step.function, [slots[i] for i in step.args]))
    return slots[-1]


def _substitute(
    builder: Builder, step: Sum, slots: Sequence[Polynomial], budget: Budget
) -> Polynomial:
    budget.spend(10 * len(step.terms) * step.degree)
    summands = []
    for numerator, factors in step.terms:
        weight: Polynomial = (step.denominator, {(): numerator})
        summands.append(reduce(builder.multiply, [slots[i] for i in factors], weight))
    return builder.add(summands)


def _is_small(steps: Sequence[Step], tuning: Tuning) -> bool:
    size = 0
    for step in steps:
        if isinstance(step, Call):
            size += 4
            continue
        size += sum(1 + len(factors) for _, factors in step.terms)
        if max([step.denominator, *(c for c, _ in step.terms)]).bit_length() > tuning.inlined_bits:
            return False
    return bool(steps) and size <= tuning.inlined_size


def _renumber(
    functions: Sequence[Function],
    targets: int,
    bodies: Sequence[Sequence[Step]],
    calls: Sequence[list[int]],
    kept: Sequence[Sequence[int]],
    zero: set[int],
    budget: Budget,
) -> tuple[list[Function], list[int]]:
    def siblings(index: int) -> list[int]:
        return [s.function for s in functions[index].siblings if s.function not in zero]

    def neighbours(index: int) -> list[int]:
        return calls[index] + siblings(index) if functions[index].siblings else calls[index]

    order = reached(range(targets), neighbours)
    position = [0] * len(functions)
    for new, old in enumerate(order):
        position[old] = new
    in_place = all(map(eq, order, count()))
    result = []
    for index in order:
        function, steps = functions[index], bodies[index]
        is_plain = not (function.parameters or function.siblings or function.groups)
        if in_place and is_plain and steps is function.steps:
            result.append(function)
            continue
        budget.spend(5 + len(steps) + len(function.siblings))
        steps = [Call(position[s.function], s.args) if isinstance(s, Call) else s for s in steps]
        if is_plain:
            result.append(Function(function.name, (), tuple(steps), (), (), function.capped))
            continue
        moved = {old: new for new, old in enumerate(kept[index])}
        groups = [tuple(moved[i] for i in group if i in moved) for group in function.groups]
        family = [Sibling(position[j], tuple(map(moved.get, kept[j]))) for j in siblings(index)]
        parameters = tuple([function.parameters[i] for i in moved])
        kept_groups = tuple(filter(None, groups))
        result.append(
            Function(
                function.name, parameters, tuple(steps), kept_groups, tuple(family), function.capped
            )
        )
    return result, order
