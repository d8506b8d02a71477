"""The rarer methods of the built-in classes."""

from __future__ import annotations

from string import Formatter

from phors_smt.python.library.registry import MEMBERS, family, native
from phors_smt.python.library.tables import put_all
from phors_smt.python.runtime.classes import DICT, class_of, is_class
from phors_smt.python.runtime.forgetting import look
from phors_smt.python.runtime.iteration import contents
from phors_smt.python.runtime.natural import attempt, known, pure
from phors_smt.python.runtime.run import Run
from phors_smt.python.runtime.values import Invoke, Obj, Value
from phors_smt.python.signals import Refusal


@native("dict.fromkeys")
def _from_keys(run: Run, owner: Value, source: Value, item: Value = None, /) -> Obj:
    owner = look(run, owner)
    if (owner if is_class(owner) else class_of(owner)) is not DICT:
        raise Refusal("`fromkeys` is supported only for `dict` itself")
    keys, table = contents(run, source), run.new(DICT, {})
    put_all(run, table, keys, item)
    return table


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
    fields = attempt(run, list, Formatter().parse(known(run, template)))
    if any(name is not None and not name[:1].isidentifier() for _, name, _, _ in fields):
        raise Refusal("`format_map` is supported only with named fields")
    pairs = {key: pair[1] for key, pair in table.items.items() if type(key) is str}
    return Invoke(MEMBERS["str.format"], (template,), pairs)
