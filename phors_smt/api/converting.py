"""`convert`: a model in another format."""

from __future__ import annotations

from typing import Literal

from phors_smt.api import arguments
from phors_smt.api.arguments import Path
from phors_smt.api.models import as_model
from phors_smt.api.reliance import commented
from phors_smt.api.translating import exact, most_exact
from phors_smt.formats.model import Model

Target = Literal["phors", "rmc"]
TARGETS: tuple[Target, ...] = ("phors", "rmc")


def convert(model: Model | Path, to: Target = "phors", *, strict: bool = False) -> str:
    """The text of a scheme, or of a recursive Markov chain, with the same termination probability.

    Only a model of order 0 or 1 is such a chain. Comments list what is assumed of a Python program,
    and `strict` is as in `load`. Raises `InputError`.
    """
    from phors_smt.formats.write_phors import write_phors
    from phors_smt.formats.write_rmc import write_rmc

    target, read = arguments.choice(to, "format to write", TARGETS), as_model(model, strict)
    if target == "rmc":
        read = exact(read, "a chain")
        return commented(write_rmc(read.program), read)
    if read.python is None:
        return write_phors(read.program)
    from phors_smt.formats.write_python import write_python

    read = most_exact(read)
    return commented(write_python(read), read)
