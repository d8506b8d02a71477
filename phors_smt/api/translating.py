"""Printing a model's equations."""

from __future__ import annotations

from typing import Literal

from phors_smt.api import arguments
from phors_smt.api.arguments import Path
from phors_smt.api.models import as_model
from phors_smt.base.errors import InputError
from phors_smt.formats.model import Model

TRANSLATIONS = ("n", "n-1")


def translate(
    model: Model | Path,
    *,
    translation: Literal["n", "n-1"] = "n-1",
    raw: bool = False,
    after: str | None = None,
) -> str:
    """The fixpoint equations of an order-n model as `.eqs` text, simplified unless `raw`.

    With `after`, it is instead what the search first works on, as that pass leaves it.
    """
    from phors_smt.formats.write_eqs import translation_text

    which = arguments.choice(translation, "translation", TRANSLATIONS)
    if after is None:
        return translation_text(as_model(model).program, which, not raw)
    if raw or which != "n-1":
        raise InputError("--after prints the search's own passes, and takes no other translation")
    return _pass_text(as_model(model), after)


def _pass_text(model: Model, name: str) -> str:
    from phors_smt.base.budget import Budget
    from phors_smt.equations.choices import Choices
    from phors_smt.equations.passes import PASSES
    from phors_smt.formats.write_pass import pass_text
    from phors_smt.proof.checker import Systems
    from phors_smt.search.bounded_use import summary_choices
    from phors_smt.search.deepen import Deepener

    arguments.choice(name, "pass", [*PASSES])
    if name == "summarise":
        return pass_text(model.program, summary_choices(model.program), name)
    wanted = Choices(split=True, complement=name == "complement" and model.reading.format != "eqs")
    choices = Deepener(Systems(model.program), Budget(), wanted).stage.choices
    return pass_text(model.program, choices, name)
