"""The reader of `.eqs` fixpoint equations."""

from __future__ import annotations

import re
from fractions import Fraction

from phors_smt.base.diagnostics import SourceError, quote
from phors_smt.base.limits import MAX_EXPONENT
from phors_smt.base.reading import Reading
from phors_smt.exact.calculator import NAME, NAME_PART, Calculator
from phors_smt.exact.expressions import Expression, Scalar
from phors_smt.exact.rationals import show_exact
from phors_smt.formats.model import Model
from phors_smt.formats.parameters import filled_in, given
from phors_smt.formats.polynomials import Polynomials
from phors_smt.formats.statements import (
    Statement,
    find_heads,
    minus_notes,
    read_parameters,
    split,
    without_comments,
)
from phors_smt.scheme.elaboration import elaborate_equations
from phors_smt.scheme.ground import GroundRules
from phors_smt.scheme.syntax import Apply, Constant, Definition, Name, Power, Sum, Term
from phors_smt.scheme.terms import Const, Equations, Ref

_HEAD = rf"(({NAME})([{NAME_PART} \t(),]*+)\s*+=)"
_HEAD_TOKEN = re.compile(rf"({NAME})|\S")
_FOLLOWERS = {")": ("(",), "(": ("name",), ",": ("name",), "name": (",", ")")}
"""What may follow each token among an equation's parameters."""
_DECIMAL_COMMA = re.compile(r"(?<![\w.'])[0-9]++,[0-9]")
_ONE = Fraction(1)


def read(text: str, reading: Reading) -> Model:
    text = without_comments(text)
    values, statements = read_parameters(
        text,
        split(text, find_heads(text, _HEAD), "an equation such as `s = f(1)`"),
        given(reading),
    )
    if not statements:
        raise SourceError("the file has no equations", 0, "the smallest system is `s = 1`")
    start = statements[0].head[2] if reading.start is None else reading.start
    try:
        equations = _read_ground(text, values, statements, start)
    except SourceError:
        equations = None
    equations = equations or _read_any(text, values, statements, start)
    notes = minus_notes(text) + (_target_notes(equations) if reading.start is None else ())
    return Model(equations, filled_in(reading, start, values), notes)


def _read_ground(
    text: str, values: dict[str, Scalar], statements: list[Statement], start: str
) -> Equations | None:
    """The quick way, for unknowns that are numbers. It gives up on functions, and on any fault."""
    if any(each.head[3].strip() for each in statements):
        return None
    ground = GroundRules.of([each.head[2] for each in statements], [()] * len(statements))
    if (
        not ground
        or start not in ground.positions
        or not ground.positions.keys().isdisjoint(values)
    ):
        return None
    parser, polynomials = _Parser(values), Polynomials(ground.positions, values)
    for each in statements:
        if body := polynomials.body(text[each.head.end() : each.end]):
            ground.add(body)
        elif not ground.define(parser.definition(text, each)):
            return None
    return Equations(tuple(ground.rules), ground.positions[start])


def _read_any(
    text: str, values: dict[str, Scalar], statements: list[Statement], start: str
) -> Equations:
    parser = _Parser(values)
    definitions = [parser.definition(text, statement) for statement in statements]
    try:
        return elaborate_equations(definitions, start, list(values))
    except SourceError as error:
        # In `f(0,5)` a decimal comma reads as two arguments, and shows only as a clash.
        line = text[error.at :].partition("\n")[0]
        if error.cause.startswith("type clash") and _DECIMAL_COMMA.search(line):
            error.hint = "a decimal comma separates arguments; write a point, as in 0.25"
        raise


def _target_notes(equations: Equations) -> tuple[str, ...]:
    """A constant that stands first, for others to use, was more likely meant as a parameter."""
    first, *others = equations.rules
    if not all(isinstance(node, Const) for node in first.body):
        return ()
    users = (rule for rule in others if Ref(0) in rule.body)
    if next(users, None) is None:
        return ()
    name = quote(first.name)
    return (
        f"the target is the first equation, the constant {name}; to bound another, write"
        f" `param` before {name}, or name that one with --start",
    )


