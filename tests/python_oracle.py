"""Every run of a program in CPython, with its exact probability.

The program imports a `random` that follows a script. Each call of `main()` extends the script
where it runs out, and the next run takes the next branch.
"""

from __future__ import annotations

import ast
import builtins
import itertools
import math
import operator
import random
import traceback
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import partialmethod
from types import SimpleNamespace
from typing import Any

FILE = "program.py"
MOST_RUNS, MOST_STATEMENTS = 100, 1_000


class TooMany(BaseException):
    """The program has more runs, or longer ones, than are worth enumerating."""


@dataclass(frozen=True)
class Outcome:
    probability: Fraction
    returns: bool
    result: Any
    counts: Counter[str]
    """By `calls(NAME)` and `line(N)`."""
    errors: frozenset[tuple[int, str]]
    """The exception that ended it and those behind that, at each line of their tracebacks."""


def _exact(number: Any) -> Fraction:
    return Fraction(repr(number)) if isinstance(number, float) else Fraction(number)


class _Real:
    """`scale * u + shift`. The ends of the uniform `u` close in as it is compared."""

    def __init__(self, dice: _Dice, ends: list[Fraction], scale: Any = 1, shift: Any = 0) -> None:
        self.dice, self.ends, self.scale, self.shift = dice, ends, scale, shift

    def __add__(self, other: Any) -> _Real:
        return _Real(self.dice, self.ends, self.scale, self.shift + _exact(other))

    def __mul__(self, other: Any) -> _Real:
        factor = _exact(other)
        return _Real(self.dice, self.ends, self.scale * factor, self.shift * factor)

    def __rsub__(self, other: Any) -> _Real:
        return self * -1 + other

    __radd__, __rmul__ = __add__, __mul__

    def _is_below(self, other: Any) -> bool:
        low, high = self.ends
        edge = min(max((_exact(other) - self.shift) / self.scale, low), high)
        is_low = self.dice.pick([edge - low, high - edge]) == 0
        self.ends[is_low] = edge
        return bool(is_low == (self.scale > 0))

    def _compare(self, side: Callable[[bool], bool], other: Any) -> bool:
        return side(self._is_below(other))

    __lt__ = __le__ = partialmethod(_compare, operator.truth)
    __gt__ = __ge__ = partialmethod(_compare, operator.not_)

    def __int__(self) -> int:
        least = math.floor(min(end * self.scale + self.shift for end in self.ends))
        floor = next(n for n in itertools.count(least) if self._is_below(n + 1))
        return floor + (floor < 0)


class _Dice(random.Random):
    """The library's own `randrange`, `choice`, `shuffle` and `sample` run on `_randbelow`."""

    def __init__(self) -> None:
        self.script: list[list[int]] = []
        """For each choice, the branches that are left. The last is the current one."""
        self.position, self.probability = 0, Fraction(1)

    def pick(self, weights: Sequence[Fraction | int]) -> int:
        if self.position == len(self.script):
            self.script.append([i for i, weight in enumerate(weights) if weight])
        branch = self.script[self.position][-1]
        self.position += 1
        self.probability *= Fraction(weights[branch]) / sum(weights)
        return branch

    def turn(self) -> bool:
        """Go on to the next script, if there is one."""
        self.position, self.probability = 0, Fraction(1)
        while self.script and len(self.script[-1]) == 1:
            self.script.pop()
        if self.script:
            self.script[-1].pop()
        return bool(self.script)

    def _randbelow(self, count: int) -> int:
        if count > MOST_RUNS:
            raise TooMany
        return self.pick([1] * count)

    def getrandbits(self, k: int) -> int:
        return self._randbelow(1 << k)

    def random(self) -> Any:
        return _Real(self, [Fraction(0), Fraction(1)])

    def choices(
        self, population: Any, weights: Any = None, *, cum_weights: Any = None, k: int = 1
    ) -> list[Any]:
        random.Random(0).choices(population, weights, cum_weights=cum_weights, k=k)
        if cum_weights is not None:
            weights = [b - a for a, b in itertools.pairwise([0, *map(_exact, cum_weights)])]
        weights = [1] * len(population) if weights is None else [*map(_exact, weights)]
        return [population[self.pick(weights)] for _ in range(k)]


def _counted(text: str) -> Any:
    """The program's code, with a call of `_tick` before each statement and function body."""

    def tick(name: str, at: ast.stmt) -> ast.stmt:
        call = ast.Call(ast.Name("_tick", ast.Load()), [ast.Constant(name)], [])
        return ast.copy_location(ast.Expr(call), at)

    tree = ast.parse(text)
    for node in [*ast.walk(tree)]:
        for field in ("body", "orelse", "finalbody"):
            if isinstance(block := getattr(node, field, None), list):
                block[:] = [x for each in block for x in (tick(f"line({each.lineno})", each), each)]
        if isinstance(node, ast.FunctionDef):
            node.body.insert(0, tick(f"calls({node.name})", node))
    return compile(ast.fix_missing_locations(tree), FILE, "exec", dont_inherit=True)


def _errors(error: BaseException | None) -> Iterable[tuple[int, str]]:
    while error is not None:
        for frame, line in traceback.walk_tb(error.__traceback__):
            if frame.f_code.co_filename == FILE:
                yield line, type(error).__name__
        error = error.__context__


def _run(code: Any, dice: _Dice) -> Outcome:
    counts = Counter[str]()
    fuel = iter(range(MOST_STATEMENTS))

    def tick(name: str) -> None:
        counts[name] += 1
        if next(fuel, None) is None:
            raise TooMany

    def load(name: str, *args: Any) -> Any:
        if name == "secrets":
            return SimpleNamespace(choice=dice.choice, randbits=dice.getrandbits)
        return dice if name == "random" else __import__(name, *args)

    shared = vars(builtins) | {"__import__": load, "print": lambda *values: [*map(str, values)]}
    scope: dict[str, Any] = {"__builtins__": shared, "__name__": "program", "_tick": tick}
    exec(code, scope)
    counts.clear()
    try:
        result, errors = scope["main"](), frozenset[tuple[int, str]]()
    except Exception as error:
        result, errors = None, frozenset(_errors(error))
    if next(fuel, None) is None:
        raise TooMany
    return Outcome(dice.probability, not errors, result, counts.copy(), errors)


def outcomes(text: str) -> list[Outcome]:
    """Of `main()`, after the module's own code. Raises `TooMany`."""
    code, dice = _counted(text), _Dice()
    found = [_run(code, dice)]
    while dice.turn():
        if len(found) == MOST_RUNS:
            raise TooMany
        found.append(_run(code, dice))
    return found
