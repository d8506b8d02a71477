"""The reader of recursive Markov chains. docs/formats.md describes the text."""

from __future__ import annotations

import re
from functools import partial

from phors_smt.base.diagnostics import SourceError, quote, suggest, unknown_option
from phors_smt.base.reading import Reading
from phors_smt.exact.calculator import NAME
from phors_smt.exact.expressions import Scalar
from phors_smt.formats.chain_counts import ChainSubject
from phors_smt.formats.chains import Component, Transitions, chain_scheme, check_components
from phors_smt.formats.model import Model
from phors_smt.formats.parameters import Scalars, filled_in, given
from phors_smt.formats.scanning import WORD, Tokens
from phors_smt.formats.statements import (
    Statement,
    comment_hint,
    minus_notes,
    read_parameters,
    without_comments,
)
from phors_smt.formats.weights import ONE, Rows, checked_weight

_PARAM = re.compile(rf"(param[ \t]++{NAME}[ \t]*+=)")
_VERTEX = rf"{WORD}(?:\.{WORD})?"
_SOURCE = re.compile(rf"[ \t]*+(?:({_VERTEX})[ \t]*+(?:->|→)|\|)")
_TARGET = re.compile(rf"[ \t]*+(?:({_VERTEX})[ \t]*+(?:\[([^][]*+)\][ \t]*+)?(\|)?)?")
_LINE = re.compile(r"\S.*+")
_DECLARATIONS = ("entries", "exits", "targets", "box")
_SYNONYMS = {"entry": "entries", "exit": "exits", "target": "targets"}
_EXAMPLE = "a transition is `node -> other [1/4] | box.entry [3/4]`"


def read(text: str, reading: Reading) -> Model:
    text = without_comments(text)
    lines, parameters = [], []
    for line in _LINE.finditer(text):
        if head := _PARAM.match(text, *line.span()):
            parameters.append(Statement(head, line.end()))
        else:
            lines.append(line.span())
    values, _ = read_parameters(text, parameters, given(reading))
    parser = _Parser(text, values)
    for start, end in lines:
        parser.line(start, end)
    if not parser.components:
        raise SourceError("the file has no component", 0, "begin one with `component Name`")
    check_components(parser.components)
    component, entry = _start(parser, reading.start)
    rows = Rows(reading)
    scheme = chain_scheme(parser.components, component, entry, rows)
    reading = filled_in(reading, f"{component.name}.{entry}", values)
    counts = partial(
        ChainSubject, components=parser.components, start=(component, entry), reading=reading
    )
    return Model(scheme, reading, minus_notes(text) + rows.notes(), counts=counts)


def _start(parser: _Parser, chosen: str | None) -> tuple[Component, str]:
    components = parser.components
    vertices = {name: (each, next(iter(each.entries))) for name, each in components.items()}
    vertices |= {
        f"{name}.{e}": (each, e) for name, each in components.items() for e in each.entries
    }
    if parser.start and parser.start[0] not in vertices:
        name, at = parser.start
        raise SourceError(f"undefined start {quote(name)}", at, suggest(name, vertices))
    if chosen is None:
        chosen = parser.start[0] if parser.start else next(iter(components))
    if chosen not in vertices:
        raise unknown_option("component or entry", chosen, vertices)
    return vertices[chosen]


