"""One run of the file, from its first line to the verdict. It has a process to itself."""

from __future__ import annotations

import ast
import builtins
import numbers
import os
import sys
import time
import traceback
from collections.abc import Callable
from fractions import Fraction
from pathlib import PurePath
from types import CodeType, ModuleType
from typing import Any, NoReturn

from phors_smt.native.messages import Order, Outcome
from phors_smt.native.meter import Meter
from phors_smt.native.probes import METER, probed_code, unassigned

_NO_RECURSION_LIMIT = 10**9
_LONGEST_MESSAGE = 200
_MOST_RESULT_BITS = 1 << 17


class Program:
    """What all runs share: the code of the file, of the start and of the conditions."""

    def __init__(self, order: Order) -> None:
        self.order, self._code = order, probed_code(order)
        self._start = _expression(order.start) if order.start else None
        self._settings = unassigned(order)
        self._conditions = [
            (
                _expression(f"lambda result, returns, raises, terminates: ({text})"),
                _has_result(text),
            )
            for text in order.conditions
        ]

    def run(self, counts: memoryview, finish: Callable[[Outcome], NoReturn]) -> NoReturn:
        """`finish` ends the process, so no handler of the program's can keep a run going."""
        meter = Meter(self.order, counts, lambda: finish(Outcome("steps")))
        names = self._surroundings(meter)
        result, outcome = None, Outcome("returned")
        meter.is_on = self._start is None
        try:
            exec(self._code, names)
            meter.is_on = True
            result = self._start and eval(self._start, names)
        except MemoryError:
            finish(Outcome("memory"))
        except BaseException as error:
            has_started, meter.is_on = meter.is_on, False
            sys.setrecursionlimit(_NO_RECURSION_LIMIT)
            outcome = self._raised(error)._replace(has_started=has_started)
        meter.is_on = False
        finish(outcome if outcome.end == "refused" else self._judged(outcome, result, names))

    def _surroundings(self, meter: Meter) -> dict[str, Any]:
        """The file's globals, in an interpreter that is as `python file.py` would leave it."""
        path, plain_import = self.order.name, builtins.__import__
        stem = PurePath(path).stem.replace("__main__", "main")
        module = ModuleType("__main__" if self._start is None else stem)
        names = vars(module)
        names.update(self._settings, __file__=path)
        if self._start is None or stem not in sys.stdlib_module_names:
            sys.modules[module.__name__] = module

        def load(name: str, globals: Any = None, *others: Any, **keywords: Any) -> ModuleType:
            if name == "itertools" and globals is names:
                return meter.itertools()
            return plain_import(name, globals, *others, **keywords)

        vars(builtins).update({METER: meter, "__import__": load})
        vars(time)["sleep"] = _sleep
        sys.argv = [path]
        sys.path.insert(0, os.path.dirname(os.path.abspath(path)))
        sys.setrecursionlimit(_NO_RECURSION_LIMIT)
        return names

    def _raised(self, error: BaseException) -> Outcome:
        frames = traceback.walk_tb(error.__traceback__)
        lines = [line for frame, line in frames if frame.f_code.co_filename == self.order.name]
        if not lines and isinstance(error, TypeError | NameError):
            cause = f"the start itself raises {_worded(error)}; check its names and arguments"
            return Outcome("refused", cause)
        what = _worded(error) if isinstance(error, ImportError) else type(error).__name__
        return Outcome("raised", what + (f" at line {lines[-1]}" if lines else ""))

    def _judged(self, outcome: Outcome, result: object, names: dict[str, Any]) -> Outcome:
        returns, holds = outcome.end == "returned", []
        for text, (code, has_result) in zip(self.order.conditions, self._conditions, strict=True):
            try:
                test = eval(code, names)
                is_asked = returns or not has_result
                holds.append(is_asked and bool(test(result, returns, not returns, True)))
            except BaseException as error:
                return Outcome("refused", f"the condition `{text}` raises {_worded(error)}")
        if not (returns and self.order.counts_result):
            return outcome._replace(holds=tuple(holds))
        if (number := _number(result)) is None:
            kind = f"a `{type(result).__name__}`"
            kind = "no finite number of a usual size" if isinstance(result, numbers.Real) else kind
            return Outcome("refused", f"`result` is counted, but a run returned {kind}")
        ratio = hex(number.numerator), hex(number.denominator)
        return outcome._replace(holds=tuple(holds), result=ratio)


def _expression(text: str) -> CodeType:
    return compile(text.strip(), "<question>", "eval", dont_inherit=True)


def _has_result(condition: str) -> bool:
    nodes = ast.walk(ast.parse(condition, mode="eval"))
    return "result" in {node.id for node in nodes if isinstance(node, ast.Name)}


def _number(value: Any) -> Fraction | None:
    try:
        if isinstance(value, numbers.Rational):
            exact = Fraction(int(value.numerator), int(value.denominator))
            return (
                exact
                if max(exact.as_integer_ratio(), key=abs).bit_length() < _MOST_RESULT_BITS
                else None
            )
        return Fraction(float(value)) if hasattr(value, "__float__") else None
    except Exception:
        return None


def _worded(error: BaseException) -> str:
    return traceback.format_exception_only(error)[-1].strip()[:_LONGEST_MESSAGE]


def _sleep(seconds: float, /) -> None:
    if seconds < 0:
        raise ValueError("sleep length must be non-negative")
