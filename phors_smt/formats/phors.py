"""The reader of `.phors` schemes."""

from __future__ import annotations

import re
from dataclasses import dataclass, field
from fractions import Fraction
from functools import partial
from typing import NoReturn

from phors_smt.base.diagnostics import SourceError, quote, suggest
from phors_smt.base.limits import MAX_TYPE_SIZE
from phors_smt.base.reading import Reading
from phors_smt.exact.calculator import NAME, NAME_PART, check_nesting
from phors_smt.exact.expressions import Expression, Scalar
from phors_smt.exact.rationals import show_exact
from phors_smt.formats.choices import Link, chain_notes, completed
from phors_smt.formats.ground_terms import GroundTerms
from phors_smt.formats.model import Model
from phors_smt.formats.parameters import filled_in, given
from phors_smt.formats.rule_counts import WrittenSubject
from phors_smt.formats.statements import (
    Declared,
    Statement,
    comment_hint,
    find_heads,
    minus_notes,
    read_parameters,
    split,
    without_comments,
)
from phors_smt.formats.weights import checked_weight
from phors_smt.scheme.elaboration import elaborate_scheme, started
from phors_smt.scheme.ground import GroundRules
from phors_smt.scheme.syntax import Apply, Constant, Definition, Lambda, Name, Sum, Term
from phors_smt.scheme.terms import GROUND, Scheme, Type

_WORDS = rf"[{NAME_PART} \t]*+"
_HEAD = rf"(((?!λ){NAME})({_WORDS})\s*+(=|->|→|::?))"
_WORD = re.compile(r"\S+")
_NAME = re.compile(NAME)
_TOKEN = re.compile(
    rf"[\\λ]([{NAME_PART}\s]*+)(?:->|→|\.)|((?!λ){NAME})|[+⊕]\s*+\[([^][]*+)\]|->"
    r"|\[([^][]*+)\]|\S"
)
_LAMBDA_TOKEN, _NAME_TOKEN, _CHOICE_TOKEN, _WEIGHT_TOKEN = 1, 2, 3, 4
_TYPE_TOKEN = re.compile(rf"{NAME}|->|\S")
_ARROWS = ("->", "→")
_CONSTANTS = {"e": Fraction(1), "Omega": Fraction(0), "Ω": Fraction(0)}
_FIX = "fix"
_RESERVED = {*_CONSTANTS, _FIX}

_CHOICE_HINT = "a choice is written `a +[1/2] b`, or `{a [1/2] | b [1/3] | c [1/6]}`"
_LAMBDA_HINT = "a function is written `\\x y -> term`"
_RULE_HINT = "a rule is `Name parameters = term`, and starts on a line of its own"
_HINTS = {
    **dict.fromkeys(["+", "⊕", "[", "]", "|", "}"], _CHOICE_HINT),
    **dict.fromkeys(["\\", "λ"], _LAMBDA_HINT),
    **dict.fromkeys(["=", ".", ";", *_ARROWS], _RULE_HINT),
    **dict.fromkeys("0123456789", "a number stands only in a choice, as in `a +[1/2] b`"),
    ",": "arguments are separated by spaces, as in `F x y`, and rules by line ends",
}


def read(text: str, reading: Reading) -> Model:
    text = without_comments(text)
    # A line such as `y -> t` goes on with a lambda.
    heads = (h for h in find_heads(text, _HEAD) if h[4] not in _ARROWS or _is_capital(h[2]))
    values, statements = read_parameters(
        text, split(text, heads, "a rule such as `S = F e`"), given(reading)
    )
    try:
        model = _read_ground(text, reading, values, statements)
    except SourceError:
        model = None
    return model or _read_any(text, reading, values, statements)


