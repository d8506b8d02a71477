"""`generate`: the schemes of the undecidability proofs."""

from __future__ import annotations

from typing import Literal

from phors_smt.api import arguments
from phors_smt.api.arguments import Path
from phors_smt.base.errors import InputError
from phors_smt.base.limits import MAX_FILE_BYTES
from phors_smt.constructions.diophantine import diophantine_scheme
from phors_smt.constructions.machine import parse_machine
from phors_smt.constructions.simulation import audited_scheme, gap_scheme
from phors_smt.formats.load import file_name, read_bytes

_KINDS = ("diophantine", "gap", "audited")


def generate(
    kind: Literal["diophantine", "gap", "audited"],
    *sources: Path,
    order: int | None = None,
    input: int | None = None,
    all_inputs: bool = False,
) -> str:
    """The `.phors` text of a scheme that encodes an undecidable problem.

    `diophantine` takes two polynomials as strings, and an `order` of 2 or 3. `gap` and `audited`
    take the path of a two-counter machine, and `audited` its `input` or `all_inputs`.
    Raises `InputError`.
    """
    arguments.choice(kind, "construction", _KINDS)
    for what, number in [("`order`", order), ("`input`", input)]:
        if number is not None and type(number) is not int:
            raise arguments.wrong_type(number, what, "a whole number")
    if order is not None and kind != "diophantine":
        raise InputError("only `diophantine` takes an order")
    if (input is not None or all_inputs) and kind != "audited":
        raise InputError("only `audited` takes an input")
    if all_inputs and input is not None:
        raise InputError("choose one of --input and --all-inputs")
    if kind == "diophantine":
        polynomials = [each for each in sources if isinstance(each, str)]
        if not len(polynomials) == len(sources) == 2:
            raise InputError("`diophantine` takes two polynomials, as strings")
        return diophantine_scheme(polynomials[0], polynomials[1], 3 if order is None else order)
    if len(sources) != 1:
        raise InputError(f"`{kind}` takes the path of one machine")
    path = arguments.path(sources[0], "the machine's file")
    machine = parse_machine(read_bytes(path, MAX_FILE_BYTES), file_name(path))
    if kind == "gap":
        return gap_scheme(machine)
    return audited_scheme(machine, None if all_inputs else input or 0)
