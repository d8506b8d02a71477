"""The file's code with its constants set, and with calls that count what a run does."""

from __future__ import annotations

import ast
from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction
from types import CodeType

from phors_smt.native.messages import Order

METER = "__phors_meter__"
"""The built-in name of the run's `Meter`. A class does not mangle it."""

_Definition = ast.FunctionDef | ast.AsyncFunctionDef


def probed_code(order: Order) -> CodeType:
    tree = ast.parse(order.text)
    _set_constants(tree, order)
    _Probes(order).visit(tree)
    return compile(ast.fix_missing_locations(tree), order.name, "exec", dont_inherit=True)


def _set_constants(tree: ast.Module, order: Order) -> None:
    """The first assignment to a name gets its value. Those under `__main__` come last."""
    guarded = [
        statement
        for node in tree.body
        if isinstance(node, ast.If) and "__name__" in ast.unparse(node.test)
        for statement in node.body
    ]
    pending = {name: Fraction(text) for name, text in order.settings.items()}
    for node in [*tree.body, *guarded]:
        if isinstance(node, ast.Assign | ast.AnnAssign) and node.value is not None:
            first, *others = node.targets if isinstance(node, ast.Assign) else [node.target]
            if isinstance(first, ast.Name) and not others and first.id in pending:
                node.value = _constant(pending.pop(first.id), node.value)


def unassigned(order: Order) -> Mapping[str, int | float]:
    """The settings as plain numbers, for a start whose names the top level may not assign."""
    values = {name: Fraction(text) for name, text in order.settings.items() if order.start}
    return {name: int(x) if x.denominator == 1 else float(x) for name, x in values.items()}


def _constant(value: Fraction, old: ast.expr) -> ast.expr:
    """Of the type that the old value is written with, if that can hold it."""
    if isinstance(old, ast.Call) and ast.unparse(old.func).endswith("Fraction"):
        return ast.Call(old.func, [*map(ast.Constant, value.as_integer_ratio())], [])
    is_whole = value.denominator == 1 and type(getattr(old, "value", None)) is not float
    return ast.Constant(int(value) if is_whole else float(value))


def _meter(method: str, *arguments: ast.expr | int) -> ast.Call:
    function = ast.Attribute(ast.Name(METER, ast.Load()), method, ast.Load())
    return ast.Call(function, [ast.Constant(x) if isinstance(x, int) else x for x in arguments], [])


class _Probes(ast.NodeTransformer):
    def __init__(self, order: Order) -> None:
        self._slots = {name: slot for slot, name in enumerate(order.counts)}
        self._is_limited = order.recursion_limit is not None
        self._classes: list[str] = []
        """Those directly around the statement that is visited."""

    def generic_visit(self, node: ast.AST) -> ast.AST:
        super().generic_visit(node)
        for field in ("body", "orelse", "finalbody"):
            if isinstance(block := getattr(node, field, None), list):
                setattr(node, field, [*self._with_lines(block)])
        if isinstance(node, ast.For | ast.AsyncFor | ast.While):
            node.body.insert(0, ast.copy_location(ast.Expr(_meter("step")), node))
        elif isinstance(node, ast.comprehension):
            node.ifs.insert(0, _meter("step"))
        return node

    def _with_lines(self, block: Sequence[ast.stmt]) -> Iterator[ast.stmt]:
        """A probe comes before its statement, but after those that must lead the block."""
        waiting: list[ast.stmt] = []
        for place, statement in enumerate(block):
            if (slot := self._slots.get(f"line({statement.lineno})")) is not None:
                waiting.append(ast.copy_location(ast.Expr(_meter("count", slot)), statement))
            is_future = isinstance(statement, ast.ImportFrom) and statement.module == "__future__"
            if not (is_future or (not place and _is_docstring(statement))):
                yield from waiting
                waiting.clear()
            yield statement
        yield from waiting

    def visit_ClassDef(self, node: ast.ClassDef) -> ast.AST:
        self._classes.append(node.name)
        self.generic_visit(node)
        self._classes.pop()
        return node

    def visit_FunctionDef(self, node: _Definition) -> ast.AST:
        """The call of a generator function runs none of its body, so a decorator counts it."""
        outer, self._classes = self._classes, []
        slot = self._slots.get(f"calls({'.'.join([*outer, node.name])})", 0)
        self.generic_visit(node)
        self._classes = outer
        probe = _meter("call", slot)
        if any(map(_yields, node.body)):
            node.decorator_list.append(_meter("generator", slot))
            probe = _meter("resume")
        node.body.insert(_is_docstring(node.body[0]), ast.copy_location(ast.Expr(probe), node))
        return node

    def visit_AsyncFunctionDef(self, node: ast.AsyncFunctionDef) -> ast.AST:
        return self.visit_FunctionDef(node)

    def visit_Lambda(self, node: ast.Lambda) -> ast.AST:
        self.generic_visit(node)
        node.body = ast.BoolOp(ast.Or(), [_meter("call", 0), node.body])
        return node

    def visit_Yield(self, node: ast.Yield) -> ast.AST:
        self.generic_visit(node)
        return _meter("resume", node) if self._is_limited else node

    def visit_YieldFrom(self, node: ast.YieldFrom) -> ast.AST:
        self.generic_visit(node)
        node.value = _meter("delegate", node.value)
        return node

    def visit_GeneratorExp(self, node: ast.GeneratorExp) -> ast.AST:
        self.generic_visit(node)
        for clause in node.generators if self._is_limited else ():
            clause.iter = clause.iter if clause.is_async else _meter("resuming", clause.iter)
        return node


def _is_docstring(node: ast.stmt) -> bool:
    return isinstance(node, ast.Expr) and isinstance(getattr(node.value, "value", None), str)


def _yields(node: ast.AST) -> bool:
    if isinstance(node, _Definition | ast.Lambda | ast.ClassDef):
        return False
    return isinstance(node, ast.Yield | ast.YieldFrom) or any(
        map(_yields, ast.iter_child_nodes(node))
    )