def _read_ground(
    text: str, reading: Reading, values: dict[str, Scalar], statements: list[Statement]
) -> Model | None:
    """The quick way, for rules of order 0 and 1. It gives up on the rest, and on any fault."""
    names, lists = ([each.head[group] for each in statements] for group in (2, 3))
    if not (names and _RESERVED.isdisjoint(names) and all(map(_is_capital, {n[0] for n in names}))):
        return None
    if any(each.head[4][0] == ":" for each in statements):
        return None
    parser = _Parser(text, values)
    parameters = {
        written: tuple([name.text for name in parser.binders(*each.head.span(3))])
        for written, each in dict(zip(lists, statements, strict=True)).items()
    }
    ground = GroundRules.of(names, [parameters[written] for written in lists])
    if ground is None:
        return None
    start = reading.start
    if start is None:
        start = "S" if "S" in ground.positions else names[0]
    if start not in ground.positions or ground.arities[ground.positions[start]] > 1:
        return None
    terms = GroundTerms(text, ground, values)
    for written, each in zip(lists, statements, strict=True):
        if body := terms.body(parameters[written], each.head.end(), each.end):
            ground.add(body)
        elif not ground.define(parser.definition(each)):
            return None
    notes = minus_notes(text) + chain_notes(text, parser.chains, terms.doubted)
    scheme = started(ground.rules, ground.positions[start])
    return _model(scheme, filled_in(reading, start, values), notes, len(names))


def _read_any(
    text: str, reading: Reading, values: dict[str, Scalar], statements: list[Statement]
) -> Model:
    parser = _Parser(text, values)
    definitions = [parser.definition(each) for each in statements if each.head[4][0] != ":"]
    if not definitions:
        raise SourceError("the file has no rules", 0, "the smallest scheme is `S = e`")
    named = {definition.name.text: definition for definition in reversed(definitions)}
    for statement in statements:
        if statement.head[4][0] == ":":
            _annotate(text, statement, named)
    start = reading.start
    if start is None:
        start = "S" if "S" in named else definitions[0].name.text
    scheme = elaborate_scheme(definitions, start)
    notes = minus_notes(text) + chain_notes(text, parser.chains)
    return _model(scheme, filled_in(reading, start, values), notes, len(definitions))


def _model(scheme: Scheme, reading: Reading, notes: tuple[str, ...], written: int) -> Model:
    counts = partial(WrittenSubject, written=written)
    return Model(scheme, reading, notes, written=written, counts=counts)


def _is_capital(name: str) -> bool:
    return name[0].isupper() or name[0].istitle()


@dataclass(slots=True)
class _Braces:
    """A choice among several terms, as far as it has been read."""

    at: int
    terms: list[Term] = field(default_factory=list)
    weights: list[Scalar | None] = field(default_factory=list)


_Stack = list[tuple[list[Term], int | Lambda | _Braces] | Sum]


