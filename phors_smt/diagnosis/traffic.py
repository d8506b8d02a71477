"""Which calls each call makes in a scheme of order at most 1, and estimates of how many."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from fractions import Fraction
from numbers import Rational

from phors_smt.base.budget import Budget
from phors_smt.base.graph import components
from phors_smt.exact.weights import Symbolic, numeric
from phors_smt.questions.query import Bounds
from phors_smt.scheme.terms import OMEGA, Mix, Node, Ref, Scheme
from phors_smt.search.blocks.linear import solve_sparse

Row = dict[int, float]
Exits = Mapping[int, Sequence[float]]
"""For each rule, the probability that a call of it goes on to each continuation."""

_ENDLESS = 1e7
"""A recursion that multiplies its calls by more is not told from one whose mean is infinite."""

_TIGHT = 1e-4


class Traffic:
    """Which calls can happen follows from the bounds alone. Only their numbers are floats."""

    def __init__(
        self,
        scheme: Scheme,
        ends: Mapping[int, Bounds],
        exits: Mapping[int, Sequence[Bounds]],
        budget: Budget,
    ) -> None:
        self.scheme, self._budget = scheme, budget
        self.is_tight = all(
            _real(high) - _real(low) < _TIGHT for row in exits.values() for low, high in row
        )
        """Whether the bounds are good enough to estimate from."""
        self.has_intervals = any(map(_has_interval, (n for r in scheme.rules for n in r.body)))
        self.is_exact = not self.has_intervals and all(
            low or not high for row in exits.values() for low, high in row
        )
        """Whether some run makes each of the calls that are taken to be possible."""
        self._actual = {rule: [_middle(bounds) for bounds in row] for rule, row in exits.items()}
        self.returning: Exits = {
            rule: [x and x / max(_middle(ends[rule]), sum(row)) for x in row]
            for rule, row in self._actual.items()
        }
        """The exits among those calls that end."""
        self._possible = {rule: [bool(high) for _, high in row] for rule, row in exits.items()}
        self.callees: dict[int, list[int]] = {}
        """For each rule that a run may reach, the rules that its body may call."""
        self.blocks = components([scheme.start], self._find_callees)
        """Callees come first."""

    def _find_callees(self, rule: int) -> list[int]:
        body = self.scheme.rules[rule].body
        self._budget.spend(5 * len(body))
        live, found = {len(body) - 1}, []
        for position, node in reversed(list(enumerate(body))):
            if position in live and isinstance(node, Ref):
                found.append(node.index)
                live.update(
                    a for a, on in zip(node.args, self._possible[node.index], strict=True) if on
                )
            elif position in live:
                live.update(node.args)
        self.callees[rule] = found
        return found

    def row(self, rule: int, exits: Exits) -> Row:
        """How often the body calls each rule, on average."""
        body, row = self.scheme.rules[rule].body, Row()
        for node, share in zip(body, self.shares(body, exits), strict=True):
            if share and isinstance(node, Ref):
                row[node.index] = row.get(node.index, 0.0) + share
        return row

    def shares(self, body: Sequence[Node], exits: Exits | None) -> list[float]:
        """The probability that a call comes to each node. Without `exits`, before any call."""
        self._budget.spend(5 * len(body))
        shares = [0.0] * (len(body) - 1) + [1.0]
        for position, node in reversed(list(enumerate(body))):
            if shares[position] and (exits is not None or isinstance(node, Mix)):
                for arg, weight in zip(node.args, onward(node, exits or {}), strict=True):
                    shares[arg] += shares[position] * weight
        return shares

    def loss(self, rule: int) -> float:
        """The probability that a call diverges in its own body."""
        body = self.scheme.rules[rule].body
        shares = self.shares(body, self._actual)
        return sum(share * lost(node) for node, share in zip(body, shares, strict=True) if share)

    def calls(self) -> dict[int, float]:
        """The expected calls of each rule in a run."""
        calls = dict.fromkeys(self.callees, 0.0) | {self.scheme.start: 1.0}
        for block in reversed(self.blocks):
            rows = {rule: self.row(rule, self._actual) for rule in block}
            solved = self._circulate(rows, [calls[rule] for rule in block])
            for rule, count in zip(block, solved, strict=True):
                calls[rule] = count
                for callee, share in rows[rule].items():
                    if callee not in rows:
                        calls[callee] += count * share
        return calls

    def _circulate(self, rows: Mapping[int, Row], inflow: list[float]) -> list[float]:
        total, endless = sum(inflow), [math.inf] * len(rows)
        if total in (0, math.inf):
            return endless if total else inflow
        place = {rule: i for i, rule in enumerate(rows)}
        columns = [Row() for _ in rows]
        for rule, row in rows.items():
            for callee in row.keys() & place.keys():
                columns[place[callee]][place[rule]] = row[callee]
        if not any(columns):
            return inflow
        (solved,) = solve_sparse(columns, [[x / total for x in inflow]], self._budget)
        return [max(0.0, x) * total for x in solved] if 0.5 < sum(solved) < _ENDLESS else endless


def onward(node: Node, exits: Exits) -> Sequence[float]:
    """The probability of going on from a node to each of its operands."""
    if isinstance(node, Mix):
        return [*map(float, _likely(node))]
    return exits[node.index] if isinstance(node, Ref) else ()


def lost(node: Node) -> float:
    """The probability of diverging at the node itself."""
    return float(1 - sum(_likely(node)) if isinstance(node, Mix) else node == OMEGA)


def _has_interval(node: Node) -> bool:
    return isinstance(node, Mix) and any(isinstance(w, Symbolic) for w in node.weights)


def _likely(choice: Mix) -> Sequence[Fraction]:
    """Intervals share what their lower ends leave over, in proportion to their widths."""
    if not _has_interval(choice):
        return numeric(choice.weights)
    ends = [w.enclose({}) if isinstance(w, Symbolic) else (w, w) for w in choice.weights]
    left, room = 1 - sum(low for low, _ in ends), sum(high - low for low, high in ends)
    share = min(Fraction(1), Fraction(left) / room) if room else 0
    return [low + share * (high - low) for low, high in ends]


def _real(bound: object) -> float:
    assert isinstance(bound, Rational)
    return float(bound)


def _middle(bounds: Bounds) -> float:
    return (_real(bounds[0]) + _real(bounds[1])) / 2
