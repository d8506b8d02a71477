"""The interpreter. It runs until it reaches a state worth storing, or its first frame ends."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, Literal, NamedTuple

from phors_smt.base.budget import Exhausted, OutOfTime
from phors_smt.python.limits import MAX_DEPTH, MAX_SETUP_STEPS
from phors_smt.python.places import NO_ORIGINS, Spot
from phors_smt.python.runtime import iteration
from phors_smt.python.runtime.calls import new_frame
from phors_smt.python.runtime.classes import (
    CLASSES,
    FUNCTION,
    GENERATOR,
    HOLE,
    TYPE,
    class_of,
    find,
    is_subclass,
    type_name,
)
from phors_smt.python.runtime.forgetting import look, origins_of
from phors_smt.python.runtime.frames import Frame, Routine
from phors_smt.python.runtime.natural import Hidden, decimal, known
from phors_smt.python.runtime.run import Restart, Run
from phors_smt.python.runtime.values import (
    DONE,
    RUNNING,
    UNBOUND,
    Bound,
    Invoke,
    Marker,
    Native,
    Obj,
    Value,
)
from phors_smt.python.signals import Need, NeedsCode, Raised, Refusal, Signal, TooLarge, Unsettled
from phors_smt.python.syntax.code import JUMPS, Code
from phors_smt.scheme.subject import STEPS

_LONG_RUN = 4_000
"""Instructions without a choice after which a state is stored, so that endless loops show."""

_DEEPEST = 60
"""Frames beyond which a recursion gets rules of its own, even if it never chooses."""

_INTERRUPTED = Marker("interrupted")
"""A generator of the prelude that an exception has ended. CPython's iterator could go on."""

_NO_KEYWORDS: Mapping[str, Value] = {}


class Stop(NamedTuple):
    kind: Literal["state", "call", "hole", "return", "raise"]
    value: Value = None
    """The new frame of a call, a hole with its arguments, the result, or the exception."""


