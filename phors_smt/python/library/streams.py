"""Text that goes out to the standard streams or to a log, or comes in as JSON."""

from __future__ import annotations

import json
import logging
from typing import Any

from phors_smt.python.library.registry import MEMBERS, family, native
from phors_smt.python.library.tables import put
from phors_smt.python.runtime.classes import DICT, LIST, type_name
from phors_smt.python.runtime.forgetting import look
from phors_smt.python.runtime.natural import adopt, decimal, known
from phors_smt.python.runtime.run import Run
from phors_smt.python.runtime.values import Invoke, Value
from phors_smt.python.signals import Refusal


@family("sys.{}.write", "stdout stderr")
def _write(stream: str, run: Run, text: Value, /) -> Invoke:
    text = look(run, text)
    if type_name(text) != "str":
        run.fail("TypeError")
    return Invoke(MEMBERS["str.__len__"], (text,))


@family("sys.{}.flush", "stdout stderr")
def _flush(stream: str, run: Run, /) -> None:
    return None


@native("op.is_log_format")
def _is_log_format(run: Run, text: Value, style: Value) -> bool:
    """Whether a formatter surely accepts these."""
    if not (text is None or type(text) is str) or type(style) is not str:
        return False
    try:
        logging.Formatter(text, style=style)  # type: ignore[arg-type]
    except ValueError:
        return False
    return True


@native("json.loads")
def _loads(run: Run, /, s: Value) -> Value:
    text = known(run, s)
    if type(text) not in (str, bytes):
        run.fail("TypeError")
    run.handle(len(text))
    try:
        return _adopted(run, json.loads(text))
    except ValueError:
        raise Refusal("`json.loads` is supported only for text that is JSON") from None


def _adopted(run: Run, value: Any) -> Value:
    if type(value) is list:
        return run.new(LIST, [_adopted(run, item) for item in value])
    if type(value) is not dict:
        return decimal(value) if type(value) is float else adopt(run, value)
    table = run.new(DICT, {})
    for key, item in value.items():
        put(run, table, key, _adopted(run, item))
    return table
