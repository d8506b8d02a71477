"""The sections of PTSV's `rPTSA` models, and their step marks."""

from __future__ import annotations

import re
from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction
from typing import Protocol

from phors_smt.base.diagnostics import SourceError, quote, suggest, unknown_option
from phors_smt.base.reading import Reading
from phors_smt.exact.expressions import Scalar
from phors_smt.formats.scanning import Tokens
from phors_smt.formats.tree_stack import Automaton, Head, Kind, Move
from phors_smt.formats.weights import ONE, Rows
from phors_smt.scheme.terms import GROUND, E, Mix, Rule, Scheme
from phors_smt.scheme.validity import weight_fault

STAR = "(*)"

_ENDS: dict[str, Kind] = {
    **dict.fromkeys(("\\top", "\\Top", "Top"), "terminate"),
    **dict.fromkeys(("\\Omega", "\\omega", "Omega"), "diverge"),
}
_KEYS = ("restriction", "q0", "m0", "gamma0")
_MOST_DIGITS = 9
_PUNCTUATION = re.compile(r"[][(),:]")
_COMMENT = re.compile(r"(?:[\s.;]++|//[^\n]*+|/\*.*?\*/)*+\(\*(?!\))(.*?)\*\)", re.DOTALL)
_ARITHMETIC = re.compile(r"[-+*/^().\s]*+[0-9][-+*/^().\s0-9]*+")
_RULE = "a rule is `(state, memory, symbol, weight, operation)`"
_OPERATION = r"an operation is `r`, `(r, m, up G)`, `(r, m, down)`, `\top` or `Omega`"
_CHOICE = "a choice is `[1/2 : r, 1/2 : s]` or `[(1/2, r), (1/2, s)]`"


class Constants(Protocol):
    def value(self, text: str, start: int, end: int) -> Scalar: ...

    def weight_between(self, text: str, start: int, end: int) -> Scalar: ...


def keeping_stars(text: str, blank: Callable[[str], str]) -> str:
    """The text with its comments blanked, where `(*)` opens none."""
    hidden = "(\ud800)"  # No decoded text has a lone surrogate.
    return blank(text.replace(STAR, hidden)).replace(hidden, STAR)


