"""Prints what the passes have made of a model, up to one of them."""

from __future__ import annotations

from dataclasses import replace

from phors_smt.base.budget import Budget, Exhausted
from phors_smt.base.diagnostics import printable
from phors_smt.base.errors import InputError
from phors_smt.equations.choices import Choices
from phors_smt.equations.passes import Draft, before, run
from phors_smt.formats.write_eqs import allowance, as_equations, equations_text
from phors_smt.formats.write_phors import write_phors
from phors_smt.formats.write_uses import legend
from phors_smt.scheme.terms import OMEGA, Program, Scheme


def pass_text(program: Program, choices: Choices, name: str) -> str:
    """A scheme until the translation, and equations from there on."""
    budget = allowance(program)
    try:
        draft = run(Draft.of(program), [*before(name), name], choices, budget)
        heading = legend(draft, choices, budget) if name == "summarise" else ""
        return heading + _text(
            as_equations(draft.functions, budget) if draft.functions else draft.program, budget
        )
    except Exhausted:
        raise InputError(f"what the pass `{name}` makes is too large to print") from None


def _text(program: Program, budget: Budget) -> str:
    cuts = [printable(rule.name) for rule in program.rules if not rule.body]
    heading = f"# Not unfolded, and so written as if they gave 0: {', '.join(cuts)}\n" * bool(cuts)
    whole = replace(
        program, rules=tuple(replace(r, body=r.body or (OMEGA,)) for r in program.rules)
    )
    return heading + (
        write_phors(whole) if isinstance(whole, Scheme) else equations_text(whole, budget)
    )
