"""Strings, and values shown as text."""

from __future__ import annotations

import re
import sys
from collections.abc import Callable, Sequence
from fractions import Fraction
from string import Formatter
from typing import Any

from phors_smt.python.library.operators import deep_origins, is_plain, special
from phors_smt.python.library.records import contains_itself
from phors_smt.python.library.registry import MEMBERS, family, native
from phors_smt.python.library.sequences import lies_within, measuring
from phors_smt.python.places import KIND, NO_ORIGINS
from phors_smt.python.premises import Premise
from phors_smt.python.runtime.classes import (
    BASE_EXCEPTION,
    DICT,
    FROZENSET,
    LIST,
    MODULE,
    SET,
    class_of,
    find,
    is_class,
    is_subclass,
    is_written,
    layout,
    type_name,
)
from phors_smt.python.runtime.forgetting import is_lost, look, origins_of, split
from phors_smt.python.runtime.iteration import contents, size_origins
from phors_smt.python.runtime.natural import Hidden, attempt, known, natural, pure, vague
from phors_smt.python.runtime.run import Run
from phors_smt.python.runtime.scalars import rounding_errors, total_size
from phors_smt.python.runtime.values import UNBOUND, Invoke, Obj, Opaque, Value, is_scalar
from phors_smt.python.signals import Need, NeedsCode, Raised, Refusal

_TOTAL = (
    "capitalize casefold expandtabs isalnum isalpha isascii isdecimal isdigit isidentifier islower "
    "isnumeric isprintable isspace istitle isupper lower lstrip rstrip strip swapcase title upper "
    "count find rfind startswith endswith removeprefix removesuffix splitlines"
)
"""The methods of `str` that raise nothing on arguments of the right types."""

_SHOWN = "bool bytes dict float Fraction frozenset int list NoneType range set str tuple"

_FIELD = re.compile(r"%(?:\(([^)]*)\))?([-+ #0]*\d*(?:\.\d*)?)[hlL]?(.?)", re.DOTALL)


@family("str.{}", _TOTAL)
def _total(name: str, run: Run, *args: Value, **keywords: Value) -> Value:
    if name == "expandtabs" and type(width := vague(run, keywords.get("tabsize", args[-1]))) is int:
        run.handle(width * (args[0].count("\t") if type(args[0]) is str else 1))
    return pure(run, getattr(str, name), args, keywords)


@family("str.{}", "split rsplit partition rpartition index rindex")
def _searching(name: str, run: Run, text: Value, *args: Value, **keywords: Value) -> Value:
    separator = args[0] if args else keywords.get("sep")
    is_safe = "index" not in name and (type(separator) is not Opaque or separator.size)
    if "index" in name and Opaque in map(type, (text, *args)):
        return pure(run, str.find, (text, *args), keywords, ("ValueError",))
    errors = () if is_safe else ("ValueError",)
    if "partition" in name and Opaque in map(type, (text, *args)):
        part = pure(run, lambda *given: getattr(str, name)(*given)[0], (text, *args), {}, errors)
        return part, part, part
    return pure(run, getattr(str, name), (text, *args), keywords, errors)


@family("str.{}", "center ljust rjust zfill")
def _padded(name: str, run: Run, text: Value, width: Value, *fill: Value) -> Value:
    width = vague(run, width)
    run.handle(width if type(width) is int else 0)
    return pure(run, getattr(str, name), (text, width, *(known(run, each) for each in fill)))


@native("str.replace")
def _replace(run: Run, text: Value, old: Value, new: Value, *count: Value) -> Value:
    if type(text) is str and type(old) is str and type(new) is str:
        run.handle(len(text) + text.count(old) * (len(new) - len(old)))
    return pure(run, str.replace, (text, old, new, *count))


@native("str.join", consumes=(1,))
@measuring("str.join", iterator=True)
def _join(run: Run, separator: Value, source: Value) -> Value:
    items = contents(run, source)
    if isinstance(items, Opaque) and "str" not in items.kinds:
        raise Need(items.origins)  # It raises unless it is empty.
    parts = [_string(run, each) for each in (items if isinstance(items, list) else [items])]
    if isinstance(items, Opaque):
        return Opaque(("str",), items.origins | deep_origins(run, separator))
    return concatenate(run, *[each for part in parts for each in (separator, part)][1:])


