"""Code for each kind of scope: functions, class bodies and comprehensions."""

from __future__ import annotations

import ast
from collections import Counter
from collections.abc import Sequence
from functools import partial
from typing import Any

from phors_smt.python.places import Spot
from phors_smt.python.syntax.code import Body, Code, Label, Signature
from phors_smt.python.syntax.scopes import Comprehension, Function, Scope
from phors_smt.python.syntax.statements import Statements

_COLLECTORS = {
    ast.ListComp: ("make_list", "append"),
    ast.SetComp: ("make_set", "include"),
    ast.DictComp: ("make_dict", "setitem"),
}


class Generator(Statements):
    def closure(self, node: Function | ast.ClassDef | Comprehension) -> None:
        inner = self.scope.children[node]
        defaults: list[ast.expr] = []
        if isinstance(node, Function):
            defaults = [*node.args.defaults, *filter(None, node.args.kw_defaults)]
        for name in inner.free:
            self.emit("load_raw", self.cell_slot(name))
        for default in defaults:
            self.expression(default)
        signature = _signature(node)
        owner = [] if inner.is_class else self.owner
        code = Code(
            qualified_name(inner),
            Spot(node.lineno, node.col_offset),
            signature,
            partial(_generate, inner, signature, self.module, owner),
            is_own=self.module is None,
            is_function=isinstance(node, Function),
            is_generator=inner.yields,
            steady=tuple(map(inner.is_steady, inner.free)),
            owner=owner,
        )
        self.emit("make_function", (code, len(inner.free) + len(defaults)))

    def scope_body(self) -> None:
        node = self.scope.node
        if isinstance(node, ast.ClassDef):
            self.block(node.body)
            annotated = [
                (self.mangled(each.target.id), ast.unparse(each.annotation))
                for each in node.body
                if isinstance(each, ast.AnnAssign) and isinstance(each.target, ast.Name)
            ]
            return self.emit("end_class", (self.owner, (tuple(annotated), _reassigned(self.scope))))
        if isinstance(node, ast.FunctionDef):
            self.block(node.body)
            self.emit("constant")
        elif isinstance(node, ast.Lambda):
            self.expression(node.body)
        elif isinstance(node, Comprehension):
            self._comprehension(node)
        else:
            self.refuse("`async` functions are not supported")
        self.emit("return_value")

    def _comprehension(self, node: Comprehension) -> None:
        if isinstance(node, ast.GeneratorExp):
            self._clauses(node, node.generators, 0)
            return self.emit("constant")
        self.operate(_COLLECTORS[type(node)][0], 0)
        result = self.stash()
        self._clauses(node, node.generators, result)
        self.emit("load", result)

    def _clauses(
        self, node: Comprehension, clauses: Sequence[ast.comprehension], result: int
    ) -> None:
        if not clauses:
            if isinstance(node, ast.GeneratorExp):
                self.expression(node.elt)
                return self.yield_top()
            parts = [node.key, node.value] if isinstance(node, ast.DictComp) else [node.elt]
            self.emit("load", result)
            for part in parts:
                self.expression(part)
            self.operate(_COLLECTORS[type(node)][1], 1 + len(parts))
            return self.emit("pop")
        clause, *others = clauses

        def body() -> None:
            skip = Label()
            self.assign(clause.target)
            for test in clause.ifs:
                self.branch(test, False, skip)
            self._clauses(node, others, result)
            self.mark(skip)

        if clause is node.generators[0]:
            return self.iterate(0, body)
        self.apply("iter", clause.iter)
        self.iterate(self.stash(), body)


def qualified_name(scope: Scope) -> str:
    """A method has its class in front. A comprehension goes by the function around it."""
    node, parent = scope.node, scope.parent
    if parent is None:
        return "<module>"
    if isinstance(node, Comprehension):
        return qualified_name(parent)
    name: str = getattr(node, "name", "<lambda>")
    return f"{qualified_name(parent)}.{name}" if parent.is_class else name


def _reassigned(scope: Scope) -> tuple[str, ...]:
    """The names that a class body may bind twice or delete, other than by `def` alone."""
    statements = [*ast.iter_child_nodes(scope.node)]
    has_loop = False
    while statements and not has_loop:
        has_loop = isinstance(node := statements.pop(), ast.For | ast.While)
        statements += [] if node in scope.children else ast.iter_child_nodes(node)
    defined = Counter(node.name for node in scope.children if isinstance(node, ast.FunctionDef))
    counts = scope.bound.items()
    return tuple(name for name, n in counts if n > defined[name] and (n > 1 or has_loop))


def _generate(scope: Scope, signature: Signature, module: str | None, owner: list[Any]) -> Body:
    generator = Generator(scope, signature, module, owner)
    with generator.at(scope.node):
        generator.scope_body()
    return generator.finish()


def _signature(node: Function | ast.ClassDef | Comprehension) -> Signature:
    if not isinstance(node, Function):
        return Signature(() if isinstance(node, ast.ClassDef) else (".0",))
    arguments = node.args
    positional = tuple(each.arg for each in [*arguments.posonlyargs, *arguments.args])
    named = zip(arguments.kwonlyargs, arguments.kw_defaults, strict=True)
    return Signature(
        positional,
        tuple(each.arg for each in arguments.kwonlyargs),
        arguments.vararg.arg if arguments.vararg else None,
        arguments.kwarg.arg if arguments.kwarg else None,
        len(arguments.posonlyargs),
        (
            *positional[len(positional) - len(arguments.defaults) :],
            *(each.arg for each, default in named if default is not None),
        ),
    )
