"""A function's instructions, and which of its variables matter where."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

from phors_smt.python.places import Spot


class Label:
    __slots__ = ("pc",)
    pc: int


class Handler(NamedTuple):
    """An exception empties the stack, goes into the variable `slot`, and jumps."""

    target: Label
    slot: int


class Instruction(NamedTuple):
    name: str
    argument: Any
    spot: Spot
    handler: Handler | None


class Signature(NamedTuple):
    """The parameters take the first slots, in the order of these fields."""

    positional: tuple[str, ...] = ()
    keyword_only: tuple[str, ...] = ()
    star: str | None = None
    stars: str | None = None
    positional_only: int = 0
    defaults: tuple[str, ...] = ()
    """The parameters that have one."""

    @property
    def names(self) -> list[str]:
        return [*self.positional, *self.keyword_only, *filter(None, (self.star, self.stars))]


class Body(NamedTuple):
    instructions: list[Instruction]
    variables: list[str]
    cells: tuple[int, ...]
    """The slots that get a new cell on entry, because an inner function uses them."""
    free: tuple[int, ...]
    """The slots that take the closure's cells."""


JUMPS = frozenset({"jump", "jump_if", "jump_unless", "jump_if_done"})
_ENDS = frozenset({"jump", "return_value", "throw", "refuse", "end_class"})
_READS = frozenset({"load", "load_cell", "store_cell", "load_raw", "delete_cell", "delete"})
_WRITES = frozenset({"store", "clear"})


@dataclass(eq=False)
class Code:
    """Its body is generated when it first runs, so unreached functions may hold anything."""

    name: str
    """As `calls` takes it."""
    spot: Spot
    signature: Signature
    generate: Callable[[], Body]
    is_own: bool
    """Whether it stands in the user's file, and not in the prelude."""
    is_function: bool
    """False for a module, a class body or a comprehension, whose runs are no calls."""
    is_generator: bool = False
    steady: tuple[bool, ...] = ()
    """For each cell of its closure, whether that is known never to change."""
    owner: list[Any] = field(default_factory=list)
    """For `super()`: the classes made by the class statement around it."""

    @cached_property
    def body(self) -> Body:
        return self.generate()

    @cached_property
    def live(self) -> list[int]:
        """Before each instruction, a bit for each variable that may still be read."""
        instructions = self.body.instructions
        live = [0] * (len(instructions) + 1)
        changed = True
        while changed:
            changed = False
            for pc in range(len(instructions) - 1, -1, -1):
                name, argument, _, handler = instructions[pc]
                mask = 0 if name in _ENDS else live[pc + 1]
                if name in JUMPS:
                    mask |= live[argument.pc]
                elif name in _WRITES:
                    mask &= ~(1 << argument)
                elif name in _READS:
                    mask |= 1 << argument
                elif name in ("end_class", "load_in_class"):
                    mask = -1
                if handler is not None:
                    mask |= live[handler.target.pc] & ~(1 << handler.slot)
                if mask != live[pc]:
                    live[pc], changed = mask, True
        return live

    def live_during(self, pc: int) -> int:
        """While the instruction before `pc` waits for a call, which may return or raise."""
        handler = self.body.instructions[pc - 1].handler if pc else None
        if handler is None:
            return self.live[pc]
        return self.live[pc] | self.live[handler.target.pc] & ~(1 << handler.slot)
