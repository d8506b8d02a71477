"""Instructions for expressions, and for the targets of assignments."""

from __future__ import annotations

import ast
from abc import ABC, abstractmethod
from collections.abc import Sequence

from phors_smt.python.syntax.assembler import Assembler
from phors_smt.python.syntax.code import Label
from phors_smt.python.syntax.scopes import Comprehension, Function

OPERATORS = {
    ast.Add: "add", ast.Sub: "sub", ast.Mult: "mul", ast.Div: "truediv", ast.Mod: "mod",
    ast.FloorDiv: "floordiv", ast.Pow: "pow", ast.LShift: "lshift", ast.RShift: "rshift",
    ast.BitAnd: "and", ast.BitOr: "or", ast.BitXor: "xor", ast.MatMult: "matmul",
}  # fmt: skip
_UNARY = {ast.USub: "neg", ast.UAdd: "pos", ast.Invert: "invert"}
COMPARISONS = {
    ast.Eq: "eq", ast.NotEq: "ne", ast.Lt: "lt", ast.LtE: "le", ast.Gt: "gt", ast.GtE: "ge",
    ast.Is: "is", ast.IsNot: "is", ast.In: "in", ast.NotIn: "in",
}  # fmt: skip
_DISPLAYS = {ast.List: "list", ast.Tuple: "tuple", ast.Set: "set"}


