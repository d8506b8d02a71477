"""`while` loops that count towards a bound, and so end whatever the numbers are."""

from __future__ import annotations

import ast

from phors_smt.python.syntax.scopes import Scope, analyse

_DIRECTIONS: dict[type, type] = {
    ast.Lt: ast.Add,
    ast.LtE: ast.Add,
    ast.Gt: ast.Sub,
    ast.GtE: ast.Sub,
}


def counting_test(loop: ast.While, scope: Scope) -> ast.Compare | None:
    """The loop's test, or the first part of it, if every round moves a variable towards a bound
    that stays as it is. That both are whole numbers is left to the machine.
    """
    test = loop.test
    if isinstance(test, ast.BoolOp) and isinstance(test.op, ast.And):
        test = test.values[0]
    if (
        not isinstance(test, ast.Compare)
        or len(test.ops) > 1
        or not isinstance(test.left, ast.Name)
    ):
        return None
    counter, bound = test.left.id, test.comparators[0]
    inner = analyse(ast.Module([ast.Expr(loop.test), *loop.body], []))
    steps = [each for each in loop.body if _is_step(each, counter, type(test.ops[0]))]
    if not steps or inner.bound[counter] != len(steps) or not _is_private(counter, scope):
        return None
    if any(isinstance(node, ast.Continue) for each in loop.body for node in ast.walk(each)):
        return None
    if isinstance(bound, ast.Name):
        is_fixed = _is_private(bound.id, scope) and bound.id not in inner.bound
        return test if is_fixed or _is_constant(bound.id, scope) else None
    literal = ast.Constant | ast.BinOp | ast.UnaryOp | ast.operator | ast.unaryop
    return test if all(isinstance(node, literal) for node in ast.walk(bound)) else None


def _is_step(statement: ast.stmt, counter: str, comparison: type) -> bool:
    match statement:
        case ast.AugAssign(target=ast.Name(id=name), op=op, value=ast.Constant(value=int(step))):
            pass
        case ast.Assign(
            targets=[ast.Name(id=name)],
            value=ast.BinOp(left=ast.Name(id=old), op=op, right=ast.Constant(value=int(step))),
        ) if old == name:
            pass
        case _:
            return False
    return name == counter and step > 0 and type(op) is _DIRECTIONS.get(comparison)


def _is_private(name: str, scope: Scope) -> bool:
    """Whether only the scope's own statements can assign to it."""
    return scope.is_local(name) and name not in scope.rebound and not scope.is_class


def _is_constant(name: str, scope: Scope) -> bool:
    """Whether it is a global that no function assigns to, and this scope is a plain function."""
    module = scope
    while module.parent is not None:
        module = module.parent
    is_global = not scope.is_local(name) and scope.holder(name) is None
    return is_global and scope is not module and not scope.yields and name not in module.rebound
