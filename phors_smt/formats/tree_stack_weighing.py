"""What the moves and stops of a tree-stack automaton weigh, for each family of quantities.

As in `equations/counting.py`, a move that adds c to the count weighs `exp(c t)`, and `z^k` for each
window. Over all runs, a stop is a counted move, and weighs `(exp(c t) - 1) / t`.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from itertools import product

from phors_smt.base.errors import InputError, InvalidCertificate
from phors_smt.equations.counting import Series, highest_powers, tick_series
from phors_smt.exact.expressions import leftover
from phors_smt.exact.weights import Box, Interval, Symbolic
from phors_smt.formats.tree_stack import Automaton, Head, Move
from phors_smt.formats.tree_stack_equations import UNIT, Term, Unknowns, times
from phors_smt.formats.tree_stack_loops import untimed_moves
from phors_smt.questions.counts import Count
from phors_smt.questions.machine import MOVES
from phors_smt.questions.quantities import Quantity
from phors_smt.scheme.subject import ONE, STEPS

_ZERO = Fraction(0)
_ENDS = {"terminating": ("terminate",), "failing": ("diverge",), "ending": ("terminate", "diverge")}

_TRACE = Fraction(1, 2**100)
"""The most that an untimed move is taken to add to `steps`. Any number above 0 would be right."""


@dataclass(frozen=True)
class AtMost(Symbolic):
    """A weight of which only an upper bound is known."""

    high: Fraction

    def enclose(self, box: Box) -> Interval:
        return Interval(_ZERO, self.high)


def amount(move: Move, name: str, *, opening: bool = False) -> Fraction:
    """What the move adds to one count."""
    if name == STEPS:
        return move.steps
    if name == MOVES:
        return Fraction(not opening)
    return Fraction(move.kind == "up" and name == f"calls({move.child})")


class QuantityWeighing:
    def __init__(
        self, automaton: Automaton, quantities: Sequence[Quantity], unknowns: Unknowns
    ) -> None:
        first = quantities[0]
        if first.runs != "all" and first.runs not in _ENDS:
            raise InvalidCertificate("stuck calls are told only in a scheme")
        self._automaton, self._unknowns = automaton, unknowns
        self._runs, self._highest = first.runs, highest_powers(quantities)
        self._counts: list[Count] = [first.count, *(window.of for window in first.windows)]
        self._is_series = bool(first.windows) or any(self._highest)
        self._diverges = first.runs == "all" and STEPS in dict(first.count)
        self._untimed = untimed_moves(automaton) if self._diverges else set()
        self._moves: dict[Move, Term] = {}
        self._stops: dict[tuple[Head | None, bool], Term | None] = {}
        self.stops_exclude_each_other = first.runs != "all"

    def of_move(self, move: Move) -> Term:
        if move not in self._moves:
            weight, amounts = self._unknowns.weight(move.weight), self._amounts(move)
            if self._is_series and any(amounts):
                weight = times(
                    weight, self._unknowns.weight(tick_series(amounts, self._highest, 0))
                )
            self._moves[move] = weight
        return self._moves[move]

    def of_stop(self, head: Head | None, at_root: bool) -> Term | None:
        if (head, at_root) not in self._stops:
            row = [self._automaton.opening] if head is None else self._automaton.rows.get(head, ())
            row = [*row, *_left_over(row)]
            if self._runs == "all":
                terms = [term for move in row for term in self._ticks(move)]
            else:
                ends = _ENDS[self._runs]
                ends += ("down",) if at_root and "terminate" in ends else ()
                terms = [self.of_move(move) for move in row if move.kind in ends]
            self._stops[head, at_root] = self._unknowns.total(terms) if terms else None
        return self._stops[head, at_root]

    def of_cut(self, move: Move) -> Term:
        return times(self._unknowns.weight(move.weight), self._anything)

    def _ticks(self, move: Move) -> list[Term]:
        """A run that does not terminate takes infinitely many steps, marked or not.

        If it is endless and its marks are not, it makes endless untimed moves. Giving those a
        trace of time makes the upper bound infinite then, and moves no lower bound.
        """
        weight = self._unknowns.weight
        terms = []
        if (amounts := self._amounts(move))[0]:
            series = tick_series(amounts, self._highest, 1)
            terms.append(weight(series if self._is_series else amounts[0]))
        if self._diverges and move.kind == "diverge":
            terms.append(self._infinite)
        if move in self._untimed:
            terms.append(times(weight(AtMost(_TRACE)), self._ones(0, self._highest[0])))
        return [times(weight(move.weight), term) for term in terms]

    def _amounts(self, move: Move) -> list[Fraction]:
        opening = move is self._automaton.opening
        amounts = [
            sum((c * amount(move, name, opening=opening) for name, c in count), _ZERO)
            for count in self._counts
        ]
        if any(each.denominator != 1 for each in amounts[1:]):
            raise InputError("a condition takes only a count whose values are whole numbers")
        return amounts

    @cached_property
    def _anything(self) -> Term:
        """From 0 up to 1 for a probability, and up to infinity for a moment."""
        unknown = self._unknowns.weight(AtMost(ONE))
        terms = [] if self._runs == "all" else [times(unknown, self._ones(0, 0))]
        if len(terms) <= self._highest[0]:
            terms.append(times(self._endless(unknown), self._ones(len(terms), self._highest[0])))
        return self._unknowns.total(terms)

    @cached_property
    def _infinite(self) -> Term:
        return times(self._endless(UNIT), self._ones(0, self._highest[0]))

    def _endless(self, summand: Term) -> Term:
        """Infinitely many times the summand."""
        total = self._unknowns.new("Diverge")
        self._unknowns.define(total, [summand, total])
        return total

    def _ones(self, least: int, most: int) -> Term:
        """The series that has the coefficient 1 wherever the power of t is in that range."""
        if not self._is_series:
            return UNIT
        indices = product(range(least, most + 1), *[range(n + 1) for n in self._highest[1:]])
        return self._unknowns.weight(Series(tuple([(index, ONE) for index in indices])))


def _left_over(row: Sequence[Move]) -> list[Move]:
    """The move that diverges with the mass that a row leaves over, if it leaves any."""
    weights = [move.weight for move in row]
    numbers = [weight for weight in weights if isinstance(weight, Fraction)]
    if len(numbers) == len(weights):
        rest = 1 - sum(numbers, _ZERO)
        return [Move(rest, "diverge", steps=_ZERO)] if rest else []
    symbolic = leftover(weights)
    return [] if symbolic.constant() == 0 else [Move(symbolic, "diverge", steps=_ZERO)]
