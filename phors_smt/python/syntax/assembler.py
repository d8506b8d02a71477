"""The instructions of one scope as they are put out, and how its names are reached."""

from __future__ import annotations

import ast
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from phors_smt.python.places import Spot
from phors_smt.python.syntax.code import Body, Handler, Instruction, Label, Signature
from phors_smt.python.syntax.scopes import Scope


class Assembler:
    """A variable of the module is a slot of its frame, unless an inner scope mentions it.

    `module` names the prelude's module, and is None for the user's file.
    """

    def __init__(
        self, scope: Scope, signature: Signature, module: str | None, owner: list[Any]
    ) -> None:
        self.scope, self.signature, self.module, self.owner = scope, signature, module, owner
        self.instructions: list[Instruction] = []
        self.variables = signature.names
        self.spot = Spot(0, 0)
        self.handler: Handler | None = None

    def finish(self) -> Body:
        scope = self.scope
        shared = sorted(scope.cells) if scope.parent and not scope.is_class else []
        cells = tuple(self.slot(name) for name in shared)
        free = tuple(self.cell_slot(name) for name in scope.free)
        return Body(self.instructions, self.variables, cells, free)

    def emit(self, name: str, argument: Any = None) -> None:
        self.instructions.append(Instruction(name, argument, self.spot, self.handler))

    def mark(self, label: Label) -> None:
        label.pc = len(self.instructions)

    @contextmanager
    def at(self, node: ast.AST) -> Iterator[None]:
        before = self.spot
        self.spot = Spot(getattr(node, "lineno", 0), getattr(node, "col_offset", 0))
        yield
        self.spot = before

    def refuse(self, cause: str, hint: str | None = None) -> None:
        """Only a run that gets here is refused."""
        self.emit("refuse", (cause, hint))

    def operate(self, name: str, count: int) -> None:
        """Apply an operation of the library to the top `count` values."""
        self.emit("operate", (name, count))

    def slot(self, name: str) -> int:
        if name not in self.variables:
            self.variables.append(name)
        return self.variables.index(name)

    def cell_slot(self, name: str) -> int:
        """A class body may bind a name, and also hand an outer variable of that name on."""
        return self.slot(f".{name}" if self.scope.is_class else name)

    def hidden(self) -> int:
        return self.slot(f".{len(self.variables)}")

    def stash(self) -> int:
        """Move the top of the stack to a new hidden variable."""
        slot = self.hidden()
        self.emit("store", slot)
        return slot

    def access(self, verb: str, name: str) -> None:
        """`verb` is `load`, `store` or `delete`."""
        scope = self.scope
        if scope.parent is None:
            if name in scope.cells or name not in scope.bound or self.module is not None:
                self.emit(f"{verb}_global", (self.module, name))
            else:
                self.emit(verb, self.slot(name))
        elif scope.is_local(name) and scope.is_class:
            slot = self.slot(self.mangled(name))
            if verb == "load":
                self.emit("load_in_class", (slot, self.module, name))
            else:
                self.emit(verb, slot)
        elif scope.is_local(name) and name not in scope.cells:
            self.emit(verb, self.slot(name))
        elif scope.is_local(name) or (name in scope.free and name not in scope.globals):
            self.emit(f"{verb}_cell", self.cell_slot(name))
        else:
            self.emit(f"{verb}_global", (self.module, name))

    def mangled(self, name: str) -> str:
        """A private name of a class, as Python spells it."""
        if name.startswith("__") and not name.endswith("__"):
            scope: Scope | None = self.scope
            while scope is not None:
                if isinstance(scope.node, ast.ClassDef):
                    return f"_{scope.node.name.lstrip('_')}{name}"
                scope = scope.parent
        return name
