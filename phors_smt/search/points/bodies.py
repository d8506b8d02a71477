"""What the search needs to know about a system's bodies, whatever the point."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property

from phors_smt.base.graph import components
from phors_smt.exact.numbers import Point, Value
from phors_smt.kernel.system import Call, Step, Sum, System, callees, operands
from phors_smt.search.walker import evaluate

FloatTerms = list[tuple[float, tuple[int, ...]]]

HUGE = 1e30
"""Floats that guide the search stop here, so that no product of them overflows."""


class Body:
    """Steps on `arity` parameters. `static` and `feeds` have one entry for each call."""

    def __init__(self, arity: int, steps: Sequence[Step], free: Sequence[int] = ()) -> None:
        self.arity, self.steps = arity, steps
        self.free = free
        """The parameters with no bound. The others are probabilities."""
        self.calls = [step for step in steps if isinstance(step, Call)]
        self._all_live = [True] * len(self.calls)
        self._live: dict[tuple[bool, ...], list[bool]] = {}
        self.static = self._all_live
        """Whether the arguments are parameters or constants, which give finitely many points."""
        self.feeds = [False] * len(self.calls)
        """Whether the result goes into an argument of another call."""
        self.direct = [True] * len(steps)
        """For each step, whether the result uses it other than through an argument."""
        if any(call.args for call in self.calls):
            self._trace_arguments()

    def _trace_arguments(self) -> None:
        plain = self._plain_slots()
        self.static = [all(plain[i] for i in call.args) for call in self.calls]
        fed = self._sums_closure({i for call in self.calls for i in call.args})
        self.feeds = [slot in fed for slot in self._call_slots()]
        direct = self._sums_closure({len(plain) - 1})
        self.direct = [slot in direct for slot in range(self.arity, len(plain))]

    def _sums_closure(self, slots: set[int]) -> set[int]:
        for slot, step in reversed(list(enumerate(self.steps, self.arity))):
            if slot in slots and isinstance(step, Sum):
                slots.update(operands(step))
        return slots

    def _call_slots(self) -> list[int]:
        return [slot for slot, s in enumerate(self.steps, self.arity) if isinstance(s, Call)]

    @cached_property
    def computed(self) -> list[list[int]]:
        """For each call, the axes on which its argument is no parameter and no constant."""
        plain = self._plain_slots()
        return [[axis for axis, i in enumerate(c.args) if not plain[i]] for c in self.calls]

    def _plain_slots(self) -> list[bool]:
        return [True] * self.arity + [isinstance(s, Sum) and not operands(s) for s in self.steps]

    def clamp(self, args: tuple[Value, ...], one: int) -> tuple[Value, ...]:
        """Arguments for this body, with each probability at most 1."""
        free = self.free
        return tuple([x if x <= one or i in free else one for i, x in enumerate(args)])

    def live(self, point: Point) -> list[bool]:
        """Whether the result depends on the call, given which coordinates of `point` are 0."""
        if all(point):
            return self._all_live
        pattern = tuple(map(bool, point))
        if pattern not in self._live:
            positive = evaluate(self.steps, pattern, _is_positive, self._all_live)
            needed = {len(positive) - 1}
            for slot, step in reversed(list(enumerate(self.steps, self.arity))):
                if slot in needed and isinstance(step, Call):
                    needed.update(step.args)
                elif slot in needed and isinstance(step, Sum):
                    needed.update(*[f for _, f in step.terms if all(positive[i] for i in f)])
            self._live[pattern] = [slot in needed for slot in self._call_slots()]
        return self._live[pattern]

    @cached_property
    def floats(self) -> list[FloatTerms | Call]:
        return [step if isinstance(step, Call) else _float_terms(step) for step in self.steps]


def _is_positive(step: Sum, positive: Sequence[bool]) -> bool:
    return any(all(positive[i] for i in factors) for _, factors in step.terms)


def _float_terms(step: Sum) -> FloatTerms:
    most = step.denominator * int(HUGE)
    return [(min(c, most) / step.denominator, factors) for c, factors in step.terms]


class Bodies(dict[int, Body]):
    """The body of each function of a system, made when first needed."""

    def __init__(self, system: System) -> None:
        self.system = system

    def __missing__(self, index: int) -> Body:
        function = self.system.functions[index]
        bounded = function.bounded_parameters() if function.parameters else ()
        free = tuple([i for i, is_bounded in enumerate(bounded) if not is_bounded])
        body = self[index] = Body(len(function.parameters), function.steps, free)
        return body

    @cached_property
    def above(self) -> Bodies:
        """With each interval weight at its high end."""
        return self if self.system.above is self.system else Bodies(self.system.above)

    @cached_property
    def _blocks(self) -> list[list[int]]:
        functions = self.system.functions
        return components(range(len(functions)), lambda i: callees(functions[i].steps))

    @cached_property
    def callees_first(self) -> list[int]:
        return [function for block in self._blocks for function in block]

    @cached_property
    def nested(self) -> bool:
        """Whether the result of a recursive call goes into an argument, as in `f(f(x))`."""
        for block in self._blocks:
            members = set(block)
            for body in map(self.__getitem__, block):
                if any(
                    f and c.function in members for c, f in zip(body.calls, body.feeds, strict=True)
                ):
                    return True
        return False

    @cached_property
    def settled(self) -> set[int]:
        """The functions that lead to no computed argument and no cut, so need no refinement."""
        settled: set[int] = set()
        for block in self._blocks:
            bodies = [self[i] for i in block]
            outside = {call.function for body in bodies for call in body.calls}.difference(block)
            if outside <= settled and all(body.steps and all(body.static) for body in bodies):
                settled.update(block)
        return settled
