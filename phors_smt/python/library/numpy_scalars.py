"""Whether a program could tell one of NumPy's scalars from the Python value that stands for it.

They differ in much: type, text, overflow, division by zero, and what they do with a list. So the
instructions after the call are followed, on every path, for as long as they hold the scalar. Each
use of it must be among the few that are known to be alike for both.
"""

from __future__ import annotations

from collections.abc import Iterator
from enum import Enum, auto
from math import inf
from typing import Any, NamedTuple

from phors_smt.python.places import NO_ORIGINS, Origins
from phors_smt.python.premises import Premise
from phors_smt.python.runtime.classes import (
    BOOL,
    FLOAT,
    INT,
    LIST,
    MODULE,
    STR,
    TUPLE,
    class_of,
    class_of_kind,
    find,
)
from phors_smt.python.runtime.frames import Frame
from phors_smt.python.runtime.growth import is_huge
from phors_smt.python.runtime.run import Run
from phors_smt.python.runtime.scalars import bounds_of, kinds_of
from phors_smt.python.runtime.spans import magnitude
from phors_smt.python.runtime.values import UNBOUND, Native, Obj, Opaque, Value, is_scalar
from phors_smt.python.syntax.code import JUMPS, Code


class Tag(Enum):
    """What is known of a value."""

    NUMPY_NUMBER, NUMPY_TEXT, NUMPY_FLAG = auto(), auto(), auto()
    NUMBER, TEXT = auto(), auto()
    NUMBERS = auto()
    """A list or tuple of numbers, which nothing can have changed."""
    SEQUENCE = auto()
    """Any other list or tuple."""
    LIBRARY = auto()
    """A module, one of NumPy's generators, or a member of these."""
    CONVERTER, PRINT = auto(), auto()
    """Built-ins that take the scalar as they take Python's value, and keep nothing of it."""
    GIVER = auto()
    """A function of the file that returns the scalar."""
    OTHER = auto()


Known = Tag | Origins
"""A forgotten number that may be a long whole one is known by its origins."""

_KINDS = {Tag.NUMPY_NUMBER: {"int", "float"}, Tag.NUMPY_TEXT: {"str"}, Tag.NUMPY_FLAG: {"bool"}}
_FOLLOWED = frozenset({*_KINDS, Tag.GIVER})
_NUMBERS = frozenset({Tag.NUMPY_NUMBER, Tag.NUMBER})
_TEXTS = frozenset({Tag.NUMPY_TEXT, Tag.TEXT})
_CONVERTERS = (BOOL, FLOAT, INT, STR)
_BUILT_INS = ("bool", "float", "int", "print", "str")
_COMPARISONS = ("eq", "ne", "lt", "le", "gt", "ge")
_ARITHMETIC = ("add", "sub", "mul", "iadd", "isub", "imul", "neg")
_IDLE = ("statement", "iteration", "mark", "count", "jump")

_MOST_EXACT = 1 << 53
"""NumPy may turn a whole number into a float, and a larger one would change."""

_MOST_STATES = 2_000
_MOST_ITEMS = 100


class _Differs(Exception):
    """The scalar meets a use that is not known to be alike."""


class _State(NamedTuple):
    code: Code
    pc: int
    stack: tuple[Known, ...]
    variables: tuple[Known, ...]
    below: int
    """How many of the run's frames lie under this one."""


def premise_of(run: Run, value: Value, caller: int, sources: Value) -> Premise | None:
    """What must be assumed of the value, if anything. NumPy has made it from the `sources`.

    `caller` is the index of the frame to which the value is about to be returned.
    """
    kinds = {*kinds_of(value)} if is_scalar(value) else {"object"}
    tag = next((tag for tag, allowed in _KINDS.items() if kinds <= allowed), None)
    items = sources.items or () if type(sources) is Obj else sources
    parts = (value, *(items if type(items) in (list, tuple) else [items]))
    if tag is None or caller < 0 or any(map(_may_change, parts)):
        return Premise.SMOOTH
    try:
        premise = (follower := _Follower(run, caller, tag)).follow()
    except _Differs:
        return Premise.SMOOTH
    if isinstance(argument := _tag(sources), frozenset):
        run.doubt(argument, "TypeError")
    if follower.partners:
        run.doubt(follower.partners, "OverflowError")
    return premise


