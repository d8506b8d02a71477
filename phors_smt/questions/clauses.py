"""Splits a condition in Python's syntax into what it says of counts and of how the call ends."""

from __future__ import annotations

import ast
import warnings
from collections.abc import Iterator
from typing import NoReturn

from phors_smt.base.diagnostics import quote
from phors_smt.base.errors import InputError
from phors_smt.questions.counts import TERMINATES

_ENDINGS = {"returns", "raises", "result"}
_COUNTS = {"steps", "length", "calls", "line", TERMINATES}
_LOOSE = (ast.BoolOp, ast.IfExp, ast.Lambda)
"""What binds less tightly than `and`."""


def split_clauses(text: str, what: str) -> tuple[list[str], list[tuple[str, bool]]]:
    """The clauses on counts, as written. Then the others, each with whether it reads `result`."""

    def refuse(cause: str) -> NoReturn:
        raise InputError(f"cannot read {quote(text)} as {what}: {cause}") from None

    source, counting, clauses = text.strip(), [], []
    try:
        with warnings.catch_warnings(action="ignore"):
            tree = ast.parse(source, mode="eval").body
        for node in _conjuncts(tree):
            names = _free_names(node)
            if names & _COUNTS and names & _ENDINGS:
                refuse("only `and` can join a count with `result`, `returns` or `raises`")
            if {"raises", "result"} <= names:
                refuse("a run that raises has no `result`; ask for the two separately")
            if names & _COUNTS:
                counting.append(str(ast.get_source_segment(source, node)))
            else:
                code = ast.unparse(node)
                clauses.append(
                    (f"({code})" if isinstance(node, _LOOSE) else code, "result" in names)
                )
    except SyntaxError as error:
        refuse(f"it is not a Python expression ({error.msg}); write one such as `result == 2`")
    except (RecursionError, MemoryError):
        refuse("it is nested too deeply")
    except ValueError as error:
        refuse(str(error))
    return counting, clauses


def _conjuncts(node: ast.expr) -> Iterator[ast.expr]:
    if isinstance(node, ast.BoolOp) and isinstance(node.op, ast.And):
        for value in node.values:
            yield from _conjuncts(value)
    else:
        yield node


def _free_names(root: ast.expr) -> set[str]:
    """A count's argument is no variable. A count's word that the clause binds is no count."""
    read, bound = set[str](), set[str]()
    nodes: list[ast.AST] = [root]
    for node in nodes:
        if isinstance(node, ast.Name):
            (read if isinstance(node.ctx, ast.Load) else bound).add(node.id)
        elif isinstance(node, ast.arg):
            bound.add(node.arg)
        if isinstance(node, ast.Call) and getattr(node.func, "id", None) == "calls":
            nodes.append(node.func)
        else:
            nodes += ast.iter_child_nodes(node)
    return read - (bound & _COUNTS)
