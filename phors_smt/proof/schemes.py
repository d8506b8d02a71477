"""A compiled scheme, with its ticks and starts, to and from JSON. Reading checks its types."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import NamedTuple

from phors_smt.base.diagnostics import quote
from phors_smt.base.errors import InputError
from phors_smt.base.json_values import Object, each, expect, field, integer_list
from phors_smt.exact.expressions import LEAF, NUMBER, Expression, Leaf, operation, subterms
from phors_smt.exact.rationals import show_exact
from phors_smt.exact.weights import Interval, Weight
from phors_smt.kernel.codec import number
from phors_smt.scheme.subject import Ticks
from phors_smt.scheme.terms import GROUND, OMEGA, Const, E, Mix, Node, Ref, Rule, Scheme, Type, Var

_DEEPEST_TYPE = 50
_HIGHEST_POWER = 10_000


class Stored(NamedTuple):
    scheme: Scheme
    ticks: Mapping[str, Ticks]
    starts: Mapping[str, str]


def encode_scheme(stored: Stored) -> Object:
    """Equal schemes give equal data, whichever objects stand for their intervals."""
    symbols = _Symbols()
    rules = [
        {
            "name": rule.name,
            "parameters": [*map(_encode_type, rule.type.parameters)],
            "body": [_encode_node(node, symbols) for node in rule.body],
        }
        for rule in stored.scheme.rules
    ]
    return {
        "start": stored.scheme.start,
        "starts": dict(stored.starts),
        "ticks": {
            name: {str(rule): show_exact(amount) for rule, amount in sorted(ticks.items())}
            for name, ticks in stored.ticks.items()
        },
        "symbols": [list(row) for row in symbols.rows],
        "rules": rules,
    }


def decode_scheme(data: Object) -> Stored:
    symbols: list[Expression] = []
    each(data, "symbols", lambda row: symbols.append(_symbol(row, symbols)))
    rules = each(data, "rules", lambda parsed: _rule(parsed, symbols))
    positions = {rule.name: i for i, rule in enumerate(rules)}
    if len(positions) < len(rules):
        raise InputError("two rules have one name")
    for rule in rules:
        _check_types(rule, rules)
    start = field(data, "start", int)
    starts = {key: expect(x, str, "a start") for key, x in field(data, "starts", dict).items()}
    for index in (start, *(positions.get(name, -1) for name in starts.values())):
        if not 0 <= index < len(rules) or rules[index].parameters:
            raise InputError("a start must be a rule without parameters")
    indices = {str(i): i for i in range(len(rules))}
    ticks = {name: _ticks(x, indices) for name, x in field(data, "ticks", dict).items()}
    return Stored(Scheme(rules, start), ticks, starts)


class _Symbols:
    """Each row is an interval, a number, or an operation on earlier rows."""

    def __init__(self) -> None:
        self.rows: list[tuple[object, ...]] = []
        self._positions: dict[Expression, int] = {}

    def encode(self, weight: Weight) -> str | int:
        if isinstance(weight, Fraction):
            return show_exact(weight)
        assert isinstance(weight, Expression)
        for node in () if weight in self._positions else subterms([weight]):
            if node not in self._positions:
                self._positions[node] = len(self.rows)
                self.rows.append(self._row(node))
        return self._positions[weight]

    def _row(self, node: Expression) -> tuple[object, ...]:
        if isinstance(node.detail, Leaf):
            name = [node.detail.key] if isinstance(node.detail.key, str) else []
            return LEAF, *map(show_exact, node.detail.range), *name
        if isinstance(node.detail, Fraction):
            return NUMBER, show_exact(node.detail)
        exponent = [] if node.detail is None else [node.detail]
        return node.operator, *(self._positions[each] for each in node.operands), *exponent


def _encode_type(kind: Type) -> list[object]:
    return [*map(_encode_type, kind.parameters)]


def _encode_node(node: Node, symbols: _Symbols) -> object:
    if isinstance(node, Const):
        return "e" if node.value else "Omega"
    if isinstance(node, Mix):
        return ["mix", [*map(symbols.encode, node.weights)], *node.args]
    assert isinstance(node, Var | Ref)
    return ["var" if isinstance(node, Var) else "ref", node.index, *node.args]


def _symbol(parsed: object, earlier: Sequence[Expression]) -> Expression:
    match parsed:
        case [str(kind), str(low), str(high), *name] if kind == LEAF and len(name) < 2:
            ends = Interval(*(Fraction(number(end, "an end")) for end in (low, high)))
            if ends.low <= ends.high and name:
                return Expression.parameter(expect(name[0], str, "a name"), ends)
            if ends.low <= ends.high:
                return Expression.anonymous(ends)
        case [str(kind), str(value)] if kind == NUMBER:
            return Expression(NUMBER, (), Fraction(number(value, "a number")))
        case [str(sign), int(left), int(right)] if 0 <= left < len(earlier) and right >= 0:
            if sign == "^" and right <= _HIGHEST_POWER:
                return earlier[left] ** right
            if sign in ("+", "-", "*", "/") and right < len(earlier):
                return operation(sign, earlier[left], earlier[right])
    raise InputError("a symbol must be an interval, a number, or an operation on earlier ones")


def _rule(parsed: object, symbols: Sequence[Expression]) -> Rule:
    data = expect(parsed, dict, "a rule")
    kind = _type(field(data, "parameters", list), _DEEPEST_TYPE)
    parameters = tuple(f"x{i}" for i in range(len(kind.parameters)))
    body = each(data, "body", lambda node: _node(node, symbols))
    return Rule(field(data, "name", str), parameters, kind, body)


def _type(parsed: object, depth: int) -> Type:
    if not depth:
        raise InputError("a type is nested too deeply")
    parameters = tuple(_type(each, depth - 1) for each in expect(parsed, list, "a type"))
    return Type(parameters) if parameters else GROUND


def _node(parsed: object, symbols: Sequence[Expression]) -> Node:
    match parsed:
        case "e" | "Omega":
            return E if parsed == "e" else OMEGA
        case ["var" | "ref" as head, int(index), *args] if index >= 0:
            return (Var if head == "var" else Ref)(index, integer_list(args, "the operands"))
        case ["mix", list(written), *args] if len(written) == len(args) > 0:
            weights = tuple(_weight(each, symbols) for each in written)
            if sum(w if isinstance(w, Fraction) else w.enclose({}).low for w in weights) > 1:
                raise InputError("the weights of a choice sum to more than 1")
            return Mix(weights, integer_list(args, "the operands"))
    raise InputError("a term must be e, Omega, var, ref or mix")


def _weight(parsed: object, symbols: Sequence[Expression]) -> Weight:
    if type(parsed) is int and 0 <= parsed < len(symbols):
        return symbols[parsed]
    return _positive(parsed, "a weight")


def _ticks(parsed: object, indices: Mapping[str, int]) -> Ticks:
    amounts = expect(parsed, dict, "the ticks of a count")
    if not amounts.keys() <= indices.keys():
        raise InputError("a tick must be on a rule")
    return {indices[rule]: _positive(amount, "a tick") for rule, amount in amounts.items()}


def _positive(parsed: object, what: str) -> Fraction:
    value = Fraction(number(parsed, what))
    if value <= 0:
        raise InputError(f"{what} must be above 0")
    return value


def _check_types(rule: Rule, rules: Sequence[Rule]) -> None:
    kinds: list[Type] = []
    fault = InputError(f"the rule {quote(rule.name)} is not well typed")
    for node in rule.body:
        head = Type((GROUND,) * len(node.args))
        if isinstance(node, Var | Ref):
            if node.index >= len(rule.parameters if isinstance(node, Var) else rules):
                raise fault
            is_variable = isinstance(node, Var)
            head = rule.type.parameters[node.index] if is_variable else rules[node.index].type
        if len(node.args) > len(head.parameters) or not all(
            0 <= arg < len(kinds) and _encode_type(kinds[arg]) == _encode_type(wanted)
            for arg, wanted in zip(node.args, head.parameters, strict=False)
        ):
            raise fault
        kinds.append(head.applied(len(node.args)))
    if not kinds or kinds[-1].parameters:
        raise fault