class _Parser(Calculator[Term | Expression]):
    """Sums and products grow in place, so a long one takes linear time."""

    def __init__(self, values: dict[str, Scalar]) -> None:
        super().__init__(values)
        self._bound: set[str] = set()

    def definition(self, text: str, statement: Statement) -> Definition:
        head = statement.head
        name = Name(head[2], head.start(2))
        if name.text in self.values:
            raise SourceError(f"{quote(name.text)} is defined twice, once by `param`", name.at)
        parameters = _parameters(text, *head.span(3))
        self._bound = {parameter.text for parameter in parameters}
        body = self.expression(text, head.end(), statement.end)
        return Definition(name, parameters, _term(body, head.end()))

    def name(self, name: str, at: int) -> Scalar | Term:
        if name in self.values and name not in self._bound:
            return self.values[name]
        return Name(name, at)

    def combine(
        self, operator: str, left: Scalar | Term, right: Scalar | Term, at: int
    ) -> Scalar | Term:
        if isinstance(left, Scalar) and isinstance(right, Scalar):
            return self.operate(operator, left, right, at)
        if operator == "+":
            return _add(_term(left, at), _term(right, at))
        if operator == "*":
            return self._multiply(left, right, at)
        if operator == "-":
            hint = "equations must be monotone; put a constant difference in brackets: `(1 - p)*x`"
            raise SourceError("only constants can be subtracted or negated", at, hint)
        if operator == "call":
            return _call(_term(left, at), _term(right, at), at)
        if not isinstance(right, Scalar):
            role = "a divisor" if operator == "/" else "an exponent"
            raise SourceError(f"{role} must be a constant", right.at)
        if operator == "/":
            return self._multiply(left, self.operate("/", _ONE, right, at), at)
        if isinstance(right, Expression):
            raise SourceError("an exponent cannot depend on a parameter that has a range", at)
        return _raise(_term(left, at), right, at)

    def _multiply(self, left: Scalar | Term, right: Scalar | Term, at: int) -> Term:
        (weight, first), (other, second) = _scaled(left, at), _scaled(right, at)
        if other is not _ONE:
            weight = other if weight is _ONE else self.operate("*", weight, other, at)
        if first is None or second is None:
            product = first or second
            assert product
            return Sum([weight], [product], product.at)
        if isinstance(first, Power) and first.exponent == 1:
            first.args.append(second)
        else:
            first = Power([first, second], 1, first.at)
        return first if weight is _ONE else Sum([weight], [first], first.at)


def _parameters(text: str, start: int, end: int) -> list[Name]:
    """The names of `(f)(x, y)`."""
    names = []
    previous = ")"
    hint = "an equation begins like `f(x, y) =`"
    for match in _HEAD_TOKEN.finditer(text, start, end):
        token = "name" if match.lastindex else match[0]
        if token not in _FOLLOWERS[previous]:
            raise SourceError(f"unexpected {quote(match[0])}", match.start(), hint)
        if match.lastindex:
            names.append(Name(match[0], match.start()))
        previous = token
    if previous != ")":
        raise SourceError("expected `)`", end, hint)
    return names


def _term(value: Scalar | Term, at: int) -> Term:
    if isinstance(value, Expression):
        return Sum([value.written(at)], [Constant(_ONE, at)], at)
    return Constant(_not_negative(value, at), at) if isinstance(value, Fraction) else value


def _not_negative(value: Fraction, at: int) -> Fraction:
    if value.numerator < 0:
        raise SourceError(f"the constant {quote(show_exact(value))} is negative", at)
    return value


def _scaled(value: Scalar | Term, at: int) -> tuple[Scalar, Term | None]:
    """A value as a coefficient, and the term that it multiplies if there is one."""
    if isinstance(value, Fraction):
        return _not_negative(value, at), None
    if isinstance(value, Expression):
        return value.written(at), None
    if isinstance(value, Sum) and len(value.args) == 1:
        return value.weights[0], value.args[0]
    return _ONE, value


def _add(left: Term, right: Term) -> Term:
    total = left if isinstance(left, Sum) else Sum([_ONE], [left], left.at)
    weight, term = _scaled(right, right.at)
    assert term
    total.weights.append(weight)
    total.args.append(term)
    return total


def _call(function: Term, argument: Term, at: int) -> Term:
    if isinstance(function, Name):
        return Apply(function, [argument], function.at)
    if not isinstance(function, Apply):
        hint = "a product is written with `*`"
        raise SourceError("type clash: a `real` is applied as if it had type `a -> b`", at, hint)
    function.args.append(argument)
    return function


def _raise(base: Term, exponent: Fraction, at: int) -> Term:
    if exponent.denominator != 1 or exponent < 0:
        raise SourceError("the exponent of an unknown must be a natural number", at)
    if exponent > MAX_EXPONENT:
        raise SourceError(f"this exponent is above the limit of {MAX_EXPONENT:,}", at)
    if not exponent:
        # The base stays, with weight 0, so that its names and types are checked.
        return Sum([Fraction(0), _ONE], [base, Constant(_ONE, at)], base.at)
    return Power([base], exponent.numerator, base.at)
