"""Code with its places, and one activation of it."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from phors_smt.python.places import Place
from phors_smt.python.runtime.values import Obj, Value
from phors_smt.python.syntax.code import Code

Step = tuple[Callable[..., Any], Any]


class Routine:
    """The prelude's code has one for each place in the user's file that reaches it: its `context`.

    So what one use of `sum` must keep costs no other use anything.
    """

    __slots__ = ("code", "context", "is_summarised", "root", "steps", "variables")

    def __init__(self, code: Code, context: Place | None, registry: list[Place]) -> None:
        self.code, self.context = code, context
        self.root = Place(registry, code.spot if context is None else context.spot)
        self.variables = [Place(registry, self.root.spot, name) for name in code.body.variables]
        self.steps: list[Step] = []
        self.is_summarised = False
        """Whether its calls get rules of their own. Otherwise they are worked out in place."""

    def site(self, pc: int) -> Place:
        found = self.root.parts.get(pc)
        if found is None:
            found = self.root.part(pc)
            if self.context is None:
                found.spot = self.code.body.instructions[pc].spot
        return found


class Frame:
    __slots__ = ("generator", "pc", "routine", "stack", "variables")

    def __init__(
        self,
        routine: Routine,
        variables: list[Value],
        pc: int = 0,
        stack: list[Value] | None = None,
        generator: Obj | None = None,
    ) -> None:
        self.routine, self.variables, self.pc = routine, variables, pc
        self.stack = stack or []
        self.generator = generator
        """The object whose frame this is, while it runs."""

    def copy(self) -> Frame:
        return Frame(self.routine, [*self.variables], self.pc, [*self.stack], self.generator)
