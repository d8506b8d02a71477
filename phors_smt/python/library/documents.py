"""Values that are written out: as JSON, or to a log."""

from __future__ import annotations

import json
from typing import Any

from phors_smt.python.library.operators import deep_origins, is_plain, reached_parts
from phors_smt.python.library.registry import native
from phors_smt.python.premises import Premise
from phors_smt.python.runtime.classes import class_of, class_of_kind, layout
from phors_smt.python.runtime.cycles import may_contain_itself
from phors_smt.python.runtime.forgetting import is_lost, origins_of
from phors_smt.python.runtime.natural import Hidden, attempt, known, natural
from phors_smt.python.runtime.run import Run
from phors_smt.python.runtime.values import Kept, Lost, Obj, Opaque, Shape, Value
from phors_smt.python.signals import Refusal

_JSON = frozenset({"NoneType", "bool", "int", "float", "str", "list", "tuple", "dict"})
_OPTIONS = frozenset({"indent", "sort_keys", "separators", "ensure_ascii"})


@native("op.discard_text")
def _discard_text(run: Run, values: Value) -> None:
    if not is_plain(run, values, "__str__", "__repr__"):
        run.assume("turning the logged values into text has no effect on the run", Premise.SAME)


@native("op.json_text")
def _json_text(run: Run, value: Value, options: Value) -> Value:
    chosen = {name: natural(run, each) for name, each in known(run, options).items.values()}
    if other := sorted(chosen.keys() - _OPTIONS):
        raise Refusal(f"the option `{other[0]}` of `json.dumps` is not supported")
    run.handle(chosen["indent"] * 1000 if type(chosen.get("indent")) is int else 0)
    try:
        text: str = attempt(run, json.dumps, _natural(run, value), **chosen)
        return text
    except Hidden:
        origins = deep_origins(run, value)
    names = set()
    for part in reached_parts(run, value):
        kinds = (
            part.kinds if type(part) is Opaque else [part] * isinstance(part, Lost | Kept | Shape)
        )
        names |= {each.data.name for each in [*map(class_of_kind, kinds)] or [class_of(part)]}
        names |= {"unseen"} if type(part) is Kept else set()
    if not names <= _JSON - {"tuple"} or chosen.get("sort_keys"):
        run.doubt(origins, "TypeError")
    if may_contain_itself(run, value):
        run.doubt(origins, "ValueError")
    return Opaque(("str",), origins)


def _natural(run: Run, value: Value) -> Any:
    if is_lost(value):
        raise Hidden(origins_of(value))
    if type(value) is tuple:
        return [_natural(run, item) for item in value]
    if type(value) is Obj and layout(value) in ("list", "tuple"):
        return _natural(run, tuple(value.items))
    if type(value) is Obj and layout(value) == "dict":
        return {natural(run, key): _natural(run, item) for key, item in value.items.values()}
    if type(value) is Obj and layout(value) != "machine":
        run.fail("TypeError")
    return natural(run, value)
