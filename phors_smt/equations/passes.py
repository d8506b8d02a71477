"""The passes from a model to the first-order system that facts speak of.

The search and the checker both run `PASSES`. Each pass keeps the values that are asked for,
whatever the choices, or else raises `InvalidCertificate`.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction

from phors_smt.base.budget import Budget
from phors_smt.base.errors import InvalidCertificate
from phors_smt.equations import first_order
from phors_smt.equations.ceilings import are_ceilings, bound_cuts
from phors_smt.equations.choices import Choices
from phors_smt.equations.counting import Series, counting_program, highest_powers
from phors_smt.equations.dead_cuts import confirm_dead
from phors_smt.equations.first_order import TARGET, WEIGHT, Component, Translation
from phors_smt.equations.series import expand
from phors_smt.equations.simplify import simplify
from phors_smt.equations.specialise import Specialiser, needs_specialising
from phors_smt.equations.split import affine_parameters, split
from phors_smt.equations.summaries import summarise
from phors_smt.exact.weights import Box, Symbolic
from phors_smt.kernel.system import Function, System
from phors_smt.questions.machine import Machine
from phors_smt.scheme.complement import complement
from phors_smt.scheme.subject import Subject
from phors_smt.scheme.terms import Program, Scheme


@dataclass(frozen=True)
class Draft:
    """A program, and from the translation on, its functions."""

    subject: Subject
    program: Program
    functions: Sequence[Function] = ()
    components: Sequence[Component] = ()
    """What each function stands for."""
    symbols: Sequence[Symbolic] = ()
    targets: int = 1
    """So many functions, from the first on, must stay. Of several, the first is the others' sum."""
    ceilings: Sequence[Fraction] = ()
    """For each rule of a specialised program, if they have any."""
    box: Box = field(default_factory=dict)
    """Narrows the ranges of the weights. Only the last pass looks at it."""

    @staticmethod
    def of(subject: Subject | Program) -> Draft:
        subject = subject if isinstance(subject, Subject) else Subject(subject)
        return Draft(subject, subject.program)

    def system(self) -> System:
        return System(tuple(self.functions), tuple(range(self.targets > 1, self.targets)))

    def weights(self) -> dict[int, Symbolic]:
        """The functions that stand for symbolic weights."""
        each = enumerate(self.components if self.symbols else ())
        return {i: self.symbols[symbol] for i, (symbol, outcome) in each if outcome == WEIGHT}

    def rewritten(self, functions: Sequence[Function], origins: Sequence[int]) -> Draft:
        return replace(self, functions=functions, components=[self.components[i] for i in origins])


def _count(draft: Draft, choices: Choices, budget: Budget) -> Draft:
    return replace(draft, program=counting_program(draft.subject, choices.quantities, budget))


def _complement(draft: Draft, choices: Choices, budget: Budget) -> Draft:
    if not choices.complement:
        return draft
    if isinstance(draft.subject, Machine):
        return replace(draft, program=draft.subject.opposite(choices.quantities[0], budget))
    if not (isinstance(draft.program, Scheme) and choices.quantities[0].is_plain):
        raise InvalidCertificate("it speaks of a complement, and only a scheme has one")
    return replace(draft, program=complement(draft.program, budget))


def _summarise(draft: Draft, choices: Choices, budget: Budget) -> Draft:
    """It stands in for the next three passes."""
    if not choices.summarise:
        if choices.real:
            raise InvalidCertificate("it names real parameters, but summarises nothing")
        return draft
    if not isinstance(draft.program, Scheme):
        raise InvalidCertificate("it speaks of summaries, and only a scheme has them")
    if choices.flat or choices.unfolded or choices.dead or choices.ceilings:
        raise InvalidCertificate("it both summarises and specialises the scheme")
    found = summarise(draft.program, choices.real, _targets(choices), choices.tuning, budget)
    return _translated(draft, found, choices)


