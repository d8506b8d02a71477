"""The reader of PTSV's models: its sections and constants, and its pBPA and pPDA."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping
from functools import partial

from phors_smt.base.diagnostics import SourceError, quote, suggest, unknown_option
from phors_smt.base.reading import Reading
from phors_smt.exact.calculator import NAME
from phors_smt.exact.expressions import Expression, Scalar
from phors_smt.formats.model import Model
from phors_smt.formats.pahors import pahors_scheme
from phors_smt.formats.parameters import Scalars, filled_in, given
from phors_smt.formats.pushdown import ONLY_STATE, Head, Row, pushdown_scheme, show_head
from phors_smt.formats.rule_counts import PushdownSubject, TupleSubject
from phors_smt.formats.scanning import WORD, ProductCalculator, Tokens, blank_comments
from phors_smt.formats.tree_stack_model import compiled
from phors_smt.formats.tree_stack_syntax import Reader, keeping_stars
from phors_smt.formats.weights import ONE, Rows, checked_weight
from phors_smt.scheme.subject import Subject
from phors_smt.scheme.terms import Program, Scheme

_SECTIONS = {
    "PAHORS": ("type", "grammar"),
    "pBPA": ("config", "rules"),
    "pPDA": ("config", "rules"),
    "rPTSA": ("config", "rules"),
}
_KINDS = {kind.lower(): kind for kind in _SECTIONS}
_COMMENTS = {"//": "\n", "/*": "*/", "(*": "*)"}
_MARK = re.compile(r"%[ \t]*+(BEGIN|END)\b[ \t]*+([\w-]*+)[ \t]*+(\w*+)")
_LET = re.compile(rf"\blet\s++({NAME})\s*+:?=")
_TREE_STACK = re.compile(r"%[ \t]*+BEGIN[ \t]++(?i:rPTSA)\b")
_SYMBOLS = r"\(\*\)|->|:=|-o\b|\\[A-Za-z]++"
_CLOSERS = {"(": ")", "[": "]"}
_OPERATION = re.compile(rf"\(\s*+{WORD}\s*+,|{NAME}\s*+\)")
_EXPLICIT = "a rule is `(q, X, 1/2, (r, push Y))`, `(q, X, 1/2, (r, pop))` or `(q, X, 1/2, r)`"


def read(text: str, reading: Reading) -> Model:
    source = text
    text = keeping_stars(text, _blanked) if _TREE_STACK.search(text) else _blanked(text)
    kind, sections, gaps = _split(text)
    constants = _Constants(given(reading))
    for start, end in gaps:
        constants.define(text, start, end)
    first, second = (Tokens(text, *sections[name], _SYMBOLS) for name in _SECTIONS[kind])
    rows = Rows(reading, partial=True)
    notes: tuple[str, ...] = ()
    counts: Callable[[Program], Subject]
    scheme: Program
    if kind == "PAHORS":
        scheme, name, widths = pahors_scheme(first, second, reading.start, constants.weight, rows)
        counts = partial(TupleSubject, widths=widths)
        if reading.start is None and name != "S" and any(r.name == "S" for r in scheme.rules):
            notes = (f"the start is {quote(name)}, which is declared first, and not `S`",)
    elif kind == "rPTSA":
        reader = Reader(source, constants)
        scheme, name, notes, counts = compiled(reader, first, second, reading, rows)
    else:
        automaton = _Automaton(has_states=kind == "pPDA")
        automaton.read_rules(second, constants)
        scheme, name = automaton.scheme(first, reading.start, rows)
        counts = partial(PushdownSubject, heads=automaton.heads)
    for parameter in (*reading.parameters, *reading.ranges):
        if parameter not in constants.known:
            raise unknown_option("parameter", parameter, constants.known)
    reading = filled_in(reading, name, constants.values)
    return Model(scheme, reading, notes + rows.notes(), counts=counts)


def _blanked(text: str) -> str:
    try:
        return blank_comments(text, _COMMENTS)
    except SourceError:
        # PTSV's own `/*` does not nest, but stored certificates rest on files where it does.
        return blank_comments(text, _COMMENTS, flat="/*")


def _split(text: str) -> tuple[str, dict[str, tuple[int, int]], list[tuple[int, int]]]:
    """The kind of model, the span of each section, and the spans between them."""
    sections: dict[str, tuple[int, int]] = {}
    gaps = []
    position = 0
    kind = None
    marks = _MARK.finditer(text)
    for begin in marks:
        if begin[1] == "END":
            raise SourceError("this `%END` has no `%BEGIN`", begin.start())
        found = _KINDS.get(begin[2].lower())
        if found is None:
            cause = f"PTSV models of the kind {quote(begin[2])} are not supported"
            hint = "the supported kinds are PAHORS, pBPA, pPDA and rPTSA"
            raise SourceError(cause, begin.start(2), hint)
        if kind not in (None, found):
            raise SourceError(f"a {found} section in a {kind} model", begin.start(2))
        kind, name = found, begin[3]
        if name not in _SECTIONS[kind] or name in sections:
            hint = "a {} has one `{}` section and one `{}` section".format(kind, *_SECTIONS[kind])
            raise SourceError(f"unexpected section {quote(name)}", begin.start(3), hint)
        end = next(marks, None)
        if end is None or (end[1], _KINDS.get(end[2].lower()), end[3]) != ("END", kind, name):
            raise SourceError(f"this section has no `%END {kind} {name}`", begin.start())
        gaps.append((position, begin.start()))
        sections[name] = begin.end(), end.start()
        position = end.end()
    if kind is None:
        raise SourceError("the file has no section", 0, "one begins like `%BEGIN pBPA rules`")
    for name in _SECTIONS[kind]:
        if name not in sections:
            raise SourceError(f"the file has no section `%BEGIN {kind} {name}`", position)
    return kind, sections, [*gaps, (position, len(text))]


class _Constants(ProductCalculator[Expression], Scalars):
    """The `let` lines. A value that is `given` overrides one, or stands in for a missing one."""

    def __init__(self, given: Mapping[str, Scalar]) -> None:
        super().__init__(given)
        self.known: dict[str, None] = {}
        """The names that the file defines or uses."""
        self._given = given
        self._weights: dict[str, Scalar] = {}

    def name(self, name: str, at: int) -> Scalar:
        if name not in self.values:
            hint = suggest(name, self.values) or "define it with `let`, or give it with --set"
            raise SourceError(f"undefined constant {quote(name)}", at, hint)
        self.known[name] = None
        return self.values[name]

    def define(self, text: str, start: int, end: int) -> None:
        lets = list(_LET.finditer(text, start, end))
        ends = [*(let.start() for let in lets), end]
        if (stray := Tokens(text, start, ends[0])).token:
            stray.refuse("`let` or `%BEGIN`", "a comment starts with `//`")
        for let, stop in zip(lets, ends[1:], strict=True):
            side = text[let.end() : stop].rstrip()
            stop = let.end() + len(side) - side.endswith((".", ";"))
            self.values[let[1]] = self._given.get(let[1], self.value(text, let.end(), stop))
            self.known[let[1]] = None

    def weight(self, tokens: Tokens) -> Scalar:
        """The weight in brackets at the cursor, or 1 if there is none."""
        if tokens.token not in _CLOSERS:
            return ONE
        start = tokens.at + 1
        opener = tokens.advance()
        depth = 1
        while depth:
            if tokens.token in ("", "->", ":=", "="):
                raise SourceError(f"this {quote(opener)} is never closed", start - 1)
            end = tokens.at
            token = tokens.advance()
            depth += (token == opener) - (token == _CLOSERS[opener])
        return self.weight_between(tokens.text, start, end)

    def field(self, tokens: Tokens) -> Scalar:
        """The weight that runs from the cursor to a comma, or 1 if the operation comes at once."""
        start = tokens.at
        if _OPERATION.match(tokens.text, start):
            return ONE
        while tokens.token not in (",", ""):
            tokens.advance()
        weight = self.weight_between(tokens.text, start, tokens.at)
        tokens.expect(",", hint=_EXPLICIT)
        return weight

    def weight_between(self, text: str, start: int, end: int) -> Scalar:
        written = text[start:end]
        if written not in self._weights:
            weight = self.value(text, start, end)
            self._weights[written] = checked_weight(weight, start)
        return self._weights[written]


class _Automaton:
    def __init__(self, has_states: bool) -> None:
        self._has_states = has_states
        self._table: dict[Head, Row] = {}
        self._uses: dict[str, int] = {}
        """Where each stack symbol is first pushed."""
        self._example = "a rule is " + (
            "`q X (1/2)-> r Y Z.`" if has_states else "`X (1/2)-> Y Z.`"
        )

    @property
    def heads(self) -> list[Head]:
        return list(self._table)

    def read_rules(self, tokens: Tokens, constants: _Constants) -> None:
        while tokens.token:
            at = tokens.at
            if self._has_states and tokens.accept("("):
                self._read_explicit(tokens, constants, at)
                continue
            head = self._state(tokens), tokens.word("a stack symbol", self._example)
            row = self._table.setdefault(head, Row(at))
            row.weights.append(constants.weight(tokens))
            if not tokens.accept("->", "→", ":=", "="):
                tokens.refuse("`->`", self._example)
            state, pushed = self._state(tokens), []
            while tokens.is_word:
                self._uses.setdefault(tokens.token, tokens.at)
                pushed.append(tokens.advance())
            tokens.expect(".", ";", hint="every rule ends in one of them")
            row.moves.append((state, pushed))

    def _read_explicit(self, tokens: Tokens, constants: _Constants, at: int) -> None:
        state = tokens.word("a state", _EXPLICIT)
        tokens.expect(",", hint=_EXPLICIT)
        symbol = tokens.word("a stack symbol", _EXPLICIT)
        tokens.expect(",", hint=_EXPLICIT)
        row = self._table.setdefault((state, symbol), Row(at))
        row.weights.append(constants.field(tokens))
        moves_stack = tokens.accept("(")
        state, pushed = tokens.word("a state", _EXPLICIT), [symbol]
        if moves_stack:
            tokens.expect(",", hint=_EXPLICIT)
            if tokens.token.lower() not in ("push", "pop"):
                tokens.refuse("`push` or `pop`", _EXPLICIT)
            if tokens.advance().lower() == "pop":
                pushed = []
            else:
                self._uses.setdefault(tokens.token, tokens.at)
                pushed = [tokens.word("a stack symbol", _EXPLICIT), symbol]
            tokens.expect(")", hint=_EXPLICIT)
        tokens.expect(")", hint=_EXPLICIT)
        tokens.accept(".", ";")
        row.moves.append((state, pushed))

    def scheme(self, config: Tokens, chosen: str | None, rows: Rows) -> tuple[Scheme, str]:
        """The scheme, and its start as `--start` takes it."""
        heads = {show_head(head): head for head in self._table}
        start, at = self._configured_start(config)
        if chosen is not None:
            words = chosen.split()
            name = show_head((start[0], words[0])) if len(words) == 1 else " ".join(words)
            if name not in heads:
                raise unknown_option("rule for", name, heads)
            start = heads[name]
        elif start not in self._table:
            name = show_head(start)
            raise SourceError(f"the start {quote(name)} has no rule", at, suggest(name, heads))
        symbols = dict.fromkeys(symbol for _, symbol in self._table)
        for symbol, at in self._uses.items():
            if symbol not in symbols:
                cause = f"undefined stack symbol {quote(symbol)}: it has no rule"
                rows.settle_missing(symbol, at, cause, symbol, symbols)
        for head, row in self._table.items():
            row.weights = list(rows.settle(show_head(head), row.at, row.weights))
        return pushdown_scheme(self._table, start), show_head(start)

    def _configured_start(self, tokens: Tokens) -> tuple[Head, int]:
        keys = ("q0", "gamma0") if self._has_states else ("gamma0",)
        values: dict[str, str] = {}
        at = tokens.at
        while missing := [key for key in keys if key not in values]:
            key = tokens.expect(*missing)
            tokens.expect("=", ":=")
            at = tokens.at
            values[key] = tokens.word("a name")
            tokens.accept(".", ";")
        if tokens.token:
            tokens.refuse("the end of the section")
        return (values.get("q0", ONLY_STATE), values["gamma0"]), at

    def _state(self, tokens: Tokens) -> str:
        return tokens.word("a state", self._example) if self._has_states else ONLY_STATE
