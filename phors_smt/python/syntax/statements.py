"""Instructions for statements. Between two statements the stack is empty."""

from __future__ import annotations

import ast
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from typing import NamedTuple

from phors_smt.python.syntax.annotations import binds
from phors_smt.python.syntax.code import Handler, Label
from phors_smt.python.syntax.counters import counting_test
from phors_smt.python.syntax.expressions import COMPARISONS, OPERATORS
from phors_smt.python.syntax.patterns import Patterns

Emit = Callable[[], None]

_MAX_INSTRUCTIONS = 1_000_000
"""A `finally` is put out again for each way of leaving it, so nested ones multiply."""

_JUMPS = (ast.Return, ast.Break, ast.Continue, ast.Raise, ast.Assert)


class _Loop(NamedTuple):
    head: Label
    end: Label


class _Cleanup(NamedTuple):
    """What runs on every way out of a block, with the handler and exception around that block."""

    emit: Emit
    handler: Handler | None
    caught: int | None


def _unworded(error: ast.expr) -> ast.expr:
    """The prelude's messages need not be CPython's, so no run may depend on them."""
    match error:
        case ast.Call(args=[ast.Constant(value=str()) | ast.JoinedStr()], keywords=[]):
            words: list[ast.expr] = [ast.Constant("str"), ast.Constant("an error's message")]
            return ast.Call(error.func, [ast.Call(ast.Name("_op_unknowable"), words, [])], [])
    return error


