"""Printing a model's equations."""

from __future__ import annotations

from contextlib import suppress
from typing import Literal

from phors_smt.api import arguments
from phors_smt.api.arguments import Path
from phors_smt.api.models import as_model
from phors_smt.api.reliance import commented
from phors_smt.base.diagnostics import printable
from phors_smt.base.errors import InputError
from phors_smt.formats.model import Model

TRANSLATIONS = ("n", "n-1")

_MOST_STATES = 1_000
"""An inexact scheme with more is not refined just to be printed."""


def translate(
    model: Model | Path,
    *,
    translation: Literal["n", "n-1"] = "n-1",
    raw: bool = False,
    after: str | None = None,
    types: bool = False,
    strict: bool = False,
) -> str:
    """The fixpoint equations of an order-n model as `.eqs` text, simplified unless `raw`.

    With `after`, it is instead what the search first works on, as that pass leaves it. With
    `types`, it is the inferred types and the order. Comments list what is assumed of a Python
    program, and `strict` is as in `load`.
    """
    from phors_smt.formats.write_eqs import translation_text

    which = arguments.choice(translation, "translation", TRANSLATIONS)
    if types:
        read = as_model(model, strict)
        lines = [f"{name} : {kind}\n" for name, kind in read.types().items()]
        return commented("".join([*lines, f"# order {read.order}\n"]), read)
    if after is not None and (raw or which != "n-1"):
        raise InputError("--after prints the search's own passes, and takes no other translation")
    read = exact(as_model(model, strict), "equations")
    if after is None:
        return commented(translation_text(read.program, which, not raw), read)
    return commented(_pass_text(read, after), read)


def most_exact(model: Model) -> Model:
    """A Python program's first exact scheme, if a small one is. Else the model as it stands."""
    if model.python is None:
        return model
    from phors_smt.formats.python import compiled_model

    finer = model
    with suppress(InputError):
        while (version := finer.python) and version.can_refine:
            if version.compiled.states > _MOST_STATES:
                break
            finer = compiled_model(version.file, version.asked, version.level + 1, None)
    return model if finer.python and finer.python.gaps() else finer


def exact(model: Model, what: str) -> Model:
    """Raises `InputError` for a Python program that has no small exact scheme."""
    model = most_exact(model)
    if model.python is not None and (gaps := model.python.gaps()):
        raise InputError(
            printable(
                f"{model.name}: no exact scheme was found, so the program cannot be written as"
                f" {what} ({gaps[0]}); `convert` prints a scheme with intervals"
            )
        )
    return model


def _pass_text(model: Model, name: str) -> str:
    from phors_smt.base.budget import Budget
    from phors_smt.equations.choices import Choices
    from phors_smt.equations.passes import PASSES
    from phors_smt.formats.write_pass import pass_text
    from phors_smt.proof.systems import Systems
    from phors_smt.search.bounded_use import summary_choices
    from phors_smt.search.deepen import Deepener

    arguments.choice(name, "pass", [*PASSES])
    if name == "summarise":
        return pass_text(model.program, summary_choices(model.program), name)
    wanted = Choices(split=True, complement=name == "complement" and model.reading.format != "eqs")
    choices = Deepener(Systems(model.program), Budget(), wanted).stage.choices
    return pass_text(model.program, choices, name)