def _string(run: Run, value: Value) -> Value:
    if type(value) is Opaque and "str" in value.kinds:
        run.doubt(value.origins, *["TypeError"] * (len(value.kinds) > 1), level=KIND)
        return Opaque(("str",), value.origins, value.size)
    if type(look(run, value)) is not str:
        run.fail("TypeError")
    return value


@native("op.concatenate")
def concatenate(run: Run, *parts: Value) -> Value:
    hidden = [part for part in parts if type(part) is Opaque]
    sizes: list[Any] = [part.size if type(part) is Opaque else len(part) for part in parts]
    if not hidden:
        run.handle(sum(sizes))
        return "".join(parts)
    origins = NO_ORIGINS.union(*(part.origins for part in hidden))
    return Opaque(("str",), origins, total_size(sizes))


@native("str.__new__")
def _new(run: Run, _: Obj, object: Value = "", *coding: Value, **named: Value) -> Invoke:
    if coding or named:
        raise Refusal("decoding `bytes` is not supported")
    return Invoke(MEMBERS["op.str"], (object,))


@native("op.str")
def as_text(run: Run, value: Value) -> Value:
    if type(value) is str or (type(value) is Opaque and value.kinds == ("str",)):
        return value
    if is_scalar(value):
        return pure(run, str, (value,))
    if type(value) is not Opaque or not is_plain(run, value, "__str__", "__repr__"):
        value = look(run, value)
    if is_scalar(value):
        return as_text(run, value)
    if is_written(class_of(value), "__str__") or is_subclass(class_of(value), BASE_EXCEPTION):
        raise NeedsCode
    return representation(run, value)


@native("op.repr", "builtins.repr")
def representation(run: Run, value: Value) -> Value:
    if is_scalar(value):
        return pure(run, repr, (value,))
    if not is_plain(run, value, "__repr__"):
        raise NeedsCode
    return default_representation(run, value)


@native(*(f"{cls}.__repr__" for cls in _SHOWN.split()))
def _stored_representation(run: Run, value: Value) -> Value:
    """As the built-in class shows it, whatever a subclass says."""
    value = look(run, value)
    if is_scalar(value):
        return pure(run, repr, (value,))
    if not is_plain(run, value, "__repr__"):
        return run.prelude("stored_text", value)
    return default_representation(run, value)


@native("op.is_being_shown")
def _is_being_shown(run: Run, value: Value) -> bool:
    """Whether an open call of the function that asks has this collection as its argument too.

    Calls that have rules of their own are out of sight.
    """
    *others, asking = run.frames
    if type(value) is not Obj or value.lost:
        return False
    if contains_itself(value):
        run.assume("the value that is shown does not contain itself", Premise.SAME)
    code = asking.routine.code
    return any(each.routine.code is code and each.variables[0] is value for each in others)


def default_representation(run: Run, value: Value) -> Value:
    """Nothing in the value has a `__repr__` of its own."""
    try:
        return _represented(run, value, [])
    except Hidden as hidden:
        return Opaque(("str",), hidden.origins | deep_origins(run, value))


def _represented(run: Run, value: Value, open_objects: list[Obj]) -> str:
    if is_scalar(value) or type(value) is Opaque or is_lost(value):
        return str(attempt(run, repr, natural(run, value)))
    cls = class_of(look(run, value))
    if type(value) is not tuple and (
        cls not in (LIST, DICT, SET, FROZENSET) or value in open_objects
    ):
        raise Hidden(run.unknowable("str", f"the text of a `{type_name(value)}`").origins)
    within = open_objects if type(value) is tuple else [*open_objects, value]
    if cls is DICT:
        pairs = value.items.values()
        shown = [": ".join(_represented(run, each, within) for each in pair) for pair in pairs]
    elif layout(value) == "set" and len(value.items) > 1:
        raise Hidden(run.unknowable("str", "the text of a set").origins)
    else:
        items = contents(run, value)
        shown = [_represented(run, item, within) for item in items]  # type: ignore[union-attr]
    run.handle(sum(map(len, shown)))
    text = ", ".join(shown)
    if type(value) is tuple:
        return f"({text}{',' * (len(shown) == 1)})"
    if cls is FROZENSET or (cls is SET and not shown):
        return f"{cls.data.name}({text and '{' + text + '}'})"
    return f"[{text}]" if cls is LIST else f"{{{text}}}"