class _Parser:
    def __init__(self, text: str, values: dict[str, Scalar]) -> None:
        self._text = text
        self._calculator = Declared(values)
        self._weights: dict[str, list[Scalar]] = {}
        self.chains: list[list[Link]] = []
        """Each run of two or more `+[p]` that no bracket parts."""

    def definition(self, statement: Statement) -> Definition:
        head = statement.head
        name = Name(head[2], head.start(2))
        if name.text in _RESERVED:
            _refuse_reserved(name)
        if not _is_capital(name.text):
            hint = "a constant is declared as `param p = 1/4`"
            if head[3].strip():
                hint = f"write {quote(name.text[0].upper() + name.text[1:])} throughout"
            raise SourceError(
                f"the name of a rule starts with a capital, unlike {quote(name.text)}",
                name.at,
                hint,
            )
        return Definition(name, self.binders(*head.span(3)), self._term(head.end(), statement.end))

    def binders(self, start: int, end: int) -> list[Name]:
        names = [Name(word[0], word.start()) for word in _WORD.finditer(self._text, start, end)]
        for name in names:
            if name.text in _RESERVED:
                _refuse_reserved(name)
            if _is_capital(name.text) or name.text[0] == "λ" or not _NAME.match(name.text):
                cause = f"a parameter starts with a small letter, unlike {quote(name.text)}"
                raise SourceError(cause, name.at)
        return names

    def _term(self, start: int, end: int) -> Term:
        """Shift and reduce. `spine` is the application that is being read, and `stack` holds what
        is open around it: each bracket or lambda with the spine before it, and each `+[p]`.
        """
        stack: _Stack = []
        links: dict[Sum, list[Link]] = {}
        spine: list[Term] = []
        depth = 0
        tokens = _TOKEN.finditer(self._text, start, end)
        for match in tokens:
            kind, at = match.lastindex, match.start()
            if kind == _NAME_TOKEN:
                word = match[0]
                spine.append(
                    Constant(_CONSTANTS[word], at) if word in _CONSTANTS else Name(word, at)
                )
            elif kind == _CHOICE_TOKEN:
                left = _application(spine, at)
                choice = Sum(self._weights.get(match[3]) or self._weigh(match), [left], left.at)
                chain = links.pop(stack[-1]) if stack and isinstance(stack[-1], Sum) else []
                chain.append(Link(at, match[3], choice.weights[0]))
                if len(chain) == 2:
                    self.chains.append(chain)
                links[choice] = chain
                stack.append(choice)
                spine = []
            elif kind == _LAMBDA_TOKEN or match[0] in ("(", "{"):
                bracket = at if match[0] == "(" else _Braces(at)
                stack.append((spine, self._lambda(match) if kind else bracket))
                spine = []
                depth += 1
                check_nesting(depth, at)
            elif match[0] == ")":
                term, lambdas = _close(stack, spine, at)
                if not stack:
                    raise SourceError("this `)` closes nothing", at)
                opened = stack.pop()
                assert isinstance(opened, tuple)
                if isinstance(opened[1], _Braces):
                    raise SourceError("expected `}` before this `)`", at)
                spine = opened[0]
                spine.append(term)
                depth -= 1 + lambdas
            elif (kind == _WEIGHT_TOKEN or match[0] in ("|", "}")) and (
                braces := _innermost_braces(stack)
            ):
                if kind and not spine:
                    raise SourceError("a weight stands after its term", at, _CHOICE_HINT)
                term, lambdas = _close(stack, spine, at)
                depth -= lambdas
                spine = []
                if self._add_term(braces, term, match, next(tokens, None) if kind else match):
                    opened = stack.pop()
                    assert isinstance(opened, tuple)
                    spine = opened[0]
                    weights = completed(braces.weights, braces.at, self._calculator)
                    spine.append(Sum(weights, braces.terms, braces.at))
                    depth -= 1
            else:
                word = "[" if kind else match[0]
                hint = comment_hint(self._text, at) or _HINTS.get(word)
                raise SourceError(f"unexpected {quote(word)}", at, hint)
        term, _ = _close(stack, spine, end)
        if stack:
            opened = stack.pop()
            assert isinstance(opened, tuple) and not isinstance(opened[1], Lambda)
            _refuse_unclosed(opened[1])
        return term

    def _add_term(
        self, braces: _Braces, term: Term, after: re.Match[str], closer: re.Match[str] | None
    ) -> bool:
        """`after` follows the term, and may be its weight. True if the choice ends here."""
        if closer is None:
            _refuse_unclosed(braces)
        if closer[0] not in ("|", "}"):
            raise SourceError("expected `|` or `}` after a weight", closer.start(), _CHOICE_HINT)
        weight = None
        if after.lastindex == _WEIGHT_TOKEN:
            value = self._calculator.value(self._text, *after.span(_WEIGHT_TOKEN))
            weight = checked_weight(value, after.start(_WEIGHT_TOKEN))
        braces.terms.append(term)
        braces.weights.append(weight)
        return closer[0] == "}"

    def _lambda(self, match: re.Match[str]) -> Lambda:
        """The lambda that `match` opens. Its body is set when it closes."""
        parameters = self.binders(*match.span(1))
        if not parameters:
            raise SourceError("a function needs a parameter", match.start(), _LAMBDA_HINT)
        return Lambda(parameters, parameters[0], match.start())

    def _weigh(self, match: re.Match[str]) -> list[Scalar]:
        value = self._calculator.value(self._text, *match.span(3))
        if isinstance(value, Expression):
            both: list[Scalar] = [each.written(match.start(3)) for each in (value, 1 - value)]
            return self._weights.setdefault(match[3], both)
        if not 0 <= value.numerator <= value.denominator:
            raise SourceError(
                f"the probability {quote(show_exact(value))} is outside [0, 1]", match.start(3)
            )
        rest = Fraction(value.denominator - value.numerator, value.denominator)
        return self._weights.setdefault(match[3], [value, rest])


