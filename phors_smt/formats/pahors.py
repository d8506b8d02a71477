"""PTSV's schemes with tuples. A nonterminal becomes one rule for each component of its type.

Under call by name a tuple is never evaluated as a whole, so passing its components one by one
keeps the value.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

from phors_smt.base.diagnostics import SourceError, quote, suggest, unknown_option
from phors_smt.exact.calculator import check_nesting
from phors_smt.exact.expressions import Scalar
from phors_smt.formats.bodies import choice
from phors_smt.formats.names import Names
from phors_smt.formats.products import Kind, Kinds
from phors_smt.formats.scanning import Tokens
from phors_smt.formats.weights import Rows
from phors_smt.scheme.terms import OMEGA, Const, E, Node, Ref, Rule, Scheme, Var

_CONSTANTS = {
    **dict.fromkeys(["\\Top", "\\top", "Top", "⊤"], E),
    **dict.fromkeys(["\\omega", "\\Omega"], OMEGA),
}
_PROJECTION = "\\pi"
_KEYWORDS = (*_CONSTANTS, _PROJECTION)
_STEM = 40
"""How much of a name its components keep."""
_EXAMPLE = "a rule is `F x y (1/2):= term.`"


@dataclass(slots=True, eq=False)
class _Call:
    """One component of a term. It gains arguments until it becomes one."""

    head: Var | Ref | Const
    args: list[_Call] = field(default_factory=list)


@dataclass(slots=True)
class _Term:
    kind: Kind
    calls: list[_Call]
    at: int


@dataclass(slots=True)
class _Frame:
    """An open `(`, `<` or projection, or the right side itself."""

    opener: str
    at: int
    position: int = 0
    """The component that a projection takes."""
    items: list[_Term] = field(default_factory=list)
    spine: _Term | None = None


@dataclass(slots=True)
class _Nonterminal:
    kind: Kind
    at: int
    first_rule: int
    weights: list[Scalar] = field(default_factory=list)
    sides: list[list[_Call]] = field(default_factory=list)
    parameters: list[str] = field(default_factory=list)


def pahors_scheme(
    types: Tokens,
    grammar: Tokens,
    start: str | None,
    weight: Callable[[Tokens], Scalar],
    rows: Rows,
) -> tuple[Scheme, str, dict[str, int]]:
    """The scheme of the two sections, its start, and how many rules each nonterminal has.

    `weight` reads a rule's weight.
    """
    parser = _Parser(types)
    while grammar.token:
        parser.rule(grammar, weight)
    declared = parser.declared
    if not declared:
        raise SourceError("no nonterminal is declared", types.at, "a declaration is `S : o`")
    if start is None:
        start = next(iter(declared))
    if start not in declared:
        raise unknown_option("nonterminal", start, declared)
    if declared[start].kind is not parser.kinds.ground:
        cause = f"the start {quote(start)} has type {declared[start].kind}, not `o`"
        hint = "the start is the first nonterminal declared, unless --start names another"
        raise SourceError(cause, declared[start].at, hint)
    names = Names(declared)
    rules = []
    for name, nonterminal in declared.items():
        at, components = nonterminal.at, nonterminal.kind.components
        if not nonterminal.sides and (name == start or name in parser.used):
            rows.settle_missing(name, at, f"{quote(name)} has a type but no rule", name, ())
        weights = rows.settle(name, at, nonterminal.weights)
        for i, kind in enumerate(components):
            branches = [(w, side[i]) for w, side in zip(weights, nonterminal.sides, strict=True)]
            body = _body([(w, call) for w, call in branches if w])
            parser.kinds.charge(at, len(body) if i else 0)
            fresh = Names().fresh
            unnamed = ["x"] * (len(kind.parameters) - len(nonterminal.parameters))
            parameters = tuple(map(fresh, [*nonterminal.parameters, *unnamed]))
            own = name if len(components) == 1 else names.fresh(f"{name[:_STEM]}_{i + 1}")
            rules.append(Rule(own, parameters, kind, body))
    widths = {name: nonterminal.kind.width for name, nonterminal in declared.items()}
    return Scheme(tuple(rules), declared[start].first_rule), start, widths


def _body(branches: Sequence[tuple[Scalar, _Call]]) -> tuple[Node, ...]:
    nodes: list[Node] = []
    placed: dict[_Call, int] = {}
    todo = [(call, False) for _, call in reversed(branches)]
    while todo:
        call, is_ready = todo.pop()
        if is_ready:
            head, args = call.head, tuple([placed[arg] for arg in call.args])
            placed[call] = len(nodes)
            nodes.append(head if isinstance(head, Const) else type(head)(head.index, args))
        elif call not in placed:
            todo.append((call, True))
            todo += [(arg, False) for arg in reversed(call.args)]
    return choice(nodes, {placed[call]: weight for weight, call in branches})


class _Parser:
    def __init__(self, types: Tokens) -> None:
        self.kinds = Kinds()
        self.declared: dict[str, _Nonterminal] = {}
        self.used: set[str] = set()
        self._scope: dict[str, tuple[Kind, int]] = {}
        """Each parameter's type, and the position of its first component."""
        rules = 0
        while types.token:
            at = types.at
            name = types.word("a nonterminal", "a declaration is `F : o -> o`")
            if name in self.declared:
                raise SourceError(f"{quote(name)} is declared twice", at)
            types.expect(":")
            kind = self.kinds.read(types)
            types.accept(".", ";")
            self.declared[name] = _Nonterminal(kind, at, rules)
            self.kinds.charge(at, kind.width, kind.size)
            rules += kind.width

    def rule(self, tokens: Tokens, weight: Callable[[Tokens], Scalar]) -> None:
        at = tokens.at
        name = tokens.word("a nonterminal", _EXAMPLE)
        if name not in self.declared:
            hint = suggest(name, self.declared) or "declare it in the `type` section"
            raise SourceError(f"{quote(name)} has no type", at, hint)
        nonterminal = self.declared[name]
        if not nonterminal.sides:
            nonterminal.at = at
        kind, parameters = self._parameters(tokens, name)
        if len(parameters) > len(nonterminal.parameters):
            nonterminal.parameters = parameters
        nonterminal.weights.append(weight(tokens))
        if not tokens.accept(":=", "=", "->", "→"):
            tokens.refuse("`:=`", _EXAMPLE)
        side = self._term(tokens)
        if side.kind is not kind:
            cause = f"the right side has type {side.kind}, but {quote(name)} needs type {kind}"
            raise SourceError(f"type clash: {cause}", side.at)
        for call, component in zip(side.calls, nonterminal.kind.components, strict=True):
            left_out = range(len(parameters), len(component.parameters))
            self.kinds.charge(at, len(left_out))
            call.args += [_Call(Var(i)) for i in left_out]
        nonterminal.sides.append(side.calls)

    def _parameters(self, tokens: Tokens, name: str) -> tuple[Kind, list[str]]:
        """Bind the parameters. Return the type that is left, and a name for each component."""
        kind = self.declared[name].kind
        self._scope = {}
        components: list[str] = []
        while tokens.is_word:
            if tokens.token in self._scope:
                raise SourceError(f"the parameter {quote(tokens.token)} is repeated", tokens.at)
            if kind.arrow is None:
                cause = f"{quote(name)} has type {self.declared[name].kind}"
                raise SourceError(f"too many parameters: {cause}", tokens.at)
            argument, kind = kind.arrow
            self.kinds.charge(tokens.at, argument.width)
            parameter = tokens.advance()
            self._scope[parameter] = argument, len(components)
            numbered = [f"{parameter[:_STEM]}{i + 1}" for i in range(argument.width)]
            components += numbered if argument.width > 1 else [parameter]
        return kind, components

    def _term(self, tokens: Tokens) -> _Term:
        """The right side, and the mark that ends it."""
        stack = [_Frame("", tokens.at)]
        while True:
            frame, at = stack[-1], tokens.at
            if tokens.is_word or tokens.token in _CONSTANTS:
                self._apply(frame, self._atom(tokens.advance(), at))
            elif tokens.token in ("(", "<", _PROJECTION):
                opener = tokens.advance()
                stack.append(_Frame(opener, at, _position(tokens) if opener == _PROJECTION else 0))
                check_nesting(len(stack) - 1, at)
            elif frame.spine is None:
                tokens.refuse("a term", suggest(tokens.token, _KEYWORDS))
            elif not frame.opener:
                if not tokens.accept(".", ";"):
                    tokens.refuse("an argument, `.` or `;`", suggest(tokens.token, _KEYWORDS))
                return frame.spine
            elif frame.opener == _PROJECTION:
                self._apply(stack[-2], self._project(frame.spine, stack.pop()))
            elif tokens.token in ("", ".", ";"):
                raise SourceError(f"this {quote(frame.opener)} is never closed", frame.at)
            else:
                frame.items.append(frame.spine)
                frame.spine = None
                if tokens.expect(*(")" if frame.opener == "(" else ",>")) != ",":
                    self._apply(stack[-2], self._tuple(stack.pop()))

    def _atom(self, name: str, at: int) -> _Term:
        if name in self._scope:
            kind, first = self._scope[name]
            calls = [_Call(Var(first + i)) for i in range(kind.width)]
        elif name in self.declared:
            self.used.add(name)
            kind, first = self.declared[name].kind, self.declared[name].first_rule
            calls = [_Call(Ref(first + i)) for i in range(kind.width)]
        elif name in _CONSTANTS:
            kind, calls = self.kinds.ground, [_Call(_CONSTANTS[name])]
        else:
            hint = suggest(name, [*self._scope, *self.declared, *_CONSTANTS])
            raise SourceError(f"undefined name {quote(name)}", at, hint)
        self.kinds.charge(at, kind.width)
        return _Term(kind, calls, at)

    def _apply(self, frame: _Frame, argument: _Term) -> None:
        function = frame.spine
        if function is None:
            frame.spine = argument
            return
        if function.kind.arrow is None:
            cause = f"type clash: this is an argument of a term of type {function.kind}"
            raise SourceError(cause, argument.at, "is a `.` missing before it?")
        wanted, function.kind = function.kind.arrow
        if argument.kind is not wanted:
            cause = f"this argument has type {argument.kind}, but type {wanted} is expected"
            raise SourceError(f"type clash: {cause}", argument.at)
        self.kinds.charge(argument.at, arguments=len(function.calls) * wanted.width - 1)
        for call in function.calls:
            call.args += argument.calls

    def _tuple(self, frame: _Frame) -> _Term:
        kind = self.kinds.product(tuple(item.kind for item in frame.items))
        self.kinds.charge(frame.at, arguments=kind.width - 1)
        return _Term(kind, [call for item in frame.items for call in item.calls], frame.at)

    def _project(self, term: _Term, frame: _Frame) -> _Term:
        factors = term.kind.factors
        if not 1 <= frame.position <= len(factors):
            cause = f"a term of type {term.kind} has no component {frame.position}"
            hint = "`\\pi` counts from 1, and takes the whole application after it"
            raise SourceError(f"type clash: {cause}", frame.at, hint)
        self.kinds.charge(frame.at, arguments=term.kind.width)
        kind = factors[frame.position - 1]
        first = sum(factor.width for factor in factors[: frame.position - 1])
        return _Term(kind, term.calls[first : first + kind.width], frame.at)


def _position(tokens: Tokens) -> int:
    hint = "a projection is `\\pi(1) term`"
    tokens.expect("(", hint=hint)
    if not (tokens.token.isascii() and tokens.token.isdigit() and len(tokens.token) < 10):
        tokens.refuse("the number of a component", hint)
    position = int(tokens.advance())
    tokens.expect(")", hint=hint)
    return position
