"""Reads JSON that a stranger wrote. A value of the wrong kind is an `InputError` with its place."""

from __future__ import annotations

import json
from collections.abc import Callable
from typing import Any, TypeVar

from phors_smt.base.errors import InputError

Object = dict[str, Any]

_MAX_CONTAINERS = 5_000_000
"""Lists and objects, each of which takes 30 times more memory than its brackets."""

_KINDS = {dict: "an object", list: "a list", str: "a string", int: "an integer", bool: "a boolean"}

_T = TypeVar("_T")


def parse(data: str | bytes) -> object:
    try:
        if isinstance(data, bytes):
            data = data.decode(json.detect_encoding(data))
        if data.count("[") + data.count("{") > _MAX_CONTAINERS:
            raise InputError(f"it has more than the limit of {_MAX_CONTAINERS:,} lists and objects")
        return json.loads(data.removeprefix("\ufeff"), parse_int=_small_integer)
    except UnicodeDecodeError:
        raise InputError("it is not text") from None
    except json.JSONDecodeError as error:
        place = f"line {error.lineno}, column {error.colno}"
        raise InputError(f"it is not JSON ({place}: {error.msg})") from None
    except RecursionError:
        raise InputError("its lists or objects are nested too deeply") from None


def _small_integer(text: str) -> int:
    if len(text) > 100:
        raise InputError("it has an integer of more than 100 digits outside a string")
    return int(text)


def expect(value: object, kind: type[_T], what: str) -> _T:
    if type(value) is not kind:
        raise InputError(f"{what} must be {_KINDS[kind]}")
    return value


def field(data: Object, key: str, kind: type[_T], default: _T | None = None) -> _T:
    value = data.get(key, default)
    if type(value) is kind:
        return value
    if key not in data:
        raise InputError(f"`{key}` is missing")
    return expect(value, kind, f"`{key}`")


def optional_text(data: Object, key: str) -> str | None:
    return None if data.get(key) is None else field(data, key, str)


def integers(data: Object, key: str) -> tuple[int, ...]:
    return integer_list(data[key], f"`{key}`") if key in data else ()


def integer_list(value: object, what: str) -> tuple[int, ...]:
    values = tuple(expect(value, list, what))
    if not {int}.issuperset(map(type, values)):
        raise InputError(f"{what} must be a list of integers")
    return values


def each(data: Object, key: str, decode: Callable[[object], _T]) -> tuple[_T, ...]:
    decoded: list[_T] = []
    items = field(data, key, list, [])
    try:
        for item in items:
            decoded.append(decode(item))
    except InputError as error:
        raise InputError(f"{key}[{len(decoded)}]: {error}") from None
    return tuple(decoded)