class Statements(Patterns):
    blocks: tuple[_Loop | _Cleanup, ...] = ()
    caught: int | None = None
    """The variable that holds the exception being handled."""

    def block(self, statements: Sequence[ast.stmt]) -> None:
        for statement in statements:
            with self.at(statement):
                if len(self.instructions) > _MAX_INSTRUCTIONS:
                    return self.refuse("this function is too long")
                self.emit("statement", self.spot.line)
                self._statement(statement)

    def _statement(self, node: ast.stmt) -> None:
        match node:
            case ast.Expr(value=ast.YieldFrom(value=source)):
                self.apply("iter", source)
                self.iterate(self.stash(), self.yield_top)
            case ast.Expr(value=value):
                self.expression(value)
                self.emit("pop")
            case ast.Assign(targets=targets, value=value):
                self.expression(value)
                for target in targets[:-1]:
                    self.emit("duplicate", 1)
                    self.assign(target)
                self.assign(targets[-1])
            case ast.AnnAssign(target=target, value=ast.expr() as value):
                self.expression(value)
                self.assign(target)
                self._annotate(node)
            case ast.AnnAssign(target=target):
                if isinstance(target, ast.Attribute | ast.Subscript):
                    self.address(target)
                    self.emit("pop")
                    self.emit("pop")
                self._annotate(node)
            case ast.AugAssign():
                self._update(node)
            case ast.Delete(targets=targets):
                self._delete(targets)
            case ast.Return(value=value):
                self.expression(value)
                if any(isinstance(block, _Cleanup) for block in self.blocks):
                    result = self.stash()
                    self._leave(0)
                    self.emit("load", result)
                self.emit("return_value")
            case ast.If(test=test, body=body, orelse=orelse):
                other, end = Label(), Label()
                self.branch(test, False, other)
                self.block(body)
                self.emit("jump", end)
                self.mark(other)
                self.block(orelse)
                self.mark(end)
            case ast.While():
                self._while(node)
            case ast.For():
                self._for(node)
            case ast.Break() | ast.Continue():
                depth, loop = [(i, b) for i, b in enumerate(self.blocks) if isinstance(b, _Loop)][
                    -1
                ]
                self._leave(depth + 1)
                self.emit("jump", loop.end if isinstance(node, ast.Break) else loop.head)
            case ast.Match():
                self._cases(node)
            case ast.Raise():
                self._raise(node)
            case ast.Assert(test=test, msg=message):
                end = Label()
                self.branch(test, True, end)
                self.apply("assertion", *([message] if message else []))
                self.emit("throw")
                self.mark(end)
            case ast.Try(finalbody=[]):
                self._try(node)
            case ast.Try(finalbody=last):
                self._finally(
                    partial(self._try, node),
                    partial(self.block, last),
                    partial(self._clean_up, last),
                )
            case ast.With(items=items, body=body):
                self._with(items, body)
            case ast.FunctionDef() | ast.AsyncFunctionDef() | ast.ClassDef():
                self._define(node)
            case ast.Import() | ast.ImportFrom():
                self._import(node)
            case ast.Pass() | ast.Global() | ast.Nonlocal():
                pass
            case _:
                self.refuse("this kind of statement is not supported")

    def _annotate(self, node: ast.stmt) -> None:
        for part in self.scope.annotations.get(node, ()):
            if binds(part):
                return self.refuse("`:=`, `yield` and `await` are not supported in an annotation")
            self.expression(part)
            self.emit("pop")

    def _update(self, node: ast.AugAssign) -> None:
        target, operation = node.target, "i" + OPERATORS[type(node.op)]
        if isinstance(target, ast.Name):
            self.access("load", target.id)
            self.expression(node.value)
            self.operate(operation, 2)
            return self.assign(target)
        kind = self.address(target)
        self.emit("duplicate", 2)
        self.operate(f"get{kind}", 2)
        self.expression(node.value)
        self.operate(operation, 2)
        self.operate(f"set{kind}", 3)
        self.emit("pop")

    def _delete(self, targets: Sequence[ast.expr]) -> None:
        for target in targets:
            if isinstance(target, ast.Name):
                self.access("delete", target.id)
            elif isinstance(target, ast.Tuple | ast.List):
                self._delete(target.elts)
            elif isinstance(target, ast.Attribute | ast.Subscript):
                self.operate(f"del{self.address(target)}", 2)
                self.emit("pop")

    def _while(self, node: ast.While) -> None:
        counting, key = counting_test(node, self.scope), len(self.instructions)

        def test(done: Label) -> None:
            if counting is None:
                return self.branch(node.test, False, done)
            with self.at(counting):
                name = ast.Constant(COMPARISONS[type(counting.ops[0])])
                self.apply(
                    "test_count", counting.left, *counting.comparators, name, ast.Constant(key)
                )
                self.jump_on(False, done)
            for other in node.test.values[1:] if isinstance(node.test, ast.BoolOp) else ():
                self.branch(other, False, done)

        if counting is not None:
            self.apply("begin_count", ast.Constant(key))
            self.emit("pop")
        self._loop(test, partial(self.block, node.body), node.orelse)

    def _for(self, node: ast.For) -> None:
        def body() -> None:
            self.assign(node.target)
            self.block(node.body)

        self.apply("iter", node.iter)
        self.iterate(self.stash(), body, node.orelse)

    def iterate(self, iterator: int, body: Emit, orelse: Sequence[ast.stmt] = ()) -> None:
        """`body` finds each item on the stack."""

        def advance(done: Label) -> None:
            self.emit("load", iterator)
            self.emit("advance")
            self.emit("jump_if_done", done)

        self._loop(advance, body, orelse)

    def _loop(self, test: Callable[[Label], None], body: Emit, orelse: Sequence[ast.stmt]) -> None:
        head, done, end = Label(), Label(), Label()
        self.mark(head)
        self.emit("statement")
        test(done)
        self.emit("iteration")
        self.blocks += (_Loop(head, end),)
        body()
        self.blocks = self.blocks[:-1]
        self.emit("jump", head)
        self.mark(done)
        self.block(orelse)
        self.mark(end)

    def _cases(self, node: ast.Match) -> None:
        self.expression(node.subject)
        subject, end = self.stash(), Label()
        for case in node.cases:
            other = Label()
            with self.at(case.pattern):
                self.match(case.pattern, subject, other)
            if case.guard is not None:
                self.branch(case.guard, False, other)
            self.block(case.body)
            self.emit("jump", end)
            self.mark(other)
        self.mark(end)

    def _raise(self, node: ast.Raise) -> None:
        if node.exc is not None:
            self.apply("exception", node.exc if self.module is None else _unworded(node.exc))
            if node.cause is not None:
                self.apply("cause", node.cause)
                self.emit("pop")
        elif self.caught is not None:
            self.emit("load", self.caught)
        else:
            return self.refuse("a bare `raise` is supported only inside `except`")
        self.emit("throw")

    @contextmanager
    def _within(self, handler: Handler | None, caught: int | None) -> Iterator[None]:
        before = self.handler, self.caught
        self.handler, self.caught = handler, caught
        yield
        self.handler, self.caught = before

    def _try(self, node: ast.Try) -> None:
        if not node.handlers:
            return self.block(node.body)
        handler, end = Handler(Label(), self.hidden()), Label()
        with self._within(handler, self.caught):
            self.block(node.body)
        self.block(node.orelse)
        self.emit("jump", end)
        self.mark(handler.target)
        for clause in node.handlers:
            other = Label()
            with self.at(clause), self._within(self.handler, handler.slot):
                self.emit("load", handler.slot)
                self.expression(clause.type)
                self.operate("catches", 2)
                self.emit("jump_unless", other)
                self._clause(clause, handler.slot)
            self.emit("jump", end)
            self.mark(other)
        self.emit("load", handler.slot)
        self.emit("throw")
        self.mark(end)

    def _clause(self, clause: ast.ExceptHandler, error: int) -> None:
        name = clause.name
        if name is None:
            return self.block(clause.body)

        def unbind() -> None:
            self.emit("constant")
            self.access("store", name)
            self.access("delete", name)

        self.emit("load", error)
        self.access("store", name)
        self._finally(partial(self.block, clause.body), unbind)

    def _finally(
        self, body: Emit, last: Emit, on_error: Callable[[int, Label], None] | None = None
    ) -> None:
        """`on_error` replaces `last` if the body raises, and may jump on as if it had not."""
        handler, end = Handler(Label(), self.hidden()), Label()
        self.blocks += (_Cleanup(last, self.handler, self.caught),)
        with self._within(handler, self.caught):
            body()
        self.blocks = self.blocks[:-1]
        last()
        self.emit("jump", end)
        self.mark(handler.target)
        with self._within(self.handler, handler.slot):
            if on_error is None:
                last()
            else:
                on_error(handler.slot, end)
        self.emit("load", handler.slot)
        self.emit("throw")
        self.mark(end)

    def _clean_up(self, last: Sequence[ast.stmt], error: int, _: Label) -> None:
        """A `finally` that may jump away drops the error, as a handler does."""
        self.emit("load", error)
        self.emit("constant", any(isinstance(n, _JUMPS) for each in last for n in ast.walk(each)))
        self.operate("clean_up", 2)
        self.emit("pop")
        self.block(last)

    def _leave(self, depth: int) -> None:
        """Run the clean-ups of the blocks from that depth inwards, the innermost first."""
        blocks = self.blocks
        for i in range(len(blocks) - 1, depth - 1, -1):
            if isinstance(block := blocks[i], _Cleanup):
                self.blocks = blocks[:i]
                with self._within(block.handler, block.caught):
                    block.emit()
        self.blocks = blocks

    def _with(self, items: Sequence[ast.withitem], body: Sequence[ast.stmt]) -> None:
        if not items:
            return self.block(body)
        item, *others = items
        self.expression(item.context_expr)
        manager = self.stash()
        self.emit("load", manager)
        self.operate("enter", 1)

        def inside() -> None:
            if item.optional_vars is None:
                self.emit("pop")
            else:
                self.assign(item.optional_vars)
            self._with(others, body)

        def leave(error: int | None = None, swallowed: Label | None = None) -> None:
            self.emit("load", manager)
            self.emit("constant" if error is None else "load", error)
            self.operate("leave", 2)
            self.emit("pop" if swallowed is None else "jump_if", swallowed)

        self._finally(inside, leave, leave)

    def yield_top(self) -> None:
        if self.handler is not None and self.module is None:
            return self.refuse(
                "`yield` inside `try` or `with` is not supported, because Python runs its "
                "handlers whenever the generator is collected",
                "move the `yield` out of the block",
            )
        self.emit("yield_value")

    def _define(self, node: ast.FunctionDef | ast.AsyncFunctionDef | ast.ClassDef) -> None:
        for decorator in node.decorator_list:
            self.expression(decorator)
        if isinstance(node, ast.ClassDef):
            if node.keywords:
                return self.refuse("a class with a metaclass or keywords is not supported")
            self.emit("constant", node.name)
            self.display("tuple", node.bases)
            self.closure(node)
            self.emit("call", (0, ()))
            self.operate("make_class", 3)
        else:
            self.closure(node)
            self._annotate(node)
        for _ in node.decorator_list:
            self.emit("call", (1, ()))
        self.access("store", node.name)

    def _import(self, node: ast.Import | ast.ImportFrom) -> None:
        for alias in node.names:
            if isinstance(node, ast.Import):
                name = alias.asname or alias.name.partition(".")[0]
                self.emit("constant", alias.name if alias.asname else name)
            else:
                name = alias.asname or alias.name
                self.emit("constant", f"{'.' * node.level}{node.module or ''}.{alias.name}")
            self.operate("import", 1)
            if name == "*":
                self.emit("pop")
            else:
                self.access("store", name)
