"""Binding the arguments of a call to a function's parameters."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from phors_smt.python.runtime.classes import CELL, DICT
from phors_smt.python.runtime.frames import Frame, Routine
from phors_smt.python.runtime.run import Run
from phors_smt.python.runtime.values import UNBOUND, Obj, Value


def new_frame(
    run: Run, routine: Routine, function: Obj, args: Sequence[Value], keywords: Mapping[str, Value]
) -> Frame:
    """A function's items are the cells of its closure, and then its defaults."""
    code = routine.code
    body, signature = code.body, code.signature
    variables: list[Value] = [UNBOUND] * len(body.variables)
    count = len(signature.positional)
    variables[: min(count, len(args))] = args[:count]
    is_simple = not (keywords or signature.keyword_only or signature.star or signature.stars)
    if len(args) != count or not is_simple:
        _bind_rest(run, routine, function, args, keywords, variables)
    for slot in body.cells:
        variables[slot] = Obj(CELL, routine.variables[slot].part(CELL), [variables[slot]])
    for slot, cell in zip(body.free, function.items, strict=False):
        variables[slot] = cell
    return Frame(routine, variables)


def _bind_rest(
    run: Run,
    routine: Routine,
    function: Obj,
    args: Sequence[Value],
    keywords: Mapping[str, Value],
    variables: list[Value],
) -> None:
    signature = routine.code.signature
    names = [*signature.positional, *signature.keyword_only]
    slot = len(names)
    if signature.star:
        variables[slot] = tuple(args[len(signature.positional) :])
        slot += 1
    elif len(args) > len(signature.positional):
        run.fail("TypeError")
    others = {}
    for name, value in keywords.items():
        if name in names[signature.positional_only :]:
            if variables[names.index(name)] is not UNBOUND:
                run.fail("TypeError")
            variables[names.index(name)] = value
        elif signature.stars:
            others[name] = name, value
        else:
            run.fail("TypeError")
    if signature.stars:
        variables[slot] = Obj(DICT, routine.variables[slot].part(DICT), others)
    defaults = function.items[len(function.items) - len(signature.defaults) :]
    for name, default in zip(signature.defaults, defaults, strict=False):
        if variables[names.index(name)] is UNBOUND:
            variables[names.index(name)] = default
    if any(value is UNBOUND for value in variables[: len(names)]):
        run.fail("TypeError")
