"""A file as one piece of code: its top level, then the start, then the verdict on the run."""

from __future__ import annotations

import ast
from collections.abc import Sequence
from fractions import Fraction
from math import isfinite
from typing import NamedTuple

from phors_smt.base.budget import Budget
from phors_smt.python.library.modules import Library
from phors_smt.python.library.operators import truth
from phors_smt.python.library.registry import native
from phors_smt.python.parsing import CONDITION_NAMES, Parsed, parse_condition
from phors_smt.python.places import NO_ORIGINS, Spot
from phors_smt.python.premises import allowed
from phors_smt.python.request import NEGATIVE, POSITIVE, Asked, Remark
from phors_smt.python.runtime import scalars, spans
from phors_smt.python.runtime.classes import CELL, type_name
from phors_smt.python.runtime.forgetting import look
from phors_smt.python.runtime.frames import Frame
from phors_smt.python.runtime.machine import Machine
from phors_smt.python.runtime.natural import known
from phors_smt.python.runtime.run import Effects, Run
from phors_smt.python.runtime.values import UNBOUND, Float, Invoke, Obj, Range, Span, Value
from phors_smt.python.runtime.world import World
from phors_smt.python.signals import Refusal, Unsettled
from phors_smt.python.syntax.code import Body, Code, Handler, Label, Signature
from phors_smt.python.syntax.functions import Generator
from phors_smt.python.syntax.scopes import analyse

_ACCIDENTS = (
    "AttributeError", "IndexError", "KeyError", "NameError", "OverflowError", "TypeError",
    "UnboundLocalError", "ValueError", "ZeroDivisionError",
)  # fmt: skip
"""A run that ends with one of these terminates, but its author may not have meant it to."""


_IDLE = "as a script the file draws nothing; to ask about a function, give its call with --start"
_DATA = "the file draws nothing; a grammar is read from a file of its own, such as a .json file"

UNBOUNDED = "any "
"""Before the name of a count, it makes a tick add any amount."""


class Verdict(NamedTuple):
    """The outcome of a whole run, as far as the question asks."""

    holds: tuple[bool, ...]
    text: str | None = None
    number: Fraction | None = None
    wide: Range | None = None


class Program:
    """Set-up code runs once, up to the first top-level statement that may vary."""

    def __init__(self, parsed: Parsed, asked: Asked, budget: Budget) -> None:
        self.parsed, self.asked = parsed, asked
        self.conditions = [parse_condition(text) for text in asked.conditions]
        self._premises = allowed(
            asked.counts, asked.conditions, values=asked.values, strict=asked.strict
        )
        last = len(parsed.body)
        while True:
            machine = self._set_up(budget)
            machine.last_mark = last
            try:
                machine.run()
                break
            except Unsettled:
                last = machine.mark
        self._stopped = machine
        self.world.freeze([*self.world.globals.values(), *self.world.classes])
        self.world.freeze(machine.frames[0].variables)
        self.world.standing = {**self.world.assumptions}

    def machine(self, frames: list[Frame], script: Sequence[int] | None) -> Machine:
        machine = Machine(self.world, frames, script)
        machine.counted = frozenset(self.asked.counts)
        return machine

    def start(self) -> Machine:
        """A machine at the end of the set-up."""
        machine = self.machine([self._stopped.frames[0].copy()], [])
        machine.is_counting, machine.effects = self._stopped.is_counting, Effects()
        machine.effects.ticks = self._stopped.effects.ticks
        is_over = self._stopped.last_mark == len(self.parsed.body)
        if is_over and self.parsed.start is None:
            machine.effects.notes.append(Remark(0, _IDLE if self.parsed.functions else _DATA))
        return machine

    def _set_up(self, budget: Budget) -> Machine:
        parsed = self.parsed
        world = self.world = World(budget, parsed.source.recursion_limit, self._premises)
        asked = [*filter(None, [parsed.start]), *(each.test for each in self.conditions)]
        scope = analyse(ast.Module([*parsed.body, *map(ast.Expr, asked)], []))
        library = Library(world)
        library.own = {*scope.bound, *scope.rebound}
        library.starred = parsed.starred
        for name in sorted(scope.cells | {"__name__"}):
            world.globals[name] = Obj(CELL, world.root.part(name), [UNBOUND])
        world.globals["__name__"].items[0] = "__main__" if parsed.start is None else parsed.stem
        body = self._generate(Generator(scope, Signature(), None, []))
        code = Code("<module>", Spot(1, 0), Signature(), lambda: body, True, False)
        self.routine = world.routine(code, None)
        return self.machine([Frame(self.routine, [UNBOUND] * len(body.variables))], None)

    def _generate(self, out: Generator) -> Body:
        start = self.parsed.start
        handler = out.handler = Handler(Label(), out.hidden())
        out.emit("count", start is None)
        for number, statement in enumerate(self.parsed.body):
            out.emit("mark", number)
            out.block([statement])
        out.emit("mark", len(self.parsed.body))
        out.emit("count", True)
        out.expression(start)
        out.handler = None
        out.operate("returned", 1)
        self._judge(out, returns=True)
        out.mark(handler.target)
        out.emit("load", handler.slot)
        out.emit("constant", start is None)
        out.operate("uncaught", 2)
        self._judge(out, returns=False)
        return out.finish()

    def _judge(self, out: Generator, *, returns: bool) -> None:
        result = out.stash()
        if returns and {POSITIVE, NEGATIVE} & {*self.asked.counts}:
            out.emit("load", result)
            out.operate("count_result", 1)
            out.emit("pop")
        out.emit("count", False)
        for condition in self.conditions:
            if condition.needs_result and not returns:
                out.emit("constant", False)
                continue
            out.closure(condition.test)
            out.emit("load" if condition.needs_result else "constant", result)
            for name in CONDITION_NAMES[1:]:
                out.emit("constant", name == "terminates" or (name == "returns") == returns)
            out.emit("call", (len(CONDITION_NAMES), ()))
            out.operate("bool", 1)
        out.operate("make_tuple", len(self.conditions))
        is_shown = returns and self.asked.values
        if is_shown:
            out.emit("load", result)
            out.operate("settle", 1)
            out.emit("duplicate", 1)
            out.operate("shown", 1)
        out.operate("verdict", 3 if is_shown else 1)
        out.emit("return_value")


