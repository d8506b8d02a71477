"""The runs of a program in CPython, with their exact probabilities.

A run that is too long is *cut*: nothing is known of how it goes on. So are all but the likeliest
runs, if there are many. Only the program can say that a run never ends, by the comment
`SOON_OR_NEVER` on a loop or a function.
"""

from __future__ import annotations

import ast
import builtins
import itertools
import sys
import traceback
import warnings
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from fractions import Fraction
from types import FrameType, SimpleNamespace
from typing import Any, Literal

from tests.python_dice import Cut, Dice

FILE = "program.py"

SOON_OR_NEVER = "# soon or never"
"""A promise: this loop or recursion never ends once it has had `_SOON` rounds or open calls."""

_SOON, _MOST_OPEN_CALLS = 50, 100
_MOST_RUNS, _MOST_STATEMENTS = 150, 1_000

_LARGEST = 20_000
"""Bytes in one value. A loop that doubles one would fill the memory long before it is cut."""

_COMPREHENSIONS = ("<listcomp>", "<setcomp>", "<dictcomp>", "<module>")
"""Their frames do not count against a recursion limit."""

Ending = Literal["returns", "raises", "hangs", "cut"]


@dataclass(frozen=True)
class Outcome:
    probability: Fraction
    ending: Ending
    result: Any = None
    counts: Counter[str] = field(default_factory=Counter)
    """By `calls(NAME)` and `line(N)`. Of a run that does not end, as far as it was followed."""
    errors: frozenset[tuple[int, str]] = frozenset()
    """The exception that ended it and those behind that, at each line of their tracebacks."""
    is_rough: bool = False
    """Whether its probability may be off in the last digits of a float."""

    @property
    def returns(self) -> bool:
        return self.ending == "returns"


def _hook(name: str, *args: Any) -> ast.expr:
    given = [each if isinstance(each, ast.expr) else ast.Constant(each) for each in args]
    return ast.Call(ast.Attribute(ast.Name("_watch", ast.Load()), name, ast.Load()), given, [])


def _watched(text: str, *, is_limited: bool) -> Any:
    """The program's code, which calls a `_Watch` at each statement and as it enters each frame."""
    promised = {i for i, line in enumerate(text.splitlines(), 1) if line.endswith(SOON_OR_NEVER)}

    def statement(at: ast.stmt, name: str, *args: Any) -> ast.stmt:
        return ast.copy_location(ast.Expr(_hook(name, *args)), at)

    tree = ast.parse(text)
    for node in [*ast.walk(tree)]:
        for part in ("body", "orelse", "finalbody"):
            if isinstance(block := getattr(node, part, None), list):
                block[:] = [x for at in block for x in (statement(at, "line", at.lineno), at)]
        match node:
            case ast.FunctionDef():
                node.body.insert(0, statement(node, "call", node.name, node.lineno in promised))
            case ast.For() | ast.While() if node.lineno in promised:
                node.body.insert(0, statement(node, "round", node.lineno))
            case ast.Lambda():
                node.body = ast.BoolOp(ast.Or(), [_hook("enter"), node.body])
            case ast.comprehension():
                node.iter = _hook("walk", node.iter)
            case ast.YieldFrom() if is_limited:
                node.value = _hook("walk", node.value)
            case ast.Expr(value=ast.Yield()):
                node.value = _hook("enter", node.value)
    return compile(ast.fix_missing_locations(tree), FILE, "exec", dont_inherit=True)


def _frames() -> list[FrameType]:
    """The open ones of the program's functions and generators, innermost first."""
    frames = (frame for frame, _ in traceback.walk_stack(sys._getframe()))
    return [
        frame
        for frame in frames
        if frame.f_code.co_filename == FILE and frame.f_code.co_name not in _COMPREHENSIONS
    ]


