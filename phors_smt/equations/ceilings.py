"""Bounds on what a cut can add to a count, whatever its closures are.

A cut's probabilities are at most 1, but its expected count has no bound of its own. If no closure
adds to the count, each rule may have a *ceiling*: a number that is at least its body's potential
(`scheme/recursions.py`). By induction on the Kleene iterates, no call of it then adds more.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from fractions import Fraction

from phors_smt.base.budget import Budget
from phors_smt.equations.first_order import EXIT, Translation
from phors_smt.kernel.system import Call, Sum
from phors_smt.scheme.flow import used_rules
from phors_smt.scheme.recursions import potentials
from phors_smt.scheme.terms import Program, Tally


def are_ceilings(program: Program, ceilings: Mapping[int, Fraction], budget: Budget) -> bool:
    """A rule that has none is taken to add nothing."""
    if not isinstance(program, Tally):
        return False
    for rule in used_rules(program, [program.start]):
        potential = potentials(program, rule, ceilings, (), budget, ends=Fraction(1))[-1]
        if potential is None or potential > ceilings.get(rule, 0):
            return False
    return True


def bound_cuts(translation: Translation, ceilings: Sequence[Fraction]) -> None:
    """Write the count of each cut as its ceiling, times a new cut that is at most 1."""
    functions, components = translation.functions, translation.components
    for i, (rule, outcome) in enumerate(list(components)):
        function = functions[i]
        if outcome == EXIT and not function.steps:
            arity, ceiling = len(function.parameters), ceilings[rule]
            scaled = Sum(
                ((ceiling.numerator, (arity,)),) if ceiling else (), ceiling.denominator, 1
            )
            functions[i] = replace(
                function, steps=(Call(len(functions), tuple(range(arity))), scaled)
            )
            functions.append(replace(function, name=f"{function.name} share", capped=True))
            components.append((rule, outcome))
