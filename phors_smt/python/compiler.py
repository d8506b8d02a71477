"""The way in: a source becomes a scheme for each question and level."""

from __future__ import annotations

from phors_smt.base.budget import Budget
from phors_smt.base.diagnostics import quote, unknown_option
from phors_smt.base.errors import InputError
from phors_smt.python.analysis.emission import Emission
from phors_smt.python.analysis.rounds import Rounds
from phors_smt.python.parsing import Parsed
from phors_smt.python.program import Program
from phors_smt.python.request import NEGATIVE, POSITIVE, Asked, Compiled, Source
from phors_smt.python.signals import Refusal
from phors_smt.scheme.subject import STEPS, split_name


class Compiler:
    """Its results depend only on the source, what is asked, and the level.

    A level has about four times the states of the one before. Raises `InputError` for a refusal.
    """

    def __init__(self, source: Source, budget: Budget) -> None:
        budget.spend()
        self._parsed = Parsed(source)
        self.start = self._parsed.start_text
        """In full."""
        self.functions = self._parsed.functions
        """The names that `calls` takes, with their lines."""
        self._levels: dict[Asked, list[Compiled]] = {}
        self._rounds: dict[Asked, Rounds] = {}

    def compile(self, asked: Asked, level: int, budget: Budget) -> Compiled:
        for name in asked.counts:
            self._check_count(name)
        done = self._levels.setdefault(asked, [])
        try:
            while len(done) <= level and (not done or done[-1].can_refine):
                # Rounds that were interrupted have learnt things that others would not know.
                rounds = self._rounds.pop(asked, None) or self._replayed(asked, len(done), budget)
                rounds.world.budget = budget
                done.append(Emission(rounds.at(len(done)), asked, budget).compiled())
                if done[-1].can_refine:
                    self._rounds[asked] = rounds
        except Refusal as refusal:
            raise self._parsed.error(refusal.cause, refusal.hint, refusal.spot) from None
        except RecursionError:
            raise self._parsed.error("the program is nested too deeply", None, None) from None
        return done[min(level, len(done) - 1)]

    def _replayed(self, asked: Asked, levels: int, budget: Budget) -> Rounds:
        rounds = Rounds(Program(self._parsed, asked, budget))
        for level in range(levels):
            rounds.at(level)
        return rounds

    def _check_count(self, name: str) -> None:
        kind, argument = split_name(name)
        if kind == "calls" and argument not in self.functions:
            raise unknown_option("function", argument, self.functions)
        if kind == "line" and argument not in map(str, self._parsed.lines):
            raise InputError(f"no statement begins on line {quote(argument)}")
        if kind not in ("calls", "line") and name not in (STEPS, POSITIVE, NEGATIVE):
            raise InputError(f"a Python program has no count {quote(name)}")
