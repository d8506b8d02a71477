"""Resolves names, and flattens each definition and each lambda into a draft of a rule."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from phors_smt.base.diagnostics import SourceError, quote, suggest
from phors_smt.scheme.syntax import Apply, Constant, Definition, Lambda, Name, Power, Sum, Term
from phors_smt.scheme.terms import Const, Mix, Node, Product, Ref, Type, Var

WILDCARD = "_"
"""A parameter that binds nothing, and so may be repeated."""


@dataclass(slots=True)
class Draft:
    """A rule that is not typed yet, and that may use the variables of the drafts around it.

    Variables are numbered across all drafts. `Var(i)` is variable `variables[i]` as in a finished
    rule, and `Var(~v)` is the outer variable `v`. A weight may be 0.
    """

    name: str
    """For a lambda, the name of the definition that holds it."""
    at: int
    is_lambda: bool
    annotation: Type | None = None
    variables: range = range(0)
    body: Sequence[Node] = ()
    places: Sequence[int] = ()
    """The offset of each node."""


@dataclass
class Drafts:
    drafts: list[Draft]
    """The definitions in their order, then the rest."""
    variable_names: list[str]


def resolve(
    definitions: Sequence[Definition],
    undefined: Callable[[Name], Definition | None] | None = None,
    reserved: Sequence[str] = (),
) -> Drafts:
    """`undefined` may supply a missing definition. `reserved` words are offered for typos."""
    resolver = _Resolver(undefined, reserved, {})
    for definition in definitions:
        resolver.declare(definition)
    for draft, definition in resolver.declared:
        resolver.define(draft, definition)
    return Drafts(resolver.drafts, resolver.variable_names)


def resolve_one(definition: Definition, positions: dict[str, int]) -> Drafts | None:
    """The draft of one definition among those in `positions`. None if it holds a lambda."""
    resolver, name = _Resolver(None, (), positions), definition.name
    draft = Draft(name.text, name.at, False)
    resolver.define(draft, definition)
    return None if resolver.drafts else Drafts([draft], resolver.variable_names)


class _Resolver:
    def __init__(
        self,
        undefined: Callable[[Name], Definition | None] | None,
        reserved: Sequence[str],
        defined: dict[str, int],
    ) -> None:
        self._undefined, self._reserved = undefined, reserved
        self.drafts: list[Draft] = []
        self.variable_names: list[str] = []
        self.declared: list[tuple[Draft, Definition]] = []
        self._defined = defined
        self._scope: dict[str, int | None] = {}
        """A variable's number, or `~d` for the name by which the fixpoint `d` calls itself."""
        self._inner: list[tuple[int, Lambda] | dict[str, int | None]] = []
        """Lambdas that wait for their turn, above the bindings to restore after them."""

    def declare(self, definition: Definition) -> int:
        name = definition.name
        index = len(self.drafts)
        if self._defined.setdefault(name.text, index) != index:
            hint = "a name has one definition; join the alternatives in one right side"
            raise SourceError(f"{quote(name.text)} is defined twice", name.at, hint)
        self.drafts.append(Draft(name.text, name.at, False, definition.annotation))
        self.declared.append((self.drafts[-1], definition))
        return index

    def define(self, draft: Draft, definition: Definition) -> None:
        self._scope = {}
        self._flatten(draft, self._bind(draft, definition.parameters, definition.body, {}))
        while self._inner:
            task = self._inner.pop()
            if isinstance(task, dict):
                self._scope.update(task)
                continue
            index, function = task
            hidden: dict[str, int | None] = {}
            self._inner.append(hidden)
            if function.itself:
                hidden[function.itself.text] = self._scope.get(function.itself.text)
                self._scope[function.itself.text] = ~index
            draft = self.drafts[index]
            self._flatten(draft, self._bind(draft, function.parameters, function.body, hidden))

    def _bind(
        self, draft: Draft, parameters: Sequence[Name], body: Term, hidden: dict[str, int | None]
    ) -> Term:
        """Bind the parameters, and those of the lambdas that the body begins with."""
        scope, names = self._scope, self.variable_names
        first = len(names)
        while True:
            group = len(names)
            for parameter in parameters:
                text = parameter.text
                earlier = scope.get(text)
                if earlier is not None and earlier >= group:
                    raise SourceError(f"the parameter {quote(text)} is repeated", parameter.at)
                if text != WILDCARD:
                    hidden.setdefault(text, earlier)
                    scope[text] = len(names)
                names.append(text)
            if not isinstance(body, Lambda) or body.itself:
                draft.variables = range(first, len(names))
                return body
            parameters, body = body.parameters, body.body

    def _flatten(self, draft: Draft, body: Term) -> None:
        terms = []
        stack = [body]
        while stack:
            term = stack.pop()
            if isinstance(term, Apply) and not isinstance(term.head, Name):
                term = _spine(term)
            terms.append(term)
            stack += term.args
        terms.reverse()
        nodes: list[Node] = []
        waiting: list[int] = []
        for term in terms:
            args: tuple[int, ...] = ()
            if count := len(term.args):
                args = tuple(waiting[-count:])
                del waiting[-count:]
            waiting.append(len(nodes))
            head = term.head if isinstance(term, Apply) else term
            if isinstance(head, Name):
                nodes.append(self._look_up(head, args, draft.variables.start))
            elif isinstance(head, Sum):
                nodes.append(Mix(tuple(head.weights), args))
            elif isinstance(head, Constant):
                nodes.append(Const(head.value))
            elif isinstance(head, Power):
                nodes.append(Product(args, head.exponent))
            else:
                assert isinstance(head, Lambda)
                nodes.append(Ref(len(self.drafts), args))
                self._inner.append((len(self.drafts), head))
                self.drafts.append(Draft(draft.name, head.at, True))
        draft.body = tuple(nodes)
        draft.places = tuple([term.at for term in terms])

    def _look_up(self, name: Name, args: tuple[int, ...], first: int) -> Node:
        bound = self._scope.get(name.text)
        if bound is None:
            index = self._defined.get(name.text)
            return Ref(self._supply(name) if index is None else index, args)
        if bound < 0:
            return Ref(~bound, args)
        return Var(bound - first if bound >= first else ~bound, args)

    def _supply(self, name: Name) -> int:
        if self._undefined and (definition := self._undefined(name)):
            return self.declare(definition)
        if name.text in self._reserved:
            advice = "as an argument it needs brackets"
            raise SourceError(f"{quote(name.text)} cannot stand here", name.at, advice)
        visible = [text for text, bound in self._scope.items() if bound is not None]
        hint = suggest(name.text, [*self._reserved, *self._defined, *visible])
        raise SourceError(f"undefined name {quote(name.text)}", name.at, hint)


def _spine(application: Apply) -> Term:
    """`(f a) b` as `f a b`."""
    groups = []
    head: Term = application
    while isinstance(head, Apply):
        groups.append(head.args)
        head = head.head
    args = [arg for group in reversed(groups) for arg in group]
    if not args:
        return head
    if not isinstance(head, Name | Lambda):
        raise SourceError(
            "type clash: this has type `o`, but is applied as if it had type `a -> b`",
            head.at,
            "constants and choices take no arguments",
        )
    return Apply(head, args, head.at)
