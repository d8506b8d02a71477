"""Lambda lifting and eta-expansion: typed drafts become closed rules with ground bodies."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from fractions import Fraction

from phors_smt.base.diagnostics import SourceError
from phors_smt.base.limits import MAX_LIFTED
from phors_smt.scheme.resolution import WILDCARD, Draft, Drafts
from phors_smt.scheme.terms import OMEGA, Const, Mix, Node, Product, Ref, Rule, Type, Var

_LONGEST_STEM = 40


class FreshNames:
    """Hands out names that differ from each other and from those that are taken."""

    def __init__(self, taken: Iterable[str]) -> None:
        self._taken = set(taken)
        self._counts: dict[str, int] = {}

    def numbered(self, stem: str) -> str:
        while True:
            self._counts[stem] = self._counts.get(stem, 0) + 1
            name = f"{stem}{self._counts[stem]}"
            if name not in self._taken:
                self._taken.add(name)
                return name


def lift(drafts: Drafts, types: Sequence[Type]) -> list[Rule]:
    """One rule for each draft. A lambda takes the variables that it captures first.

    A fixpoint calls itself as a rule, and is never captured as a variable, which could raise the
    order.
    """
    for draft in drafts.drafts:
        draft.body = _without_idle_branches(draft.body)
    return _Lifter(drafts, types).rules()


class _Lifter:
    def __init__(self, drafts: Drafts, types: Sequence[Type]) -> None:
        self._drafts, self._names, self._types = drafts.drafts, drafts.variable_names, types
        self._added = 0
        self._captured: dict[int, dict[int, None]] = {}
        """The outer variables that each lambda needs, in order, if there are any."""
        self._variable_types: dict[int, Type] = {}
        for draft, kind in zip(self._drafts, types, strict=True):
            self._grow(len(kind.parameters) - len(draft.variables), draft)
        if any(draft.is_lambda for draft in self._drafts):
            self._find_captured()

    def rules(self) -> list[Rule]:
        fresh = FreshNames(draft.name for draft in self._drafts)
        rules = []
        for index, (draft, kind) in enumerate(zip(self._drafts, self._types, strict=True)):
            names = self._names[draft.variables.start : draft.variables.stop]
            missing = len(kind.parameters) - len(names)
            body = draft.body
            if self._captured:
                captured = sorted(self._captured.get(index, ()))
                body = self._closed(draft, captured)
                if captured:
                    names = [self._names[variable] for variable in captured] + names
                    kind = Type(
                        (*map(self._variable_types.__getitem__, captured), *kind.parameters)
                    )
            if missing:
                body = _expanded(body, len(names), missing)
                names += [WILDCARD] * missing
            name = (
                fresh.numbered(draft.name[:_LONGEST_STEM] + "'") if draft.is_lambda else draft.name
            )
            rules.append(Rule(name, _distinct(names), kind, tuple(body)))
        return rules

    def _find_captured(self) -> None:
        """A draft needs the outer variables that it uses, and those that its lambdas need."""
        users: dict[int, list[int]] = {}
        needs = []
        for index, draft in enumerate(self._drafts):
            parameters = self._types[index].parameters
            self._variable_types.update(zip(draft.variables, parameters, strict=False))
            for node in draft.body:
                if isinstance(node, Var) and node.index < 0:
                    needs.append((index, ~node.index))
                elif isinstance(node, Ref) and self._drafts[node.index].is_lambda:
                    users.setdefault(node.index, []).append(index)
        while needs:
            index, variable = needs.pop()
            draft = self._drafts[index]
            if variable in draft.variables:
                continue
            captured = self._captured.setdefault(index, {})
            if variable not in captured:
                captured[variable] = None
                callers = users.get(index, ())
                self._grow(1 + len(callers), draft)
                needs += [(caller, variable) for caller in callers]

    def _closed(self, draft: Draft, captured: Sequence[int]) -> list[Node]:
        """The body, with captured variables as parameters and passed on to its lambdas."""
        local = {variable: i for i, variable in enumerate([*captured, *draft.variables])}
        nodes: list[Node] = []
        moved: list[int] = []
        for node in draft.body:
            args = [moved[arg] for arg in node.args]
            if isinstance(node, Var):
                node = Var(local[draft.variables[node.index] if node.index >= 0 else ~node.index])
            elif isinstance(node, Ref) and node.index in self._captured:
                passed = sorted(self._captured[node.index])
                args[:0] = range(len(nodes), len(nodes) + len(passed))
                nodes += [Var(local[variable]) for variable in passed]
            moved.append(len(nodes))
            nodes.append(_with_args(node, args))
        return nodes

    def _grow(self, count: int, draft: Draft) -> None:
        self._added += count
        if self._added > MAX_LIFTED:
            raise SourceError(
                f"lambda lifting passes the limit of {MAX_LIFTED:,} added parameters and arguments",
                draft.at,
            )


def _with_args(node: Node, args: Iterable[int]) -> Node:
    if isinstance(node, Const):
        return node
    if isinstance(node, Mix):
        return Mix(node.weights, tuple(args))
    if isinstance(node, Product):
        return Product(tuple(args), node.exponent)
    return type(node)(node.index, tuple(args))


def _expanded(body: Sequence[Node], first: int, count: int) -> list[Node]:
    """The body applied to `count` more parameters, from `first` on."""
    *nodes, result = body
    args = [*result.args, *range(len(nodes), len(nodes) + count)]
    return [*nodes, *map(Var, range(first, first + count)), _with_args(result, args)]


def _distinct(names: list[str]) -> tuple[str, ...]:
    """New names for parameters that have none, and for those that another one hides."""
    unused = set(names) - {WILDCARD}
    if len(unused) < len(names):
        fresh = FreshNames(unused)
        for i, name in enumerate(names):
            if name in unused:
                unused.remove(name)
            else:
                names[i] = fresh.numbered("x" if name == WILDCARD else name[:_LONGEST_STEM])
    return tuple(names)


def _without_idle_branches(body: Sequence[Node]) -> Sequence[Node]:
    """The body with no branch of weight 0, and no choice that is certain."""
    for node in body:
        if isinstance(node, Mix) and (len(node.args) < 2 or not all(node.weights)):
            break
    else:
        return body
    live = {len(body) - 1}
    for position in reversed(range(len(body))):
        node = body[position]
        if position in live and isinstance(node, Mix):
            live.update(arg for weight, arg in zip(node.weights, node.args, strict=True) if weight)
        elif position in live:
            live.update(node.args)
    nodes: list[Node] = []
    moved: dict[int, int] = {}
    for position in sorted(live):
        node = body[position]
        args = tuple([moved[arg] for arg in node.args if arg in moved])
        if not isinstance(node, Mix):
            nodes.append(_with_args(node, args))
        elif (weights := tuple(filter(None, node.weights))) != (Fraction(1),):
            nodes.append(Mix(weights, args) if weights else OMEGA)
        moved[position] = len(nodes) - 1
    return nodes