class _Parser:
    def __init__(self, text: str, values: dict[str, Scalar]) -> None:
        self.components: dict[str, Component] = {}
        self.start: tuple[str, int] | None = None
        self._text = text
        self._calculator = Scalars(values)
        self._weights: dict[str, Scalar] = {}
        self._component: Component | None = None
        self._transitions: Transitions | None = None
        """Those of the line before, which a line that begins with `|` adds to."""

    def line(self, start: int, end: int) -> None:
        source = _SOURCE.match(self._text, start, end)
        if source is None:
            self._transitions = None
            self._declaration(Tokens(self._text, start, end))
            return
        if source[1]:
            rows = self._current(start).transitions
            self._transitions = rows.setdefault(source[1], Transitions(start))
        if self._transitions is None:
            raise SourceError("this `|` follows no transition", start, _EXAMPLE)
        self._targets(self._transitions, source.end(), end)

    def _targets(self, transitions: Transitions, position: int, end: int) -> None:
        while target := _TARGET.match(self._text, position, end):
            position = target.end()
            if not target[1]:
                Tokens(self._text, position, end).refuse("a node or a call port", _EXAMPLE)
            transitions.targets.append((target[1], target.start(1)))
            if target[2] is None:
                transitions.unweighted = target.end(1)
            transitions.weights.append(ONE if target[2] is None else self._weight(target))
            if not target[3]:
                break
        if position < end:
            hint = comment_hint(self._text, position) or _EXAMPLE
            Tokens(self._text, position, end).refuse("`[weight]`, `|` or the end of the line", hint)

    def _weight(self, target: re.Match[str]) -> Scalar:
        if target[2] not in self._weights:
            weight = self._calculator.value(self._text, *target.span(2))
            self._weights[target[2]] = checked_weight(weight, target.start(2))
        return self._weights[target[2]]

    def _current(self, at: int) -> Component:
        if self._component is None:
            raise SourceError("this stands outside a component", at, "begin with `component Name`")
        return self._component

    def _declaration(self, tokens: Tokens) -> None:
        at = tokens.at
        keyword = _SYNONYMS.get(tokens.token, tokens.token)
        if keyword not in (keywords := ("component", "start", *_DECLARATIONS)):
            hint = comment_hint(self._text, at) or suggest(keyword, [*keywords, "param"])
            tokens.refuse("a declaration or a transition", hint or _EXAMPLE)
        tokens.advance()
        if keyword == "component":
            self._begin_component(tokens)
        elif keyword == "start":
            self._set_start(tokens)
        elif keyword == "box":
            self._box(self._current(at), tokens)
        else:
            self._nodes(self._current(at), keyword, tokens)
        if tokens.token:
            tokens.refuse("the end of the line", comment_hint(self._text, tokens.at))

    def _begin_component(self, tokens: Tokens) -> None:
        at = tokens.at
        name = tokens.word("the name of a component")
        if name in self.components:
            raise SourceError(f"the component {quote(name)} is defined twice", at)
        self._component = self.components[name] = Component(name, at)

    def _set_start(self, tokens: Tokens) -> None:
        at = tokens.at
        if self.start:
            raise SourceError("the file names a second start", at)
        name = tokens.word("a component")
        self.start = (f"{name}.{tokens.word('an entry')}" if tokens.accept(".") else name), at

    @staticmethod
    def _box(component: Component, tokens: Tokens) -> None:
        hint = "a box is declared as `box name : Component`"
        names = _names(tokens, "the name of a box")
        tokens.expect(":", hint=hint)
        at = tokens.at
        callee = tokens.word("a component", hint)
        for name, place in names:
            if name in component.boxes:
                raise SourceError(f"the box {quote(name)} is declared twice", place)
            component.boxes[name] = callee, at

    @staticmethod
    def _nodes(component: Component, keyword: str, tokens: Tokens) -> None:
        for name, at in _names(tokens, "a node"):
            if keyword == "targets":
                component.targets[name] = at
            elif name in component.entries or name in component.exits:
                raise SourceError(f"the node {quote(name)} is declared twice", at)
            else:
                (component.entries if keyword == "entries" else component.exits)[name] = at


def _names(tokens: Tokens, what: str) -> list[tuple[str, int]]:
    """One or more names, with or without commas, and their offsets."""
    names: list[tuple[str, int]] = []
    while not names or tokens.accept(",") or tokens.is_word:
        at = tokens.at
        names.append((tokens.word(what), at))
    return names