class _Watch:
    """Counts what one run does, cuts it, and stands in for the recursion limit."""

    def __init__(self, dice: Dice, recursion_limit: int | None) -> None:
        self.dice, self.limit = dice, recursion_limit
        self.counts, self.rounds = Counter[str](), Counter[tuple[FrameType, int]]()
        self.fuel, self.hangs = _MOST_STATEMENTS, False

    def _spend(self) -> None:
        """After a cut every statement raises again, so no `finally` can swallow it."""
        self.fuel -= 1
        if self.fuel < 0 or self.dice.is_cut:
            self.dice.cut()

    def _hang(self) -> None:
        self.hangs = True
        self.dice.cut()

    def line(self, number: int) -> None:
        self._spend()
        frame, name = sys._getframe(1), f"line({number})"
        self.rounds.pop((frame, number), None)
        self.counts[name] += 1
        if self.counts[name] > 4 and _is_large([*frame.f_locals.values()], 2):
            self.dice.cut()

    def round(self, line: int) -> None:
        self.rounds[key := (sys._getframe(1), line)] += 1
        if self.rounds[key] > _SOON:
            self._hang()

    def call(self, name: str, is_promised: bool) -> None:
        self.enter()
        self.counts[f"calls({name})"] += 1
        if self.counts[f"calls({name})"] > _SOON:
            codes = [frame.f_code for frame in _frames()]
            if is_promised and codes.count(codes[0]) > _SOON:
                self._hang()
            if len(codes) > _MOST_OPEN_CALLS:
                self.dice.cut()

    def enter(self, _: Any = None) -> None:
        self._spend()
        if self.limit is not None and len(_frames()) > self.limit:
            raise RecursionError

    def walk(self, items: Any) -> Iterator[Any]:
        """A generator that goes on through these has been entered again."""
        walker = iter(items)

        def onward(_: None) -> Any:
            self.enter()
            return next(walker)

        return map(onward, itertools.repeat(None))


def _is_large(values: Iterable[Any], depth: int) -> bool:
    for value in values:
        if sys.getsizeof(value) > _LARGEST:
            return True
        parts = value.as_integer_ratio() if type(value) is Fraction else ()
        if depth and type(value).__module__ == "program":
            parts = getattr(value, "__dict__", {}).values()
        if _is_large(parts, depth - 1):
            return True
    return False


def _errors(error: BaseException | None) -> Iterable[tuple[int, str]]:
    while error is not None:
        for frame, line in traceback.walk_tb(error.__traceback__):
            if frame.f_code.co_filename == FILE:
                yield line, type(error).__name__
        error = error.__context__


def _run(code: Any, dice: Dice, recursion_limit: int | None) -> Outcome:
    def load(name: str, *args: Any) -> Any:
        if name == "secrets":
            return SimpleNamespace(choice=dice.choice, randbits=dice.getrandbits)
        return dice if name == "random" else __import__(name, *args)

    watch = _Watch(dice, recursion_limit)
    shared = vars(builtins) | {"__import__": load, "print": lambda *values: [*map(str, values)]}
    scope: dict[str, Any] = {"__builtins__": shared, "__name__": "program", "_watch": watch}
    exec(code, scope)
    watch.counts.clear()
    result, errors = None, frozenset[tuple[int, str]]()
    try:
        result = scope["main"]()
    except (Exception, SystemExit, Cut) as error:  # A run may hang in an error's clean-up.
        errors = frozenset(_errors(error))
    ending: Ending = "raises" if errors else "returns"
    if dice.is_cut:
        ending, result = "hangs" if watch.hangs else "cut", None
    return Outcome(dice.probability, ending, result, watch.counts.copy(), errors, dice.is_rough)


def outcomes(text: str, recursion_limit: int | None = None) -> list[Outcome]:
    """Of `main()`, after the module's own code. Their probabilities add up to 1."""
    found: list[Outcome] = []
    with warnings.catch_warnings(action="ignore"):
        code, dice = _watched(text, is_limited=recursion_limit is not None), Dice()
        while len(found) < _MOST_RUNS and dice.turn():
            found.append(_run(code, dice, recursion_limit))
    rest = 1 - sum(run.probability for run in found)
    return [*found, Outcome(rest, "cut")] if rest else found
