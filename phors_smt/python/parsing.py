"""The syntax tree of a file, with its start chosen and its constants set."""

from __future__ import annotations

import ast
import warnings
from fractions import Fraction
from pathlib import PurePath
from typing import Any, NamedTuple, TypeGuard, TypeVar

from phors_smt.base.diagnostics import SourceError, quote, unknown_option
from phors_smt.base.errors import InputError
from phors_smt.exact.expressions import Expression
from phors_smt.exact.weights import Interval
from phors_smt.python.limits import MAX_SOURCE_BYTES
from phors_smt.python.places import Spot
from phors_smt.python.request import SCRIPT, Remark, Source
from phors_smt.python.runtime.formulas import Formula
from phors_smt.python.runtime.spans import HALF_STEP
from phors_smt.python.runtime.values import Range
from phors_smt.python.syntax.functions import qualified_name
from phors_smt.python.syntax.scopes import Scope, analyse
from phors_smt.python.syntax_check import confirm_syntax

CONDITION_NAMES = ("result", "returns", "raises", "terminates")

_TOO_DEEP = "an expression is nested too deeply"
_PARSER_BYTES = 1_000
"""The most memory that a character takes while its file is parsed."""

_Node = TypeVar("_Node", bound=ast.AST)


class DefaultStart(str):
    """A start that nobody asked for. It stays marked when the file is read again with it."""


class Condition(NamedTuple):
    test: ast.Lambda
    """It takes `CONDITION_NAMES`."""
    needs_result: bool


class Parsed:
    def __init__(self, source: Source) -> None:
        self.source = source
        self.stem = PurePath(source.name).stem.replace("__main__", "main")
        try:
            self._read(_parse_file(source))
        except RecursionError:
            raise InputError(f"{source.name}: {_TOO_DEEP}") from None

    def _read(self, tree: ast.Module) -> None:
        source, scope = self.source, analyse(tree)
        self.functions: dict[str, int] = {}
        for inner in scope.descendants():
            if isinstance(inner.node, ast.FunctionDef):
                self.functions.setdefault(qualified_name(inner), inner.node.lineno)
        statements = [node for node in ast.walk(tree) if isinstance(node, ast.stmt)]
        self.lines = {node.lineno for node in statements}
        self.starred = [
            node.module or ""
            for node in statements
            if isinstance(node, ast.ImportFrom) and node.names[0].name == "*"
        ]
        self.start_text = source.start or DefaultStart(_default_start(tree, scope))
        self.start = None
        if self.start_text != SCRIPT:
            self.start = _parse_expression(self.start_text, "the start")
        if isinstance(self.start, ast.Name) and self.start.id in self.functions:
            self.start_text = f"{self.start.id}()"
            self.start = _parse_expression(self.start_text, "the start")
        self.body = self._with_settings(tree.body, scope)

    def _with_settings(self, body: list[ast.stmt], scope: Scope) -> list[ast.stmt]:
        """A setting replaces the value of the first assignment to its name."""
        constants: dict[str, ast.Assign | ast.AnnAssign] = {}
        guarded = [node for each in body if _is_main_guard(each) for node in each.body]
        for node in [*body, *guarded]:
            match node:
                case (
                    ast.Assign(targets=[ast.Name(id=name)])
                    | ast.AnnAssign(target=ast.Name(id=name), value=ast.expr())
                ):
                    constants.setdefault(name, node)
        mentioned = ast.walk(self.start) if self.start else ()
        free = [n.id for n in mentioned if isinstance(n, ast.Name) and n.id not in scope.bound]
        added: list[ast.stmt] = []
        for name, number in self.source.settings.items():
            if name in constants and (node := constants[name]).value is not None:
                node.value = _literal(name, number, node.value)
            if name in free or (name in constants and constants[name] not in body and self.start):
                target = ast.Name(name, ast.Store())
                added.append(_unplaced(ast.Assign([target], _literal(name, number, None))))
            elif name not in constants:
                raise unknown_option("constant", name, [*constants, *free])
        return [*added, *body]

    def error(self, cause: str, hint: str | None, spot: Spot | None) -> InputError:
        return _located(self.source, cause, hint, spot)


def parse_condition(text: str) -> Condition:
    test = _parse_expression(text, "a condition")
    names = [ast.arg(name) for name in CONDITION_NAMES]
    function = ast.Lambda(ast.arguments([], names, None, [], [], None, []), test)
    mentions = any(isinstance(n, ast.Name) and n.id == "result" for n in ast.walk(test))
    return Condition(_unplaced(function), mentions)


def _parse_file(source: Source) -> ast.Module:
    if len(source.text) > MAX_SOURCE_BYTES:
        raise InputError(f"{source.name}: a Python file may have {MAX_SOURCE_BYTES >> 20} MiB")
    try:
        with warnings.catch_warnings(action="ignore"):
            confirm_syntax(source.text)
            return ast.parse(source.text)
    except SyntaxError as error:
        spot = Spot(error.lineno or 1, max(0, (error.offset or 1) - 1))
        raise _located(source, f"this is not Python: {error.msg}", None, spot, False) from None
    except MemoryError:
        # The parser raises this too when its own stack is full. It is so if there is memory left.
        bytes(_PARSER_BYTES * len(source.text))
        raise InputError(f"{source.name}: {_TOO_DEEP}") from None
    except ValueError as error:
        raise InputError(f"{source.name}: this is not Python: {error}") from None