@native("op.unknown_text", "object.__repr__")
def _unknown_text(run: Run, value: Value) -> Value:
    return run.unknowable("str", f"the text of a `{type_name(look(run, value))}`")


@native("op.ascii", "builtins.ascii")
def _ascii(run: Run, value: Value) -> Value:
    return pure(run, ascii, (value,)) if is_scalar(value) else run.prelude("escaped_repr", value)


@native("op.escaped")
def _escaped(run: Run, text: Value) -> Value:
    return pure(run, lambda each: each.encode("ascii", "backslashreplace").decode(), (text,))


@native("op.format", "builtins.format")
def formatted(run: Run, value: Value, spec: Value = "") -> Value:
    if type(spec) is not str and type_name(spec := look(run, spec)) != "str":
        run.fail("TypeError")
    if not is_scalar(value):
        if spec != "" or not is_plain(run, value, "__format__"):
            value = look(run, value)
        if is_written(class_of(value), "__format__"):
            return special(run, "__format__", value, spec)
    if spec == "":
        return Invoke(MEMBERS["op.str"], (value,))
    if not is_scalar(value):
        return (
            Invoke(MEMBERS["op.str"], (value,)) if not known(run, spec) else run.fail("TypeError")
        )
    return _scalar_format(run, format, value, spec)


def _scalar_format(run: Run, function: Callable[..., str], value: Value, spec: Value) -> Value:
    spec = known(run, spec)
    for digits in re.findall(r"\d+", spec):
        run.handle(int(digits[:12]))
    if spec.endswith("c"):
        value = known(run, value)
    if type(value) is Opaque and len(value.kinds) > 1:
        value = look(run, value)
    is_rounded = function is not format and spec.endswith(("d", "i", "u"))
    return pure(run, function, (value, spec), errors=rounding_errors(value) * is_rounded)


@native("op.percent_field")
def _percent_field(run: Run, value: Value, spec: Value) -> Value:
    if not is_scalar(value := look(run, value)):
        if is_written(class_of(value), "__index__", "__int__", "__float__"):
            raise Refusal("`%` is not supported for an object that converts itself to a number")
        run.fail("TypeError")
    return _scalar_format(run, lambda each, field: field % (each,), value, spec)


@native("str.__mod__")
def _percent(run: Run, template: Value, values: Value) -> Value:
    """The prelude converts each field, since that may take code."""
    template, values = known(run, template), look(run, values)
    pieces: list[Value] = []
    end = 0
    for match in _FIELD.finditer(template):
        key, flags, letter = match.groups()
        pieces.append(template[end : match.start()])
        end = match.end()
        if not letter or letter not in "diuoxXeEfFgGcsra%" or (letter == "%" and match[0] != "%%"):
            raise Refusal(f"the format `{match[0]}` is not supported")
        pieces.append("%" if letter == "%" else (key, f"%{flags}", letter))
    fields = [piece for piece in pieces if type(piece) is tuple]
    if any(key is not None for key, _, _ in fields):
        if any(key is None for key, _, _ in fields):
            raise Refusal("a format with fields both by name and by position is not supported")
        if layout(values) == "tuple" or is_class(values):
            run.fail("TypeError")
        return run.prelude("percent", (*pieces, template[end:]), values)
    items = contents(run, values) if layout(values) == "tuple" else [values]
    if isinstance(items, Opaque):
        raise Need(origins_of(values))
    is_mapping = find(class_of(values), "__getitem__") is not UNBOUND
    if not fields and is_mapping and layout(values) != "tuple" and type_name(values) != "str":
        return template % ()
    numbers = iter(range(len(fields)))
    numbered = [p if type(p) is str else (next(numbers), *p[1:]) for p in pieces]
    if len(items) == len(fields):
        return _filled(run, "percent", [*numbered, template[end:]], tuple(items))
    served = [piece for piece in numbered if type(piece) is tuple][: len(items)]
    error = run.error("TypeError", run.unknowable("str", "an error's message"))
    return _failing(run, "percent", served, tuple(items), error)


