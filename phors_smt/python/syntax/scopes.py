"""Which variable each name means, by Python's rules."""

from __future__ import annotations

import ast
from collections import Counter
from collections.abc import Iterator

from phors_smt.python.syntax.annotations import Annotations

Comprehension = ast.ListComp | ast.SetComp | ast.DictComp | ast.GeneratorExp
Function = ast.FunctionDef | ast.AsyncFunctionDef | ast.Lambda


class Scope:
    """A module, a function, a class body or a comprehension."""

    def __init__(self, node: ast.AST, parent: Scope | None) -> None:
        self.node, self.parent = node, parent
        self.bound = Counter[str]()
        """How many places bind each name."""
        self.used: dict[str, None] = {}
        self.globals: set[str] = set()
        self.nonlocals: set[str] = set()
        self.cells: set[str] = set()
        self.free: dict[str, None] = {}
        self.rebound: set[str] = set()
        """Those that an inner scope binds."""
        self.children: dict[ast.AST, Scope] = {}
        self.yields = False
        self.annotations: dict[ast.AST, list[ast.expr]] = {}
        """For its definitions and assignments, the parts of their annotations that must run."""

    @property
    def is_class(self) -> bool:
        return isinstance(self.node, ast.ClassDef)

    def is_local(self, name: str) -> bool:
        return name in self.bound and name not in self.globals and name not in self.nonlocals

    def holder(self, name: str) -> Scope | None:
        """The function around this scope that has the variable, unless that is the module's."""
        if name in self.globals:
            return None
        scope = self.parent
        while scope is not None and scope.parent is not None:
            if not scope.is_class and name in scope.globals:
                return None
            if not scope.is_class and scope.is_local(name):
                return scope
            scope = scope.parent
        return None

    def is_steady(self, name: str) -> bool:
        """Whether a free variable is a parameter that nothing assigns to."""
        holder = self.holder(name)
        if holder is None or not isinstance(holder.node, Function):
            return False
        is_parameter = any(each.arg == name for each in parameters(holder.node.args))
        return is_parameter and holder.bound[name] == 1 and name not in holder.rebound

    def descendants(self) -> Iterator[Scope]:
        stack = [self]
        while stack:
            scope = stack.pop()
            yield scope
            stack += reversed(scope.children.values())


def parameters(arguments: ast.arguments) -> list[ast.arg]:
    starred = filter(None, (arguments.vararg, arguments.kwarg))
    return [*arguments.posonlyargs, *arguments.args, *arguments.kwonlyargs, *starred]


def analyse(tree: ast.Module) -> Scope:
    """The module's scope. Its `cells` are the globals that inner scopes mention."""
    module, annotations = Scope(tree, None), Annotations(tree)
    stack: list[tuple[ast.AST, Scope]] = [(node, module) for node in reversed(tree.body)]
    while stack:
        node, scope = stack.pop()
        if isinstance(node, ast.stmt) and (
            parts := annotations.active_parts(node, in_function=isinstance(scope.node, Function))
        ):
            scope.annotations[node] = parts
            stack += [(part, scope) for part in parts]
        stack += reversed(_visit(node, scope))
    for scope in module.descendants():
        if scope is not module:
            for name in scope.used | dict.fromkeys(scope.bound):
                _resolve(name, scope, module)
    return module


def _resolve(name: str, scope: Scope, module: Scope) -> None:
    if scope.is_local(name):
        if scope.is_class:
            module.cells.add(name)
        return
    holder = scope.holder(name)
    if name in scope.bound:
        (holder or module).rebound.add(name)
    (holder or module).cells.add(name)
    inner: Scope | None = scope
    while holder is not None and inner is not None and inner is not holder:
        inner.free[name] = None
        inner = inner.parent


def _visit(node: ast.AST, scope: Scope) -> list[tuple[ast.AST, Scope]]:
    """Notes what the node binds and uses, and gives its children with their scopes."""
    if isinstance(node, Function | ast.ClassDef | Comprehension):
        inner = scope.children[node] = Scope(node, scope)
        outside, inside = _parts(node, inner)
        if not isinstance(node, ast.Lambda | Comprehension):
            scope.bound[node.name] += 1
        return [*((each, scope) for each in outside), *((each, inner) for each in inside)]
    match node:
        case ast.Name(id=name, ctx=ast.Load()):
            scope.used[name] = None
        case ast.Name(id=name):
            scope.bound[name] += 1
        case ast.NamedExpr(target=ast.Name(id=name)) if isinstance(scope.node, Comprehension):
            outer = scope
            while isinstance(outer.node, Comprehension) and outer.parent is not None:
                outer.nonlocals.add(name)
                outer = outer.parent
            outer.bound[name] += 1
        case ast.Global(names=names):
            scope.globals.update(names)
        case ast.Nonlocal(names=names):
            scope.nonlocals.update(names)
        case ast.alias(name=name, asname=asname):
            scope.bound[asname or name.partition(".")[0]] += 1
        case (
            ast.ExceptHandler(name=str(name))
            | ast.MatchAs(name=str(name))
            | ast.MatchStar(name=str(name))
            | ast.MatchMapping(rest=str(name))
        ):
            scope.bound[name] += 1
        case ast.Yield() | ast.YieldFrom():
            scope.yields = True
        case ast.AnnAssign(target=target, value=value):
            return [(each, scope) for each in (target, value) if each is not None]
    return [(child, scope) for child in ast.iter_child_nodes(node)]


def _parts(
    node: Function | ast.ClassDef | Comprehension, inner: Scope
) -> tuple[list[ast.AST], list[ast.AST]]:
    """What is evaluated around the new scope, and what in it. Annotations are left out."""
    if isinstance(node, ast.ClassDef):
        return [*node.decorator_list, *node.bases, *node.keywords], [*node.body]
    if isinstance(node, Function):
        inner.bound.update(each.arg for each in parameters(node.args))
        defaults: list[ast.AST] = [*node.args.defaults, *filter(None, node.args.kw_defaults)]
        if isinstance(node, ast.Lambda):
            return defaults, [node.body]
        return [*node.decorator_list, *defaults], [*node.body]
    first, *others = node.generators
    results = [node.key, node.value] if isinstance(node, ast.DictComp) else [node.elt]
    inner.yields = isinstance(node, ast.GeneratorExp)
    return [first.iter], [first.target, *first.ifs, *others, *results]
