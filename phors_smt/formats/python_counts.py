"""What can be counted in a compiled Python program, and where its runs begin for a condition."""

from __future__ import annotations

import ast
import re
from collections import Counter
from collections.abc import Mapping, Sequence
from functools import cached_property

from phors_smt.base.diagnostics import quote
from phors_smt.base.errors import InputError
from phors_smt.python.request import Compiled
from phors_smt.scheme.subject import ENDING, Subject, Ticks
from phors_smt.scheme.terms import Program

_VALUE_TEST = re.compile(r"""repr\(result\) == (?:'(?:[^'\\]|\\.)*+'|"(?:[^"\\]|\\.)*+")""")


def value_test(text: str) -> str:
    """The condition that the call returns the value with this `repr`, as a query spells it."""
    return f"repr(result) == {ast.unparse(ast.Constant(text))}"


def tested_value(test: str) -> str:
    """The inverse of `value_test`."""
    return str(ast.literal_eval(test.partition(" == ")[2]))


def is_value_test(ending: str) -> bool:
    return bool(_VALUE_TEST.fullmatch(ending))


def starts_of(compiled: Compiled) -> dict[str, str]:
    """For each condition, its rule. Values that print alike have none."""
    times = Counter(value.text for value in compiled.values)
    own = {value_test(v.text): v.rule for v in compiled.values if times[v.text] == 1}
    return own | dict(compiled.starts)


class CompiledSubject(Subject):
    """It has only the counts and conditions that the compiler was asked for."""

    unit = "function"

    def __init__(
        self,
        program: Program,
        ticks: Mapping[str, Ticks],
        starts: Mapping[str, str],
        callables: Mapping[str, Sequence[int]],
    ) -> None:
        super().__init__(program)
        self._ticks, self._starts, self._callables = ticks, starts, callables

    @cached_property
    def callables(self) -> Mapping[str, Sequence[int]]:
        return self._callables

    def ticks(self, name: str) -> Ticks:
        if name in self._ticks:
            return self._ticks[name]
        if name.startswith("rule("):
            return super().ticks(name)
        raise InputError(f"the program was not compiled to count {quote(name)}")

    def start_of(self, name: str) -> int:
        if not name.startswith(ENDING):
            return super().start_of(name)
        ending = name.removeprefix(ENDING)
        if ending not in self._starts:
            raise InputError(f"the program was not compiled for the condition {quote(ending)}")
        return super().start_of(self._starts[ending])
