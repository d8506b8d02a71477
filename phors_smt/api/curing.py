"""Looks for a value of one parameter at which runs take finitely many steps on average."""

from __future__ import annotations

import ast
import time
from collections.abc import Iterator
from contextlib import suppress
from fractions import Fraction
from functools import partial

from phors_smt.api import decimals
from phors_smt.api.answering import answers
from phors_smt.api.commands import command_line
from phors_smt.api.deadline import within
from phors_smt.api.report import Cure
from phors_smt.base.budget import OutOfTime
from phors_smt.base.errors import InputError
from phors_smt.formats.load import read_again, with_settings
from phors_smt.formats.model import Model
from phors_smt.questions.query import Query
from phors_smt.scheme.subject import STEPS
from phors_smt.search.goal import Options, Width

_SECONDS = 3.0
"""For all attempts together, since nobody asked for them."""

_ATTEMPT_SHARE = 1 / 6
_MOST_PARAMETERS = 6
_WIDTH = Width(Fraction(1, 10**4), relative=True)
_MEAN = Query(expect=STEPS)

_MOVES = [Fraction(1, 2), Fraction(9, 10), Fraction(99, 100)]
"""Shares of the way from a parameter's value to either end of its range."""


def find_cure(model: Model, deadline: float) -> Cure | None:
    if model.origin is None:
        return None
    deadline = min(deadline, time.monotonic() + _SECONDS)
    for name, value, top in _attempts(model):
        if (left := min(deadline - time.monotonic(), _SECONDS * _ATTEMPT_SHARE)) <= 0:
            return None
        with suppress(InputError, OutOfTime):
            read = within(left, partial(read_again, model, {name: value}, {}, _MEAN))
            quick, now = Options("numeric", timeout=left), time.monotonic()
            found, _, interrupted = answers(read, [_MEAN], _WIDTH, quick, now, certify=False)
            if interrupted:
                raise KeyboardInterrupt
            if isinstance(found.lower, Fraction) and isinstance(found.upper, Fraction):
                target = decimals.around(found.upper, found.upper, 4)[1]
                reading = with_settings(model.origin.reading, {}, {name: (Fraction(0), top)})
                more = ["--target", f"{STEPS}={target}"]
                command = command_line("tune", model.name, reading, more)
                return Cure(name, value, found.lower, found.upper, command, found.assumptions)
    return None


def _attempts(model: Model) -> Iterator[tuple[str, Fraction, Fraction]]:
    """A parameter, a value, and the top of its range. A value above 1 is taken to be a weight."""
    values = {**_constants(model), **model.reading.parameters}
    some = [(name, x) for name, x in values.items() if x >= 0][:_MOST_PARAMETERS]
    for share in _MOVES:
        for name, x in some:
            top = Fraction(1 if x <= 1 else 10 ** (len(str(int(min(x, Fraction(10**30))))) + 1))
            for end in (top, Fraction(0)):
                moved = Fraction(f"{float(x + (end - x) * share):.2g}") if x <= top else x
                if moved != x and 0 < moved < top:
                    yield name, moved, top


def _constants(model: Model) -> dict[str, Fraction]:
    """Those of a Python program that look like probabilities."""
    found: dict[str, Fraction] = {}
    for node in ast.parse(model.python.file.text).body if model.python else ():
        match node:
            case (
                ast.Assign(targets=[ast.Name(id=name)], value=ast.Constant(value=float(x)))
                | ast.AnnAssign(target=ast.Name(id=name), value=ast.Constant(value=float(x)))
            ) if 0 <= x <= 1:
                found.setdefault(name, Fraction(repr(x)))
    return found
