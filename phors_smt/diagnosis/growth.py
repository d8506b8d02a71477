"""Estimates how fast a recursion multiplies its calls, supposing that every call returns."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from typing import NamedTuple

import numpy as np

from phors_smt.base.budget import Budget
from phors_smt.diagnosis.traffic import Row
from phors_smt.search.blocks.linear import Floats, solve_sparse

_MAX_DENSE = 200
_ROUNDS, _SETTLED = 5000, 1e-11
"""Of the power method: the most rounds, and the change at which it stops."""

_LARGEST_OFFSPRING = 1e6


class Growth(NamedTuple):
    factor: float
    """The spectral radius of the matrix of expected calls."""
    rules: list[int]
    """Those that are counted, by how much the factor depends on each. The first is the *head*."""
    offspring: float | None
    """The calls of the head that one call of it makes with no other between, if that is finite."""
    worth: Row
    """What a call of each rule adds to the offspring, or if there is none, to the factor."""


def growth(rows: Mapping[int, Row], counted: Collection[int], budget: Budget) -> Growth:
    """`rows` is one recursive block. A rule that is not `counted` is a part of its caller."""
    inside = {rule: {r: x for r, x in row.items() if r in rows} for rule, row in rows.items()}
    kept = _without_parts(inside, counted, budget)
    factor, right, left = _perron(kept, budget)
    weight = {rule: round(float(x), 9) for rule, x in zip(kept, right * left, strict=True)}
    rules = sorted(kept, key=lambda rule: (rule not in counted, -weight[rule], rule))
    head = rules[0]
    place = {rule: i for i, rule in enumerate(inside)}
    matrix = [{place[r]: x for r, x in inside[rule].items() if rule != head} for rule in inside]
    (returns,) = solve_sparse(matrix, [[float(rule == head) for rule in inside]], budget)
    if min(returns) > -_SETTLED and 0.5 < max(returns) < _LARGEST_OFFSPRING:
        worth = dict(zip(inside, returns, strict=True))
        return Growth(factor, rules, sum(x * worth[r] for r, x in inside[head].items()), worth)
    return Growth(factor, rules, None, dict(zip(kept, right.tolist(), strict=True)))


def _without_parts(
    rows: Mapping[int, Row], counted: Collection[int], budget: Budget
) -> dict[int, Row]:
    """Put each part into its callers, unless it is a recursion that does not die out by itself."""
    kept = {rule: dict(row) for rule, row in rows.items()}
    callers: dict[int, set[int]] = {rule: set() for rule in rows}
    for rule, row in rows.items():
        for callee in row:
            callers[callee].add(rule)
    for part in rows:
        if part in counted or len(kept) == 1 or kept[part].get(part, 0) > 1 - _SETTLED:
            continue
        row = kept.pop(part)
        leaving = 1 - row.pop(part, 0)
        for caller in callers[part] & kept.keys():
            budget.spend(1 + len(row))
            share = kept[caller].pop(part) / leaving
            for callee, x in row.items():
                kept[caller][callee] = kept[caller].get(callee, 0) + share * x
                callers[callee].add(caller)
    return kept


def _perron(rows: Mapping[int, Row], budget: Budget) -> tuple[float, Floats, Floats]:
    """The spectral radius, with a right and a left eigenvector."""
    size, place = len(rows), {rule: i for i, rule in enumerate(rows)}
    sources = np.repeat(np.arange(size), [len(row) for row in rows.values()])
    targets = np.array([place[callee] for row in rows.values() for callee in row], np.intp)
    entries = np.array([x for row in rows.values() for x in row.values()], np.float64)
    vectors: list[Floats] = []
    for into, out_of in (sources, targets), (targets, sources):
        vector = np.full(size, 1 / size)
        if 1 < size <= _MAX_DENSE:
            dense = np.bincount(into * size + out_of, entries, size * size).reshape(size, size)
            values, columns = np.linalg.eig(dense)
            vector = np.abs(columns[:, np.argmax(values.real)])
        for _ in range(_ROUNDS):
            budget.spend(1 + len(entries) // 100)
            image = vector + np.bincount(into, entries * vector[out_of], size)
            factor = float(image.sum() / vector.sum()) - 1
            vector, earlier = image / image.sum(), vector
            if np.abs(vector - earlier).sum() < _SETTLED:
                break
        vectors.append(vector)
    right, left = vectors
    if (overlap := float(left @ right)) > 0:
        factor = float((left[sources] * entries) @ right[targets]) / overlap
    return factor, right, left / (overlap or 1)
