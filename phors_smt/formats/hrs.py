"""The reader of HorSat2's grammars. The value is the probability that a random path is finite.

The path starts at the root of the grammar's tree, and picks each child with equal probability.
"""

from __future__ import annotations

import re
from dataclasses import replace
from fractions import Fraction
from functools import partial

from phors_smt.base.diagnostics import SourceError, quote, unknown_option
from phors_smt.base.reading import Reading
from phors_smt.exact.calculator import check_nesting
from phors_smt.formats.model import Model
from phors_smt.formats.rule_counts import TreeSubject
from phors_smt.formats.scanning import Tokens, blank_comments
from phors_smt.scheme.elaboration import elaborate_scheme
from phors_smt.scheme.syntax import Apply, Definition, Lambda, Name, Term
from phors_smt.scheme.terms import GROUND, E, Mix, Node, Rule, Scheme, Var
from phors_smt.scheme.types import show_type

_BEGIN, _END = re.compile(r"%BEGING\b"), re.compile(r"%ENDG\b")
_FUNCTION = "_fun"
_UNSUPPORTED = ("_case", "_dcons", "_")
_EXAMPLE = "a rule is `F x y -> term.`"


def read(text: str, reading: Reading) -> Model:
    definitions = _definitions(blank_comments(text, {"/*": "*/"}))
    for name in (*reading.parameters, *reading.ranges):
        raise unknown_option("parameter", name, ())
    start = definitions[0].name.text if reading.start is None else reading.start
    if not definitions[0].parameters:
        # Or a terminal that lacks an argument would make the tree a function, with no error.
        definitions[0].annotation = GROUND
    terminals: dict[str, int] = {}

    def declare_terminal(name: Name) -> Definition | None:
        """`a = a` suits every type, and so leaves the arity of `a` to inference."""
        if name.text[0].isupper():
            return None
        terminals[name.text] = name.at
        return Definition(name, (), name)

    scheme = elaborate_scheme(definitions, start, declare_terminal)
    rules = tuple(
        _terminal(rule, terminals[rule.name]) if rule.name in terminals else rule
        for rule in scheme.rules
    )
    reading = replace(reading, start=start)
    counts = partial(TreeSubject, written=len(definitions))
    return Model(Scheme(rules, scheme.start), reading, written=len(definitions), counts=counts)


def _terminal(rule: Rule, at: int) -> Rule:
    if rule.type.order > 1:
        raise SourceError(
            f"the terminal {quote(rule.name)} has type {quote(show_type(rule.type))}, "
            "but the children of a terminal are trees",
            at,
            "is it a misspelt parameter, or is an argument missing?",
        )
    children = range(len(rule.parameters))
    body: list[Node] = [Var(child) for child in children] or [E]
    if len(children) > 1:
        body.append(Mix((Fraction(1, len(children)),) * len(children), tuple(children)))
    return replace(rule, body=tuple(body))


def _definitions(text: str) -> list[Definition]:
    begin = _BEGIN.search(text)
    if begin is None:
        raise SourceError("the file has no `%BEGING`", 0, "the rules stand before an `%ENDG`")
    end = _END.search(text, begin.end())
    if end is None:
        raise SourceError("this `%BEGING` has no `%ENDG`", begin.start())
    if second := _BEGIN.search(text, begin.end()):
        raise SourceError("a file has only one `%BEGING`", second.start())
    tokens = Tokens(text, begin.end(), end.start())
    definitions: list[Definition] = []
    while tokens.token or not definitions:
        if not tokens.token[:1].isupper():
            tokens.refuse("a nonterminal, which starts with a capital", _EXAMPLE)
        name = _name(tokens)
        parameters = _parameters(tokens)
        tokens.expect("->", "=", hint=_EXAMPLE)
        definitions.append(Definition(name, parameters, _term(tokens)))
    return definitions


def _name(tokens: Tokens) -> Name:
    name = Name(tokens.token, tokens.at)
    if name.text in _UNSUPPORTED or not (name.text[0].isalpha() or name.text[0] == "_"):
        raise SourceError(
            f"{quote(name.text)} is not supported",
            name.at,
            f"of HorSat2's extensions, only `{_FUNCTION}` is read",
        )
    tokens.advance()
    return name


def _parameters(tokens: Tokens) -> list[Name]:
    parameters = []
    while tokens.is_word:
        if tokens.token[0].isupper() or tokens.token == _FUNCTION:
            tokens.refuse("a parameter, which starts with a small letter", _EXAMPLE)
        parameters.append(_name(tokens))
    return parameters


def _term(tokens: Tokens) -> Term:
    """The right side, and its final `.`.

    `stack` holds each open `(` and function: the application before it, its place, and the
    function's parameters.
    """
    stack: list[tuple[list[Term], int, list[Name]]] = []
    spine: list[Term] = []
    while True:
        at = tokens.at
        if tokens.token in ("(", _FUNCTION):
            parameters = _function_head(tokens) if tokens.advance() == _FUNCTION else []
            stack.append((spine, at, parameters))
            check_nesting(len(stack), at)
            spine = []
        elif tokens.is_word:
            spine.append(_name(tokens))
        elif not spine:
            tokens.refuse("a term")
        elif stack and stack[-1][2]:
            outer, opened, parameters = stack.pop()
            outer.append(Lambda(parameters, _application(spine), opened))
            spine = outer
        elif not stack:
            tokens.expect(".", hint="every rule ends in `.`")
            return _application(spine)
        elif tokens.token in (".", ""):
            raise SourceError("this `(` is never closed", stack[-1][1])
        else:
            tokens.expect(")")
            outer = stack.pop()[0]
            outer.append(_application(spine))
            spine = outer


def _function_head(tokens: Tokens) -> list[Name]:
    parameters = _parameters(tokens)
    if not parameters:
        tokens.refuse("a parameter", "a function is `_fun x y -> term`")
    tokens.expect("->")
    return parameters


def _application(spine: list[Term]) -> Term:
    return Apply(spine[0], spine[1:], spine[0].at) if len(spine) > 1 else spine[0]
