"""The rarer methods of the built-in classes."""

from __future__ import annotations

from phors_smt.python.library.registry import MEMBERS, family, native
from phors_smt.python.library.tables import put
from phors_smt.python.premises import Premise
from phors_smt.python.runtime.classes import DICT, class_of, is_class
from phors_smt.python.runtime.forgetting import look, lose
from phors_smt.python.runtime.iteration import contents
from phors_smt.python.runtime.natural import known, pure
from phors_smt.python.runtime.run import Run
from phors_smt.python.runtime.values import Invoke, Obj, Opaque, Value
from phors_smt.python.signals import Refusal


@native("dict.fromkeys", consumes=(1,))
def _from_keys(run: Run, owner: Value, source: Value, item: Value = None, /) -> Obj:
    owner = look(run, owner)
    if (owner if is_class(owner) else class_of(owner)) is not DICT:
        raise Refusal("`fromkeys` is supported only for `dict` itself")
    keys, table = contents(run, source), run.new(DICT, {})
    for key in keys if isinstance(keys, list) else [keys]:
        put(run, table, key, item)
    if isinstance(keys, Opaque):
        lose(run.world, table, keys.origins)
    return table


@native("set.pop")
def _pop(run: Run, table: Value) -> Value:
    table = known(run, table)
    if not table.items:
        run.fail("KeyError", "pop from an empty set")
    if len(table.items) > 1:
        run.assume("the order in which a set gives its items makes no difference", Premise.SAME)
    run.change(table, grows=True)
    return table.items.pop(next(iter(table.items)))[0]


_UPDATES = {"intersection": "and", "difference": "sub", "symmetric_difference": "xor"}


@family("set.{}_update", " ".join(_UPDATES), consumes=(1,))
def _update(name: str, run: Run, table: Value, source: Value) -> None:
    other = MEMBERS["op.set"].function(run, source)
    MEMBERS[f"set.__i{_UPDATES[name]}__"].function(run, table, other)


@family("int.{}", "as_integer_ratio")
@family("float.{}", "as_integer_ratio")
@family("Fraction.{}", "as_integer_ratio limit_denominator")
@family("str.{}", "encode")
@family("bytes.{}", "decode hex")
def _of_known(name: str, run: Run, *args: Value, **keywords: Value) -> Value:
    if name.endswith("code") and (args[1:] or keywords) and args[1:] not in (("utf-8",), ("utf8",)):
        raise Refusal(f"`{name}` is supported only for UTF-8")
    return pure(
        run,
        lambda value, *rest, **named: getattr(value, name)(*rest, **named),
        [known(run, each) for each in args],
        {key: known(run, each) for key, each in keywords.items()},
    )


@native("str.format_map")
def _format_map(run: Run, template: Value, table: Value) -> Invoke:
    table = known(run, table)
    if class_of(table) is not DICT:
        raise Refusal("`format_map` is supported only for a `dict`")
    pairs = {key: pair[1] for key, pair in table.items.items() if type(key) is str}
    return Invoke(MEMBERS["str.format"], (template,), pairs)
