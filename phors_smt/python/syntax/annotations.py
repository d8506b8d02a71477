"""The parts of annotations that must run. The rest only name types, and are left out."""

from __future__ import annotations

import ast
from collections.abc import Iterable
from functools import cached_property

_HINTS = (ast.Subscript, ast.Tuple, ast.List, ast.BinOp, ast.Attribute, ast.Starred, ast.Slice)
"""A hint is built of these. Each works out all its operands, from left to right."""

_BINDING = (ast.NamedExpr, ast.Yield, ast.YieldFrom, ast.Await)


def binds(part: ast.expr) -> bool:
    """Whether it may change what the names of its scope mean, or make that a generator."""
    return any(isinstance(node, _BINDING) for node in ast.walk(part))


class Annotations:
    """Those of one module."""

    def __init__(self, tree: ast.Module) -> None:
        self._tree = tree

    def active_parts(self, node: ast.AST, *, in_function: bool) -> list[ast.expr]:
        """Of a `def` or an annotated assignment, in CPython's order."""
        is_skipped = in_function and isinstance(node, ast.AnnAssign)
        found, pending = [], [*filter(None, _written(node))][::-1]
        while pending:
            part = pending.pop()
            if isinstance(part, _HINTS):
                inner = [each for each in ast.iter_child_nodes(part) if isinstance(each, ast.expr)]
                pending += reversed(inner)
            elif binds(part) or (not is_skipped and self._calls_into_file(part)):
                found.append(part)
        return found

    def _calls_into_file(self, part: ast.expr) -> bool:
        """A call that mentions only imports, such as `Field(gt=0)`, reaches nothing of the file."""
        nodes = [*ast.walk(part)]
        if not any(isinstance(node, ast.Call) for node in nodes) or self._are_postponed:
            return False
        return any(isinstance(node, ast.Name) and node.id not in self._imports for node in nodes)

    @cached_property
    def _are_postponed(self) -> bool:
        return any(
            alias.name == "annotations"
            for node in self._tree.body
            if isinstance(node, ast.ImportFrom) and node.module == "__future__"
            for alias in node.names
        )

    @cached_property
    def _imports(self) -> set[str]:
        """The names that imports bind, and no assignment, definition or parameter."""
        imported, others = set(), set()
        for node in ast.walk(self._tree):
            match node:
                case ast.alias(name=name, asname=asname):
                    imported.add(asname or name.partition(".")[0])
                case (
                    ast.Name(id=name, ctx=ast.Store())
                    | ast.arg(arg=name)
                    | ast.FunctionDef(name=name)
                    | ast.ClassDef(name=name)
                ):
                    others.add(name)
        return imported - others


def _written(node: ast.AST) -> Iterable[ast.expr | None]:
    if isinstance(node, ast.AnnAssign):
        return [node.annotation]
    if not isinstance(node, ast.FunctionDef | ast.AsyncFunctionDef):
        return []
    given = node.args
    parameters = [*given.args, *given.posonlyargs, given.vararg, *given.kwonlyargs, given.kwarg]
    return [*(each.annotation for each in parameters if each), node.returns]
