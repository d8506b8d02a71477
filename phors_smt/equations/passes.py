"""The passes from a model to the first-order system that facts speak of.

The search and the checker both run `PASSES`. Each pass keeps the values that are asked for,
whatever the choices, or else raises `InvalidCertificate`.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction

from phors_smt.base.budget import Budget
from phors_smt.base.errors import InvalidCertificate
from phors_smt.equations import first_order
from phors_smt.equations.choices import Choices
from phors_smt.equations.dead_cuts import confirm_dead
from phors_smt.equations.first_order import TARGET, WEIGHT, Component
from phors_smt.equations.simplify import simplify
from phors_smt.equations.specialise import Specialiser, needs_specialising
from phors_smt.equations.split import affine_parameters, split
from phors_smt.exact.weights import Symbolic
from phors_smt.kernel.system import Function, Sum, System
from phors_smt.scheme.complement import complement
from phors_smt.scheme.terms import Program, Scheme


@dataclass(frozen=True)
class Draft:
    """A program, and from the translation on, its functions."""

    program: Program
    functions: Sequence[Function] = ()
    components: Sequence[Component] = ()
    """What each function stands for."""
    symbols: Sequence[Symbolic] = ()
    targets: int = 1
    """So many functions, from the first on, are asked for."""

    def system(self) -> System:
        return System(tuple(self.functions), tuple(range(self.targets)))

    def rewritten(self, functions: Sequence[Function], origins: Sequence[int]) -> Draft:
        return replace(self, functions=functions, components=[self.components[i] for i in origins])


def _complement(draft: Draft, choices: Choices, budget: Budget) -> Draft:
    if not choices.complement:
        return draft
    if type(draft.program) is not Scheme:
        raise InvalidCertificate("it speaks of a complement, and only a scheme has one")
    return replace(draft, program=complement(draft.program, budget))


def _specialise(draft: Draft, choices: Choices, budget: Budget) -> Draft:
    if not (needs_specialising(draft.program) or choices.flat):
        if choices.unfolded or choices.dead:
            raise InvalidCertificate("it unfolds closures, but the model's order leaves none")
        return draft
    specialiser = Specialiser(draft.program, budget, flat=choices.flat)
    for instance in choices.unfolded:
        if not specialiser.is_cut(instance):
            raise InvalidCertificate(f"it unfolds instance {instance}, which is not a cut")
        specialiser.unfold(instance)
    if choices.dead:
        confirm_dead(specialiser, choices.dead, budget)
    return replace(draft, program=specialiser.program())


def _translate(draft: Draft, choices: Choices, budget: Budget) -> Draft:
    found = first_order.translate(draft.program, set(choices.dead), choices.tuning, budget)
    return Draft(draft.program, found.functions, found.components, found.symbols)


def _split(draft: Draft, choices: Choices, budget: Budget) -> Draft:
    if not choices.split:
        return draft
    if isinstance(draft.program, Scheme):
        # A run reaches the target at most once, so `F_0` is linear in the closures' targets.
        affine = [
            first_order.target_parameters(draft.program.rules[rule]) if outcome == TARGET else []
            for rule, outcome in draft.components
        ]
    else:
        affine = affine_parameters(draft.functions, budget)
    if not any(affine):
        return draft
    return draft.rewritten(*split(draft.functions, affine, choices.tuning, budget))


def _simplify(draft: Draft, choices: Choices, budget: Budget) -> Draft:
    return draft.rewritten(*simplify(draft.functions, draft.targets, choices.tuning, budget))


def _bind(draft: Draft, choices: Choices, budget: Budget) -> Draft:
    """Give each symbolic weight the ends of its interval. No weight of a choice is above 1."""
    functions = list(draft.functions)
    for i, (symbol, outcome) in enumerate(draft.components if draft.symbols else ()):
        if outcome == WEIGHT:
            budget.spend(100)
            low, high = draft.symbols[symbol].enclose({})
            high = min(high, Fraction(1)) if isinstance(draft.program, Scheme) else high
            steps = (Sum.constant(max(low, Fraction(0))),)
            functions[i] = replace(functions[i], steps=steps, high=None if high == low else high)
    return replace(draft, functions=functions)


PASSES: dict[str, Callable[[Draft, Choices, Budget], Draft]] = {
    "complement": _complement,
    "specialise": _specialise,
    "translate": _translate,
    "split": _split,
    "simplify": _simplify,
    "bind": _bind,
}


def run(draft: Draft, names: Sequence[str], choices: Choices, budget: Budget) -> Draft:
    for name in names:
        draft = PASSES[name](draft, choices, budget)
    return draft


def before(name: str) -> list[str]:
    return [*PASSES][: [*PASSES].index(name)]


def after(name: str) -> list[str]:
    return [*PASSES][[*PASSES].index(name) + 1 :]


def derive(
    program: Program, choices: Choices | None = None, budget: Budget | None = None
) -> System:
    """Run every pass, which confirms each of the choices."""
    return run(Draft(program), [*PASSES], choices or Choices(), budget or Budget()).system()