@native("str.format")
def _format(run: Run, template: Value, /, *args: Value, **keywords: Value) -> Value:
    pieces: list[Value] = []
    values: list[Value] = []
    fields = Formatter().parse(known(run, template))
    automatic, styles = iter(range(len(args) + 1)), set()
    try:
        while field := attempt(run, next, fields, None):
            text, name, spec, conversion = field
            pieces.append(text)
            if name is None:
                continue
            first, *path = name.split(".")
            if "{" in spec or "[" in name or "" in path or conversion not in (None, "r", "s"):
                raise Refusal(f"the field `{{{name}:{spec}}}` is not supported", "use an f-string")
            styles |= {bool(first)} if not first or first.isdecimal() else set()
            if len(styles) > 1:
                run.fail("ValueError")
            position = next(automatic) if not first else int(first) if first.isdecimal() else None
            if position is None and first not in keywords:
                run.fail("KeyError", first)
            if position is not None and position >= len(args):
                run.fail("IndexError")
            values.append(keywords[first] if position is None else args[position])
            pieces.append((len(values) - 1, spec, conversion, tuple(path)))
    except Raised as signal:
        return _failing(run, "braces", pieces, tuple(values), signal.error)
    return _filled(run, "braces", pieces, tuple(values))


def _filled(run: Run, style: str, pieces: Sequence[Value], values: tuple[Value, ...]) -> Invoke:
    return run.prelude(style, tuple(piece for piece in pieces if piece != ""), values)


def _failing(
    run: Run, style: str, pieces: Sequence[Value], values: tuple[Value, ...], error: Obj
) -> Invoke:
    """The fields before the fault are filled first, and may raise an error of their own."""
    filling = _filled(run, style, pieces, values)
    return run.prelude("failing_after", filling.function, filling.args, error)


@native("builtins.print")
def _print(run: Run, *values: Value, **options: Value) -> None:
    """Output is dropped, but the code that turns the values into text runs."""
    file = split(run, options.get("file"))
    if file is not None and not (class_of(file) is MODULE and file.data.startswith("sys.")):
        raise Refusal("printing to an object is not supported")
    for name in ("sep", "end"):
        if type_name(look(run, options.get(name))) not in ("str", "NoneType"):
            run.fail("TypeError")
    if not is_plain(run, values, "__str__", "__repr__"):
        raise NeedsCode
    _check_digits(run, values)


def _check_digits(run: Run, values: tuple[Value, ...]) -> None:
    """CPython will not write out a huge number. Only known ones are looked for."""
    pending, seen = [*values], set()
    while pending:
        value = pending.pop()
        if type(value) in (int, Fraction) and max(abs(value.numerator), value.denominator) >> 2000:
            attempt(run, str, value)
        elif type(value) is tuple and id(value) not in seen:
            pending += value
        elif type(value) is Obj and value.cls in (LIST, DICT, SET) and id(value) not in seen:
            pending += value.items.values() if type(value.items) is dict else value.items or ()
        seen.add(id(value))
    run.world.budget.spend(len(seen) >> 4)


@native("builtins.chr")
def _character(run: Run, code: Value) -> Value:
    errors = () if lies_within(code, 0, sys.maxunicode) else ("ValueError",)
    result = pure(run, chr, (code,), errors=errors)
    return Opaque(("str",), result.origins, 1) if type(result) is Opaque else result


@native("builtins.ord")
def _code(run: Run, text: Value) -> Value:
    if type(text) is Opaque and text.size != 1:
        run.doubt(size_origins(text), "TypeError")
    return pure(run, ord, (text,))


@family("builtins.{}", "bin oct hex")
def _digits(name: str, run: Run, number: Value) -> Value:
    functions: dict[str, Any] = {"bin": bin, "oct": oct, "hex": hex}
    return pure(run, functions[name], (number,))