class Expressions(Assembler, ABC):
    @abstractmethod
    def closure(self, node: Function | ast.ClassDef | Comprehension) -> None:
        """Push a function that runs the node's scope."""

    @abstractmethod
    def yield_top(self) -> None: ...

    def expression(self, node: ast.expr | None) -> None:
        if node is None:
            return self.emit("constant")
        with self.at(node):
            self._expression(node)

    def _expression(self, node: ast.expr) -> None:
        match node:
            case ast.Constant(value=complex()):
                self.refuse("complex numbers are not supported")
            case ast.Constant(value=value):
                self.emit("number" if isinstance(value, float) else "constant", value)
            case ast.Name(id=name):
                self.access("load", name)
            case ast.NamedExpr(target=target, value=value):
                self.expression(value)
                self.emit("duplicate", 1)
                self.assign(target)
            case ast.BinOp(left=left, op=op, right=right):
                self.apply(OPERATORS[type(op)], left, right)
            case ast.UnaryOp(op=ast.Not(), operand=operand):
                self.apply("not", operand)
            case ast.UnaryOp(op=op, operand=operand):
                self.apply(_UNARY[type(op)], operand)
            case ast.BoolOp():
                self._either(node)
            case ast.Compare():
                self._comparison(node)
            case ast.IfExp(test=test, body=body, orelse=orelse):
                other, end = Label(), Label()
                self.branch(test, False, other)
                self.expression(body)
                self.emit("jump", end)
                self.mark(other)
                self.expression(orelse)
                self.mark(end)
            case ast.Attribute(value=value, attr=name):
                self.expression(value)
                self.emit("constant", self.mangled(name))
                self.operate("getattr", 2)
            case ast.Subscript(value=value, slice=index):
                self.apply("getitem", value, index)
            case ast.Slice(lower=lower, upper=upper, step=step):
                self.apply("slice", lower, upper, step)
            case ast.List(elts=items) | ast.Tuple(elts=items) | ast.Set(elts=items):
                self.display(_DISPLAYS[type(node)], items)
            case ast.Dict(keys=keys, values=values):
                self._mapping(keys, values, "update")
            case ast.Call():
                self._call(node)
            case ast.JoinedStr(values=values):
                self.apply("concatenate", *values)
            case ast.FormattedValue(value=value, conversion=conversion, format_spec=spec):
                self.expression(value)
                if conversion >= 0:
                    self.operate({"s": "str", "r": "repr", "a": "ascii"}[chr(conversion)], 1)
                self.expression(spec or ast.Constant(""))
                self.operate("format", 2)
            case ast.Lambda():
                self.closure(node)
            case ast.ListComp() | ast.SetComp() | ast.DictComp() | ast.GeneratorExp():
                self.closure(node)
                self.apply("iter", node.generators[0].iter)
                self.emit("call", (1, ()))
            case ast.Yield(value=value):
                self.expression(value)
                self.yield_top()
                self.emit("constant")
            case ast.YieldFrom():
                self.refuse("the value of `yield from` is not supported", "make it a statement")
            case _:
                self.refuse("this kind of expression is not supported")

    def apply(self, name: str, *operands: ast.expr | None) -> None:
        for operand in operands:
            self.expression(operand)
        self.operate(name, len(operands))

    def branch(self, test: ast.expr, when: bool, target: Label) -> None:
        """Jump if the test's truth is `when`, and else fall through."""
        if isinstance(test, ast.UnaryOp) and isinstance(test.op, ast.Not):
            self.branch(test.operand, not when, target)
        elif isinstance(test, ast.BoolOp):
            decisive, end = isinstance(test.op, ast.Or), Label()
            for value in test.values[:-1]:
                self.branch(value, decisive, target if decisive == when else end)
            self.branch(test.values[-1], when, target)
            self.mark(end)
        else:
            self.expression(test)
            with self.at(test):
                self.jump_on(when, target)

    def jump_on(self, when: bool, target: Label) -> None:
        self.operate("bool", 1)
        self.emit("jump_if" if when else "jump_unless", target)

    def _either(self, node: ast.BoolOp) -> None:
        end = Label()
        for value in node.values[:-1]:
            self.expression(value)
            self._keep_if(isinstance(node.op, ast.Or), end)
        self.expression(node.values[-1])
        self.mark(end)

    def _keep_if(self, when: bool, target: Label) -> None:
        self.emit("duplicate", 1)
        self.jump_on(when, target)
        self.emit("pop")

    def _comparison(self, node: ast.Compare) -> None:
        end, middle = Label(), self.hidden() if len(node.ops) > 1 else 0
        self.expression(node.left)
        for i, (op, right) in enumerate(zip(node.ops, node.comparators, strict=True), 1):
            self.expression(right)
            if i < len(node.ops):
                self.emit("duplicate", 1)
                self.emit("store", middle)
            self.operate(COMPARISONS[type(op)], 2)
            if isinstance(op, ast.IsNot | ast.NotIn):
                self.operate("not", 1)
            if i < len(node.ops):
                self._keep_if(False, end)
                self.emit("load", middle)
        self.mark(end)

    def display(self, kind: str, items: Sequence[ast.expr]) -> None:
        if not any(isinstance(item, ast.Starred) for item in items):
            return self.apply(f"make_{kind}", *items)
        self.operate("make_list", 0)
        for item in items:
            self.emit("duplicate", 1)
            self.expression(item.value if isinstance(item, ast.Starred) else item)
            self.operate("extend" if isinstance(item, ast.Starred) else "append", 2)
            self.emit("pop")
        if kind != "list":
            self.operate(kind, 1)

    def _mapping(
        self, keys: Sequence[ast.expr | None], values: Sequence[ast.expr], merge: str
    ) -> None:
        if None not in keys:
            return self.apply("make_dict", *(x for p in zip(keys, values, strict=True) for x in p))
        self.operate("make_dict", 0)
        for key, value in zip(keys, values, strict=True):
            self.emit("duplicate", 1)
            if key is None:
                self.expression(value)
            else:
                self.apply("make_dict", key, value)
            self.operate(merge, 2)
            self.emit("pop")

    def _call(self, node: ast.Call) -> None:
        if isinstance(node.func, ast.Name) and node.func.id == "super" and not node.args:
            if not self.signature.positional or not isinstance(self.scope.node, Function):
                return self.refuse("`super()` is supported only directly in a method")
            self.emit("load_owner", self.owner)
            self.access("load", self.signature.positional[0])
            return self.operate("super", 2)
        self.expression(node.func)
        names = tuple(keyword.arg for keyword in node.keywords)
        if any(name and self.mangled(name) != name for name in names):
            return self.refuse("a private name as a keyword is not supported")
        values = [keyword.value for keyword in node.keywords]
        if None in names or any(isinstance(each, ast.Starred) for each in node.args):
            self.display("tuple", node.args)
            keys = [None if name is None else ast.Constant(name) for name in names]
            self._mapping(keys, values, "add_keywords")
            return self.emit("call_starred")
        for each in [*node.args, *values]:
            self.expression(each)
        self.emit("call", (len(node.args) + len(names), names))

    def assign(self, target: ast.expr) -> None:
        """Take the top of the stack."""
        with self.at(target):
            match target:
                case ast.Name(id=name):
                    self.access("store", name)
                case ast.Attribute() | ast.Subscript():
                    kind = self.address(target)
                    self.emit("lift", 3)
                    self.operate(f"set{kind}", 3)
                    self.emit("pop")
                case ast.Tuple(elts=targets) | ast.List(elts=targets):
                    stars = [i for i, each in enumerate(targets) if isinstance(each, ast.Starred)]
                    self.emit("constant", len(targets))
                    self.emit("constant", stars[0] if stars else None)
                    self.operate("unpack", 3)
                    self.emit("spread", len(targets))
                    for each in targets:
                        self.assign(each.value if isinstance(each, ast.Starred) else each)

    def address(self, target: ast.Attribute | ast.Subscript) -> str:
        """Push the object and the name or index, and say which of the two it is."""
        self.expression(target.value)
        if isinstance(target, ast.Attribute):
            self.emit("constant", self.mangled(target.attr))
            return "attr"
        self.expression(target.slice)
        return "item"