class Reader:
    """`source` is the text with its comments, since `(* 2 *)` after a rule is none."""

    def __init__(self, source: str, constants: Constants) -> None:
        self._source, self._constants = source, constants
        self._rows: dict[Head, list[Move]] = {}
        self._places: dict[Head, int] = {}
        self._marked: set[Move] = set()
        self._comments: list[str] = []
        """Those that stand where a mark would."""
        self.notes: list[str] = []
        self.restriction_at = 0

    def read(self, config: Tokens, rules: Tokens, reading: Reading, rows: Rows) -> Automaton:
        restriction, start, at = self._config(config)
        while rules.token:
            self._rule(rules)
        start = self._start(start, at, reading.start)
        settled = {head: self._settled(head, rows) for head in self._rows}
        self._confirm_ranges(settled)
        self._remark(settled)
        return Automaton(settled, start, restriction)

    def _config(self, tokens: Tokens) -> tuple[int, Head, int]:
        values: dict[str, str] = {}
        at = tokens.at
        while missing := [key for key in _KEYS if key not in values]:
            key = tokens.token.lower()
            tokens.expect(*([tokens.token] if key in missing else missing))
            tokens.expect("=", ":=")
            if key == "restriction":
                self.restriction_at = tokens.at
                if not re.fullmatch(f"[0-9]{{1,{_MOST_DIGITS}}}", tokens.token):
                    tokens.refuse(f"a whole number of at most {_MOST_DIGITS} digits")
            elif key == "gamma0":
                at = tokens.at
            values[key] = tokens.word("a name")
            tokens.accept(".", ";")
        if tokens.token:
            tokens.refuse("the end of the section")
        return int(values["restriction"]), Head(values["q0"], values["m0"], values["gamma0"]), at

    def _start(self, start: Head, at: int, chosen: str | None) -> Head:
        heads = {show_start(head): head for head in self._rows if head.memory == start.memory}
        if chosen is not None:
            words = chosen.split()
            name = " ".join([start.state, *words] if len(words) == 1 else words)
            if name not in heads:
                raise unknown_option("rule for", name, heads)
            return heads[name]
        if start not in self._rows:
            hint = suggest(_show(start), [_show(head) for head in self._rows])
            raise SourceError(f"the start {quote(_show(start))} has no rule", at, hint)
        return start

    def _rule(self, tokens: Tokens) -> None:
        at = tokens.at
        tokens.expect("(", hint=_RULE)
        state = self._state(tokens, _RULE)
        tokens.expect(",", hint=_RULE)
        memory = tokens.word("a memory", _RULE)
        tokens.expect(",", hint=_RULE)
        head = Head(state, memory, tokens.word("a stack symbol", _RULE))
        tokens.expect(",", hint=_RULE)
        if tokens.accept("["):
            moves = [self._alternative(tokens)]
            while tokens.accept(","):
                moves.append(self._alternative(tokens))
            tokens.expect("]", hint=_CHOICE)
        else:
            weight: Scalar = ONE
            if _separator(tokens.text, tokens.at)[1] == ",":
                weight = self._weight(tokens)
                tokens.expect(",", hint=_RULE)
            moves = [self._operation(tokens, weight)]
        end = tokens.at + 1
        tokens.expect(")", hint=_RULE)
        steps = self._mark(tokens, end)
        if steps is not None:
            moves = [replace(move, steps=steps) for move in moves]
            self._marked.update(moves)
        self._places.setdefault(head, at)
        self._rows.setdefault(head, []).extend(moves)

    def _state(self, tokens: Tokens, hint: str) -> str:
        if tokens.token in _ENDS:
            tokens.refuse("a state", "that word ends a run, as a rule's whole operation")
        return tokens.word("a state", hint)

    def _weight(self, tokens: Tokens) -> Scalar:
        start, (end, _) = tokens.at, _separator(tokens.text, tokens.at)
        while tokens.token and tokens.at < end:
            tokens.advance()
        return self._constants.weight_between(tokens.text, start, tokens.at)

    def _alternative(self, tokens: Tokens) -> Move:
        is_pair = tokens.token == "(" and _separator(tokens.text, tokens.at + 1)[1] in (",", ":")
        if is_pair:
            tokens.advance()
        weight = self._weight(tokens)
        tokens.expect(":", *[","] * is_pair, hint=_CHOICE)
        move = Move(weight, "stay", self._state(tokens, _CHOICE))
        if is_pair:
            tokens.expect(")", hint=_CHOICE)
        return move

    def _operation(self, tokens: Tokens, weight: Scalar) -> Move:
        if tokens.token in _ENDS:
            return Move(weight, _ENDS[tokens.advance()])
        if not tokens.accept("("):
            if tokens.token[:1].isdigit() or not tokens.is_word:
                tokens.refuse("an operation", _OPERATION)
            return Move(weight, "stay", tokens.word("an operation", _OPERATION))
        state = self._state(tokens, _OPERATION)
        tokens.expect(",", hint=_OPERATION)
        memory = tokens.word("a memory", _OPERATION)
        tokens.expect(",", hint=_OPERATION)
        if tokens.token.lower() not in ("up", "down"):
            tokens.refuse("`up` or `down`", _OPERATION)
        if tokens.advance().lower() == "up":
            move = Move(weight, "up", state, memory, tokens.word("a stack symbol", _OPERATION))
        else:
            move = Move(weight, "down", state, memory)
        tokens.expect(")", hint=_OPERATION)
        return move

    def _mark(self, tokens: Tokens, end: int) -> Fraction | None:
        """The steps that the rule up to `end` is marked with."""
        is_closed = tokens.accept(".", ";")
        if tokens.accept(STAR):
            if not is_closed:
                tokens.accept(".", ";")
            return ONE
        comment = _COMMENT.match(self._source, end, tokens.at if tokens.token else len(tokens.text))
        if comment is None:
            return None
        try:
            steps = self._constants.value(self._source, *comment.span(1))
        except SourceError:
            if _ARITHMETIC.fullmatch(comment[1]):
                raise
            if "\n" not in self._source[end : comment.start(1)]:
                self._comments.append(f"(*{comment[1]}*)")
            return None
        if not isinstance(steps, Fraction) or steps < 0:
            cause = "a mark takes a number of steps that is at least 0, and has no range"
            raise SourceError(cause, comment.start(1))
        return steps

    def _settled(self, head: Head, rows: Rows) -> list[Move]:
        row = self._rows[head]
        weights = rows.settle(_show(head), self._places[head], [move.weight for move in row])
        free = Fraction(not self._marked)
        return [
            replace(move, weight=weight, steps=move.steps if move in self._marked else free)
            for move, weight in zip(row, weights, strict=True)
            if weight
        ]

    def _confirm_ranges(self, settled: dict[Head, list[Move]]) -> None:
        """Each row must be a choice at every value of the parameters."""
        choices = [
            Rule(_show(head), (), GROUND, (E, Mix(tuple(m.weight for m in row), (0,) * len(row))))
            for head, row in settled.items()
        ]
        if fault := weight_fault(Scheme(tuple(choices)), {}):
            raise SourceError(fault.cause, fault.at, "narrow the ranges of the parameters")

    def _remark(self, settled: dict[Head, list[Move]]) -> None:
        """On what is legal, but more likely a slip."""
        moves = [move for row in settled.values() for move in row]
        used = {
            "state": [move.state for move in moves if move.kind in ("stay", "up")],
            "stack symbol": [move.child for move in moves if move.kind == "up"],
        }
        known = {"state": {h.state for h in settled}, "stack symbol": {h.symbol for h in settled}}
        for what, names in used.items():
            if (
                name := next((each for each in names if each not in known[what]), None)
            ) is not None:
                self.notes.append(f"the {what} {quote(name)} has no rule, so a run diverges there")
        if self._comments:
            self.notes.append(
                f"{quote(self._comments[0])} is no number, so it is a comment and marks no steps"
            )


def show_start(head: Head) -> str:
    """As `--start` takes it."""
    return f"{head.state} {head.symbol}"


def _show(head: Head) -> str:
    return ", ".join(head)


def _separator(text: str, start: int) -> tuple[int, str]:
    """The next comma, colon or closing bracket that is inside no further bracket."""
    depth = 0
    for found in _PUNCTUATION.finditer(text, start):
        if found[0] in "([":
            depth += 1
        elif not depth:
            return found.start(), found[0]
        elif found[0] in ")]":
            depth -= 1
    return start, ""