def _may_change(value: Value) -> bool:
    """NumPy drops the zero characters at the end of a string. A counter is taken to stay small."""
    if type(value) is str:
        return value.endswith("\0")
    if type(value) is range:
        return _may_change(value.start) or _may_change(value.stop)
    if type(value) is Opaque or not is_scalar(value) or class_of(value) is not INT:
        return False
    sizes = [magnitude((end, end)) for end in bounds_of(value) or ()]
    return is_huge(value) or any(_MOST_EXACT < size < inf for size in sizes)


def _may_be_long(number: Value) -> bool:
    """Of one that is forgotten. Once it is tracked, `_may_change` can tell."""
    is_whole = type(number) is Opaque and "int" in number.kinds
    return is_whole and magnitude(number.span or (-inf, inf)) > _MOST_EXACT


def _tag(value: Value) -> Known:
    if type(value) is float:
        return Tag.NUMBER
    if is_scalar(value):
        kinds = {*kinds_of(value)}
        is_number = kinds <= {"int", "float", "bool"}
        tag = Tag.NUMBER if is_number else Tag.TEXT if kinds == {"str"} else Tag.OTHER
        if is_number and _may_be_long(value):
            return frozenset(value.origins)
        return Tag.OTHER if _may_change(value) else tag
    if type(value) is Opaque and len(value.kinds) == 1 and type(value.kinds[0]) in (Obj, Native):
        return _tag(value.kinds[0])
    if type(value) is Native:
        return Tag.PRINT if value.original is print else Tag.OTHER
    classes = {*map(class_of_kind, value.kinds)} if type(value) is Opaque else {class_of(value)}
    if all(cls is MODULE or find(cls, "__numpy__") is True for cls in classes):
        return Tag.LIBRARY
    if not classes <= {LIST, TUPLE}:
        return Tag.CONVERTER if type(value) is Obj and value in _CONVERTERS else Tag.OTHER
    items = value.items if type(value) is Obj and value.frozen and not value.lost else value
    is_fixed = type(items) in (list, tuple) and len(items) <= _MOST_ITEMS
    if is_fixed and all(map(is_scalar, items)):
        return _display([*map(_tag, items)])
    return Tag.SEQUENCE


def _display(items: list[Known]) -> Tag:
    return Tag.NUMBERS if {*items} <= {Tag.NUMBER} else Tag.SEQUENCE


def _shared(tag: Known) -> Known:
    """Once it is stored or copied, a new list may change, and a variable may hold any module."""
    return Tag.SEQUENCE if tag is Tag.NUMBERS else Tag.OTHER if tag is Tag.LIBRARY else tag