class Machine(Run):
    depth = 0
    """Calls of the file's functions that are open below the first frame."""
    last_mark: int | None = None
    """Set-up code stops at the top-level statement with this number."""
    mark = 0
    _stop: Stop | None = None

    def run(self, error: Value = None) -> Stop:
        """`error` is an exception that the call at which it had stopped has raised."""
        while True:
            try:
                if error is not None:
                    error, raised = None, error
                    self._unwind(raised)
                return self._loop()
            except Raised as signal:
                error = signal.error
            except Hidden as hidden:
                raise Need(hidden.origins) from None
            except Refusal as refusal:
                refusal.spot = refusal.spot or self.spot()
                raise
            except RecursionError:
                raise TooLarge("this is nested too deeply", None, self.spot()) from None
            except MemoryError:
                raise TooLarge("this needs more memory than there is", None, self.spot()) from None

    def spot(self) -> Spot | None:
        return self.site.spot if self.frames and self.frames[-1].pc else None

    def _loop(self) -> Stop:
        frames = self.frames
        while self._stop is None:
            frame = frames[-1]
            steps = frame.routine.steps or self._link(frame.routine)
            operation, argument = steps[frame.pc]
            frame.pc += 1
            self.work += 1
            operation(self, frame, argument)
        stop, self._stop = self._stop, None
        return stop

    def _link(self, routine: Routine) -> list[Any]:
        for name, argument, _, _ in routine.code.body.instructions:
            if name in JUMPS:
                argument = argument.pc
            elif name == "number":
                name, argument = "constant", decimal(argument)
            elif name == "operate":
                argument = self.world.lookup("op", argument[0]), argument[1]
            elif name == "statement":
                argument = f"line({argument})" if argument and routine.code.is_own else ""
            routine.steps.append((getattr(Machine, f"_{name}"), argument))
        return routine.steps

    def call(self, function: Value, args: Sequence[Value], keywords: Mapping[str, Value]) -> None:
        """Its result goes on the stack, now or when its frame returns."""
        while True:
            if type(function) is Native:
                result = self._native(function, args, keywords)
                if type(result) is not Invoke:
                    return self.frames[-1].stack.append(result)
                function, args, keywords = result
            elif type(function) is Bound:
                function, args = function.function, (function.receiver, *args)
            elif type(function := look(self, function)) is Native:
                continue
            elif type(function) is Obj and function.cls is FUNCTION:
                return self._enter(function, args, keywords)
            elif type(function) is Obj and function.cls is HOLE:
                self._stop = Stop("hole", (function, tuple(args), keywords))
                return self._summarise_open_calls()
            else:
                function, args = self._callee(function), (function, *args)

    def _callee(self, value: Value) -> Value:
        if class_of(value) is TYPE:
            return self.world.lookup("op", "construct")
        method = find(class_of(value), "__call__")
        if method is UNBOUND:
            self.fail("TypeError", f"'{type_name(value)}' object is not callable")
        return method

    def _native(
        self, native: Native, args: Sequence[Value], keywords: Mapping[str, Value]
    ) -> Value:
        try:
            return native.function(self, *args, **keywords)
        except NeedsCode:
            if native.consumes:
                pairs = tuple(keywords.items())
                return self.prelude("with_lists", native, native.consumes, tuple(args), pairs)
            twin = self.world.lookup("core", native.name.replace(".", "_"))
            return Invoke(twin, tuple(args), keywords)
        except (Signal, Exhausted, OutOfTime, RecursionError, MemoryError):
            raise
        except Exception as error:
            name = native.name.removeprefix("builtins.").removeprefix("op.")
            raise Refusal(f"`{name}` is not supported with these arguments") from error

    def _enter(self, function: Obj, args: Sequence[Value], keywords: Mapping[str, Value]) -> None:
        self.divert()
        code: Code = function.data
        caller = self.frames[-1].routine
        routine = self.world.routine(code, None if code.is_own else caller.context or self.site)
        frame = new_frame(self, routine, function, args, keywords)
        if self._is_at_limit(routine):
            self.fail("RecursionError")
        if code.is_own and code.is_function:
            self.tick(STEPS)
            self.tick(f"calls({code.name})")
        if code.is_generator:
            made = Obj(GENERATOR, routine.root.part(GENERATOR), None, frame)
            return self.frames[-1].stack.append(made)
        is_slow = len(self.frames) > _DEEPEST or self.work > _LONG_RUN // 2
        if self.script is None:
            if len(self.frames) > MAX_DEPTH:
                raise Unsettled
        elif is_slow and not routine.is_summarised and self._is_recursive(routine):
            routine.is_summarised = True
            raise Restart
        if routine.is_summarised and self.script is not None:
            self._summarise_open_calls()
            self._stop = Stop("call", frame)
        else:
            self.frames.append(frame)

    def _is_recursive(self, routine: Routine) -> bool:
        return routine.code.is_function and any(frame.routine is routine for frame in self.frames)

    def open_calls(self) -> int:
        return self.depth + sum(_takes_frame(frame.routine.code) for frame in self.frames)

    def _is_at_limit(self, entered: Routine) -> bool:
        """Whether a frame of this routine would be one too many."""
        limit = self.world.recursion_limit
        if limit is None:
            return False
        self.world.callees.setdefault(self.frames[-1].routine, {})[entered] = None
        return _takes_frame(entered.code) and self.open_calls() >= limit

    def _unwind(self, error: Value) -> None:
        if error is not self.suspected:
            self.divert(may_catch=True)
            self.suspected = error if type(error) is Obj and error.site is None else None
        while self.frames:
            frame = self.frames[-1]
            handler = frame.routine.code.body.instructions[frame.pc - 1].handler
            if handler is not None:
                frame.pc, frame.variables[handler.slot] = handler.target.pc, error
                return frame.stack.clear()
            if frame.generator is not None:
                is_own = frame.routine.code.is_own
                frame.generator.data = DONE if is_own else _INTERRUPTED
                if is_subclass(class_of(error), CLASSES["StopIteration"]):
                    if not is_own:
                        self.frames.pop()
                        return self.frames[-1].stack.append(DONE)
                    error = self.error("RuntimeError", "generator raised StopIteration")
            self.frames.pop()
        self._stop = Stop("raise", error)

    def _statement(self, frame: Frame, count: str) -> None:
        if self.script is None:
            if self.work > MAX_SETUP_STEPS:
                raise Unsettled
            self.world.budget.spend()
        elif self.has_chosen or self.work > _LONG_RUN:
            frame.pc -= 1
            self._stop = Stop("state")
            return
        if self.is_counting:
            self.tick(count)

    def _mark(self, frame: Frame, number: int) -> None:
        if self.script is None:
            self.mark, self.work = number, 0
            if number == self.last_mark:
                self._stop = Stop("state")

    def _count(self, frame: Frame, is_on: bool) -> None:
        self.is_counting = is_on

    def _iteration(self, frame: Frame, _: None) -> None:
        if frame.routine.code.is_own:
            self.tick(STEPS)

    def _refuse(self, frame: Frame, words: tuple[str, str | None]) -> None:
        raise Refusal(*words)

    def _constant(self, frame: Frame, value: Value) -> None:
        if value is Ellipsis:
            value = _ELLIPSIS
        frame.stack.append(value)

    def _pop(self, frame: Frame, _: None) -> None:
        frame.stack.pop()

    def _duplicate(self, frame: Frame, count: int) -> None:
        frame.stack += frame.stack[-count:]

    def _lift(self, frame: Frame, depth: int) -> None:
        frame.stack.append(frame.stack.pop(-depth))

    def _spread(self, frame: Frame, count: int) -> None:
        """The length can be wrong only after a branch on something forgotten."""
        items = look(self, value := frame.stack.pop())
        if type(items) is not tuple or len(items) != count:
            raise Need(NO_ORIGINS if type(value) is tuple else origins_of(value))
        frame.stack += reversed(items)

    def _load_raw(self, frame: Frame, slot: int) -> None:
        frame.stack.append(frame.variables[slot])

    def _load(self, frame: Frame, slot: int) -> None:
        value = frame.variables[slot]
        if value is UNBOUND:
            self.fail("UnboundLocalError" if frame.routine.code.name != "<module>" else "NameError")
        frame.stack.append(value)

    def _store(self, frame: Frame, slot: int) -> None:
        frame.variables[slot] = frame.stack.pop()

    def _delete(self, frame: Frame, slot: int) -> None:
        self._load(frame, slot)
        frame.stack[-1] = UNBOUND
        self._store(frame, slot)

    def _load_cell(self, frame: Frame, slot: int) -> None:
        value = frame.variables[slot].items[0]
        if value is UNBOUND:
            self.fail("UnboundLocalError" if slot in frame.routine.code.body.cells else "NameError")
        frame.stack.append(value)

    def _store_cell(self, frame: Frame, slot: int) -> None:
        self._fill(frame.variables[slot], frame.stack.pop())

    def _delete_cell(self, frame: Frame, slot: int) -> None:
        self._load_cell(frame, slot)
        frame.stack[-1] = UNBOUND
        self._store_cell(frame, slot)

    def _fill(self, cell: Obj, value: Value) -> None:
        self.change(cell)
        cell.items[0] = value

    def _load_global(self, frame: Frame, where: tuple[str | None, str]) -> None:
        module, name = where
        cell = self.world.globals.get(name) if module is None else None
        value = UNBOUND if cell is None else cell.items[0]
        if value is UNBOUND:
            value = self.world.lookup(module, name)
            if value is UNBOUND:
                self.fail("NameError", f"name '{name}' is not defined")
        frame.stack.append(value)

    def _store_global(self, frame: Frame, where: tuple[None, str]) -> None:
        self._fill(self.world.globals[where[1]], frame.stack.pop())

    def _delete_global(self, frame: Frame, where: tuple[None, str]) -> None:
        cell = self.world.globals[where[1]]
        if cell.items[0] is UNBOUND:
            self.fail("NameError", f"name '{where[1]}' is not defined")
        self._fill(cell, UNBOUND)

    def _load_in_class(self, frame: Frame, where: tuple[int, str | None, str]) -> None:
        if frame.variables[where[0]] is UNBOUND:
            return self._load_global(frame, where[1:])
        self._load(frame, where[0])

    def _load_owner(self, frame: Frame, owner: list[Value]) -> None:
        if len(owner) != 1:
            raise Refusal("`super()` is not supported in a class that is defined more than once")
        frame.stack.append(owner[0])

    def _end_class(self, frame: Frame, parts: tuple[list[Value], tuple[Value, ...]]) -> None:
        """Its result is for `make_class`: names with values, the annotations, and the owner."""
        pairs = zip(frame.routine.code.body.variables, frame.variables, strict=True)
        members = tuple(pair for pair in pairs if pair[0][0] != "." and pair[1] is not UNBOUND)
        frame.stack.append((members, parts[1], frame.routine.code))
        self._return_value(frame, None)

    def _jump(self, frame: Frame, target: int) -> None:
        frame.pc = target

    def _is_set(self, flag: Value) -> bool:
        """The operation before gives a `bool`, but that may have been stored and forgotten."""
        return flag if type(flag) is bool else self.either(flag.origins)

    def _jump_if(self, frame: Frame, target: int) -> None:
        if self._is_set(frame.stack.pop()):
            frame.pc = target

    def _jump_unless(self, frame: Frame, target: int) -> None:
        if not self._is_set(frame.stack.pop()):
            frame.pc = target

    def _jump_if_done(self, frame: Frame, target: int) -> None:
        if frame.stack[-1] is DONE:
            frame.stack.pop()
            frame.pc = target

    def _operate(self, frame: Frame, what: tuple[Value, int]) -> None:
        stack = frame.stack
        first = len(stack) - what[1]
        args = stack[first:]
        del stack[first:]
        self.call(what[0], args, _NO_KEYWORDS)

    def _call(self, frame: Frame, shape: tuple[int, tuple[str, ...]]) -> None:
        count, names = shape
        function, *args = frame.stack[-count - 1 :]
        del frame.stack[-count - 1 :]
        positional = count - len(names)
        keywords = dict(zip(names, args[positional:], strict=True)) if names else _NO_KEYWORDS
        self.call(function, args[:positional], keywords)

    def _call_starred(self, frame: Frame, _: None) -> None:
        function, args, table = frame.stack[-3:]
        del frame.stack[-3:]
        pairs = known(self, table).items.values()
        self.call(function, known(self, args), dict(pairs))

    def _make_function(self, frame: Frame, what: tuple[Code, int]) -> None:
        first = len(frame.stack) - what[1]
        function = self.new(FUNCTION, frame.stack[first:], what[0])
        frame.stack[first:] = [function]

    def _return_value(self, frame: Frame, _: None) -> None:
        result = frame.stack.pop()
        self.frames.pop()
        if frame.generator is not None:
            result = frame.generator.data = DONE
        if self.frames:
            self.frames[-1].stack.append(result)
        else:
            self._stop = Stop("return", result)

    def _throw(self, frame: Frame, _: None) -> None:
        raise Raised(look(self, frame.stack.pop()))

    def _advance(self, frame: Frame, _: None) -> None:
        walker = look(self, frame.stack.pop())
        if walker.cls is not GENERATOR:
            frame.stack.append(iteration.advance(self, walker))
        elif walker.data is DONE:
            frame.stack.append(DONE)
        elif walker.data is _INTERRUPTED:
            raise Refusal("going on with a built-in iterator after an exception is not supported")
        elif walker.data is RUNNING:
            self.fail("ValueError", "generator already executing")
        else:
            self.change(walker)
            if self._is_at_limit(walker.data.routine):
                walker.data = DONE
                self.fail("RecursionError")
            resumed, walker.data = walker.data, RUNNING
            resumed.generator = walker
            self.frames.append(resumed)

    def _yield_value(self, frame: Frame, _: None) -> None:
        self.frames.pop()
        if frame.generator is not None:
            frame.generator.data, frame.generator = frame, None
        self.frames[-1].stack.append(frame.stack.pop())


def _takes_frame(code: Code) -> bool:
    """Under a recursion limit. Since Python 3.12, a comprehension takes none."""
    return code.is_own and (code.is_function or code.is_generator)


_ELLIPSIS = Marker("Ellipsis")