def _innermost_braces(stack: _Stack) -> _Braces | None:
    """None if the innermost bracket is round, or there is none."""
    for entry in reversed(stack):
        if isinstance(entry, tuple) and not isinstance(entry[1], Lambda):
            return entry[1] if isinstance(entry[1], _Braces) else None
    return None


def _refuse_unclosed(bracket: int | _Braces) -> NoReturn:
    if isinstance(bracket, _Braces):
        raise SourceError("this `{` is never closed", bracket.at)
    raise SourceError("this `(` is never closed", bracket)


def _close(stack: _Stack, spine: list[Term], at: int) -> tuple[Term, int]:
    """Finish the choices and lambdas inside the innermost bracket, and count the lambdas."""
    term = _application(spine, at)
    lambdas = 0
    while stack:
        top = stack[-1]
        if isinstance(top, Sum):
            top.args.append(term)
            term = top
        elif isinstance(top[1], Lambda):
            top[1].body = term
            term = _application([*top[0], top[1]], at)
            lambdas += 1
        else:
            break
        stack.pop()
    return term, lambdas


def _application(spine: list[Term], at: int) -> Term:
    if not spine:
        raise SourceError("expected a term", at)
    head = spine[0]
    if isinstance(head, Name) and head.text == _FIX:
        if len(spine) == 1:
            raise SourceError("`fix` needs a function", head.at, "write `fix (\\f x -> term)`")
        head = _fixpoint(spine.pop(1), head.at)
    return Apply(head, spine[1:], head.at) if len(spine) > 1 else head


def _fixpoint(function: Term, at: int) -> Lambda:
    if isinstance(function, Lambda) and not function.itself:
        itself, *parameters = function.parameters
        if any(parameter.text == itself.text != "_" for parameter in parameters):
            raise SourceError(f"the parameter {quote(itself.text)} is repeated", itself.at)
        return Lambda(parameters, function.body, at, itself)
    # `fix t` is `fix (\f -> t f)`, for a name that no text can hold.
    itself = Name("<fix>", at)
    return Lambda((), Apply(function, [itself], function.at), at, itself)


def _refuse_reserved(name: Name) -> NoReturn:
    raise SourceError(f"{quote(name.text)} is reserved, and cannot be bound", name.at)


def _annotate(text: str, statement: Statement, named: dict[str, Definition]) -> None:
    head = statement.head
    name, at = head[2], head.start(2)
    if head[3].strip():
        raise SourceError("an annotation is `Name : type`, with no parameters", at)
    if name not in named:
        raise SourceError(f"{quote(name)} has an annotation but no rule", at, suggest(name, named))
    if named[name].annotation:
        raise SourceError(f"{quote(name)} has two annotations", at)
    named[name].annotation = _type(text, head.end(), statement.end)


def _type(text: str, start: int, end: int) -> Type:
    """`chains` holds the parameters so far of each open arrow type, and `last` those of the
    type that has just been read, in reverse, so that `a -> (b -> o)` takes linear time.
    """
    chains: list[list[Type]] = [[]]
    last: list[Type] | None = None
    if text.count("o", start, end) > MAX_TYPE_SIZE:
        raise SourceError(
            f"this type passes the limit of {MAX_TYPE_SIZE:,} occurrences of `o`", start
        )
    for match in _TYPE_TOKEN.finditer(text, start, end):
        token = match[0]
        if last is None and token == "o":
            last = []
        elif last is None and token == "(":
            chains.append([])
            check_nesting(len(chains) - 1, match.start())
        elif last is not None and token in _ARROWS:
            chains[-1].append(Type(tuple(reversed(last))) if last else GROUND)
            last = None
        elif last is not None and token == ")" and len(chains) > 1:
            last += reversed(chains.pop())
        else:
            hint = "a type is made of `o`, `->` and brackets"
            raise SourceError(f"unexpected {quote(token)} in a type", match.start(), hint)
    if last is None or len(chains) > 1:
        raise SourceError("expected a type" if last is None else "expected `)`", end)
    return Type((*chains[0], *reversed(last)))
