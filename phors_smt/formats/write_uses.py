"""Says in comments which use of its rule each summary stands for."""

from __future__ import annotations

from collections.abc import Sequence

from phors_smt.base.budget import Budget
from phors_smt.base.diagnostics import printable
from phors_smt.equations.choices import Choices
from phors_smt.equations.first_order import WEIGHT
from phors_smt.equations.passes import Draft
from phors_smt.equations.uses import Uses
from phors_smt.scheme.terms import Type

_DEEPEST = 6
_LONGEST_COUNT = 64
"""In bits."""


def legend(draft: Draft, choices: Choices, budget: Budget) -> str:
    """For the draft that the pass `summarise` leaves."""
    uses = Uses(draft.program, choices.real, budget)
    for _ in uses.saturate():
        pass

    def shown(use: int, kind: Type, names: Sequence[str], depth: int) -> str:
        calls = []
        for position, inner, times in reversed(uses.calls[use]):
            budget.spend(20)
            index = len(kind.parameters) - 1 - position
            text = names[index] if names else f"#{index + 1}"
            if uses.calls[inner]:
                deeper = shown(inner, kind.parameters[index], (), depth - 1) if depth else "..."
                text += f"({deeper})"
            count = "many" if times.bit_length() > _LONGEST_COUNT else times
            calls.append(text + f"^{count}" * (times > 1))
        return ", ".join(calls)

    lines = []
    for function, (index, use) in zip(draft.functions, draft.components, strict=True):
        if use != WEIGHT and (rule := draft.program.rules[index]).parameters:
            calls = shown(use, rule.type, rule.parameters, _DEEPEST) or "nothing that is counted"
            lines.append(f"# {printable(function.name)} calls {calls}\n")
    return "".join(lines)