@native("op.returned")
def _returned(run: Run, value: Value) -> Value:
    run.world.endings.add(None)
    return value


@native("op.uncaught")
def _uncaught(run: Run, error: Value, is_script: bool) -> None:
    error, run.suspected = look(run, error), None
    name, spot = type_name(error), error.site and error.site.spot
    if run.script is None:
        if is_script:
            raise Unsettled
        raise Refusal(f"the set-up code raises `{name}`", None, spot)
    if spot is not None and not spot.line and name in ("TypeError", "NameError"):
        raise Refusal(f"the start itself raises `{name}`", "check its names and arguments", spot)
    if spot is not None:
        run.world.endings.add(name)
    if spot is not None and name in _ACCIDENTS:
        run.effects.notes.append(Remark(spot.line, f"some runs end with an uncaught {name}"))


@native("op.settle")
def _settle(run: Run, value: Value) -> Value:
    return value if type(value) is Range else known(run, value)


@native("op.shown")
def _shown(run: Run, value: Value) -> Value:
    """A widened number has no text, and needs none."""
    return None if type(value) is Range else Invoke(run.world.lookup("op", "repr"), (value,))


@native("op.count_result")
def _count_result(run: Run, value: Value) -> None:
    """Of a range it counts one end or the other, which bounds the mean of any power."""
    value = _settle(run, value)
    span = _returned_number(value)
    if span is None:
        kind = "no finite number" if type(value) is Float else f"a `{type_name(value)}`"
        raise Refusal(f"`result` is counted, but the start may return {kind}")
    for name, (low, high) in ((POSITIVE, span), (NEGATIVE, spans.negate(span))):
        low, high = max(low, spans.ZERO), max(high, spans.ZERO)
        if isinstance(high, float):
            run.effects.ticks[UNBOUNDED + name], high = 1, low
        if amount := Fraction(high if low != high and run.either(NO_ORIGINS) else low):
            run.tick(name, amount)


def _returned_number(value: Value) -> Span | None:
    """A float counts as itself, and not as its decimal."""
    if type(value) is Range:
        return value.low, value.high
    if type(value) not in scalars.NUMBERS or (type(value) is Float and not isfinite(value.value)):
        return None
    number = Fraction(value.value if type(value) is Float else value)
    return number, number


@native("op.verdict")
def _verdict(run: Run, tests: Value, value: Value = None, text: Value = None) -> Verdict:
    holds = tuple(truth(run, each) for each in known(run, tests))
    if type(value) is Range:
        return Verdict(holds, wide=value)
    if text is None:
        return Verdict(holds)
    text, value = known(run, text), known(run, value)
    if type(value) is Float:
        return Verdict(holds, text, Fraction(text) if text[-1].isdigit() else None)
    return Verdict(holds, text, Fraction(value) if type(value) in scalars.NUMBERS else None)