class _Follower:
    def __init__(self, run: Run, caller: int, tag: Tag) -> None:
        self.run = run
        self.tag: Known = tag
        self.first = self._resumed(caller, tag)
        self.computes = False
        """Whether the scalar is used in arithmetic, where NumPy overflows in silence."""
        self.partners = NO_ORIGINS
        """Of the forgotten numbers that the scalar meets. NumPy raises for a long one."""
        self.returned: set[Known] = set()
        """What the function of the run's lowest frame may return."""

    def follow(self) -> Premise | None:
        self._search([self.first])
        for tag in [*self.returned]:
            self.tag = tag
            self._search([self._definition()])
        return Premise.SAME if self.computes else None

    def _search(self, pending: list[_State]) -> None:
        seen = set(pending)
        while pending:
            for state in self._next(pending.pop()):
                live = state.code.live[state.pc]
                variables = tuple(
                    tag if live >> slot & 1 else Tag.OTHER
                    for slot, tag in enumerate(state.variables)
                )
                state = state._replace(variables=variables)
                if state not in seen and not _FOLLOWED.isdisjoint(state.stack + variables):
                    seen.add(state)
                    pending.append(state)
            if len(seen) > _MOST_STATES:
                raise _Differs
        self.run.world.budget.spend(len(seen))

    def _resumed(self, index: int, result: Known) -> _State:
        """That frame of the run, once its call has returned."""
        frame: Frame = self.run.frames[index]
        code = frame.routine.code
        if not code.is_own or code.body.instructions[frame.pc - 1].name != "call":
            raise _Differs
        stack = (*map(_tag, frame.stack), result)
        return _State(code, frame.pc, stack, tuple(map(_tag, frame.variables)), index)

    def _definition(self) -> _State:
        """The top level, just after it has made the function whose callers are not in the run."""
        function = self.run.frames[0].routine.code
        module = self.run.world.top_level()
        instructions = module.body.instructions
        made = [
            pc + 1
            for pc, each in enumerate(instructions)
            if each.name == "make_function" and each.argument[0] is function
        ]
        if len(made) != 1 or instructions[made[0]].name != "store":
            raise _Differs
        return _State(module, made[0], (Tag.GIVER,), (Tag.OTHER,) * len(module.body.variables), 0)

    def _next(self, state: _State) -> Iterator[_State]:
        name, argument, _, handler = state.code.body.instructions[state.pc]
        stack, variables = [*state.stack], [*state.variables]
        if handler is not None:
            caught = [*variables]
            caught[handler.slot] = Tag.OTHER
            yield state._replace(pc=handler.target.pc, stack=(), variables=tuple(caught))
        if name in ("return_value", "throw", "refuse"):
            if name != "refuse" and stack[-1] in _FOLLOWED:
                yield from self._returned(state, name)
            return
        if name in ("jump_if", "jump_unless"):
            _take(stack, 1)
        if name in JUMPS:
            kept = stack[:-1] if name == "jump_if_done" else stack
            yield state._replace(pc=argument.pc, stack=tuple(kept))
        else:
            self._step(state, name, argument, stack, variables)
        if name != "jump":
            yield state._replace(pc=state.pc + 1, stack=tuple(stack), variables=tuple(variables))

    def _returned(self, state: _State, name: str) -> Iterator[_State]:
        if name == "throw" or state.stack[-1] is Tag.GIVER or state.code.is_generator:
            raise _Differs
        if state.below:
            yield self._resumed(state.below - 1, state.stack[-1])
        else:
            self.returned.add(state.stack[-1])

    def _step(
        self, state: _State, name: str, argument: Any, stack: list[Known], variables: list[Known]
    ) -> None:
        if name in ("constant", "number"):
            stack.append(_tag(argument))
        elif name == "load":
            stack.append(variables[argument])
        elif name == "store":
            variables[argument] = _shared(stack.pop())
        elif name == "load_global":
            stack.append(self._global(argument[1]))
        elif name in ("load_cell", "load_raw"):
            stack.append(Tag.OTHER)
        elif name == "pop":
            stack.pop()
        elif name == "duplicate":
            stack[-argument:] = [*map(_shared, stack[-argument:])] * 2
        elif name == "lift":
            stack.append(stack.pop(-argument))
        elif name == "operate":
            first = len(stack) - argument[1]
            stack[first:] = [self._operation(state, argument[0], stack[first:])]
        elif name == "call":
            first = len(stack) - argument[0] - 1
            stack[first:] = [self._call(state, stack[first], stack[first + 1 :], argument[1])]
        elif name in ("store_global", "store_cell", "yield_value"):
            _take(stack, 1)
        elif name in ("make_function", "advance", "spread"):
            _take(stack, argument[1] if name == "make_function" else 1)
            stack += [Tag.OTHER] * (argument if name == "spread" else 1)
        elif name not in _IDLE:
            raise _Differs

    def _global(self, name: str) -> Known:
        """A variable that is frozen stays as it is, or else the analysis starts again."""
        world = self.run.world
        if (cell := world.globals.get(name)) is None or cell.frozen:
            value = UNBOUND if cell is None else cell.items[0]
            is_built_in = value is UNBOUND and name in _BUILT_INS
            return _tag(world.lookup(None, name) if is_built_in else value)
        return Tag.OTHER

    def _operation(self, state: _State, name: str, operands: list[Known]) -> Known:
        tags = {*operands}
        if _FOLLOWED.isdisjoint(tags):
            if name in ("make_list", "make_tuple"):
                return _display(operands)
            if name == "concatenate":
                return Tag.TEXT
            is_kept = (name, operands[:1]) in (("getattr", [Tag.LIBRARY]), ("neg", [Tag.NUMBER]))
            return operands[0] if is_kept else Tag.OTHER
        if name == "returned":
            return operands[0]
        if hidden := [each for each in operands if isinstance(each, frozenset)]:
            if name != "setitem":
                self._meet(state, NO_ORIGINS.union(*hidden))
            operands = [Tag.NUMBER if each in hidden else each for each in operands]
            tags = {*operands}
        if name in _COMPARISONS and (tags <= _NUMBERS or tags <= _TEXTS):
            return Tag.NUMPY_FLAG
        if name in _ARITHMETIC and tags <= _NUMBERS:
            self.computes = True
            return Tag.NUMPY_NUMBER
        if name in ("bool", "not", "str") or (name, operands) in _ALIKE:
            return Tag.OTHER
        raise _Differs

    def _meet(self, state: _State, origins: Origins) -> None:
        """The doubt is raised at the call that made the scalar, so no handler may lie between."""
        instructions = state.code.body.instructions
        if instructions[state.pc].handler is not instructions[0].handler:
            raise _Differs
        self.partners |= origins

    def _call(
        self, state: _State, function: Known, args: list[Known], keywords: tuple[str, ...]
    ) -> Known:
        if function is Tag.PRINT or (function is Tag.CONVERTER and len(args) == 1):
            _take(args, len(keywords))
            return Tag.OTHER
        is_again = (state.code, state.pc + 1) == self.first[:2] and function is Tag.LIBRARY
        if is_again and {*args} <= {Tag.NUMBER, Tag.NUMBERS} and _is_straight(state):
            return Tag.NUMBER if self.first.stack[-1] is Tag.NUMPY_NUMBER else Tag.OTHER
        _take(args, len(args))
        if function is Tag.GIVER:
            return self.tag
        _take([function], 1)
        return Tag.OTHER