def _parse_expression(text: str, what: str) -> ast.expr:
    try:
        with warnings.catch_warnings(action="ignore"):
            tree = ast.parse(text.strip(), mode="eval")
            compile(tree, "<option>", "eval", dont_inherit=True)
    except (SyntaxError, ValueError, RecursionError, MemoryError) as error:
        cause = error.msg if isinstance(error, SyntaxError) else "it is not an expression"
        raise InputError(f"cannot read {quote(text)} as {what}: {cause}") from None
    return _unplaced(tree.body)


def _unplaced(root: _Node) -> _Node:
    for node in ast.walk(root):
        vars(node).update(lineno=0, col_offset=0)
    return root


def _literal(name: str, number: Fraction | Interval, old: ast.expr | None) -> ast.expr:
    """A `Fraction` if the old value is a call of that. Else an `int` if it can be, and is no point
    of a range, and else a float.
    """
    is_fraction = isinstance(old, ast.Call) and ast.unparse(old.func).endswith("Fraction")
    is_float = isinstance(old, ast.Constant) and isinstance(old.value, float)
    if isinstance(number, Interval):
        if number.low < number.high:
            wide: Any = _ranged(name, number, is_fraction)
            return _unplaced(ast.Constant(wide))
        number, is_float = number.low, True
    parts = [ast.Constant(number.numerator), ast.Constant(number.denominator)]
    made: ast.expr = ast.BinOp(parts[0], ast.Div(), parts[1])
    if is_fraction and isinstance(old, ast.Call):
        made = ast.Call(old.func, [*parts], [])
    elif number.denominator == 1 and not is_float:
        made = parts[0]
    return _unplaced(made)


def _ranged(name: str, ends: Interval, is_fraction: bool) -> Range:
    """Rounding is monotone, so the floats of the ends hold those of all values between them."""
    formula = Formula(Expression.parameter(name, ends))
    if is_fraction:
        return Range("Fraction", *ends, formula)
    try:
        low, high = (Fraction(float(end)) for end in ends)
    except OverflowError:
        raise InputError(f"the range of {quote(name)} goes beyond the floats") from None
    drift = max(map(abs, ends)) * HALF_STEP
    return Range("float", min(low, ends.low), max(high, ends.high), formula, drift)


def _is_main_guard(node: ast.stmt) -> TypeGuard[ast.If]:
    return isinstance(node, ast.If) and "__name__" in ast.unparse(node.test)


def _default_start(tree: ast.Module, scope: Scope) -> str:
    """`main()`, unless it needs arguments, the top level calls it, or it needs the guarded code."""
    mains = [n for n in tree.body if isinstance(n, ast.FunctionDef) and n.name == "main"]
    if not mains:
        return SCRIPT
    arguments = mains[-1].args
    if len(arguments.posonlyargs + arguments.args) > len(arguments.defaults):
        return SCRIPT
    guards = [node for node in tree.body if _is_main_guard(node)]
    plain = analyse(ast.Module([node for node in tree.body if node not in guards], []))
    needs_guard = any(name in scope.bound and name not in plain.bound for name in plain.cells)
    return SCRIPT if needs_guard or "main" in plain.used else "main()"


def start_notes(source: Source, start: str) -> list[Remark]:
    """For a `start` that was chosen by default, while the script would call `main` otherwise."""
    if not isinstance(start, DefaultStart) or start == SCRIPT or "__name__" not in source.text:
        return []
    body = _parse_file(source).body
    *_, main = (n for n in body if isinstance(n, ast.FunctionDef) and n.name == "main")
    guarded = (node for each in body if _is_main_guard(each) for node in ast.walk(each))
    for node in guarded:
        match node:
            case ast.Call(func=ast.Name(id="main")) if not _passes_defaults(node, main.args):
                text = (
                    f"the `__main__` block calls {quote(ast.unparse(node))}, but the start is"
                    f" `{start}`; choose another call with --start, or that block with"
                    f" --start '{SCRIPT}'"
                )
                return [Remark(node.lineno, text)]
    return []


def _passes_defaults(call: ast.Call, signature: ast.arguments) -> bool:
    """Whether each argument is written as its default is. Every parameter has one."""
    parameters = [*signature.posonlyargs, *signature.args, *signature.kwonlyargs]
    values = [value and ast.dump(value) for value in [*signature.defaults, *signature.kw_defaults]]
    defaults = dict(zip((each.arg for each in parameters), values, strict=True))
    positional = values[: min(len(call.args), len(signature.defaults))]
    return [*map(ast.dump, call.args)] == positional and all(
        defaults.get(each.arg or "") == ast.dump(each.value) for each in call.keywords
    )


def _located(
    source: Source, cause: str, hint: str | None, spot: Spot | None, in_bytes: bool = True
) -> InputError:
    lines = source.text.replace("\r\n", "\n").replace("\r", "\n").split("\n")
    if spot is None or not 0 < spot.line <= len(lines):
        return InputError(f"{source.name}: {cause}" + (f"; {hint}" if hint else ""))
    line = lines[spot.line - 1]
    column = len(line.encode()[: spot.column].decode(errors="ignore")) if in_bytes else spot.column
    at = sum(len(each) + 1 for each in lines[: spot.line - 1]) + min(column, len(line))
    return SourceError(cause, at, hint).locate("\n".join(lines), source.name)