def _specialise(draft: Draft, choices: Choices, budget: Budget) -> Draft:
    if choices.summarise:
        return draft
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
    return specialised(draft, specialiser, choices, budget)


def specialised(draft: Draft, specialiser: Specialiser, choices: Choices, budget: Budget) -> Draft:
    """The end of that pass. A search joins here, with a specialiser that it keeps."""
    source, named = specialiser.source, dict(choices.ceilings)
    ceilings = {i: named.get(rule.name, Fraction(0)) for i, rule in enumerate(source.rules)}
    if named and not are_ceilings(source, ceilings, budget):
        raise InvalidCertificate("a rule can add more to the count than its ceiling")
    each = [ceilings[specialiser.shapes[shape].rule] for shape in specialiser.shape_of if named]
    return replace(draft, program=specialiser.program(), ceilings=each)


def _translate(draft: Draft, choices: Choices, budget: Budget) -> Draft:
    if choices.summarise:
        return draft
    found = first_order.translate(draft.program, set(choices.dead), choices.tuning, budget)
    if draft.ceilings:
        bound_cuts(found, draft.ceilings)
    return _translated(draft, found, choices)


def _targets(choices: Choices) -> int:
    starts = sum(q.only_starts for q in choices.quantities)
    return starts + 1 if starts > 1 else 1


def _translated(draft: Draft, found: Translation, choices: Choices) -> Draft:
    targets = _targets(choices)
    if targets > 1:
        # Functions come breadth first, so theirs follow that of their sum, which is no probability.
        found.functions[0].capped = False
    translated = found.functions, found.components, found.symbols
    return Draft(draft.subject, draft.program, *translated, targets, box=draft.box)


def _split(draft: Draft, choices: Choices, budget: Budget) -> Draft:
    if not choices.split or choices.summarise:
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


def _series(draft: Draft, choices: Choices, budget: Budget) -> Draft:
    """With `split`, that is also done where a function is affine in its arguments' derivatives."""
    quantities, tuning = choices.quantities, choices.tuning
    if not (quantities[0].windows or any(highest_powers(quantities))):
        return draft
    symbols = draft.weights()
    series = {i: symbol for i, symbol in symbols.items() if isinstance(symbol, Series)}
    numbers = symbols.keys() - series.keys()
    functions, origins, targets = expand(
        draft.functions, series, numbers, quantities, tuning, budget
    )
    draft = replace(draft.rewritten(functions, origins), targets=targets)
    if not any(function.parameters for function in functions):
        return draft
    draft = _simplify(draft, choices, budget)
    if not choices.split or quantities[0].windows:
        return draft
    unbounded = [
        [i for i, bounded in enumerate(function.bounded_parameters()) if not bounded]
        for function in draft.functions
    ]
    if not any(unbounded):
        return draft
    affine = affine_parameters(draft.functions, budget, unbounded)
    return _simplify(
        draft.rewritten(*split(draft.functions, affine, tuning, budget)), choices, budget
    )


def _bind(draft: Draft, choices: Choices, budget: Budget) -> Draft:
    """Give each symbolic weight the ends of its interval. No weight of a choice is above 1."""
    functions = list(draft.functions)
    for i, weight in draft.weights().items():
        budget.spend(100)
        low, high = weight.enclose(draft.box)
        high = min(high, Fraction(1)) if isinstance(draft.program, Scheme) else high
        functions[i] = functions[i].weighing(max(low, Fraction(0)), high)
    return replace(draft, functions=functions)


PASSES: dict[str, Callable[[Draft, Choices, Budget], Draft]] = {
    "count": _count,
    "complement": _complement,
    "summarise": _summarise,
    "specialise": _specialise,
    "translate": _translate,
    "split": _split,
    "simplify": _simplify,
    "series": _series,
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
    subject: Subject | Program, choices: Choices | None = None, budget: Budget | None = None
) -> System:
    """Run every pass, which confirms each of the choices."""
    return run(Draft.of(subject), [*PASSES], choices or Choices(), budget or Budget()).system()