def _is_straight(state: _State) -> bool:
    """Whether the statement has no jump before this call, so that it calls one function always."""
    for each in reversed(state.code.body.instructions[: state.pc]):
        if each.name == "statement" or each.name in JUMPS:
            return each.name not in JUMPS
    return False


_ALIKE = [
    ("getitem", [Tag.SEQUENCE, Tag.NUMPY_NUMBER]),
    ("getitem", [Tag.NUMBERS, Tag.NUMPY_NUMBER]),
    ("getitem", [Tag.TEXT, Tag.NUMPY_NUMBER]),
    ("setitem", [Tag.SEQUENCE, Tag.NUMPY_NUMBER, Tag.OTHER]),
    ("setitem", [Tag.SEQUENCE, Tag.NUMPY_NUMBER, Tag.NUMBER]),
    ("in", [Tag.NUMPY_NUMBER, Tag.NUMBERS]),
    ("format", [Tag.NUMPY_NUMBER, Tag.TEXT]),
    ("format", [Tag.NUMPY_TEXT, Tag.TEXT]),
]
"""Operations with their operands, whose results are Python's own values."""


def _take(stack: list[Known], count: int) -> None:
    """Off the stack, for a use that is not followed."""
    for _ in range(count):
        if stack.pop() in _FOLLOWED:
            raise _Differs
